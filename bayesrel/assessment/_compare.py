"""Comparing fits of one record."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._display import Shown
from bayesrel._errors import BayesrelWarning, ConvergenceWarning, InputError, emit
from bayesrel._progress import progress
from bayesrel._text import counted, listing, number
from bayesrel.assessment._dic import dic
from bayesrel.assessment._loo import Loo, loo, standard_error
from bayesrel.assessment._p_values import PValues, p_values
from bayesrel.inference._fit import Fit
from bayesrel.inference._importance import WeightedSample, explore
from bayesrel.processes.repair._posterior import Posterior

_MANY_SYSTEMS = 10
_WANTED_SE = 0.008
_MOST_EXTENSION = 5  # times the fit's own importance sample
_WEAK_FACTOR, _STRONG_FACTOR = 3.0, 20.0
_CLEAR_DIC = 3.0


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Shown):
    """Models ranked by their evidence. `compare` makes one.

    Attributes
    ----------
    table : DataFrame
        A row a model, the best first. ``bayes_factor`` is the best model's evidence over this one's, and
        ``probability`` takes all models as equally likely beforehand. ``elpd_difference`` is from the highest.
    loo_unit : str
        What LOO leaves out: a ``system``, or a ``stretch`` given the observed past.
    findings : tuple of str
        What the table says, in words.
    failed : dict
        Models that could not be fitted or assessed, with the reason.
    """

    table: pd.DataFrame
    loo_unit: str
    findings: tuple[str, ...]
    failed: Mapping[str, str]
    warnings: tuple[BayesrelWarning, ...]

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        return "Models, by evidence", self.table, [*self.findings, *(f"Warning: {w}" for w in self.warnings)]


def compare(fits: Mapping[str, Fit]) -> Comparison:
    """Rank fits of one record by their evidence ``∫ L(θ) π(θ) dθ``, beside DIC, LOO and p-values.

    The fits may differ in model, start, priors or experts: ``compare(fit.expert_fits)`` ranks a panel.
    An improper prior is allowed only if every fit has it.

    Examples
    --------
    >>> import bayesrel as br
    >>> record = br.datasets.load("photocopier")
    >>> br.compare({name: br.fit(record, name, seed=1) for name in ("minimal", "ara1")}).table.index[0]
    'ara1'
    """
    if not isinstance(fits, Mapping) or len(fits) < 2 or not all(isinstance(fit, Fit) for fit in fits.values()):
        raise InputError('Give two or more fits by name, as in compare({"ARA1": first, "BP": second}).')
    require_comparable({name: fit._posterior for name, fit in fits.items()})
    result = rank(fits, {})
    emit(result.warnings)
    return result


def require_comparable(posteriors: Mapping[str, Posterior]) -> None:
    (first_name, first), *others = posteriors.items()
    for name, other in others:
        pair = f"{first_name} and {name}"
        if other.likelihood.history != first.likelihood.history:
            raise InputError(
                f"{pair} are fits of different data ({first.likelihood.history}; {other.likelihood.history}). "
                "Fit them to the same history, read with the same --ties."
            )
        if other.likelihood.openings.counts_earlier_failures != first.likelihood.openings.counts_earlier_failures:
            raise InputError(
                f"{pair} are fits of different data: only one of them counts earlier_failures. Drop that column."
            )
        if unshared := _improper(first).items() ^ _improper(other).items():
            raise InputError(
                f"{pair} do not share the improper prior on {listing(sorted({name for name, _ in unshared}))}, so "
                "their Bayes factor would be arbitrary. Give it a proper prior, or compare only models that have it."
            )


def _improper(posterior: Posterior) -> dict[str, tuple[float, float]]:
    return {name: posterior.prior.marginals[name].support for name in posterior.prior.improper}


def evidence(fit: Fit) -> WeightedSample:
    """The fit's importance sample, extended until its estimate of the evidence is precise."""
    sample = fit._draws.importance or explore(fit._posterior, fit._rng("exploring"), known=fit._points)
    growth = min((sample.log_evidence_se / _WANTED_SE) ** 2 - 1, _MOST_EXTENSION)
    return sample.extended(int(growth * len(sample.points)) + 1, fit._rng("evidence")) if growth > 0.1 else sample


def rank(fits: Mapping[str, Fit], failed: Mapping[str, str]) -> Comparison:
    systems = len(next(iter(fits.values())).history.systems)
    by_system = systems >= _MANY_SYSTEMS or any(fit.model.fleet for fit in fits.values())
    unit, failed, found = "system" if by_system else "stretch", dict(failed), list[BayesrelWarning]()
    rows, loos, checks = {}, dict[str, Loo](), dict[str, PValues]()
    with progress("Assessing the models", len(fits)) as advance:
        for name, fit in fits.items():
            try:
                sample, criterion, left_out, checked = evidence(fit), dic(fit), loo(fit, by_system), p_values(fit)
            except (ArithmeticError, ValueError) as error:
                failed[name] = f"could not be assessed: {error}"
                continue
            loos[name], checks[name] = left_out, checked
            rows[name] = {
                "log_evidence": sample.log_evidence,
                "log_evidence_se": sample.log_evidence_se,
                "dic": criterion.dic,
                "elpd": left_out.elpd,
                "elpd_se": standard_error(left_out.pointwise),
                **{f"p_{statistic}": value for statistic, value in asdict(checked).items()},
                "converged": fit.diagnostics.converged,
            }
            found += _doubts(name, fit, sample, left_out, unit)
            advance()
    require_survivor(rows, failed)
    table = _ranked(pd.DataFrame.from_dict(rows, orient="index").rename_axis("model"), loos)
    found += [BayesrelWarning(f"Left out {name}: {reason}") for name, reason in failed.items()]
    return Comparison(table, unit, tuple(_findings(table, checks)), failed, tuple(found))


def require_survivor(survivors: Mapping[str, object], failed: Mapping[str, str]) -> None:
    if not survivors:
        reasons = {reason: name for name, reason in reversed(list(failed.items()))}
        raise InputError(" ".join(f"{name}: {reason}" for reason, name in reversed(list(reasons.items()))))


def _ranked(table: pd.DataFrame, loos: Mapping[str, Loo]) -> pd.DataFrame:
    table = table.sort_values("log_evidence", ascending=False)
    logs, highest = table["log_evidence"].to_numpy(), loos[table["elpd"].idxmax()]
    table.insert(0, "probability", special.softmax(logs))
    with np.errstate(over="ignore"):
        table.insert(1, "bayes_factor", np.exp(logs[0] - logs))
    after = table.columns.get_loc("elpd_se") + 1
    table.insert(after, "elpd_difference", table["elpd"] - highest.elpd)
    errors = [standard_error(loos[name].pointwise - highest.pointwise) for name in table.index]
    table.insert(after + 1, "elpd_difference_se", errors)
    return table


def _doubts(name: str, fit: Fit, sample: WeightedSample, left_out: Loo, unit: str) -> list[BayesrelWarning]:
    doubts = {
        f"{name} did not converge, so its DIC, LOO and p-values are rough.": not fit.diagnostics.converged,
        f"The evidence for {name} is unreliable (Pareto k {sample.pareto_k:.2f}). Go by its DIC.": not sample.sound,
        f"LOO for {name} is unreliable: Pareto k is above 0.7 for {counted(left_out.unreliable, 'left-out point')}, "
        f"each a {unit}. Go by the evidence.": left_out.unreliable > 0,
    }
    return [ConvergenceWarning(doubt) for doubt, present in doubts.items() if present]


def _findings(table: pd.DataFrame, checks: Mapping[str, PValues]) -> list[str]:
    best, factors = table.index[0], table["bayes_factor"]
    lead = number(factors.iloc[:2].max(), 2)
    close = list(factors.index[factors < _WEAK_FACTOR])
    if len(table) == 1:
        found = [f"Only {best} could be fitted, so there is nothing to compare it with."]
    elif len(close) > 1:
        found = [
            f"The data cannot tell these apart: {listing(close)}. {best} leads the next by a Bayes factor of only "
            f"{lead}. Choose by what you know of the repairs."
        ]
    else:
        strength = "strongly" if factors.iloc[1] >= _STRONG_FACTOR else "moderately"
        found = [f"The data {strength} favour {best}: its Bayes factor over {table.index[1]} is {lead}."]
    if table.at[best, "dic"] - table["dic"].min() > _CLEAR_DIC:
        found.append(f"The DIC prefers {table['dic'].idxmin()}. Evidence also judges the priors, so check them.")
    misfits = [name for name in table.index if checks[name]._misfits]
    if len(misfits) == len(table):
        found.append(f"None of them fits well. Under {best}, {'; '.join(checks[best]._misfits)}.")
    elif misfits:
        found.append(f"The predictive checks show misfit for {listing(misfits)}.")
    else:
        found.append("The predictive checks show no misfit, though on short records they seldom can.")
    return found
