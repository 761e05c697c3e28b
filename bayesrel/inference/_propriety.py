"""Refusing improper priors that would leave the posterior improper."""

from dataclasses import replace

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.inference._peaks import peaks, spread_starts
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.repair._posterior import RepairPosterior

_LEAST_DROP = 0.5


def require_proper(posterior: Posterior) -> None:
    """`jeffreys` is flat in the log, so the likelihood itself must die away at both ends."""
    for parameter in posterior.free:
        name = parameter.name
        if name not in posterior.prior.improper:
            continue
        if isinstance(posterior, RepairPosterior) and posterior.likelihood.history.failures == 0:
            _refuse(name, "with no failures, the record cannot pin it down")
        if parameter.includes_bounds:
            _refuse(name, f"the record stays possible as {name} nears zero")
        for direction, values in posterior.tails(parameter).items():
            if parameter.range[0] < values[1] < parameter.range[1]:
                near, far = (_height(posterior, name, value) for value in values)
                if far > near - _LEAST_DROP:
                    _refuse(name, f"the record stays as likely as {name} {direction}")


def _height(posterior: Posterior, name: str, value: float) -> float:
    """The highest density over the other parameters, with one held."""
    prior_set = posterior.prior_set.without([name])
    held = posterior.under(replace(prior_set, fixed={**prior_set.fixed, name: value}))
    points = held.prior_coordinates(400, np.random.default_rng(0))
    if held.ridge_quantity:
        points[::2, -1] = 0.0
    found = peaks(held.space, spread_starts(points, held.evaluate(points).total, 4))
    return found[0].height if found else -np.inf


def _refuse(name: str, reason: str) -> None:
    raise InputError(
        f"{option('priors', {name: 'jeffreys'})} makes the posterior improper: {reason}. "
        f"Give a proper prior, such as {name}=between(LOW,HIGH), or leave the default."
    )
