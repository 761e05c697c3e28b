import numpy as np
import pytest
from scipy import stats

import bayesrel as br
from bayesrel import _threads
from bayesrel.processes.repair.kernels._statistics import martingale_statistics, uniform_statistics
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from tests import reference
from tests.command_line import assert_refused, facts, run
from tests.helpers import assert_chance, history, quiet

CONSTANT = br.RepairModel(baseline="exponential")
RESIDUALS = np.random.default_rng(1).exponential(size=12)


def anderson_darling(uniforms):
    ordered, count = np.sort(uniforms), len(uniforms)
    return -count - (2 * np.arange(count) + 1) @ np.log(ordered * (1 - ordered[::-1])) / count


def test_uncensored_statistics_are_the_classical_ones():
    uniforms = stats.expon.cdf(RESIDUALS)
    expected = (
        12**0.5 * stats.kstest(uniforms, "uniform").statistic,
        stats.cramervonmises(uniforms, "uniform").statistic,
    )
    assert uniform_statistics(RESIDUALS, np.zeros(12, dtype=int)) == pytest.approx(
        [*expected, anderson_darling(uniforms)]
    )


def test_censored_statistics_follow_kaplan_meier():
    actions = np.array([0, 1, 0, -1] * 3)
    curve = stats.ecdf(stats.CensoredData(RESIDUALS[actions == 0], right=RESIDUALS[actions != 0])).cdf
    top = 1 if curve.probabilities[-1] == 1 else stats.expon.cdf(RESIDUALS.max())
    uniforms = reference.midpoints(0, top, 400_000)
    gap = curve.evaluate(stats.expon.ppf(uniforms)) - uniforms
    expected = (
        12**0.5 * np.abs(gap).max(),
        12 * top * (gap**2).mean(),
        12 * top * (gap**2 / uniforms / (1 - uniforms)).mean(),
    )
    assert uniform_statistics(RESIDUALS, actions) == pytest.approx(expected, rel=1e-3)


def test_martingale_statistics_measure_the_count_against_the_total_time_on_test():
    record = RepairLikelihood(
        history("A 1 failure; A 2 pm; A 3 failure; A 4 end; B 0.5 failure; B 2 end"), CONSTANT
    ).record
    largest, squared, _ = martingale_statistics(record.lengths / 2, record)
    # On the residuals' clock the failures fall at 0.25, 0.5 and 1.5, with two systems running up to 1.
    shares = np.array([0.5, 1, 2.5]) / 3
    assert largest == pytest.approx(3**0.5 * stats.kstest(shares, "uniform").statistic)
    assert squared == pytest.approx(stats.cramervonmises(shares, "uniform").statistic)


def test_with_nothing_to_estimate_the_bootstrap_gives_the_classical_p_value():
    found = br.gof(br.History.from_times(np.cumsum(RESIDUALS)), CONSTANT, fixed={"rate": 0.6}, replicates=2000, seed=1)
    assert found.residuals["residual"].to_numpy() == pytest.approx(0.6 * RESIDUALS)
    assert_chance(found.tests.at["ks_uniform", "p_value"], stats.kstest(0.6 * RESIDUALS, "expon").pvalue, 2000)


@pytest.mark.slow
def test_refitting_gives_the_p_value_of_the_test_with_an_unknown_mean():
    found = br.gof(br.History.from_times(np.cumsum(RESIDUALS**0.7)), CONSTANT, replicates=2000, seed=1)
    theirs = stats.goodness_of_fit(stats.expon, RESIDUALS**0.7, known_params={"loc": 0}, statistic="ad", rng=1)
    assert found.tests.at["ad_uniform", "statistic"] == pytest.approx(theirs.statistic, rel=1e-4)
    assert_chance(found.tests.at["ad_uniform", "p_value"], theirs.pvalue, 1600)


@pytest.mark.slow
def test_p_values_are_uniform_with_pm_censoring_and_several_systems():
    model, truth = br.RepairModel("ara1", pm="perfect"), {"shape": 2, "scale": 1, "rho": 0.5}
    records = [br.simulate(model, fixed=truth, systems=3, horizon=4, pm_every=1.5, seed=seed) for seed in range(40)]
    chances = np.array([br.gof(record, model, replicates=19, seed=1).tests["p_value"] for record in records])
    assert np.abs(chances.mean(axis=0) - 0.525).max() < 4.5 * np.sqrt(1 / 12 / 40)


def test_quick_test_of_the_power_law_is_a_test_of_exponential_logs():
    record = br.datasets.load("aircon_7914")
    times = record.intervals.time
    theirs = stats.goodness_of_fit(
        stats.expon, np.log(times[-1] / times[:-1]), known_params={"loc": 0}, statistic="ad", rng=1
    )
    ours = br.gof(record, "minimal", replicates=19, seed=1).tests.loc["quick_power_law"]
    assert ours["statistic"] == pytest.approx(theirs.statistic)
    assert_chance(ours["p_value"], theirs.pvalue, 5000)


@pytest.mark.parametrize(("truth", "rejects"), [("ara1", False), ("ara-inf", True)])
def test_quick_test_of_ara1_on_a_long_record(truth, rejects):
    record = br.simulate(truth, fixed={"shape": 3, "scale": 1, "rho": 0.6}, failures=300, seed=1)
    assert (br.gof(record, "ara1", replicates=19, seed=1).tests.at["quick_ara1", "p_value"] < 0.01) == rejects


def test_the_result_depends_on_the_seed_and_not_on_the_cores(monkeypatch):
    with quiet():
        record = br.datasets.load("software")
        shared = br.gof(record, "ara1", replicates=40, seed=1)
        monkeypatch.setattr(_threads, "_most_threads", 1)
        assert br.gof(record, "ara1", replicates=40, seed=1).tests.equals(shared.tests)


def test_the_command(tmp_path):
    found = facts("gof {power_plant_units} --replicates 40 --seed 1")
    assert (len(found["tests"]), sum(not row["censored"] for row in found["residuals"])) == (6, 9)
    assert "does not fit" in run("gof {software} --baseline exponential --replicates 200 --seed 1").stdout
    assert "Disregard the quick test" in run("gof {photocopier} --model ara1 --replicates 19 --seed 1").stdout
    (tmp_path / "short.csv").write_text("time\n3\n8\n")
    assert_refused("gof {short}", "needs 3 failures", short=tmp_path / "short.csv")
