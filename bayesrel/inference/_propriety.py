"""Refusing improper priors that would leave the posterior improper."""

from dataclasses import replace
from functools import partial

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.inference.search._peaks import posterior_peaks, spread_starts
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior

_LEAST_DROP = 0.5


def require_proper(posterior: Posterior) -> None:
    """Refuse an improper posterior.

    Its prior is a power of a parameter, so the likelihood must die away fast enough.
    """
    for parameter in posterior.free:
        name = parameter.name
        if name not in posterior.prior.improper:
            continue
        law = posterior.prior.marginals[name].laws[0]
        power = 1 + sum(factor.low_power for factor in law.factors())  # in the density of the log
        refuse = partial(_refuse, name, str(law))
        if isinstance(posterior, RepairPosterior):
            if power and name == posterior.scale_quantity:
                if not _outweighs_power(posterior, power):
                    refuse(f"the record cannot rule out a huge {name}")
                continue
            if posterior.failures == 0:
                refuse("with no failures, the record cannot pin it down")
        if parameter.includes_bounds and not power:
            refuse(f"the record stays possible as {name} nears zero")
        for direction, values in posterior.tails(parameter).items():
            if parameter.range[0] < values[1] < parameter.range[1] and not (power and values[1] < values[0]):
                near, far = (height_at(posterior, name, value) + power * np.log(value) for value in values)
                if far > near - _LEAST_DROP:
                    refuse(f"the record stays as likely as {name} {direction}")


def _outweighs_power(posterior: RepairPosterior, power: float) -> bool:
    """Tell whether a record outweighs such a power.

    Exposure rules out a huge rate; a failure gives one power of life.
    """
    baseline, quantity = posterior.likelihood.baseline, posterior.scale_quantity
    if baseline.time_power(quantity) < 0 or (quantity == "alpha" and posterior.failures > 0):
        return True
    return baseline.is_constant and posterior.failures > power


def height_at(posterior: Posterior, name: str, value: float) -> float:
    """Return the highest density over the other parameters, with one held."""
    prior_set = posterior.prior_set.without([name])
    held = posterior.under(replace(prior_set, fixed={**prior_set.fixed, name: value}))
    points = held.prior_coordinates(400, np.random.default_rng(0))
    if held.ridge_quantity:
        points[::2, -1] = 0.0
    found = posterior_peaks(held, spread_starts(points, held.evaluate(points).total, 4))
    return found[0].height if found else -np.inf


def _refuse(name: str, spec: str, reason: str) -> None:
    raise InputError(
        f"{option('priors', {name: spec})} makes the posterior improper: {reason}. "
        f"Give a proper prior, such as {name}=between(LOW,HIGH), or leave the default."
    )
