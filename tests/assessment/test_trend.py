import numpy as np
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.processes.repair.kernels._statistics import laplace_statistic
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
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


@pytest.mark.slow
def test_lewis_robinson_allows_for_irregular_gaps_where_laplace_does_not():
    records = (br.simulate("perfect", fixed={"shape": 0.6, "scale": 1}, failures=60, seed=seed) for seed in range(200))
    rejected = np.mean([trend(record).tests["p_value"] < 0.05 for record in records], axis=0)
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


def test_unlike_systems_of_unlike_ages_fool_no_test():
    found = br.trend(br.History.from_times([np.arange(5, 100, 5), np.arange(200, 1000, 200)], end=[100, 1000]))
    # By the age 60, the steady systems expect 60% of 19 failures and 6% of 4. There were 12, and 11 later.
    share = (19 * 0.6 + 4 * 0.06) / 23
    assert found.tests.at["f_test", "statistic"] == pytest.approx(share / 12 / ((1 - share) / 11))
    assert found.tests["p_value"].min() > 0.3
    assert not found.warnings


WINDOWS = "A 10 start; A 12 failure; A 20 end; A 60 start; A 70 failure; A 85 failure; A 90 end; B 25 failure; B 30 end"


def test_failures_are_uniform_on_the_union_of_the_windows():
    step = 1e-3
    own = np.r_[np.arange(10, 20, step), np.arange(60, 90, step)] + step / 2
    laplace = (12 + 70 + 85 - 3 * own.mean() + 25 - 15) / np.sqrt(3 * own.var() + 30**2 / 12)
    with quiet():
        found = br.trend(history(WINDOWS))
    assert found.tests.at["laplace", "statistic"] == pytest.approx(laplace, abs=1e-4)
    assert found.tests.at["log_test", "statistic"] == pytest.approx(
        -2 * np.log([2 / 40, 20 / 40, 35 / 40, 25 / 30]).sum()
    )
    assert laplace_statistic(RepairLikelihood(history(WINDOWS), br.RepairModel("minimal")).record) == pytest.approx(
        laplace, abs=1e-4
    )
    rng = np.random.default_rng(1)
    null = rng.choice(own, (40_000, 3)).sum(axis=1) + rng.uniform(0, 30, 40_000)
    assert_chance(found.tests.at["laplace", "p_worsening"], np.mean(null >= 12 + 70 + 85 + 25), 28_000)


def test_the_mean_cumulative_function_at_chosen_ages_and_where_nobody_is_at_risk():
    with pytest.warns(br.DataWarning) as caught:
        found = br.trend(history(WINDOWS), at=[5, "12.0", 75, 91])
    assert found.mean_cumulative_at["value"].to_dict() == pytest.approx(
        {"5": 0, "12.0": 0.5, "75": 2.5, "91": np.nan}, nan_ok=True
    )
    assert found.mean_cumulative_at.at["5", "high"] == pytest.approx(-np.log(0.025))
    assert found.unwatched == ((30, 60),)
    assert any("ages 30 to 60" in str(entry.message) for entry in caught)
