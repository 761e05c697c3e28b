import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import bayesrel as br
from bayesrel._jit._compile import kernel
from bayesrel._jit._gamma_law import gamma_hazard
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from tests.helpers import history, log_likelihood

SHAPES = [1e-30, 1e-8, 9e-4, 1e-3, 0.3, 1.0, 2.5, 40.0, 999.0, 1000.0, 6e4, 1e6, 1e8, 1e12]


@kernel
def hazards(shapes, values):
    return [gamma_hazard(shapes[at], values[at]) for at in range(len(values))]


def hazard(shape, values):
    values = np.array(values, dtype=float, ndmin=1)
    return np.array(hazards(np.full(len(values), shape), values)).T


def values_about(shape):
    if shape < 100:
        return np.array([1e-5, 0.01, 0.5, shape + 0.999, shape + 1, 2 * shape + 5, 300])
    # Farther below the mean, SciPy's own series stops short at a large shape.
    return shape + math.sqrt(shape) * np.array([-4, -2, -0.3, 0, 0.01, 1, 4, 20])


def scipy_cumulative(shape, values):
    below = special.gammainc(shape, values)
    return np.where(below < 0.5, -np.log1p(-np.minimum(below, 0.5)), -np.log(special.gammaincc(shape, values)))


@pytest.mark.parametrize("shape", SHAPES)
def test_the_cumulative_hazard_is_scipys(shape):
    values = values_about(shape)
    assert hazard(shape, values)[0] == pytest.approx(scipy_cumulative(shape, values), rel=1e-9, abs=0)


@pytest.mark.parametrize("shape", SHAPES[:-1])
def test_the_slopes_are_those_of_finite_differences(shape):
    values = values_about(shape)
    _, by_shape, log_slope, bend = hazard(shape, values)
    nudge, share = 1e-5 * min(shape, math.sqrt(shape)), 1e-5 / max(math.sqrt(shape), 1)
    rise = scipy_cumulative(shape + nudge, values) - scipy_cumulative(shape - nudge, values)
    assert by_shape == pytest.approx(rise / (2 * nudge), rel=1e-5, abs=0)
    by_log_value = (hazard(shape, values * (1 + share)) - hazard(shape, values * (1 - share))) / (2 * share)
    assert np.exp(log_slope) == pytest.approx(by_log_value[0], rel=1e-5, abs=0)
    assert bend == pytest.approx(by_log_value[2], rel=1e-5)


@pytest.mark.parametrize("shape", [1e3, 1e8, 1e14])
def test_far_below_the_mean_it_is_the_integral_of_the_hazard(shape):
    width = math.sqrt(shape)

    def rate(score):
        return math.exp(hazard(shape, shape + width * score)[2, 0]) / (shape + width * score) * width

    area = integrate.fixed_quad(np.vectorize(rate), -14, -10, n=40)[0]
    assert hazard(shape, shape - 10 * width)[0, 0] == pytest.approx(area, rel=1e-7, abs=0)


@pytest.mark.parametrize("shape", [1e-8, 2.5, 1e8])
def test_at_a_great_age_the_hazard_is_level(shape):
    cumulative, _, log_slope, bend = hazard(shape, [1e25, 1e300])
    assert np.array([cumulative, np.exp(log_slope)]) / [1e25, 1e300] == pytest.approx(1, rel=1e-12)
    assert bend == pytest.approx(1, rel=1e-12)


def test_every_sum_settles():
    rng = np.random.default_rng(1)
    shapes = 10 ** rng.uniform(-6, 5, 100_000)
    near = np.abs(shapes + 1 + np.sqrt(shapes) * rng.normal(0, 1, len(shapes)))
    for values in (near, 10 ** rng.uniform(-300, 300, len(shapes)), 10 ** rng.uniform(-2, 6, len(shapes))):
        assert np.isfinite(hazards(shapes, values)).all()


@pytest.mark.parametrize("shape", [0.01, 0.049, 0.05, 2.5, 1e4, 1e8])
def test_a_tenth_have_failed_by_b10(shape):
    likelihood = RepairLikelihood(history("A 1 failure"), br.RepairModel("perfect", "gamma"))
    theta = likelihood.theta_of({"scale": 1.0, "shape": shape}, "scale")
    assert likelihood.value("b10", theta)[0] == pytest.approx(special.gammaincinv(shape, 0.1), rel=1e-10, abs=0)


def test_the_likelihood_of_very_regular_failures():
    record, life = history("A 1.0001 failure; A 2.00005 failure; A 3 end"), stats.gamma(1e8, scale=1e-8)
    found = log_likelihood(record, br.RepairModel("perfect", "gamma"), shape=1e8, scale=1e-8)
    assert found == pytest.approx(life.logpdf([1.0001, 0.99995]).sum() + life.logsf(0.99995), abs=1e-5)
