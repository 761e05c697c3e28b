"""What a prior is worth, in failures: the expected local information ratio of Neuenschwander and others (2020)."""

import numpy as np
import pandas as pd

from bayesrel._jit._machine_code import results_at
from bayesrel.inference._surprise import added_precision, p_values, spread_over
from bayesrel.inference._unadvised import Unadvised, informative_groups, unadvised
from bayesrel.priors._density import log_density
from bayesrel.priors._joint import Component
from bayesrel.priors._names import age_in
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors.experts._panel import is_among
from bayesrel.priors.laws._domain import constrained, unconstrained
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior


def prior_checks(posterior: Posterior) -> pd.DataFrame:
    """Tabulate each informative prior's worth and the p-value of its conflict with the record."""
    chances, parameters = p_values(posterior), {each.name: each for each in (*posterior.free, *posterior.other_sizes)}
    rows = {
        name: (_worth(posterior, parameters[name], [each for each in group.stated if name in each.laws]), chances[name])
        for group in informative_groups(posterior)
        for name in group.names
        if name in chances
    }
    return pd.DataFrame(rows.values(), pd.Index(rows, name="quantity"), ["worth", "p_value"], dtype=float)


def _worth(posterior: Posterior, parameter: ModelParameter, components: list[Component]) -> float:
    """Return the prior's information over one failure's; or NaN if the record cannot show what that is."""
    if not isinstance(posterior, RepairPosterior) or not (heard := [each for each in components if each.weight > 0]):
        return np.nan
    likelihood, name, alone = posterior.likelihood, parameter.name, unadvised(posterior)
    information = _information(parameter, heard)
    if is_among(name, likelihood.baseline.scale_names) and likelihood.baseline.proportional:
        # One failure's information on the log of the hazard's multiplier is 1.
        factors = results_at(likelihood.baseline.transform(name, by_hazard=True), alone.after)[0]
        return float(information / np.median(factors**2))
    on_line = Unadvised(*(_on_line(parameter, likelihood.value(name, theta)) for theta in alone))
    precision, failures = added_precision(on_line), likelihood.history.failures
    return information * failures / precision if precision and failures else np.nan


def _on_line(parameter: ModelParameter, values: np.ndarray) -> np.ndarray:
    """Return a quantity's log or logit; for a reliability, the log of its cumulative hazard."""
    with np.errstate(all="ignore"):
        places = np.log(-np.log(values)) if age_in(parameter.name) else unconstrained(values, *parameter.range)
    return np.asarray(np.clip(places, -700, 700))


def _information(parameter: ModelParameter, components: list[Component]) -> float:
    """Return the mean curvature of a prior's log density on the line; at least one over its variance there.

    The curvature alone would miss the edges of a uniform law.
    """
    name, (values, weights) = parameter.name, zip(*spread_over(tuple(components), parameter.name), strict=True)
    each_places = [_on_line(parameter, its) for its in values]
    places, chances, step = np.concatenate(each_places), np.concatenate(weights), min(map(np.std, each_places)) / 20

    def back(at: np.ndarray) -> np.ndarray:
        return np.exp(-np.exp(at)) if age_in(name) else constrained(at, *parameter.range)

    def height(at: np.ndarray) -> np.ndarray:
        logs = [np.log(each.weight) + log_density(each.laws[name].factors(), back(at)) for each in components]
        return np.asarray(np.logaddexp.reduce(logs) + np.log(np.abs(back(at + step) - back(at - step))))

    with np.errstate(all="ignore"):
        bends = (2 * height(places) - height(places - step) - height(places + step)) / step**2
    curvature = chances @ np.where(np.isfinite(bends), bends, 0.0)
    return float(max(curvature, 1 / (chances @ (places - chances @ places) ** 2)))
