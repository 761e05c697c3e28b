"""Times that floating point has blurred."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesrel as br
from bayesrel.data._resolution import as_typed
from tests.helpers import quiet

TYPED = np.array([18.3, 41.2, 62.7, 62.7, 85.4, 103.1, 126.8])
OFFSETS = np.array([12000, 12000, 0, 12000, 12000, 12000, 12000.0])
BLURS = {
    "a meter less its offset": lambda times: (times + OFFSETS) - OFFSETS,
    "a clock less its epoch": lambda times: (times + 1.6e9) - 1.6e9,
    "the same, as a spreadsheet prints it": lambda times: [f"{t:.15g}" for t in (times + OFFSETS) - OFFSETS],
    "float32": lambda times: times.astype("float32"),
    "float32, widened": lambda times: times.astype("float32").astype(float),
    "float32, printed long": lambda times: [f"{t:.9g}" for t in times.astype("float32")],
    "a float32 meter": lambda times: [*map(str, (times + OFFSETS).astype("float32") - OFFSETS.astype("float32"))],
    "there and back between units": lambda times: times / 24 * np.array([24, 24, 24, 24 + 4e-15, 24, 24, 24]),
}


@pytest.mark.parametrize("blur", BLURS)
def test_blurred_times_give_the_record_as_typed(blur):
    with pytest.warns(br.DataWarning, match="Spread 2 failures.*resolution of 0.1 "):
        record = br.read_history(pd.DataFrame({"time": BLURS[blur](TYPED)}), observed_to=126.8)
    assert record.to_frame()["time"].tolist() == pytest.approx([18.3, 41.2, 62.675, 62.725, 85.4, 103.1, 126.8, 126.8])


def test_the_shape_is_that_of_the_typed_record():
    with quiet():
        found = br.mle(br.History.from_times(BLURS["float32"](TYPED), end=140), "perfect")
    # SciPy's censored Weibull fit to the gaps, with the tie at 62.675 and 62.725.
    assert found.parameters.at["shape", "estimate"] == pytest.approx(1.197, abs=1e-3)


def test_sums_of_gaps_meet_the_end_exactly():
    assert br.read_history(pd.DataFrame({"gap": [0.1, 0.2]}), observed_to=0.3).exposure == pytest.approx(0.3)


def test_whole_hours_written_as_days_have_the_resolution_of_an_hour():
    assert as_typed(np.array([5, 7, 7, 11]) / 24)[1] == pytest.approx(1 / 24)


def test_wear_that_stands_still_is_seen_to():
    readings = br.read_wear(pd.DataFrame({"time": [0, 1, 2], "value": [0, 0.7, 12.7 - 12 + 1e-15]}))
    assert readings.frame["value"].tolist() == [0, 0.7, 0.7]


@given(st.lists(st.integers(1, 9_999_999), min_size=1, max_size=6), st.integers(0, 9))
def test_typed_numbers_are_left_alone(digits, decimals):
    typed = np.array([float(f"{number}e-{decimals}") for number in digits])
    assert as_typed(typed)[0].tolist() == typed.tolist()


@given(st.integers(0, 10**6), st.integers(1, 30))
def test_computed_times_hardly_move(seed, count):
    times = np.random.default_rng(seed).exponential(100, count)
    assert np.abs(as_typed(times)[0] - times).max() <= 1e-9 * times.max()
