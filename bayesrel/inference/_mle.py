"""Maximum likelihood."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from bayesrel._errors import (
    BayesrelWarning,
    ConvergenceWarning,
    DataWarning,
    InputError,
    PriorWarning,
    positive_number,
    probability,
)
from bayesrel._progress import progress
from bayesrel._results import Result
from bayesrel._spelling import command, option
from bayesrel._text import counted, listing, number
from bayesrel._threads import side_by_side
from bayesrel.data.failures._history import History
from bayesrel.inference._bursts import decided_by_bursts
from bayesrel.inference._present import present_at_maximum
from bayesrel.inference.search._bounds import has_only_a_bound, profile_interval, theta_at_bound
from bayesrel.inference.search._exact import exact_results, is_poisson, upper_rate
from bayesrel.inference.search._search import Search, point_to_fit
from bayesrel.priors._names import age_in
from bayesrel.processes.repair._first_life import RELIABILITY_AT, Amounts, first_life_to_report
from bayesrel.processes.repair._lattice_limit import beyond_lattice
from bayesrel.processes.repair.kernels._layout import LOG_SCALE
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior
from bayesrel.processes.repair.model._model import RepairModel

_FAILURES_A_PARAMETER = 5
_COLUMNS = ["estimate", "low", "high", "on_bound"]


@dataclass(frozen=True, eq=False, repr=False)
class MaximumLikelihood(Result):
    """The maximum of the likelihood. `mle` makes one.

    Attributes
    ----------
    parameters : DataFrame
        Each parameter's ``estimate``, its profile interval from ``low`` to ``high``, and whether it is ``on_bound``.
    exact : dict
        Closed forms, exact intervals and one-sided tests. Empty but for the constant-rate and power-law processes.
    """

    history: History
    model: RepairModel
    log_likelihood: float
    aic: float
    parameters: pd.DataFrame
    fixed: Mapping[str, float]
    level: float
    exact: Mapping[str, float]
    warnings: tuple[BayesrelWarning, ...]
    _search: Search | None = None

    @cached_property
    def present(self) -> pd.DataFrame:
        """Each system's ``mtbf`` at the end of its record, from ``mtbf_low`` to ``mtbf_high``; see `Fit.present`.

        It is empty for lives and counts, under a fleet effect, and with no failures.
        """
        return pd.DataFrame() if self._search is None else present_at_maximum(self._search, self.level)


def checked_search(posterior: RepairPosterior, level: float = 0.95, required_rate: float | None = None) -> Search:
    """Search for the maximum, and refuse one that is not finite."""
    history = posterior.likelihood.history
    if posterior.names and not history.failures:
        bound = f" At a constant rate, the {100 * level:g}% upper bound is {number(upper_rate(history, level))}."
        if required_rate is not None:
            chance = np.exp(-positive_number(option("required_rate"), required_rate) * history.exposure)
            bound += f" The test that it is below {required_rate:g} has the p-value {number(chance)}."
        known = bound if is_poisson(posterior) else ""
        known += f" With {option('fixed', {'shape': ...})} there is a bound." if history.fails_once else ""
        raise InputError(f"With no failures the likelihood has no maximum.{known} {point_to_fit()}")
    search = Search(posterior)
    with progress("Searching for the maximum (a first run also compiles)"):
        best = search.peaks[:1]
    if not best:
        raise InputError("At the held values the record is too unlikely to compute. Check them, and their time unit.")
    for index, side in search.runs_away(best[0].point):
        if history.unknown_age and posterior.likelihood.model.start is None:
            raise InputError(
                "The systems' ages are unknown, and with their age left free the likelihood has no maximum. If they "
                f"were new when the record opens, give {option('start', 'new')}. If not, give their dates of "
                f"installation, or use {command('fit')}, which averages over the ages that they may have."
            )
        raise InputError(
            f"The likelihood has no maximum: it is unbounded, or levels off, as {posterior.names[index]} "
            f"{'grows' if side else 'falls'}. {point_to_fit()}"
        )
    return search


def maximise(
    posterior: RepairPosterior,
    level: float,
    required_rate: float | None,
    mission: float | None,
    b_life: Amounts,
    at: Amounts,
) -> MaximumLikelihood:
    """Find the maximum of the likelihood, with profile intervals and any exact results."""
    likelihood, level = posterior.likelihood, probability(option("level"), level)
    asked = first_life_to_report(likelihood, b_life, at)
    if has_only_a_bound(posterior) and required_rate is None and mission is None:
        return _bound(posterior, level, asked)
    search = checked_search(posterior, level, required_rate)
    exact, best = exact_results(posterior, level, required_rate, mission), search.peaks[0]
    theta = search.theta_at(best.point)
    on_bound = [posterior.names[index] for index, _ in search.edges_reached(best.point)]
    sizes = likelihood.baseline.scale_quantities if posterior.space.scale.free else ()
    names, rows = [name for name in posterior.reported if name in posterior.names or name in sizes], {}
    # The priors play no part here, so a reliability that only carries one is not reported.
    names = [name for name in names if age_in(name) is None]
    intervals = side_by_side("Profiling", lambda name: search.interval(name, level), names)
    for name, (low, high) in zip(names, intervals, strict=True):
        rows[name] = (likelihood.value(name, theta[None])[0], low, high, name in on_bound)
    for name in [name for name in asked if name not in rows]:
        low, high = profile_interval(search, asked[name], level)
        rows[name] = asked[name](theta[None])[0], low, high, False
    table = pd.DataFrame.from_dict(rows, orient="index", columns=_COLUMNS)
    found = (*likelihood.history.warnings, *likelihood.warnings, *_cautions(posterior, bool(exact)))
    found += (*search.warnings, *_unsettled(table), *beyond_lattice(likelihood, theta[None]))
    found += tuple(decided_by_bursts(posterior, theta[None], _at_maximum))
    aic = 2 * len(posterior.names) - 2 * best.height
    return MaximumLikelihood(
        likelihood.history, likelihood.model, best.height, aic, table, posterior.held, level, exact, found, search
    )


def _bound(
    posterior: RepairPosterior, level: float, asked: Mapping[str, Callable[[np.ndarray], np.ndarray]]
) -> MaximumLikelihood:
    """Return the one-sided bounds that a record without failures gives."""
    likelihood, theta, rows = posterior.likelihood, theta_at_bound(posterior, level), {}
    safer = theta - np.eye(1, theta.shape[1], LOG_SCALE)
    quantities = {name: partial(likelihood.value, name) for name in posterior.reported} | dict(asked)
    for name, quantity in quantities.items():
        value, highest = quantity(theta)[0], 1.0 if name.startswith(RELIABILITY_AT) else np.inf
        rows[name] = (np.nan, value, highest, False) if quantity(safer)[0] >= value else (np.nan, 0.0, value, False)
    message = (
        f"With no failures there is no estimate, only a one-sided {100 * level:g}% bound. It is as good as the values "
        f"that are held. {command('fit')} can weigh what is known of them."
    )
    found = (*likelihood.history.warnings, *likelihood.warnings, DataWarning(message, "bound-only"))
    table = pd.DataFrame.from_dict(rows, orient="index", columns=_COLUMNS)
    return MaximumLikelihood(likelihood.history, likelihood.model, 0.0, 2.0, table, posterior.held, level, {}, found)


def _at_maximum(posterior: RepairPosterior) -> np.ndarray:
    search = checked_search(posterior)
    return search.theta_at(search.peaks[0].point)[None]


def _unsettled(table: pd.DataFrame) -> list[BayesrelWarning]:
    names = table.index[table[["low", "high"]].isna().any(axis=1)]
    message = f"The profile of {listing(names)} did not settle, so an end of its interval is missing. {point_to_fit()}"
    return [ConvergenceWarning(message, "profile-unsettled")] if len(names) else []


def _cautions(posterior: RepairPosterior, has_exact: bool) -> list[BayesrelWarning]:
    failures, found = posterior.likelihood.history.failures, list[BayesrelWarning]()
    scale = posterior.scale_quantity
    if scale in posterior.prior_set.priors and posterior.prior.marginals[scale].support[1] < np.inf:
        found.append(PriorWarning(f"Maximum likelihood does not keep {scale} to its prior's range.", "prior-unused"))
    if failures < _FAILURES_A_PARAMETER * len(posterior.names) and not has_exact:
        message = (
            f"With {counted(failures, 'failure')} for {counted(len(posterior.names), 'parameter')}, maximum likelihood "
            f"is biased and its intervals run narrow. {command('fit')} is more reliable."
        )
        found.append(DataWarning(message, "few-failures"))
    return found
