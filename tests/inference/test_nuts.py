"""NUTS against the exact posterior of simulated records.

A rank among the draws tells little about one record, so a study of ranks needs hundreds. Here every draw counts.
"""

import math

import numpy as np
import pytest
from scipy import special, stats

import bayesrel as br
from bayesrel.inference.samplers import _sample
from bayesrel.processes.repair.model._baselines import BASELINES, Weibull
from tests import reference
from tests.helpers import SIGMAS, fit

LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
SHAPE_PRIOR, LOG_SCALE_PRIOR = stats.lognorm(0.7, scale=1.5), stats.norm(0, 3)
EFFECTS = {"ara1": ("rho", 1), "ara-inf": ("rho", None), "brown-proschan": ("p_perfect", None)}


def expected_failures(events, shape, scale, effect, memory):
    """The intensity accumulated over the record. It measures across the posterior's ridge, where errors show most."""
    return -reference.virtual_age(events, (np.ones_like, lambda v: (v / scale) ** shape), {"failure": (memory, effect)})


def exact_posterior(events, repair):
    """Weighted quasi-random points, with a likelihood that shares no code with the package."""
    memory, count = EFFECTS[repair][1], len(events)
    # Under Brown-Proschan the ridge of ara-inf is only a rough guide.
    points, width = (2**19, 3.0) if repair == "brown-proschan" else (2**16, 1 / math.sqrt(count))
    levels = stats.qmc.Sobol(3, seed=0).random(points).T
    shape, effect = SHAPE_PRIOR.ppf(levels[0]), levels[1]
    proposal = stats.logistic(math.log(count), width)
    log_expected = proposal.ppf(levels[2])
    log_scale = (np.log(expected_failures(events, shape, 1.0, effect, memory)) - log_expected) / shape
    with np.errstate(all="ignore"):
        scale = np.exp(log_scale)
        baseline = reference.weibull(shape, scale)
        if repair == "brown-proschan":
            weights = reference.brown_proschan([gap for gap, _ in events], baseline, effect)
        else:
            weights = reference.virtual_age(events, baseline, {"failure": (memory, effect)})
    weights = np.nan_to_num(weights, nan=-np.inf, neginf=-np.inf)
    weights += LOG_SCALE_PRIOR.logpdf(log_scale) - np.log(shape) - proposal.logpdf(log_expected)
    return special.softmax(weights), (shape, scale, effect, np.exp(log_expected))


def standard_errors_off(record, repair, seed):
    """For each quantity and level: how far the draws' quantile lies from where it should."""
    (events,), (name, memory) = reference.gaps_of(record), EFFECTS[repair]
    found = fit(record, repair, {"scale": "lognormal(0,3)"}, sampler="nuts", seed=seed)
    assert found.diagnostics.converged
    drawn = [found.draws[column].to_numpy() for column in ("shape", "scale", name)]
    drawn.append(expected_failures(events, *drawn, memory))
    weights, exact = exact_posterior(events, repair)
    below = [weights @ (values[:, None] <= np.quantile(own, LEVELS)) for values, own in zip(exact, drawn, strict=True)]
    return (below - LEVELS) / np.sqrt(LEVELS * (1 - LEVELS) / found.diagnostics.min_ess)


def simulated(repair, failures, seed):
    truth = {"shape": 2.5, "scale": 1, EFFECTS[repair][0]: 0.4}
    return br.simulate(repair, fixed=truth, failures=failures, seed=seed)


@pytest.fixture(params=["with jumps", "alone"])
def either_way(request, monkeypatch):
    """Jumps could hide a fault in the chains, which on a costly record stand alone."""
    if request.param == "alone":
        monkeypatch.setattr(_sample, "jump", lambda points, sample, rng: (points, 0, False))


@pytest.mark.parametrize(
    ("repair", "failures", "records"),
    [
        ("ara-inf", 25, 1),
        pytest.param("ara-inf", 5, 6, marks=pytest.mark.slow),
        pytest.param("ara1", 25, 6, marks=pytest.mark.slow),
        pytest.param("brown-proschan", 5, 6, marks=pytest.mark.slow),
    ],
)
@pytest.mark.usefixtures("either_way")
def test_quantiles_are_those_of_the_exact_posterior(repair, failures, records):
    errors = np.array([standard_errors_off(simulated(repair, failures, seed), repair, seed) for seed in range(records)])
    assert np.abs(errors).max() < SIGMAS
    # A bias too small to show in one record adds up over them.
    assert np.abs(errors.sum(axis=0)).max() < SIGMAS * math.sqrt(records)


class AccumulatesTooMuch(Weibull):
    def cumulative_hazard(self, age, scale, shape):
        return 1.03 * (age / scale) ** shape

    def log_hazard(self, age, scale, shape):
        return np.log(shape / scale * (age / scale) ** (shape - 1))


def test_the_check_fails_when_one_term_of_the_likelihood_is_three_percent_off(monkeypatch):
    record = simulated("ara-inf", 25, 0)
    monkeypatch.setitem(BASELINES, "weibull", AccumulatesTooMuch())
    errors = np.abs(standard_errors_off(record, "ara-inf", 0))
    assert errors.max() > SIGMAS
