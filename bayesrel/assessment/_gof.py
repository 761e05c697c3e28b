"""Goodness of fit, by parametric bootstrap."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrel._display import Shown
from bayesrel._errors import BayesrelWarning, ConvergenceWarning, InputError, checked_seed, emit, whole_number
from bayesrel._progress import progress
from bayesrel._text import counted
from bayesrel._threads import in_parts
from bayesrel.assessment._quick_tests import quick_tests
from bayesrel.data._events import FAILURE
from bayesrel.data._history import History
from bayesrel.inference._mle import checked_search
from bayesrel.inference._search import Search
from bayesrel.processes.repair._likelihood import Likelihood
from bayesrel.processes.repair._posterior import Posterior
from bayesrel.processes.repair._simulation import plan_like
from bayesrel.processes.repair._specification import ModelSource, model_and_beliefs
from bayesrel.processes.repair.kernels._details import stretch_results
from bayesrel.processes.repair.kernels._layout import Record
from bayesrel.processes.repair.kernels._simulate import simulate_record
from bayesrel.processes.repair.kernels._statistics import martingale_statistics, uniform_statistics
from bayesrel.processes.repair.kernels._walk import RESIDUAL
from bayesrel.readers.record._read import as_history
from bayesrel.readers.tables._open import Source

TESTS = [f"{distance}_{of}" for of in ("uniform", "martingale") for distance in ("ks", "cvm", "ad")]
_LEAST_FAILURES = 3
_SIGNIFICANT = 0.05
_AGED_GAPS = 10  # the final virtual age, in mean gaps, that the quick test of ara1 needs
_EVALUATIONS_A_REFIT = 100


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit(Shown):
    """Residuals and tests of a model at its maximum-likelihood estimate. `gof` makes one.

    Attributes
    ----------
    tests : DataFrame
        The ``statistic`` and ``p_value`` of Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling on the
        uniform transforms and on the martingale residual, and of any quick test that applies.
    p_overall : float
        The bootstrap p-value of the smallest of the six p-values.
    residuals : DataFrame
        A row a stretch: the fitted intensity accumulated over it, and whether PM or an end ``censored`` it.
    """

    tests: pd.DataFrame
    p_overall: float
    residuals: pd.DataFrame
    estimates: Mapping[str, float]
    replicates: int
    seed: int
    findings: tuple[str, ...]
    warnings: tuple[BayesrelWarning, ...]

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        return "Goodness of fit", self.tests, [*self.findings, *(f"Warning: {w}" for w in self.warnings)]


def gof(
    history: "History | Source",
    model: ModelSource = None,
    priors: Mapping[str, object] | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    replicates: int = 1000,
    seed: int | None = None,
) -> GoodnessOfFit:
    """Test a model: under it, the intensity accumulated between actions is standard exponential.

    P-values come from `replicates` records simulated at the estimate, each refitted. The other arguments are
    those of `mle`.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.gof(br.datasets.load("software"), br.RepairModel(baseline="exponential"), seed=1).p_overall < 0.01
    True
    """
    model, beliefs = model_and_beliefs(model, priors, fixed)
    result = bootstrap(
        Posterior(Likelihood(as_history(history, model.columns), model), beliefs), replicates, checked_seed(seed)
    )
    emit(result.warnings)
    return result


def bootstrap(posterior: Posterior, replicates: int, seed: int) -> GoodnessOfFit:
    likelihood, history = posterior.likelihood, posterior.likelihood.history
    if whole_number("--replicates", replicates, 19) > 1_000_000:
        raise InputError(f"--replicates is {replicates:,}. Ask for at most 1,000,000.")
    if history.failures < _LEAST_FAILURES:
        raise InputError(
            f"A test of fit needs {_LEAST_FAILURES} failures, and the record has {history.failures}. "
            "Use bayesrel fit, whose predictive checks work with any number."
        )
    search, rng = checked_search(posterior), np.random.default_rng(seed)
    theta = search.theta_at(search.peaks[0].point)
    residuals = _residuals(likelihood, likelihood.record, theta, rng)
    observed, simulated = _statistics(residuals, likelihood.record), _replicate(search, theta, rng.spawn(replicates))
    if len(simulated) < replicates / 4:
        raise InputError(
            f"Most records simulated from the model have under {_LEAST_FAILURES} failures, too few to test. "
            "Check any held values, or use the checks of bayesrel fit."
        )
    # Each record's p-values among all of them, the observed one first.
    chances = pd.DataFrame(np.vstack([observed, simulated])).rank(method="max", ascending=False, pct=True).to_numpy()
    overall = float((chances.min(axis=1) <= chances[0].min()).mean())
    rows = dict(zip(TESTS, zip(observed, chances[0], strict=True), strict=True)) | quick_tests(posterior, rng)
    tests = pd.DataFrame.from_dict(rows, orient="index", columns=["statistic", "p_value"])
    frame = history._stretch_frame().assign(residual=residuals, censored=history._stretches.action != FAILURE)
    estimates = {name: float(likelihood.value(name, theta[None])[0]) for name in posterior.names}
    found = [*likelihood.warnings, *search.warnings]
    if (lost := replicates - len(simulated)) > replicates / 10:
        found.append(
            ConvergenceWarning(
                f"Left out {counted(lost, 'simulated record')} with too few failures to refit, or no clear maximum."
            )
        )
    findings = _findings(tests, overall, history.failures)
    if "quick_ara1" in rows and (1 - estimates["rho"]) * history.failures < _AGED_GAPS:
        findings += ("Disregard the quick test: it needs the virtual age to dwarf the gaps, and here rho is too high.",)
    return GoodnessOfFit(tests, overall, frame, estimates, len(simulated), seed, findings, tuple(found))


def _residuals(likelihood: Likelihood, record: Record, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    shifts = likelihood.shifts(theta[None], rng, record)
    return stretch_results(likelihood.rules, record, theta[None], shifts)[0, RESIDUAL].copy()


def _statistics(residuals: np.ndarray, record: Record) -> tuple[float, ...]:
    return *uniform_statistics(residuals, record.actions), *martingale_statistics(residuals, record)


def _replicate(search: Search, theta: np.ndarray, streams: list[np.random.Generator]) -> np.ndarray:
    """The statistics of records simulated at `theta` that, like the real one, have enough failures to test."""
    likelihood = search.posterior.likelihood
    plan, results = plan_like(likelihood.history), np.full((len(streams), len(TESTS)), np.nan)
    with progress("Bootstrapping", len(streams)) as advance:

        def fill(part: slice) -> None:
            for rng, result in zip(streams[part], results[part], strict=True):
                shifts = likelihood.new_shifts(theta, rng)
                record = simulate_record(likelihood.rules, likelihood.record, plan, theta, shifts, rng)[0]
                enough = (record.actions == FAILURE).sum() >= _LEAST_FAILURES
                if enough and (estimate := search.refit(record)) is not None:
                    result[:] = _statistics(_residuals(likelihood, record, estimate, rng), record)
                advance()

        # A cheap refit is mostly Python, which threads would only slow.
        in_parts(fill, len(streams), likelihood.work * _EVALUATIONS_A_REFIT * (likelihood.work > 100))
    return results[~np.isnan(results).any(axis=1)]


def _findings(tests: pd.DataFrame, overall: float, failures: int) -> tuple[str, ...]:
    if overall <= _SIGNIFICANT:
        rejecting = int((tests["p_value"][TESTS] <= _SIGNIFICANT).sum())
        return (f"The model does not fit (p = {overall:.3f} over the six tests, of which {rejecting} reject it).",)
    return (
        f"The tests find no misfit (p = {overall:.2f} over the six). That is weak support: with "
        f"{counted(failures, 'failure')} they may well miss a model that is wrong but similar.",
    )
