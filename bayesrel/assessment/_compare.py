"""Comparing fits of one record."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._compat import array_stats
from bayesrel._errors import BayesrelWarning, ConvergenceWarning, InputError, those_that_apply
from bayesrel._progress import progress
from bayesrel._results import Result
from bayesrel._text import counted, listing
from bayesrel.assessment._dic import Dic, common_penalty, dic
from bayesrel.assessment._p_values import p_values
from bayesrel.inference._fit import Fit, has_priors, is_repair_fit, with_priors
from bayesrel.inference.samplers._importance import HIGHEST_PARETO_K, WeightedSample, explore
from bayesrel.processes._likelihood import Likelihood
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.repair.likelihood._borrowing import BorrowingPosterior

NUMERICAL_FAULTS = (FloatingPointError, np.linalg.LinAlgError)  # which one odd model may meet, and are no bugs
_MANY_SYSTEMS = 10
_WANTED_SE = 0.008
_MOST_EXTENSION = 5  # times the fit's own importance sample


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """Models ranked by their evidence. `compare` makes one.

    Attributes
    ----------
    table : DataFrame
        A row a model, the best first. ``bayes_factor`` is the best model's evidence over this one's, and
        ``probability`` takes all models as equally likely beforehand. ``elpd_difference`` is from the highest.
        ``dic_difference`` is from the lowest criterion under `dic_penalty`, whose value is the row's ``penalty``.
        Fits from PyMC have no evidence, and are then ranked by that.
    dic_penalty : str
        ``"p_d"``; or ``"p_v"``, if the ``p_d`` of any row has collapsed.
    loo_unit : str
        What LOO leaves out: a ``system``, or a ``stretch``: an interval between events, given the observed past.
    fits : dict
        The fits that were ranked.
    failed : dict
        Models that could not be fitted or assessed, with the reason.
    """

    table: pd.DataFrame
    loo_unit: str
    failed: Mapping[str, str]
    warnings: tuple[BayesrelWarning, ...]
    fits: Mapping[str, Fit]
    dic_penalty: str

    @property
    def dic_winner(self) -> str | None:
        """The model whose DIC is lower than every other's by over 2, and by over twice the error; or None."""
        best, *others = (row for _, row in self.table.sort_values("dic_difference").iterrows())
        leads = others and all(row["dic_difference"] > max(2, 2 * row["dic_difference_se"]) for row in others)
        return str(best.name) if leads else None


def compared(fits: Any) -> Comparison:
    """Rank fits by name, once they are known to be of one record."""
    if not isinstance(fits, Mapping) or len(fits) < 2 or not all(isinstance(fit, Fit) for fit in fits.values()):
        raise InputError('Give two or more fits by name, as in compare({"ARA1": first, "BP": second}).')
    require_same_data({name: fit.sample.likelihood for name, fit in fits.items()})
    if all(map(has_priors, fits.values())):
        require_comparable({name: with_priors(fit).posterior for name, fit in fits.items()})
    return rank(fits, {})


def require_same_data(likelihoods: Mapping[str, Likelihood]) -> None:
    (first_name, first), *others = likelihoods.items()
    for name, other in others:
        pair = f"{first_name} and {name}"
        if other.kind != first.kind:
            raise InputError(f"{pair} are fits of {first.kind} and of {other.kind}. Compare fits of the same data.")
        if difference := first.other_data(other):
            raise InputError(f"{pair} are fits of different data {difference}")


def require_comparable(posteriors: Mapping[str, Posterior]) -> None:
    require_same_data({name: posterior.likelihood for name, posterior in posteriors.items()})
    (first_name, first), *others = posteriors.items()
    for name, other in others:
        pair = f"{first_name} and {name}"
        if unshared := _improper(first).items() ^ _improper(other).items():
            raise InputError(
                f"{pair} do not share the improper prior on {listing(sorted({name for name, _ in unshared}))}, so "
                "their Bayes factor would be arbitrary. Give it a proper prior, or compare only models that have it."
            )


def _improper(posterior: Posterior) -> dict[str, str]:
    return {name: str(posterior.prior.marginals[name].laws[0]) for name in posterior.prior.improper}


class Evidence(NamedTuple):
    log_evidence: float
    log_evidence_se: float
    sound: bool
    pareto_k: float


_NO_EVIDENCE = Evidence(np.nan, np.nan, True, np.nan)


def evidence(fit: Fit, wanted_se: float = _WANTED_SE) -> Evidence:
    """Estimate a fit's evidence from its importance sample. A prior that borrows is normalised first."""
    fitted = with_priors(fit)
    posterior, rng = fitted.posterior, fitted.rng("evidence")
    sample = fitted.draws.importance or explore(posterior, fitted.rng("exploring"), known=fitted.points)
    parts = [_precise(sample, rng, wanted_se)]
    if isinstance(posterior, BorrowingPosterior) and not posterior.doubt:
        if posterior.prior.improper and not posterior.sister.history.failures:
            raise InputError("the borrowed record leaves an improper prior improper. Give a proper one.")
        parts.append(_precise(explore(posterior.with_weights(0.0, posterior.weight), rng), rng, wanted_se))
    return Evidence(
        parts[0].log_evidence - sum(part.log_evidence for part in parts[1:]),
        math.hypot(*(part.log_evidence_se for part in parts)),
        all(part.sound for part in parts),
        max(part.pareto_k for part in parts),
    )


def _precise(sample: WeightedSample, rng: np.random.Generator, wanted_se: float) -> WeightedSample:
    growth = min((sample.log_evidence_se / wanted_se) ** 2 - 1, _MOST_EXTENSION)
    return sample.extended(int(growth * len(sample.points)) + 1, rng) if growth > 0.1 else sample


@dataclass(frozen=True)
class Loo:
    pointwise: np.ndarray
    units: np.ndarray  # how many like units each point stands for, of which one is left out
    unreliable: int  # points whose Pareto k is too high

    @property
    def elpd(self) -> float:
        return float(self.units @ self.pointwise)

    def standard_error(self, pointwise: np.ndarray) -> float:
        return float(np.sqrt(self.units @ (pointwise - np.average(pointwise, weights=self.units)) ** 2))


def loo(fit: Fit, by_system: bool) -> Loo:
    """Cross-validate a fit, leaving out each system or observation, by ArviZ's Pareto-smoothed importance sampling."""
    terms = fit.sample.pointwise(by_system)
    units = fit.sample.likelihood.system_units if by_system else np.ones(terms.shape[2])
    terms = terms / units
    # An interval of no length is the same at every draw, and has no tail to smooth.
    varies = np.ptp(terms, axis=(0, 1)) > 1e-9
    efficiency = min(fit.diagnostics.min_ess / (terms.shape[0] * terms.shape[1]), 1.0)
    pointwise = terms[0, 0].copy()
    with np.errstate(all="ignore"):
        pointwise[varies], pareto_k, _ = array_stats().loo(terms[..., varies].transpose(2, 0, 1), r_eff=efficiency)
    return Loo(pointwise, units, int((pareto_k > HIGHEST_PARETO_K).sum()))


def rank(fits: Mapping[str, Fit], failed: Mapping[str, str]) -> Comparison:
    """Assess and rank fits of one record. `failed` has the models that have already dropped out, with the reason."""
    likelihoods = [fit.sample.likelihood for fit in fits.values()]
    by_system = len(likelihoods[0].systems) >= _MANY_SYSTEMS or any(each.has_system_effects for each in likelihoods)
    # The rows of a table are whole systems; and a mode's intervals depend on whether other repairs cut them.
    histories = [fit.history for fit in fits.values() if is_repair_fit(fit)]
    by_system |= any(history.fails_once or history.pm_kinds != histories[0].pm_kinds for history in histories)
    unit, failed, found = "system" if by_system else likelihoods[0].observation, dict(failed), list[BayesrelWarning]()
    rows, loos, criteria = {}, dict[str, Loo](), dict[str, Dic]()
    with progress("Assessing the models", len(fits)) as advance:
        for name, fit in fits.items():
            try:
                sample = evidence(fit) if has_priors(fit) else _NO_EVIDENCE
                criterion, left_out, checked = dic(fit), loo(fit, by_system), p_values(fit)
            except (InputError, *NUMERICAL_FAULTS) as error:
                failed[name] = f"could not be assessed: {error}"
                continue
            loos[name], criteria[name] = left_out, criterion
            rows[name] = {
                "log_evidence": sample.log_evidence,
                "log_evidence_se": sample.log_evidence_se,
                **{key: getattr(criterion, key) for key in ("mean_deviance", "dic", "dic_se", "dic_v", "dic_v_se")},
                "elpd": left_out.elpd,
                "elpd_se": left_out.standard_error(left_out.pointwise),
                **{f"p_{statistic}": value for statistic, value in asdict(checked).items()},
                "converged": fit.diagnostics.converged,
            }
            found += _doubts(name, fit, sample)
            advance()
    require_survivor(rows, failed)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    penalty = common_penalty(criteria.values())
    table = _ranked(_with_differences(table, criteria, penalty), loos)
    found += _unreliable_loo(loos, unit)
    found += [BayesrelWarning(f"Left out {name}: {reason}", "model-left-out") for name, reason in failed.items()]
    return Comparison(table, unit, failed, tuple(found), dict(fits), penalty)


def require_survivor(survivors: Mapping[str, object], failed: Mapping[str, str]) -> None:
    """Refuse to go on with no model left. Each reason is given once, for the first model that met it."""
    if not survivors:
        reasons = {reason: name for name, reason in reversed(list(failed.items()))}
        raise InputError(" ".join(f"{name}: {reason}" for reason, name in reversed(list(reasons.items()))))


def _with_differences(table: pd.DataFrame, criteria: Mapping[str, Dic], penalty: str) -> pd.DataFrame:
    values, errors = np.array([criteria[name].by(penalty) for name in table.index]).T
    best = values.argmin()
    return table.assign(
        penalty=values - table["mean_deviance"],
        dic_difference=values - values[best],
        dic_difference_se=np.where(np.arange(len(table)) == best, 0.0, np.hypot(errors, errors[best])),
    )


def _ranked(table: pd.DataFrame, loos: Mapping[str, Loo]) -> pd.DataFrame:
    has_evidence = table["log_evidence"].notna().all()
    table = table.sort_values("log_evidence", ascending=False) if has_evidence else table.sort_values("dic_difference")
    table, highest = with_probabilities(table), loos[table["elpd"].idxmax()]
    after = table.columns.get_loc("elpd_se") + 1
    table.insert(after, "elpd_difference", table["elpd"] - highest.elpd)
    errors = [highest.standard_error(loos[name].pointwise - highest.pointwise) for name in table.index]
    table.insert(after + 1, "elpd_difference_se", errors)
    return table


def with_probabilities(table: pd.DataFrame) -> pd.DataFrame:
    """Put each row's `probability` and `bayes_factor`, from its log evidence, before the table's own columns."""
    logs = table["log_evidence"].to_numpy()
    with np.errstate(over="ignore"):
        weights = {"probability": special.softmax(logs), "bayes_factor": np.exp(logs.max() - logs)}
    return pd.DataFrame(weights, table.index).join(table)


def _doubts(name: str, fit: Fit, sample: Evidence) -> list[ConvergenceWarning]:
    rough = f"{name} did not converge, so its DIC, LOO and p-values are rough."
    unsound = f"The evidence for {name} is unreliable (Pareto k {sample.pareto_k:.2f}). Go by its DIC."
    return those_that_apply(
        ConvergenceWarning,
        ("not-converged", not fit.diagnostics.converged, rough),
        ("evidence-unreliable", not sample.sound, unsound),
    )


def _unreliable_loo(loos: Mapping[str, Loo], unit: str) -> list[ConvergenceWarning]:
    points = [f"{name} ({counted(loo.unreliable, 'point')})" for name, loo in loos.items() if loo.unreliable]
    message = (
        f"LOO is unreliable for {listing(points)}: leaving out one {unit} there, Pareto k is above 0.7. The ranking "
        "goes by the evidence, and does not use LOO."
    )
    return [ConvergenceWarning(message, "loo-unreliable")] if points else []
