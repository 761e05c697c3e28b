"""The Paris curve's likelihood, against plain formulas on the scale ``size^(1 - exponent)``."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from tests.processes.test_wear import clock, expected, laid

GAMMA, WIENER = {"wear_shape": 4.0, "wear_rate": 9.0}, {"wear_speed": 0.4, "wear_sd": 0.2}
CRACKS = pd.DataFrame(
    {
        "system": np.repeat([0, 1], 5),
        "time": [0, 1, 2.5, 3, 5, 0.5, 2, 3, 4.5, 5],
        "value": [2.0, 2.2, 2.7, 2.85, 4.1, 1.8, 2.1, 2.25, 2.9, 3.3],
        "stress": np.linspace(0, 1, 10),
    }
)


def on_the_scale(frame, truth):
    """Return functions of a reading: its place on the scale, and the slope there, which is 1 at the mean reading."""
    exponent, initial = truth["paris_exponent"], truth.get("initial_size", 0)
    typical = ((frame["value"] + frame.groupby("system")["value"].shift()) / 2).mean() + initial

    def place(readings):
        sizes = np.asarray(readings) + initial
        return typical**exponent * (np.log(sizes) if exponent == 1 else sizes ** (1 - exponent) / (1 - exponent))

    return place, lambda readings: ((np.asarray(readings) + initial) / typical) ** -exponent


@pytest.mark.parametrize("exponent", [0.4, 1.0, 2.3])
@pytest.mark.parametrize("more", [{}, {"stress_effect": 0.6, "fleet_sd": 0.4}, {"initial_size": 1.5}])
def test_gamma_increments_are_on_the_scale_with_its_jacobian(exponent, more):
    truth = GAMMA | more | {"paris_exponent": exponent}
    frame = CRACKS.assign(value=CRACKS["value"] - 1.8) if "initial_size" in more else CRACKS
    place, slope = on_the_scale(frame, truth)

    def of_unit(unit, truth, multiplier=1.0):
        law = stats.gamma(truth["wear_shape"] * clock(unit, truth), scale=1 / (multiplier * truth["wear_rate"]))
        return (law.logpdf(np.diff(place(unit["value"]))) + np.log(slope(unit["value"])[1:])).sum()

    _, likelihood, theta = laid(truth, frame=frame)
    assert likelihood(theta) == pytest.approx(expected(frame, truth, of_unit), abs=1e-4)


@pytest.mark.parametrize("more", [{}, {"noise_sd": 0.1}, {"noise_sd": 0.1, "stress_effect": 0.6, "fleet_sd": 0.4}])
def test_wiener_readings_are_jointly_normal_on_the_scale(more):
    truth = WIENER | more | {"paris_exponent": 1.7}
    place, slope = on_the_scale(CRACKS, truth)

    def of_unit(unit, truth, multiplier=1.0):
        elapsed, places, slopes = clock(unit, truth).cumsum(), place(unit["value"]), slope(unit["value"])[1:]
        errors = np.diag((truth.get("noise_sd", 0) * slopes) ** 2)
        covariance = truth["wear_sd"] ** 2 * np.minimum.outer(elapsed, elapsed) + errors
        law = stats.multivariate_normal(multiplier * truth["wear_speed"] * elapsed, covariance)
        return law.logpdf(places[1:] - places[0]) + np.log(slopes).sum()

    _, likelihood, theta = laid(truth, frame=CRACKS)
    assert likelihood(theta) == pytest.approx(expected(CRACKS, truth, of_unit), abs=1e-4)


@pytest.mark.parametrize(("noise", "tolerance"), [(0.02, 0.02), (0.1, 0.15)])
def test_noisy_gamma_wear_is_near_a_grid_of_true_sizes(noise, tolerance):
    """The grid adds the error to the size itself. The filter takes the scale as straight across that error."""
    truth = GAMMA | {"paris_exponent": 1.7, "noise_sd": noise}
    place, _ = on_the_scale(CRACKS, truth)

    def of_unit(unit, truth):
        first, *readings = unit["value"]
        sizes, belief = np.array([first]), np.ones(1)
        for shape, reading in zip(truth["wear_shape"] * clock(unit, truth), readings, strict=True):
            edges = reading + noise * np.linspace(-7, 7, 401)
            rises = np.maximum(place(edges) - place(sizes)[:, None], 0)
            moves, sizes = np.diff(special.gammainc(shape, truth["wear_rate"] * rises)), (edges[1:] + edges[:-1]) / 2
            belief = belief @ moves * stats.norm.pdf(reading, sizes, noise)
        return np.log(belief.sum())

    _, likelihood, theta = laid(truth, frame=CRACKS)
    assert likelihood(theta) == pytest.approx(expected(CRACKS, truth, of_unit), abs=tolerance)
