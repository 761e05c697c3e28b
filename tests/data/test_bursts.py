"""A result that a few very short gaps decide says so."""

import re

import pandas as pd
import pytest

import bayesrel as br
from tests.helpers import fit, quiet
from tests.records import read

REGULAR = [100, 195, 301, 398, 503, 600]


def bursts(result):
    return [str(warning) for warning in result.warnings if warning.code == "bursts-decide"]


@pytest.mark.parametrize("repeats", [[195.002, 503.001], [195, 503]], ids=["minutes apart", "tied"])
def test_the_warning_gives_what_the_offered_option_gives(repeats):
    frame = pd.DataFrame({"time": sorted(REGULAR + repeats)})
    with quiet():
        (message,) = bursts(br.mle(frame, "perfect"))
        merged = read(frame, merge_within=float(re.search(r"merge_within=([\d.]*\d)", message)[1]))
        without = br.mle(merged, "perfect")
    assert (merged, bursts(without)) == (br.History.from_times(REGULAR), [])
    assert f"and {without.parameters.at['shape', 'estimate']:.3g} without" in message
    assert bursts(fit(frame, "perfect", sampler="direct", draws=300))


def test_a_short_gap_that_changes_little_is_not_mentioned():
    record = read(pd.DataFrame({"time": sorted([*range(10, 600, 20), 250.01])}))
    with quiet():
        assert bursts(br.mle(record, "minimal")) == []


def test_a_trend_that_one_burst_makes():
    with quiet():
        (message,) = bursts(
            br.trend(
                br.History.from_times([30, 60, 250, 270, 400, 600] + [600 + n / 100 for n in range(1, 9)], end=610)
            )
        )
    assert message.startswith("8 failures within 0.01")
