"""A forecast goes on with the PM that its record shows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesrel as br
from bayesrel.decisions.ensemble._routines import routines_of
from tests.command_line import assert_refused, facts
from tests.helpers import quiet

CUBIC = {"shape": 3, "scale": 200}
NONE = np.inf


def spacings(end, **pm):
    """Each system's, and last a new one's."""
    with quiet():
        found = routines_of(br.History.from_times({name: [] for name in pm}, end=end, pm=pm))
    return found[0].spacing.tolist() if found else None


@pytest.mark.parametrize(
    ("end", "pm", "wanted"),
    [
        (1000, {"A": [900]}, None),
        (1000, {"A": [100, 200, 300]}, None),
        (250, {"A": [100, 200]}, [100, 100]),
        (1000, {"A": [990, 995]}, [497.5, 497.5]),
        (1050, {"A": [100, 200, 300, 400, 900, 1000]}, [100, 100]),
        (1220, {"A": [200, 400, 600, 800, 1000, 1050, 1100, 1150, 1200]}, [50, 50]),
        (400, {"A": [100, 200, 300], "B": [250, 300, 350], "C": [350], "D": []}, [100, 50, 75, NONE, 75]),
        ({"A": 400, "B": 30}, {"A": [100, 200, 300], "B": []}, [100, 100, 100]),
        (150, {"A": [100], "B": [100], "C": [100]}, [100] * 4),
        (1000, {"A": [900], "B": [950], "C": [], "D": [], "E": []}, None),
        (400, {"A": [100, 200, 300], "B": [390], "C": [], "D": [], "E": []}, [100, *[NONE] * 5]),
    ],
)
def test_what_counts_as_a_schedule(end, pm, wanted):
    assert spacings(end, **pm) == wanted


@settings(max_examples=25)
@given(st.floats(1e-3, 1e6), st.integers(2, 30), st.floats(0.01, 2.9))
def test_any_regular_schedule_is_found_and_goes_on_from_its_last(period, count, since):
    record = br.History.from_times([], end=(count + since) * period, pm=period * np.arange(1, count + 1))
    ((_, spacing, first),) = routines_of(record)
    assert [spacing[0] / period, first[0] / period] == pytest.approx([1, max(1 - since, 0)], abs=1e-4)


def serviced():
    """A is renewed every 100 and B every 50. Both are oiled every 40, which does nothing."""
    rows = [("A", time, "pm-renew", "", 20) for time in range(100, 401, 100)]
    rows += [("B", time, "pm-renew", "", 20) for time in range(50, 401, 50)]
    rows += [(name, time, "pm-oil", "", 1) for name in "AB" for time in range(40, 401, 40)]
    rows += [("A", 290, "failure", "seal", 0), ("B", 145, "failure", "shaft", 0)]
    rows += [(name, 430, "end", "", None) for name in "AB"]
    return pd.DataFrame(rows, columns=["system", "time", "event", "mode", "cost"])


def forecast(**options):
    with quiet():
        pm = {"renew": "perfect", "oil": "minimal"}
        return br.forecast(serviced(), "minimal", pm=pm, fixed=CUBIC, horizon=250, seed=1, **options)


def failures(*pieces):
    """Over pieces of life that end at these ages. The first begins at the age 30."""
    return (sum(age**3 for age in pieces) - 30**3) / 200**3


@pytest.mark.parametrize(("modes", "copies"), [(False, 1), (True, 2)])
def test_each_kind_goes_on_at_each_systems_spacing(modes, copies):
    found = forecast(modes=modes)
    wanted = copies * np.array([failures(100, 100, 80), failures(*[50] * 5, 30)])
    assert found.systems["expected_failures"].tolist() == pytest.approx(wanted, rel=1e-3)
    assert found.systems["reliability"].tolist() == pytest.approx(np.exp(-wanted))
    assert found.fleet["expected_cost"] == pytest.approx(20 * (2 + 5) + 2 * 6)
    assert "pm-oil every 40; pm-renew every 50 to 100, by system" in " ".join(found.findings)


@pytest.mark.parametrize("modes", [False, True])
def test_a_plan_takes_the_place_of_one_kind_and_the_others_go_on(modes):
    found = forecast(policy="periodic", setting=150, pm_kind="renew", modes=modes)
    assert found.fleet["expected_failures"] == pytest.approx((1 + modes) * 2 * failures(150, 130), rel=1e-3)
    assert found.fleet["expected_cost"] == pytest.approx(20 * 2 + 2 * 6)


def test_pm_can_be_stopped(tmp_path):
    assert forecast(policy="none").fleet["expected_failures"] == pytest.approx(2 * failures(280), rel=1e-3)
    serviced().to_csv(path := tmp_path / "log.csv", index=False)
    command = "forecast {log} --model minimal --pm perfect --fix shape=3 --fix scale=200 --horizon 250 --pm-every "
    assert facts(command + "none", log=path)["routines"] == {}
    assert list(facts(command + "0 --pm-kind oil", log=path)["routines"]) == ["pm-renew"]
    assert_refused(command + "often", "--pm-every is 'often'", log=path)
    assert_refused(command + "none --pm-kind wash", "the record has no pm-wash", log=path)


def test_the_pool_goes_on_with_it_too():
    with quiet():
        kept, stopped = (
            br.forecast(serviced(), models="auto", pm="perfect", fixed=CUBIC, horizon=500, policy=policy, seed=1)
            for policy in (None, "none")
        )
    assert list(kept.routines.index) == ["pm-oil", "pm-renew"]
    assert 5 * kept.fleet["failures_high"] < stopped.fleet["failures_high"]


@pytest.mark.parametrize(("ages", "kinds"), [([100, 200, 300, 400], ["pm-replaced"]), ([30, 250, 310, 440], [])])
def test_replacements_go_on_only_if_they_keep_to_a_schedule(ages, kinds):
    log = pd.DataFrame({"time": [*ages, 450], "event": ["replaced"] * 4 + ["end"]})
    assert [routine.kind for routine in routines_of(br.read_history(log))] == kinds
