"""Availability, period by period."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._display import Result
from bayesrel._errors import BayesrelWarning, DataWarning, InputError, checked_seed, emit
from bayesrel._progress import progress
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._cycles import Cycles
from bayesrel.decisions._overhaul import Overhaul, overhaul_from, overhaul_plan
from bayesrel.inference._cautions import pooled_warnings
from bayesrel.inference._fit import Fit, sampled_fit, with_priors
from bayesrel.inference._hpd import hpd
from bayesrel.inference._sampling import Sampling, generator
from bayesrel.priors._panel import Panel, Statement
from bayesrel.priors._prior_set import PriorSet, prior_set_from
from bayesrel.priors._read_panel import PanelSource
from bayesrel.processes.availability._likelihood import AvailabilityLikelihood, AvailabilityModel, typical_durations
from bayesrel.readers._cycles import read_cycles
from bayesrel.readers.tables._open import Source

BAND_DRAWS, _COURSE_STEPS, _COURSE_REPAIRS = 1000, 200, 8.0


@dataclass(frozen=True, eq=False, repr=False)
class Availability(Result):
    """Failure and repair rates, period by period. `availability` makes one.

    Attributes
    ----------
    periods : dict
        Each period's `Fit`.
    changes : DataFrame
        F tests of each period's mean uptime and repair time against the period before.
    time_course : DataFrame
        For each period with durations: the probability of being up at each time after a repair, with a 90% band.
    overhaul : DataFrame or None
        The plan at the start of each period, the coming one last, with 90% bands. An infinite time means never.
    """

    periods: Mapping[str, Fit]
    changes: pd.DataFrame
    time_course: pd.DataFrame
    overhaul: pd.DataFrame | None
    seed: int
    warnings: tuple[BayesrelWarning, ...]
    cycles: Cycles

    def summary(self) -> pd.DataFrame:
        """Each period's posterior means, and the 95% HPD interval of its long-run availability."""
        rows, counts = {}, self.cycles.frame["period"].value_counts()
        for period, fit in self.periods.items():
            means = {name: draws_of(fit, name).mean() for name in ("rate", "repair_rate", "availability")}
            low, high = hpd(draws_of(fit, "availability"))
            rows[period] = {"cycles": counts[period], **means, "hpd_low": low, "hpd_high": high}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("period")

    @property
    def findings(self) -> list[str]:
        """What it comes to, in words."""
        from bayesrel.reporting.findings._availability import availability_findings

        return availability_findings(self)

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        return "Availability", self.summary(), [*self.findings, *(f"Warning: {w}" for w in self.warnings)]


def draws_of(fit: Fit, name: str) -> np.ndarray:
    return np.asarray(fit.sample.likelihood.value(name, fit.sample.theta))


def shares_up(result: Availability) -> dict[str, np.ndarray]:
    """Each period's draws of the long-run availability."""
    return {period: draws_of(fit, "availability") for period, fit in result.periods.items()}


def availability(
    cycles: "Cycles | Source",
    priors: Mapping[str, object] | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    experts: "PanelSource | None" = None,
    pooling: str = "latent",
    correlation: float | None = None,
    carry_weights: bool = False,
    repair_law: str = "exponential",
    overhaul_duration: float | None = None,
    period_length: float | None = None,
    maker_rate: float | None = None,
    maker_repair_rate: float | None = None,
    sampler: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Availability:
    """Fit `rate` and `repair_rate` in each period. The long-run availability is ``repair_rate / (rate + repair_rate)``.

    Parameters
    ----------
    cycles
        What `read_cycles` reads, or its result.
    priors, fixed, experts, pooling, correlation, sampler, draws, seed
        As for `fit`. A panel's rows with a ``period`` hold for that period, and the others for all.
    carry_weights
        Begin each period with the experts' weights that the one before ended with.
    repair_law
        ``"exponential"``, or ``"lognormal"`` with the mean ``1 / repair_rate`` and the spread ``repair_log_sd``.
    overhaul_duration, period_length, maker_rate, maker_repair_rate
        Give all four for an overhaul plan.

    Examples
    --------
    >>> cycles = pd.DataFrame({"uptime": [30, 50, 20, 60, 40] * 8, "repair_time": [2, 1, 3, 2, 2] * 8})
    >>> round(float(availability(cycles, sampler="direct", seed=1).summary().loc["1", "availability"]), 2)
    0.95
    """
    overhaul = overhaul_from(overhaul_duration, period_length, maker_rate, maker_repair_rate)
    cycles = cycles if isinstance(cycles, Cycles) else read_cycles(cycles)
    prior_set, sampling = (
        prior_set_from(priors, fixed, experts, pooling, correlation),
        Sampling(sampler, draws, checked_seed(seed)),
    )
    result = availability_from(cycles, prior_set, repair_law, carry_weights, overhaul, sampling)
    emit(warning for warning in result.warnings if warning not in cycles.warnings)
    return result


def availability_from(
    cycles: Cycles, prior_set: PriorSet, law: str, carry_weights: bool, overhaul: Overhaul | None, sampling: Sampling
) -> Availability:
    model, typical = AvailabilityModel(law), typical_durations(cycles.frame)
    if carry_weights and (prior_set.pooling.name != "latent" or not prior_set.panel.statements):
        raise InputError(
            f"{option('carry_weights')} needs weights that the data update. Give {option('experts')}, under "
            f"{option('pooling', 'latent')}."
        )
    rows, notes = (
        dict(list(cycles.frame.groupby("period"))),
        [*cycles.warnings, *_unmatched(prior_set.panel, cycles.periods)],
    )
    fits, weights = dict[str, Fit](), dict[str, dict[str, float]]()
    with progress("Fitting the periods", len(rows)) as advance:
        for period in cycles.periods:
            own = replace(prior_set, panel=_panel_of(prior_set.panel, period, weights))
            period_cycles = Cycles(rows[period], (period,), time_unit=cycles.time_unit)
            posterior = AvailabilityLikelihood(period_cycles, model, typical).posterior(own)
            seed = int(generator(sampling.seed, period).integers(2**31))
            fits[period] = sampled_fit(posterior, replace(sampling, seed=seed))
            weights |= fits[period].expert_weights if carry_weights else {}
            advance()
    timed = {period: rows[period].dropna(subset=["uptime", "repair_time"]) for period in cycles.periods}
    courses = [time_course(fits[period]).assign(period=period) for period in cycles.periods if len(timed[period])]
    course = pd.concat(courses, ignore_index=True) if courses else pd.DataFrame()
    plan = None
    notes += pooled_warnings({f"period {period}": fit.warnings for period, fit in fits.items()})
    if overhaul:
        for period, fit in fits.items():
            if not len(timed[period]) and not with_priors(fit).posterior.prior_set.quantities:
                raise InputError(
                    f"An overhaul plan needs the rates themselves, and period {period} has only availabilities. "
                    "Give its durations, or a prior or an expert on repair_rate."
                )
        count = min(len(fit.sample.theta) for fit in fits.values())
        order = generator(sampling.seed, "bands").permutation(count)
        rates = [np.column_stack([draws_of(f, name)[order] for f in fits.values()]) for name in ("rate", "repair_rate")]
        plan = overhaul_plan(overhaul, rates[0], rates[1], BAND_DRAWS)
        notes += _skipped_periods(cycles.periods)
    return Availability(fits, _changes(timed, model.repair_law), course, plan, sampling.seed, tuple(notes), cycles)


def _panel_of(panel: Panel, period: str, earlier: Mapping[str, Mapping[str, float]]) -> Panel:
    """One period's opinions. An expert who is new to the panel keeps the given weight; the others share the rest."""
    own = {(said.expert, said.quantity) for said in panel.statements if said.period == period}
    heard = [
        said for said in panel.statements if said.period == (period if (said.expert, said.quantity) in own else "")
    ]
    # Weights were normalised among the rows of one period, so they are put on one scale first: a mean of 1.
    peers = Counter((said.quantity, said.period) for said in panel.statements)
    heard = [replace(said, weight=said.weight * peers[said.quantity, said.period]) for said in heard]
    totals = {said.quantity: sum(o.weight for o in heard if o.quantity == said.quantity) for said in heard}
    heard = [replace(said, weight=said.weight / totals[said.quantity]) for said in heard]

    def weight(said: Statement) -> float:
        before = earlier.get(said.quantity, {})
        known = [other for other in heard if other.quantity == said.quantity and other.expert in before]
        total = sum(before[other.expert] for other in known)
        if said.expert not in before or not total > 0:
            return said.weight
        return before[said.expert] / total * sum(other.weight for other in known)

    return replace(panel, statements=tuple(replace(said, period="", weight=weight(said)) for said in heard))


def _unmatched(panel: Panel, periods: tuple[str, ...]) -> list[BayesrelWarning]:
    named = {said.period for said in panel.statements} - {""}
    if named and not named & set(periods):
        raise InputError(
            f"The panel's periods ({listing(sorted(named))}) are not those of the cycles ({listing(periods)}). "
            "Name them alike."
        )
    unused = sorted(named - set(periods))
    message = f"The cycles have no period {listing(unused)}, so its opinions are not used."
    found: list[BayesrelWarning] = [DataWarning(message, "opinions-unused")] if unused else []
    for quantity in dict.fromkeys(said.quantity for said in panel.statements):
        covered = {said.period for said in panel.statements if said.quantity == quantity}
        if "" not in covered and (silent := [period for period in periods if period not in covered]):
            message = f"No expert speaks of {quantity} in period {listing(silent)}, so it has the default prior."
            found.append(DataWarning(message, "period-without-opinions"))
    return found


def _skipped_periods(periods: tuple[str, ...]) -> list[BayesrelWarning]:
    if not all(period.isdigit() for period in periods) or set(np.diff([*map(int, periods)])) <= {1}:
        return []
    return [
        DataWarning(
            f"The overhaul plan takes the periods {listing(periods)} to follow one another, with no gap.",
            "periods-skipped",
        )
    ]


def _changes(timed: Mapping[str, pd.DataFrame], law: str) -> pd.DataFrame:
    """With no change, the ratio of two periods' mean exponential durations is F(2 n1, 2 n2)."""
    rows = []
    for (earlier, before), (later, after) in pairwise((p, cycles) for p, cycles in timed.items() if len(cycles)):
        for column in ("uptime", "repair_time")[: 2 if law == "exponential" else 1]:
            ratio = after[column].mean() / before[column].mean() if before[column].any() else np.nan
            below = special.fdtr(2 * len(after), 2 * len(before), ratio)
            rows.append((earlier, later, column, ratio, 2 * min(below, 1 - below)))
    return pd.DataFrame(rows, columns=["from_period", "to_period", "duration", "ratio", "p_value"])


def time_course(fit: Fit) -> pd.DataFrame:
    """Down at t means a failure at some s, and a repair that outlasts it: 1 - A(t) = ∫ rate A(s) G(t - s) ds."""
    theta = fit.sample.theta[:: max(len(fit.sample.theta) // BAND_DRAWS, 1)]
    rate, repair_rate, spread = theta.T[..., None]
    times = np.linspace(0, _COURSE_REPAIRS / np.median(rate + repair_rate), _COURSE_STEPS + 1)
    # The mean of the repair time cut at each time, whose steps are the integrals of G.
    cut = -np.expm1(-repair_rate * times[1:]) / repair_rate
    if spread.any():
        score = np.log(times[1:] * repair_rate) / spread
        cut = special.ndtr(score - spread / 2) / repair_rate + times[1:] * special.ndtr(-score - spread / 2)
    weights, up = rate * np.diff(cut, prepend=0) / 2, np.ones((len(theta), len(times)))
    for step in range(1, len(times)):
        up[:, step] = 0.0
        down = (weights[:, :step] * (up[:, 1 : step + 1] + up[:, :step])[:, ::-1]).sum(axis=1)
        up[:, step] = (1 - down) / (1 + weights[:, 0])
    low, high = np.quantile(up, [0.05, 0.95], axis=0)
    return pd.DataFrame({"time": times, "availability": up.mean(axis=0), "low": low, "high": high}).iloc[::5]
