"""What a record says by itself, under the default priors, against which outside knowledge is checked."""

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bayesrel.inference.samplers._importance import explore, explore_roughly
from bayesrel.inference.samplers._mixture import resample
from bayesrel.priors._joint import Group
from bayesrel.processes._posterior import Posterior

DRAWS = 2000
_DEAR = 3000  # intervals an evaluation


class Unadvised(NamedTuple):
    """Draws of theta under the default priors: `after` the record, and `before` it."""

    after: np.ndarray
    before: np.ndarray


_found: WeakKeyDictionary[Posterior, Unadvised] = WeakKeyDictionary()


def informative_groups(posterior: Posterior) -> list[Group]:
    """Return the groups of the prior that someone has given, and that are proper."""
    improper = set(posterior.prior.improper)
    return [group for group in posterior.prior.groups if group.source != "default" and not improper & {*group.names}]


def drawn(posterior: Posterior, rng: np.random.Generator) -> np.ndarray:
    """Return rough draws of theta."""
    sample = explore_roughly(posterior, rng) if posterior.work > _DEAR else explore(posterior, rng, thrifty=True)
    return np.asarray(sample.found.theta[resample(sample.weights, DRAWS, rng)])


def unadvised(posterior: Posterior) -> Unadvised:
    """Fit the record with nothing but the held values. The generator is fixed, so no check depends on the seed."""
    if posterior not in _found:
        prior_set, rng = posterior.prior_set, np.random.default_rng(0)
        alone = posterior.under(replace(prior_set.about(prior_set.fixed), borrowed=None, doubt=0.0))
        before = alone.evaluate(alone.prior_coordinates(DRAWS, rng), prior=0, likelihood=0).theta
        _found[posterior] = Unadvised(drawn(alone, rng), before)
    return _found[posterior]
