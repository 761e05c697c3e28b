"""Forecasts for each system, for a new one, and for the fleet."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._display import Result
from bayesrel._errors import (
    BayesrelWarning,
    DataWarning,
    InputError,
    PriorWarning,
    checked_seed,
    emit,
    positive_number,
    probability,
)
from bayesrel._progress import progress
from bayesrel._spelling import command, option
from bayesrel._text import number
from bayesrel.assessment._candidates import fit_candidates
from bayesrel.assessment._compare import evidence, require_comparable
from bayesrel.data._history import History
from bayesrel.decisions._futures import PARTS, affordable, futures
from bayesrel.decisions._policies import RUN_TO_FAILURE, policy_named, rule_for
from bayesrel.decisions._state import Basis, ForecastState, about_pm, forecast_state, spec_with
from bayesrel.decisions.kernels._futures import (
    COUNT,
    FIRST_FAILURE,
    INTENSITY,
    MOST_ACTIONS,
    RELIABILITY,
)
from bayesrel.inference._diagnostics import mean_is_stable
from bayesrel.inference._fit import Fit, with_priors
from bayesrel.inference._sampling import Sampling
from bayesrel.priors._panel import Panel
from bayesrel.priors._prior_set import PriorSet, prior_set_from
from bayesrel.processes.repair._model import RepairModel
from bayesrel.processes.repair._specification import ModelSource, ModelSpec, describe
from bayesrel.readers.record._read import as_history
from bayesrel.readers.tables._open import Source

_PLANNED = ("periodic", "interval", "age-limit")
_SERVICE_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """What is to come over a horizon. `forecast` makes one.

    Attributes
    ----------
    systems : DataFrame
        For each system, from the end of its record: its ``reliability``, the time to its next failure, and its number
        of failures. Columns that end in ``low`` and ``high`` hold `level` of the probability between them.
    new_system : Series
        The same for a new system.
    fleet : dict
        The failures of all systems together, and the stock of ``spares`` that lasts with each probability.
        With no record, the fleet is one new system.
    curve : DataFrame
        The fleet's failures by each time.
    probabilities : dict
        The weight of each model, if several were averaged.
    """

    horizon: float
    level: float
    plan: str | None
    systems: pd.DataFrame
    new_system: pd.Series
    fleet: Mapping[str, Any]
    curve: pd.DataFrame
    probabilities: Mapping[str, float]
    seed: int
    warnings: tuple[BayesrelWarning, ...]
    state: ForecastState

    @property
    def findings(self) -> tuple[str, ...]:
        """What it comes to, in words."""
        from bayesrel.reporting.findings._forecasts import forecast_findings

        return tuple(forecast_findings(self))

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        table = self.systems if len(self.systems) else self.new_system.to_frame("new system").T
        shown = ["reliability", "median_time_to_failure", "expected_failures", "failures_low", "failures_high"]
        notes = [*self.findings, *(f"Warning: {w}" for w in self.warnings)]
        return f"Forecast over {self.horizon:g}", table[shown], notes


def forecast(
    basis: "Basis | Mapping[str, Fit]" = None,
    model: ModelSource = None,
    priors: Mapping[str, object] | None = None,
    *,
    horizon: float,
    models: "Sequence[ModelSource] | None" = None,
    policy: str | None = None,
    setting: float | None = None,
    pm: str | None = None,
    pm_kind: str | None = None,
    fixed: Mapping[str, float] | None = None,
    experts: "Panel | Source | None" = None,
    pooling: str = "latent",
    level: float = 0.9,
    sampler: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Forecast:
    """Forecast failures, averaging over the parameters and over each system's present virtual age.

    The reliability is ``E[exp(-∫ λ)]`` over the horizon; times and counts come from simulated futures.

    Parameters
    ----------
    basis
        A `Fit`; a dict of fits of one record, to average by their evidence; a record; or nothing, for a new system.
    model, priors, fixed, experts, pooling, sampler, draws, seed
        As for `fit`. Beside a fit, they may speak only of a PM that its record lacks.
    horizon
        How far to look from the end of each system's record.
    models
        In place of `model`: several to fit to the record, and to average by their evidence.
    policy, setting
        A PM plan: ``periodic``, ``interval`` or ``age-limit``, as for `optimize`. By default there is no PM.
    pm, pm_kind
        The effect of PM, if the record has none; or which of its kinds to plan.
    level
        The probability within each interval.

    Examples
    --------
    >>> import bayesrel as br
    >>> held = {"shape": 2, "scale": 50}
    >>> round(br.forecast(None, "minimal", fixed=held, horizon=100, seed=1).fleet["expected_failures"], 3)
    4.0
    """
    request, sampling = Request(horizon, level, policy, setting, pm_kind), Sampling(sampler, draws, checked_seed(seed))
    prior_set = prior_set_from(priors, fixed, experts, pooling)
    if models is not None:
        if model is not None or basis is None or isinstance(basis, Fit | Mapping):
            raise InputError(f"{option('models')} needs a record, and takes the place of {option('model')}.")
        specs = [describe(own) for own in ([models] if isinstance(models, str) else models)]
        if not specs:
            raise InputError(f"{option('models')} is empty. List the models to average.")
        candidates = {str(own.model): partial(spec_with, own, PriorSet(), pm, None, True) for own in specs}
        history = as_history(basis, [column for own in specs for column in own.model.columns])
        result = forecast_from(*averaged_fits(history, candidates, prior_set, sampling), request, sampling)
        emit(warning for warning in result.warnings if not isinstance(warning, DataWarning | PriorWarning))
        return result
    bases = dict(basis) if isinstance(basis, Mapping) else {"": basis}
    if isinstance(basis, Mapping) and not (bases and all(isinstance(fit, Fit) for fit in bases.values())):
        raise InputError('To average models, give their fits by name, as in forecast({"ARA1": one, "BP": other}).')
    spec = spec_with(describe(model), prior_set, pm, next(iter(bases.values())), model is not None)
    result = forecast_from(bases, spec, request, sampling)
    emit(w for w in result.warnings if not any(isinstance(fit, Fit) and w in fit.warnings for fit in bases.values()))
    return result


@dataclass(frozen=True)
class Request:
    horizon: float
    level: float = 0.9
    policy: str | None = None
    setting: float | None = None
    pm_kind: str | None = None

    def __post_init__(self) -> None:
        positive_number(option("horizon"), self.horizon)
        probability(option("level"), self.level)
        if (self.policy is None) != (self.setting is None):
            raise InputError(
                f"A PM plan needs both {option('policy')} and {option('setting')}. {command('optimize')} finds the "
                "setting."
            )
        if self.policy is not None:
            object.__setattr__(self, "policy", policy_named(self.policy, _PLANNED))
            positive_number(option("setting"), self.setting)


def forecast_from(bases: Mapping[str, Basis], spec: ModelSpec, request: Request, sampling: Sampling) -> Forecast:
    chances = _model_probabilities(bases)
    states = {
        name: forecast_state(basis, spec, sampling, plans_pm=request.policy is not None, kind=request.pm_kind)
        for name, basis in bases.items()
    }
    setups = {
        name: state.setup(rule_for(state, request.policy, request.setting or 0) if request.policy else RUN_TO_FAILURE)
        for name, state in states.items()
    }
    total = min(affordable(states[name], setups[name], request.horizon) for name in bases)
    counts = {name: round(total * chances.get(name, 1.0)) for name in bases}
    with progress("Simulating futures"):
        drawn = [futures(states[n], setups[n], request.horizon, count) for n, count in counts.items() if count]
    found, growth = (np.concatenate(part) for part in zip(*drawn, strict=True))
    unseen = np.isnan(found[..., FIRST_FAILURE])
    found[unseen, FIRST_FAILURE] = np.inf
    state = states[max(counts, key=lambda name: counts[name])]
    tails = [(1 - request.level) / 2, (1 + request.level) / 2]
    table = _table(found, tails)
    systems = table.iloc[:-1].set_axis(pd.Index(state.systems, name="system"))
    members = slice(-1) if state.systems else slice(None)
    cumulative = np.pad(growth[:, 0 if state.systems else 1].cumsum(axis=1), ((0, 0), (1, 0)))
    low, high = np.quantile(cumulative, tails, axis=0, method="inverted_cdf")
    fleet = {
        "expected_failures": float(table["expected_failures"].iloc[members].sum()),
        "median_failures": _quantile(cumulative[:, -1], 0.5),
        "failures_low": int(low[-1]),
        "failures_high": int(high[-1]),
        "reliability": float(found[:, members, RELIABILITY].prod(axis=1).mean()),
        "mean_is_stable": bool(table["mean_failures_is_stable"].iloc[members].all()),
        "spares": {f"{level:.0%}": _quantile(cumulative[:, -1], level) for level in _SERVICE_LEVELS},
    }
    times = np.linspace(0, request.horizon, PARTS + 1)
    curve = pd.DataFrame(
        {"time": times, "mean": cumulative.mean(axis=0), "median": np.median(cumulative, axis=0)}
        | {"low": low, "high": high}
    )
    plan = request.policy and f"{request.policy} PM at {number(request.setting or 0, 4)}"
    warnings = {str(w): w for each in states.values() for w in each.warnings}
    return Forecast(
        horizon=request.horizon,
        level=request.level,
        plan=plan,
        systems=systems,
        new_system=table.iloc[-1].rename(None),
        fleet=fleet,
        curve=curve,
        probabilities=chances,
        seed=sampling.seed,
        warnings=(*warnings.values(), *_capped(found, unseen)),
        state=state,
    )


def averaged_fits(
    history: History, candidates: Mapping[str, Callable[[], ModelSpec]], prior_set: PriorSet, sampling: Sampling
) -> tuple[dict[str, Fit], ModelSpec]:
    """The fits to average over, and what is left to say of a PM that the record lacks."""
    unseen = [] if history.pm_kinds else about_pm(prior_set)
    comparison = fit_candidates(history, candidates, prior_set.without(unseen), False, sampling)
    emit(warning for warning in comparison.warnings if warning.code not in ("loo-unreliable", "pm-unused"))
    return dict(comparison.fits), ModelSpec(RepairModel(), prior_set.about(unseen))


def _model_probabilities(bases: Mapping[str, Basis]) -> dict[str, float]:
    fits = {name: fit for name, fit in bases.items() if isinstance(fit, Fit)}
    if len(fits) < 2:
        return {}
    require_comparable({name: with_priors(fit).posterior for name, fit in fits.items()})
    return dict(zip(fits, special.softmax([evidence(fit).log_evidence for fit in fits.values()]).tolist(), strict=True))


def _quantile(counts: np.ndarray, level: float) -> int:
    return int(np.quantile(counts, level, method="inverted_cdf"))


def _table(found: np.ndarray, tails: list[float]) -> pd.DataFrame:
    reliability, waits, counts, spent = (found[..., at] for at in (RELIABILITY, FIRST_FAILURE, COUNT, INTENSITY))
    # Failures less accumulated intensity have mean zero, so whatever of the counts goes with that is noise.
    excess = np.nan_to_num(counts - spent)
    slope = ((counts - counts.mean(axis=0)) * excess).mean(axis=0) / np.maximum(excess.var(axis=0), 1e-300)
    rare = counts.sum(axis=0) < 30
    expected = counts.mean(axis=0) - np.where(rare, 1.0, slope) * excess.mean(axis=0)
    quantiles = [0.5, *tails]
    wait, count = (np.quantile(values, quantiles, axis=0, method="inverted_cdf") for values in (waits, counts))
    columns = {
        "reliability": reliability.mean(axis=0),
        **dict(zip(("reliability_low", "reliability_high"), np.quantile(reliability, tails, axis=0), strict=True)),
        "mean_time_to_failure": waits.mean(axis=0),
        **dict(zip(("median_time_to_failure", "time_to_failure_low", "time_to_failure_high"), wait, strict=True)),
        "mean_time_is_stable": [mean_is_stable(values) for values in waits.T],
        "expected_failures": expected,
        **dict(zip(("median_failures", "failures_low", "failures_high"), count.astype(int), strict=True)),
        # One failure more in each future keeps a rare failure from looking like a long tail.
        "mean_failures_is_stable": [mean_is_stable(values + 1) for values in counts.T] & ~np.isnan(spent).any(axis=0),
    }
    return pd.DataFrame(columns)


def _capped(found: np.ndarray, unseen: np.ndarray) -> list[BayesrelWarning]:
    """`unseen` marks the futures that ran out of actions before their first failure."""
    notes = []
    if share := np.isnan(found[..., INTENSITY]).mean():
        notes.append(
            f"In {share:.2%} of the futures a system passed {MOST_ACTIONS:,} failures and was stopped, so the mean "
            "number of failures is too low and may be infinite. Go by the median and the interval."
        )
    if share := unseen.mean():
        notes.append(
            f"In {share:.2%} of the futures a system had {MOST_ACTIONS:,} PMs without a failure and was stopped. "
            "A time to failure that is shown as infinite may only be longer than that."
        )
    return [BayesrelWarning(note, "futures-cut-short") for note in notes]
