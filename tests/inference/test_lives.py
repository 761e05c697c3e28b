"""Estimates from tables of lives and counts, against quadrature and closed forms."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayesrel as br
from bayesrel.assessment._life_curve import failed_by_age
from tests import reference
from tests.command_line import facts
from tests.helpers import SIGMAS, assert_mean, fit, quiet, table

LIVES = table("time event count; 23 failure 1; 41 failure 2; 50 suspended 20; 66 failure 1; 80 suspended 9; 30 left 1")


def by_hand(shape, scale):
    law = stats.weibull_min(shape, scale=scale)
    return (
        law.logpdf(23) + 2 * law.logpdf(41) + law.logpdf(66) + 20 * law.logsf(50) + 9 * law.logsf(80) + law.logcdf(30)
    )


@pytest.mark.parametrize("sampler", ["direct", pytest.param("nuts", marks=pytest.mark.slow)])
def test_the_posterior_and_its_b_lives_match_quadrature(sampler):
    shape, scale = reference.midpoints(0.5, 5, 300)[:, None], reference.midpoints(50, 600, 600)
    grid = reference.Grid(by_hand(shape, scale))
    fitted = fit(LIVES, None, {"shape": "uniform(0.5,5)", "scale": "uniform(50,600)"}, sampler=sampler)
    assert_mean(fitted, "shape", grid.mean(shape))
    assert_mean(fitted, "b10", grid.mean(scale * (-np.log(0.9)) ** (1 / shape)))
    asked, draws = fitted.first_life(1, 60), fitted.diagnostics.min_ess
    exact = {"b1": scale * (-np.log(0.99)) ** (1 / shape), "reliability_at[60]": np.exp(-((60 / scale) ** shape))}
    for name, values in exact.items():
        assert abs(asked.at[name, "mean"] - grid.mean(values)) < SIGMAS * asked.at[name, "sd"] / np.sqrt(draws)


def test_the_ends_of_a_b_lifes_interval_lie_on_its_profile():
    with quiet():
        found = br.mle(LIVES, b_life=1, at=60)
    scales = {
        "b1": lambda value, shape: value / (-np.log(0.99)) ** (1 / shape),
        "reliability_at[60]": lambda value, shape: 60 / (-np.log(value)) ** (1 / shape),
    }
    for name, scale in scales.items():
        for end in found.parameters.loc[name, ["low", "high"]]:
            lowest = optimize.minimize_scalar(
                lambda shape, scale, end: -by_hand(shape, scale(end, shape)), bounds=(0.2, 8), args=(scale, end)
            )
            assert found.log_likelihood + lowest.fun == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=1e-3)


def test_with_no_failures_there_is_the_weibayes_bound():
    record = table("time event count; 100 suspended 5; 250 suspended 3")
    with pytest.warns(br.DataWarning, match="one-sided 90% bound"):
        scale = br.mle(record, fixed={"shape": 2.5}, level=0.9).parameters.loc["scale"]
    assert scale["low"] == pytest.approx(((5 * 100**2.5 + 3 * 250**2.5) / np.log(10)) ** 0.4)
    assert scale["high"] == np.inf
    with pytest.raises(br.InputError, match="there is a bound"):
        br.mle(record)


def test_counts_by_exposure_have_the_conjugate_posterior():
    fitted = fit(
        br.datasets.load("ten_pumps"), br.RepairModel(baseline="exponential"), {"rate": "gamma(2,10)"}, sampler="direct"
    )
    assert_mean(fitted, "rate", (2 + 75) / (10 + fitted.history.exposure))


def test_each_plant_is_drawn_from_its_own_rate_towards_the_rest():
    effects = facts("fit {ten_pumps} --baseline exponential --fleet --sampler direct --seed 1")["system_effects"]
    # Their own rates are 0.053 and 2.1.
    assert 10 < effects["10"]["median"] / effects["1"]["median"] < 2.1 / 0.053


def test_the_points_of_the_probability_plot_are_scipys():
    exact = table("time event count; 3 failure 1; 5 suspended 4; 5 failure 2; 8 failure 1; 9 suspended 2")
    ages, shares = failed_by_age(exact.events)
    assert shares == pytest.approx(
        stats.ecdf(stats.CensoredData([3, 5, 5, 8], right=[5] * 4 + [9] * 2)).cdf.evaluate(ages)
    )
    late = table("time event entry; 3 failure 0; 6 suspended 0; 7 failure 4; 9 suspended 4; 9 suspended 8")
    assert failed_by_age(late.events)[1] == pytest.approx([1 / 2, 3 / 4])
    # Looked at once each, units give the shares that were found failed, pooled wherever those would fall.
    once = table("time event count; 1 left 1; 1 right 9; 2 left 5; 2 right 5; 3 left 3; 3 right 7; 4 left 8; 4 right 2")
    assert failed_by_age(once.events)[1] == pytest.approx([0.1, 0.4, 0.4, 0.8], abs=1e-3)
