"""A small version of the calibration study. `test_nuts` holds NUTS to a much finer check."""

import pandas as pd
import pytest

from benchmarks import calibration, study
from tests.helpers import assert_chance

TRIALS = calibration.repair_trials(None) | calibration.repair_trials("direct") | calibration.window_trials("direct")
TRIALS |= calibration.other_trials("direct") | calibration.wear_trials("direct")


def judged(name, count, trial=None):
    results = pd.json_normalize([study.run_trial(name, trial or TRIALS[name], number) for number in range(count)])
    return results, calibration.judged(results)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        pytest.param("ara-inf, 5 failures, default, nuts", 50, marks=pytest.mark.slow),
        pytest.param("brown-proschan, 5 failures, experts, direct", 40, marks=pytest.mark.slow),
        ("ara1, 25 failures, default, direct", 40),
        pytest.param("window: perfect, stationary, direct", 25, marks=pytest.mark.slow),
        ("other: lives, inspected and entering late, 5 failures, direct", 25),
        ("wear: Wiener, power, noise, stress, fleet, direct", 15),
    ],
)
@pytest.mark.slow
def test_ranks_are_uniform_and_intervals_cover(name, count):
    results, each = judged(name, count)
    assert results["converged"].all()
    assert each["p"].min() > 1e-3
    for coverage in each["coverage"]:
        assert_chance(coverage, 0.95, count)


@pytest.mark.slow
def test_the_study_catches_a_wrong_model():
    class Misfitted(calibration.Trial):
        def record(self, truth, rng):
            return super().record(truth | {"shape": 1.6 * truth["shape"]}, rng)

    name = "minimal, 25 failures, default, direct"
    assert judged(name, 20, Misfitted(**vars(TRIALS[name])))[1].at["shape", "p"] < 1e-3
