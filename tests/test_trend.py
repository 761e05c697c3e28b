import numpy as np
import pytest
from scipy import stats

import bayesrel as br
from tests.command_line import assert_refused, facts, run
from tests.helpers import assert_chance, history, quiet

TIMES = np.array([18, 30, 82, 113, 121, 126.0])
CONSTANT = br.RepairModel(baseline="exponential")


def trend(record):
    with quiet():
        return br.trend(record)


@pytest.mark.parametrize(("end", "free"), [(129, TIMES / 129), (None, TIMES[:-1] / 126)])
def test_statistics_match_their_formulas_for_both_endings(end, free):
    tests, count = br.trend(br.History.from_times(TIMES, end=end)).tests, len(free)
    laplace = np.sqrt(12 / count) * (free.sum() - count / 2)
    expected = [laplace, -2 * np.log(free).sum(), laplace / stats.variation(np.diff(TIMES, prepend=0), ddof=1)]
    assert tests["statistic"].iloc[:3].tolist() == pytest.approx(expected)
    assert tests.at["log_test", "p_worsening"] == pytest.approx(stats.chi2.cdf(expected[1], 2 * count))
    # Below ten failures the p-value is simulated. Exactly, the sum of uniforms follows the Irwin-Hall law.
    assert_chance(tests.at["laplace", "p_worsening"], stats.irwinhall(count).sf(free.sum()), 100_000)


def test_pooling_weighs_each_system_by_its_length_and_windows_start_their_own_clock():
    tests = trend(history("A 2 failure; A 9 failure; A 10 end; B 100 start; B 115 failure; B 120 end; C 50 end")).tests
    assert tests.at["laplace", "statistic"] == pytest.approx((-3 + 4 + 5) / np.sqrt((2 * 100 + 400) / 12))
    assert tests.at["log_test", "statistic"] == pytest.approx(-2 * np.log(0.2 * 0.9 * 0.75))


def test_f_test_between_two_periods():
    found = br.trend(br.History.from_times(TIMES, end=129), split=100)
    ratio = (100 / 3) / (29 / 3)
    assert found.tests.loc["f_test", ["statistic", "p_value"]].tolist() == pytest.approx(
        [ratio, 2 * stats.f.sf(ratio, 6, 6)]
    )


def test_lewis_robinson_allows_for_irregular_gaps_where_laplace_does_not():
    records = (br.simulate("perfect", fixed={"shape": 0.6, "scale": 1}, failures=60, seed=seed) for seed in range(200))
    rejected = np.mean([br.trend(record).tests["p_value"] < 0.05 for record in records], axis=0)
    assert rejected[0] > 0.15
    assert_chance(rejected[2], 0.05, 200)


def test_mean_cumulative_function_and_its_robust_variance():
    systems = {"A": ([1, 4, 5], 6), "B": ([], 3), "C": ([2], 9), "D": ([4, 8], 9), "E": ([], 7)}
    record = br.History.from_times({n: s[0] for n, s in systems.items()}, end={n: s[1] for n, s in systems.items()})
    curve, ages = trend(record).mean_cumulative, [1, 2, 4, 5, 8]
    observed = np.array([[age <= end for age in ages] for _, end in systems.values()])
    failed = np.array([[age in times for age in ages] for times, _ in systems.values()])
    steps = failed.sum(axis=0) / observed.sum(axis=0)
    assert curve["mean"].tolist() == pytest.approx(np.cumsum([1 / 5, 1 / 5, 2 / 4, 1 / 4, 1 / 2]))
    variance = (np.cumsum(observed * (failed - steps) / observed.sum(axis=0), axis=1) ** 2).sum(axis=0)
    assert curve["se"].to_numpy() ** 2 == pytest.approx(variance)
    assert ((curve["low"] < curve["mean"]) & (curve["mean"] < curve["high"])).all()


def test_one_system_gets_a_poisson_band_and_gaps_leave_the_risk_set():
    curve = trend(
        history("A 1 failure; A 2 end; A 6 start; A 7 failure; A 9 end; B 4 failure; B 9 end")
    ).mean_cumulative
    assert curve["at_risk"].tolist() == [2, 1, 2]
    assert curve["se"].iloc[-1] == pytest.approx(np.sqrt(1 / 4 + 1 + 1 / 4))


def test_the_command():
    found = facts("trend {software}")
    assert found["laplace"]["p_value"] == pytest.approx(2 * stats.norm.cdf(found["laplace"]["statistic"]), abs=0)
    assert found["findings"][0].startswith("Failures are coming more slowly")
    assert "no clear trend" in run("trend {pump}").stdout
    assert "ignore PM" in run("trend {power_plant_units}").stderr
    assert_refused("trend {pump} --split 500", "leaves a period with no failures")
    with pytest.raises(br.InputError, match="needs a failure"):
        br.trend(br.History.from_times([], end=5))


def test_a_steady_fall_in_regular_gaps_is_a_trend():
    found = br.trend(br.History.from_times(np.cumsum(np.linspace(100, 40, 18))))
    assert found.tests.at["laplace", "p_value"] > 0.05
    assert found.findings[0].startswith("Failures are coming faster")


def test_unlike_systems_fool_only_the_f_test_and_it_says_so():
    record = br.History.from_times([np.arange(5, 100, 5), np.arange(200, 1000, 200)], end=[100, 1000])
    with pytest.warns(br.DataWarning, match="F test mistakes"):
        assert br.trend(record).findings[0].startswith("The tests show no clear trend")
