"""The likelihoods of wear, each against a calculation that shares no code with it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import bayesrel as br
from bayesrel.processes.wear._future import true_readings
from bayesrel.processes.wear._likelihood import WearLikelihood
from bayesrel.processes.wear._model import WearModel
from benchmarks.wear_records import arguments_for, simulated
from tests.helpers import quiet

TIMES = np.array([[0, 1, 2.5, 3, 5, 6], [0.5, 2, 3, 4.5, 5, 7]])
GAMMA, WIENER = {"wear_shape": 1.3, "wear_rate": 0.8}, {"wear_speed": 1.2, "wear_sd": 0.9}
BENT = {"wear_power": 1.4, "stress_effect": 0.6}


def laid(truth, times=TIMES, frame=None):
    frame = simulated(truth, times, np.random.default_rng(2)) if frame is None else frame
    with quiet():
        readings = br.read_wear(frame)
    likelihood = WearLikelihood(readings, WearModel.of(readings, **arguments_for(tuple(truth))))
    return frame, likelihood, np.array([truth.get(name, 0.0) for name in likelihood.slots])


def clock(unit, truth):
    stress = unit["stress"].to_numpy()[1:] if "stress" in unit else 0
    return np.diff(unit["time"] ** truth.get("wear_power", 1)) * (1 + stress * np.expm1(truth.get("stress_effect", 0)))


def exact_gamma(unit, truth, own=1.0):
    shapes = truth["wear_shape"] * clock(unit, truth)
    return stats.gamma.logpdf(np.diff(unit["value"]), shapes, scale=1 / (own * truth["wear_rate"])).sum()


def wiener_law(unit, truth, own=1.0):
    """The mean and covariance of the true wear at the later readings, and the covariance of those readings."""
    elapsed = clock(unit, truth).cumsum()
    wear = truth["wear_sd"] ** 2 * np.minimum.outer(elapsed, elapsed)
    return own * truth["wear_speed"] * elapsed, wear, wear + truth.get("noise_sd", 0) ** 2 * np.eye(len(elapsed))


def joint_normal(unit, truth, own=1.0):
    mean, _, covariance = wiener_law(unit, truth, own)
    return stats.multivariate_normal(mean, covariance).logpdf(unit["value"].to_numpy()[1:])


def on_a_grid(unit, truth, own=1.0):
    """The log-likelihood of noisy gamma wear, and the mean and sd of the last true wear. Each step keeps its mean."""
    readings, noise, rate = unit["value"].to_numpy()[1:], truth["noise_sd"], own * truth["wear_rate"]
    wear = np.arange(0, readings.max() + 8 * noise, step := min(noise, 1 / rate) / 25)
    edges, belief, total = np.maximum(np.arange(-1, len(wear) + 1) * step, 0), [1.0], 0.0
    for shape, reading in zip(truth["wear_shape"] * clock(unit, truth), readings, strict=True):
        short = edges * special.gammainc(shape, rate * edges) - shape / rate * special.gammainc(shape + 1, rate * edges)
        belief = np.convolve(belief, np.diff(short, 2) / step)[: len(wear)] * stats.norm.pdf(reading, wear, noise)
        total, belief = total + np.log(belief.sum()), belief / belief.sum()
    return total, belief @ wear, np.sqrt(belief @ (wear - belief @ wear) ** 2)


def expected(frame, truth, of_unit):
    if "fleet_sd" not in truth:
        return sum(of_unit(unit, truth) for _, unit in frame.groupby("system"))
    effects = np.linspace(-5, 5, 61) * truth["fleet_sd"]
    weights = stats.norm.pdf(effects, 0, truth["fleet_sd"]) * np.diff(effects)[0]
    units = [[of_unit(unit, truth, own) for own in np.exp(effects)] for _, unit in frame.groupby("system")]
    return special.logsumexp(units, axis=1, b=weights).sum()


@pytest.mark.parametrize("more", [{"wear_power": 0.6}, BENT, BENT | {"fleet_sd": 0.4}])
def test_gamma_increments_follow_the_power_curve(more):
    frame, likelihood, theta = laid(truth := GAMMA | more)
    assert likelihood(theta) == pytest.approx(expected(frame, truth, exact_gamma), abs=1e-5)


@pytest.mark.parametrize("fleet", [{}, {"fleet_sd": 0.4}])
@pytest.mark.parametrize("more", [{}, BENT, {"noise_sd": 0.7}, BENT | {"noise_sd": 2.0}])
def test_wiener_readings_are_jointly_normal(more, fleet):
    frame, likelihood, theta = laid(truth := WIENER | more | fleet)
    assert likelihood(theta) == pytest.approx(expected(frame, truth, joint_normal), abs=1e-4)


def test_a_wiener_unit_that_went_backward_still_has_its_fleet_integral():
    frame = simulated(WIENER, TIMES, np.random.default_rng(2))
    frame.loc[frame["system"] == 1, "value"] *= -0.3
    _, likelihood, theta = laid(truth := WIENER | {"fleet_sd": 1.5}, frame=frame)
    assert likelihood(theta) == pytest.approx(expected(frame, truth, joint_normal), abs=2e-3)


@pytest.mark.parametrize(
    "more",
    [
        {"noise_sd": 0.4},
        {"noise_sd": 4.0},
        {"noise_sd": 0.6, "wear_shape": 0.3},
        BENT | {"noise_sd": 1.5},
        {"noise_sd": 1.0, "fleet_sd": 0.3},
        {"noise_sd": 5.0, "fleet_sd": 0.3},
    ],
)
def test_the_filter_for_noisy_gamma_wear_is_near_a_fine_grid(more):
    frame, likelihood, theta = laid(truth := GAMMA | more)
    assert likelihood(theta) == pytest.approx(expected(frame, truth, lambda *given: on_a_grid(*given)[0]), abs=0.04)


@given(st.floats(-5, 4), st.floats(-3, 3), st.floats(-4, 12))
def test_one_noisy_gamma_reading_has_the_exact_density(log_shape, log_rate, seen):
    shape, rate = np.exp(log_shape), np.exp(log_rate)
    frame = {"time": [0, 1], "value": [0, seen if abs(seen) > 1e-6 else 1.0]}
    _, likelihood, theta = laid({"wear_shape": shape, "wear_rate": rate, "noise_sd": 1.0}, frame=pd.DataFrame(frame))
    seen = frame["value"][1]
    logs = np.linspace(-30, 3.5, 20_000)
    heights = np.exp(shape * logs - rate * np.exp(logs) - (seen - np.exp(logs)) ** 2 / 2)
    area = np.trapezoid(heights, logs) + heights[0] / shape
    front = shape * np.log(rate) - special.gammaln(shape) - np.log(2 * np.pi) / 2
    assert likelihood(theta) == pytest.approx(front + np.log(area), abs=1e-5)


def test_as_the_noise_vanishes_the_gamma_likelihood_is_the_exact_one():
    frame = simulated(GAMMA, TIMES, np.random.default_rng(2))
    _, likelihood, theta = laid(GAMMA | {"noise_sd": 1e-9}, frame=frame)
    assert likelihood(theta) == pytest.approx(expected(frame, GAMMA, exact_gamma), abs=1e-5)


def test_the_noisy_gamma_likelihood_is_smooth():
    _, likelihood, theta = laid(GAMMA | {"noise_sd": 1.0}, np.tile(np.arange(12.0), (2, 1)))
    path = theta * np.exp(np.outer(np.linspace(-1, 1.5, 2000), [1, 1, 0, 0, 0, -1, 0, 0, 0, 0]))
    bends = np.diff(likelihood.of_rows(likelihood.table, path), 2)
    assert np.abs(np.diff(bends)).max() < 0.2 * np.abs(bends).max()


def test_the_filtered_wear_is_the_law_of_the_truth_given_the_readings():
    frame, likelihood, theta = laid(truth := WIENER | BENT | {"noise_sd": 1.5}, TIMES[:1])
    mean, wear, covariance = wiener_law(frame, truth)
    gain = np.linalg.solve(covariance, wear[-1])
    exact = mean[-1] + gain @ (frame["value"].to_numpy()[1:] - mean), np.sqrt(wear[-1, -1] - gain @ wear[-1])
    assert np.array(true_readings(likelihood, theta[None], np.zeros((1, 1))))[:, 0, -1] == pytest.approx(exact)
    frame, likelihood, theta = laid(truth := GAMMA | {"noise_sd": 1.5}, TIMES[:1])
    found = np.array(true_readings(likelihood, theta[None], np.zeros((1, 1))))[:, 0, -1]
    assert found == pytest.approx(on_a_grid(frame, truth)[1:], abs=0.02)


@pytest.mark.parametrize("pair", [GAMMA, WIENER])
def test_replicates_have_the_moments_of_noisy_readings(pair):
    frame, likelihood, theta = laid(truth := pair | BENT | {"noise_sd": 1.5})
    sizes = likelihood.replicates(np.tile(theta, (20_000, 1)), np.zeros((20_000, 2)), np.random.default_rng(1))
    speed, sd = (1.3 / 0.8, np.sqrt(1.3) / 0.8) if pair is GAMMA else pair.values()
    mean, _, covariance = wiener_law(frame[frame["system"] == 1], truth | {"wear_speed": speed, "wear_sd": sd})
    readings, sds = sizes[:, 5:].cumsum(axis=1), np.sqrt(np.diag(covariance))
    assert (readings.mean(axis=0) - mean) / sds == pytest.approx(0, abs=4.5 / np.sqrt(20_000))
    assert (np.cov(readings.T) - covariance) / np.outer(sds, sds) == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize(("pair", "of_unit"), [(GAMMA, exact_gamma), (WIENER, joint_normal)])
def test_a_units_own_multiplier_is_drawn_from_its_posterior(pair, of_unit):
    frame, likelihood, theta = laid(truth := pair | {"fleet_sd": 0.5})
    drawn = likelihood.log_multipliers(np.tile(theta, (4000, 1)), np.random.default_rng(1))[:, 0]
    effects = np.linspace(-2.5, 2.5, 101)
    weights = special.softmax([of_unit(frame[frame["system"] == 0], truth, np.exp(at)) - 2 * at**2 for at in effects])
    sd = np.sqrt(weights @ (effects - weights @ effects) ** 2)
    assert (drawn.mean(), drawn.std()) == pytest.approx((weights @ effects, sd), abs=4.5 * sd / np.sqrt(4000))


@pytest.mark.parametrize("pair", [GAMMA, WIENER])
@pytest.mark.parametrize("fleet", [{}, {"fleet_sd": 0.3}])
def test_far_from_the_readings_rounding_makes_no_false_peak(pair, fleet):
    _, likelihood, theta = laid(pair | fleet | {"wear_power": 1.2, "noise_sd": 1.0})
    rng = np.random.default_rng(1)
    far = theta * np.exp(rng.normal(0, [25, 25, 0, 2, 1, 8, 0, 0, 0, 0], (3000, 10)))
    far[::2, 1] = far[::2, 0] if pair is GAMMA else far[::2, 1]
    found = likelihood.of_rows(likelihood.table, far)
    # No reading's density can top that of its error alone. The slack is for the fleet's quadrature.
    assert not (found > -10 * np.log(far[:, 5] * np.sqrt(2 * np.pi)) + 1).any()


def test_wear_that_is_all_but_certain_leaves_only_the_noise():
    frame, likelihood, theta = laid({"wear_shape": 1e20, "wear_rate": 1e20, "noise_sd": 1.0}, TIMES[:1])
    assert likelihood(theta) == pytest.approx(stats.norm.logpdf(frame["value"] - frame["time"])[1:].sum(), abs=1e-4)
