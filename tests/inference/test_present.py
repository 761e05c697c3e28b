"""The present MTBF, against the intensity worked out by hand."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayesrel as br
from tests.command_line import facts
from tests.helpers import SIGMAS, fit, history, quiet

RECORD = history("A 10 failure; A 30 pm; A 45 end; B 20 failure; B 32 failure; C 8 end")


def hazard(age):
    return 2 * np.asarray(age) / 20**2


def at_held(record, model, **held):
    with quiet():
        return 1 / br.mle(record, model, fixed={"shape": 2, "scale": 20} | held).present["mtbf"].to_numpy()


def test_it_is_the_hazard_at_the_virtual_age_after_any_last_repair():
    ages = [(10 * 0.5 + 20) * 0.2 + 15, (20 * 0.5 + 12) * 0.5, 8]
    assert at_held(RECORD, "ara-inf", rho=0.5, rho_pm=0.8) == pytest.approx(hazard(ages))
    assert at_held(RECORD, br.RepairModel("perfect", pm="minimal")) == pytest.approx(hazard([35, 0, 8]))


def test_under_brown_proschan_it_is_weighed_by_the_quiet_spell_since():
    weights = np.array([0.3 * np.exp(-((15 / 20) ** 2)), 0.7 * np.exp((10 / 20) ** 2 - (25 / 20) ** 2)])
    found = at_held(history("A 10 failure; A 25 end"), "bp", p_perfect=0.3)
    assert found == pytest.approx(np.average(hazard([15, 25]), weights=weights))


def test_its_interval_is_the_profile_of_the_power_law():
    times = np.array([3, 11, 26, 52, 90, 150, 260, 400.0])

    def height(mtbf):
        def misfit(shape):
            return 400 / (mtbf * shape) - ((shape - 1) * np.log(times / 400) - np.log(mtbf)).sum()

        return -optimize.minimize_scalar(misfit, bounds=(0.01, 5), options={"xatol": 1e-9}).fun

    with quiet():
        row = br.mle(br.History.from_times(times), "minimal").present.iloc[0]
    assert (row["mtbf"], row["cumulative_mtbf"]) == pytest.approx((400 * np.log(400 / times).sum() / 64, 50), rel=1e-5)
    drops = [2 * (height(row["mtbf"]) - height(row[end])) for end in ("mtbf_low", "mtbf_high")]
    assert drops == pytest.approx([stats.chi2.ppf(0.95, 1)] * 2, abs=0.01)


def test_for_many_systems_its_interval_is_normal_on_the_log():
    record = br.History.from_times({name: [10, 50] for name in "ABCDE"}, end=100)
    found = br.mle(record, br.RepairModel(baseline="exponential")).present
    assert np.allclose(found[["mtbf_low", "mtbf_high"]], 50 * np.exp(np.array([-1.96, 1.96]) / np.sqrt(10)), rtol=1e-3)


def test_its_posterior_is_the_conjugate_one():
    found = fit(RECORD, br.RepairModel(baseline="exponential"), {"rate": "gamma(2,50)"}, sampler="direct").present()
    levels = stats.gamma(5, scale=1 / 135).cdf(1 / found.loc["A", ["mtbf_high", "mtbf", "mtbf_low"]].to_numpy(float))
    assert levels == pytest.approx([0.025, 0.5, 0.975], abs=SIGMAS * 0.5 / np.sqrt(1500))
    alone = facts("fit {pump} --baseline exponential --sampler direct --draws 300")
    assert alone["present_mtbf"] == alone["present"]["pump"]["mtbf"]
