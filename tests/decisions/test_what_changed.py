"""The analysis as it stood, and what a modification did."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayesrel as br
from bayesrel.data.failures._cutting import ages_on, event_moments
from bayesrel.decisions.analysis._changes import Change, with_changes
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.model._specification import ModelSpec
from tests.decisions.test_planning import STEADY, dated

pytestmark = pytest.mark.filterwarnings("ignore::bayesrel.BayesrelWarning")
CHANGED, DAY_500 = "2019-11-13", 1573603200.0
DAYS = {"A": np.r_[np.linspace(10, 490, 20), 600, 900], "B": np.linspace(20, 1080, 22)}


def test_a_change_multiplies_the_intensity_from_its_date():
    record = dated({"A": [100, 600], "B": [700]})
    history, spec = with_changes(
        record, ModelSpec(br.RepairModel("minimal", start="new")), [Change.of(DAY_500, ["A"], record)]
    )
    likelihood = RepairLikelihood(history, spec.model)
    theta = likelihood.theta_of({"shape": 2, "scale": 400, f"coefficient[after {CHANGED} on A]": np.log(0.3)}, "scale")[
        0
    ]
    spent = (500**2 + 0.3 * (1096**2 - 500**2) + 1096**2) / 400**2
    assert likelihood.rules.is_plain
    assert likelihood(theta) == pytest.approx(np.log(2 * np.array([100, 0.3 * 600, 700]) / 400**2).sum() - spent)


def test_the_ratio_has_its_exact_posterior_and_the_forecast_follows_it():
    found = br.analyze(dated(DAYS), changes=f"{CHANGED}:a", horizon=100, **STEADY)
    logs = np.linspace(-6, 3, 4000)
    density = stats.norm.pdf(logs) * stats.poisson.pmf(2, 0.01 * 596 * np.exp(logs))
    shares = integrate.cumulative_trapezoid(density, logs, initial=0) / integrate.trapezoid(density, logs)
    change = found.changes.iloc[0]
    assert np.interp(np.log(change[["ratio_low", "ratio", "ratio_high"]].tolist()), logs, shares) == pytest.approx(
        [0.05, 0.5, 0.95], abs=0.03
    )
    assert change["probability_helped"] == pytest.approx(np.interp(0, logs, shares), abs=0.02)
    assert change["failures_avoided"] == pytest.approx(5.96 * (1 - change["ratio"]), rel=0.15)
    mean = np.average(np.exp(logs), weights=density)
    assert found.forecast.systems["expected_failures"].tolist() == pytest.approx([mean, 1], rel=0.05)


def test_a_change_to_one_mode_is_judged_by_that_mode():
    record = dated({"A": np.r_[DAYS["A"], DAYS["B"]]}, mode=np.repeat(["seal", "motor"], 22))
    changes = br.analyze(
        record, changes=[f"{CHANGED}:seal", f"{CHANGED}:motor"], baseline="exponential", seed=1
    ).changes
    assert changes.at[0, "ratio_high"] < 0.5
    assert changes.at[1, "ratio_low"] < 1 < changes.at[1, "ratio_high"]


def test_a_change_after_a_bad_spell_is_warned_of():
    record = dated({"A": [50, 250, *np.linspace(430, 495, 9), 700, 1000]})
    assert "change-after-bad-spell" in [
        w.code for w in br.analyze(record, changes=CHANGED, baseline="exponential", seed=1).warnings
    ]


def test_what_came_is_set_beside_the_forecast_of_that_day():
    record = dated({"A": [100, 500, *np.linspace(600, 1000, 19)], "B": [200, 499, 700, 800, 900, 950, 990]})
    since = br.analyze(record, since=CHANGED, **STEADY).since
    assert [since.came, since.failures_low, since.median_failures, since.failures_high] == [
        25,
        *stats.poisson.ppf([0.05, 0.5, 0.95], 11.92),
    ]
    assert since.systems["change"].to_dict() == {"A": "rose", "B": ""}


def test_dates_allow_for_the_time_spent_down():
    record = dated({"A": [100, 600]}, reading={"columns": {"downtime": "down (days)"}}, **{"down (days)": [10, 30]})
    assert ages_on(record, DAY_500) == pytest.approx([490])
    assert event_moments(record)[record.events.code == 0] == pytest.approx(DAY_500 + 86_400 * np.array([-400, 100]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"since": "2017-01-01"}, "runs from 2018-07-01 to 2021-07-01"),
        ({"changes": "2022-01-01"}, "Give a day between"),
        ({"changes": "last spring"}, "Write a date like"),
        ({"changes": f"{CHANGED}:Z"}, "no system or mode 'Z'"),
        ({"changes": [CHANGED, CHANGED]}, "twice"),
    ],
)
def test_a_wrong_date_or_name_is_refused(options, message):
    with pytest.raises(br.InputError, match=message):
        br.analyze(dated(DAYS), **options)
    with pytest.raises(br.InputError, match="goes by dates"):
        br.analyze(br.datasets.load("pump"), since=CHANGED)
