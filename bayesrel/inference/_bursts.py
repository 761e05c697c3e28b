"""Whether a few very short gaps decide a fit."""

from collections.abc import Callable

import numpy as np

from bayesrel._errors import BayesrelWarning, InputError
from bayesrel._text import number
from bayesrel.data.failures._bursts import bursts_in
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior

_DECISIVE = 1.3  # the ratio of the two estimates


def decided_by_bursts(
    posterior: RepairPosterior, theta: np.ndarray, refit: Callable[[RepairPosterior], np.ndarray]
) -> list[BayesrelWarning]:
    """Warn if bursts of failures decide the fit.

    `theta` has a row for each draw, or one for the maximum; `refit` gives the like for another posterior.
    """
    likelihood = posterior.likelihood
    names = [name for name in ("shape", posterior.scale_quantity) if name in posterior.names]
    if not names or not likelihood.history.is_log or (bursts := bursts_in(likelihood.history)) is None:
        return []
    try:
        merged = RepairLikelihood(bursts.merged, likelihood.model, references=likelihood.references)
        without = float(np.median(merged.value(names[0], refit(merged.posterior(posterior.prior_set)))))
    except InputError:
        return [bursts.warning("without them there is too little to estimate from")]
    found = float(np.median(likelihood.value(names[0], theta)))
    if 1 / _DECISIVE < found / without < _DECISIVE:
        return []
    return [bursts.warning(f"the {names[0]} is {number(found)} with them, and {number(without)} without")]
