"""Availability, period by period."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._errors import BayesrelWarning, DataWarning, InputError
from bayesrel._progress import progress
from bayesrel._results import Result
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.assessment._dic import common_penalty, dic
from bayesrel.assessment._p_values import p_values
from bayesrel.assessment._repair_laws import laws_from, rank_laws
from bayesrel.data._cycles import DURATIONS, Cycles, are_censored, are_timed, total_of
from bayesrel.decisions.availability._interval_availability import Contract, interval_draws, interval_summary
from bayesrel.decisions.availability._overhaul import Overhaul, overhaul_plan
from bayesrel.decisions.availability._period_priors import priors_of, unmatched_periods
from bayesrel.inference._cautions import pooled_warnings
from bayesrel.inference._fit import Fit, sampled_fit
from bayesrel.inference._hpd import hpd
from bayesrel.inference.samplers._sampling import Sampling, generator
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes.availability._likelihood import AvailabilityLikelihood, AvailabilityModel, typical_durations

BAND_DRAWS, _COURSE_STEPS, _COURSE_REPAIRS = 1000, 200, 8.0


@dataclass(frozen=True, eq=False, repr=False)
class Availability(Result):
    """Failure and repair rates, period by period. `availability` makes one.

    Attributes
    ----------
    periods : dict
        Each period's `Fit`. If repair laws were compared, it is under the one with the most evidence in all.
    changes : DataFrame
        F tests of each period's mean uptime and repair time against the period before.
    time_course : DataFrame
        For each period with durations: the probability of being up at each time after a repair, with a 90% band.
    overhaul : DataFrame or None
        The plan at the start of each period, the coming one last, with 90% bands. An infinite time means never.
    repair_laws, repair_laws_by_period : DataFrame or None
        If laws were compared: each one's ``probability``, ``bayes_factor``, ``log_evidence`` and ``dic``, as in a
        `Comparison`. The first has the best law on top, and takes one law to hold in all periods.
    interval_availability : dict or None
        The share of the ``horizon`` that one system will be up, at the rates of one ``period``: its ``mean``, ``sd``,
        ``median``, 90% interval from ``low`` to ``high``, and the ``probability`` that it is at least the ``target``.
        With a target alone, the horizon is infinite.
    interval_draws : ndarray or None
        Draws of that share.
    """

    periods: Mapping[str, Fit]
    changes: pd.DataFrame
    time_course: pd.DataFrame
    overhaul: pd.DataFrame | None
    seed: int
    warnings: tuple[BayesrelWarning, ...]
    cycles: Cycles
    repair_laws: pd.DataFrame | None = None
    repair_laws_by_period: pd.DataFrame | None = None
    interval_availability: Mapping[str, Any] | None = None
    interval_draws: np.ndarray | None = None

    @property
    def repair_law(self) -> str:
        """The law of repair times in `periods`."""
        return str(next(iter(self.periods.values())).model.repair_law)

    @cached_property
    def checks(self) -> pd.DataFrame:
        """Each period's `dic`, all by one penalty; and its ``p_deviance``, ``p_trend`` and ``p_residuals``."""
        criteria = {period: dic(fit) for period, fit in self.periods.items()}
        penalty = common_penalty(criteria.values())
        rows = {
            period: {"dic": criteria[period].by(penalty)[0]}
            | {f"p_{name}": value for name, value in asdict(p_values(fit)).items()}
            for period, fit in self.periods.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("period")

    def summary(self) -> pd.DataFrame:
        """Return each period's posterior means, and the 95% HPD interval of its long-run availability."""
        rows, counts = {}, Counter(self.cycles.frame["period"][~are_censored(self.cycles.frame)])
        for period, fit in self.periods.items():
            known = fit.summary()["mean"]
            means = {name: known.get(name, draws_of(fit, name)[0]) for name in ("rate", "repair_rate", "availability")}
            low, high = hpd(draws_of(fit, "availability"))
            rows[period] = {"cycles": counts[period], **means, "hpd_low": low, "hpd_high": high}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("period")


def draws_of(fit: Fit, name: str) -> np.ndarray:
    return np.asarray(fit.sample.likelihood.value(name, fit.sample.theta))


def shares_up(result: Availability) -> dict[str, np.ndarray]:
    """Return each period's draws of the long-run availability."""
    return {period: draws_of(fit, "availability") for period, fit in result.periods.items()}


def availability_from(
    cycles: Cycles,
    prior_set: PriorSet,
    laws: str | Sequence[str],
    carry_weights: bool,
    overhaul: Overhaul | None,
    sampling: Sampling,
    contract: Contract | None = None,
) -> Availability:
    models, contract = laws_from(laws), contract or Contract()
    if carry_weights and (prior_set.pooling.name != "latent" or not prior_set.panel.statements):
        raise InputError(
            f"{option('carry_weights')} needs weights that the data update. Give {option('experts')}, under "
            f"{option('pooling', 'latent')}."
        )
    groups = dict(list(cycles.frame.groupby("period")))
    rows = {period: groups[period] for period in cycles.periods}
    notes = unmatched_periods(prior_set.panel, cycles.periods)
    timed = [period for period in rows if are_timed(rows[period]).any()]
    # Where the record cannot give both rates, a prior may.
    with_rates = [p for p in rows if total_of(rows[p], "repair_time").ended or priors_of(prior_set, p, {}).quantities]
    if overhaul and (lacking := [period for period in rows if period not in with_rates]):
        raise InputError(f"An overhaul plan {_needs_rates(lacking[0], rows)}")
    basis = _basis_of(contract, rows, with_rates, notes)

    by_law = _fits_by_law(cycles, rows, models, prior_set, carry_weights, sampling)
    fits, parts = by_law[models[0].repair_law], dict[str, Any]()
    if len(models) > 1:
        parts["repair_laws"], parts["repair_laws_by_period"], doubts = rank_laws(by_law)
        fits, notes = by_law[parts["repair_laws"].index[0]], notes + doubts
    notes += pooled_warnings(
        {f"period {period}": [w for w in fit.warnings if w not in cycles.warnings] for period, fit in fits.items()}
    )
    courses = [time_course(fits[period]).assign(period=period) for period in timed]
    course = pd.concat(courses, ignore_index=True) if courses else pd.DataFrame()
    plan = None
    if overhaul:
        count = min(len(fit.sample.theta) for fit in fits.values())
        order = generator(sampling.seed, "bands").permutation(count)
        rates = [np.column_stack([draws_of(f, name)[order] for f in fits.values()]) for name in ("rate", "repair_rate")]
        plan = overhaul_plan(overhaul, rates[0], rates[1], BAND_DRAWS)
        notes += _skipped_periods(cycles.periods)
    if contract != Contract():
        shares = draws_of(fits[basis], "availability")
        if contract.horizon is not None:
            shares = interval_draws(fits[basis].sample.theta, contract.horizon, generator(sampling.seed, "horizon"))
        parts["interval_draws"] = shares
        parts["interval_availability"] = {"period": basis, **interval_summary(shares, contract)}
    changes = _changes({period: rows[period] for period in timed}, fits[basis].model.repair_law)
    return Availability(fits, changes, course, plan, sampling.seed, (*cycles.warnings, *notes), cycles, **parts)


def _needs_rates(period: str, rows: Mapping[str, pd.DataFrame]) -> str:
    has = "no repair of known length" if are_timed(rows[period]).any() else "only availabilities"
    return (
        f"needs the rates themselves, and period {period} has {has}. Give its durations, or a prior or an expert on "
        "repair_rate."
    )


def _basis_of(
    contract: Contract, rows: Mapping[str, pd.DataFrame], with_rates: Sequence[str], notes: list[BayesrelWarning]
) -> str:
    """Return the period that a prediction rests on: the latest that can tell."""
    latest = list(rows)[-1]
    if contract.horizon is None or latest in with_rates:
        return latest
    reason = f"{option('horizon')} {_needs_rates(latest, rows)}"
    if not with_rates:
        raise InputError(f"{reason} Without a horizon, {option('target')} is for the long run, and needs neither.")
    notes.append(DataWarning(f"{reason} Took the rates of period {with_rates[-1]} instead.", "horizon-from-earlier"))
    return with_rates[-1]


def _fits_by_law(
    cycles: Cycles,
    rows: Mapping[str, pd.DataFrame],
    models: Sequence[AvailabilityModel],
    prior_set: PriorSet,
    carry_weights: bool,
    sampling: Sampling,
) -> dict[str, dict[str, Fit]]:
    """Fit each period under each law of repair times.

    A period has one seed, so that its fit under a law is the same whether or not laws are compared.
    """
    typical, fits = typical_durations(cycles.frame), {model.repair_law: dict[str, Fit]() for model in models}
    weights = {law: dict[str, dict[str, float]]() for law in fits}
    # All are made first, since a row that one law cannot take should be refused before any sampling.
    likelihoods = {
        (period, model.repair_law): AvailabilityLikelihood(
            Cycles(frame, (period,), cycles.time_unit, cycles.warnings), model, typical
        )
        for period, frame in rows.items()
        for model in models
    }
    with progress("Fitting the periods", len(likelihoods)) as advance:
        for (period, law), likelihood in likelihoods.items():
            period_priors = priors_of(prior_set, period, weights[law])
            if len(models) > 1 and law == "exponential":
                period_priors = period_priors.without(["repair_log_sd"])
            seed = int(generator(sampling.seed, period).integers(2**31))
            fits[law][period] = fit = sampled_fit(likelihood.posterior(period_priors), replace(sampling, seed=seed))
            weights[law] |= fit.expert_weights if carry_weights else {}
            advance()
    return fits


def _skipped_periods(periods: tuple[str, ...]) -> list[BayesrelWarning]:
    if not all(period.isdigit() for period in periods) or set(np.diff([*map(int, periods)])) <= {1}:
        return []
    message = f"The overhaul plan takes the periods {listing(periods)} to follow one another, with no gap."
    return [DataWarning(message, "periods-skipped")]


def _changes(timed: Mapping[str, pd.DataFrame], law: str) -> pd.DataFrame:
    """Test each period against the one before.

    With no change, the ratio of two periods' mean exponential durations is F(2 n1, 2 n2).
    """
    rows = []
    for earlier, later in pairwise(timed):
        for column in DURATIONS[: 2 if law == "exponential" else 1]:
            before, after = total_of(timed[earlier], column), total_of(timed[later], column)
            can_tell = before.time and before.ended and after.ended
            ratio = (after.time / after.ended) / (before.time / before.ended) if can_tell else np.nan
            below = special.fdtr(2 * after.ended, 2 * before.ended, ratio)
            rows.append((earlier, later, column, ratio, 2 * min(below, 1 - below)))
    return pd.DataFrame(rows, columns=["from_period", "to_period", "duration", "ratio", "p_value"])


def time_course(fit: Fit) -> pd.DataFrame:
    """Tabulate the chance A(t) of being up at each time, from 1 - A(t) = ∫ rate A(s) G(t - s) ds."""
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
