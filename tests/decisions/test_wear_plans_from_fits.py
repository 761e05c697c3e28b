"""Plans that take their parameters from fits."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import special

import bayesrel as br
from bayesrel.decisions.inspection._static import recursive_totals
from tests.command_line import assert_refused, facts
from tests.decisions.test_wear_policies import policy
from tests.helpers import quiet
from tests.wear_cases import COSTS, case

PRICES = np.array([0, 100, 30, 5, 0, 0, 25])
STATIC = {"costs": COSTS, "policy": {"name": "static", "inspect_every": 4, "replace_above": 2}}
QUICKLY = {"sampler": "direct", "draws": 400, "seed": 1}


def wall_fit(time_unit=None, **model):
    """Walls that thin from 12, ever faster."""
    ages = np.arange(0, 12.0, 2)
    losses = np.random.default_rng(1).gamma(0.3 * np.diff(ages**1.5), 1 / 5, (4, 5)).cumsum(axis=1)
    rows = [(unit, *row) for unit, own in enumerate(losses) for row in zip(ages, 12 - np.append(0, own), strict=True)]
    with quiet():
        readings = br.read_wear(pd.DataFrame(rows, columns=["system", "time", "value"]), time_unit=time_unit)
        return br.fit_wear(readings, **QUICKLY | model)


@cache
def stress_fit(time_unit):
    spells = pd.DataFrame({"state": ["calm", "stressed"] * 4, "duration": [30, 9, 14, 21, 55, 6, 23, 12]})
    with quiet():
        return br.fit_stress(br.read_stress(spells, time_unit=time_unit), **QUICKLY)


@cache
def shock_fit():
    with quiet():
        return br.fit_shocks(br.datasets.path("seal_shocks"), stress=False, **QUICKLY)


@pytest.mark.slow
def test_a_curve_and_an_uncertain_level_are_averaged_over():
    fit = wall_fit(curve="power", failure_level="uniform(8,9)")
    found = policy(STATIC, fit)
    levels = np.random.default_rng(1).uniform(3, 4, 400)
    draws = fit.draws[["wear_shape", "wear_rate", "wear_power"]].to_numpy()
    totals = np.array(
        [
            recursive_totals(shape, level * rate, 4, 2 * rate, power, 0)
            for (shape, rate, power), level in zip(draws, levels, strict=False)
        ]
    )
    rates = totals @ PRICES / totals[:, 0]
    assert abs(found.cost_rate - rates.mean()) < 4 * rates.std() * np.sqrt(2 / 400)
    assert found.replace_reading == 10
    assert "has fallen to 10. Wear counts from the reading of a new unit, 12." in found.findings[1]


def test_a_working_unit_rules_out_the_levels_below_its_wear():
    fit = wall_fit(failure_level="uniform(6,10)", fixed={"wear_shape": 1})
    life = br.wear_life({}, fit, wear=4, times=[5], seed=1)
    outlasting = special.gammainc(5, np.outer(fit.draws["wear_rate"], np.linspace(0.01, 1.99, 100))).mean()
    assert abs(life.reliability.at[5, "reliability"] - outlasting) < 4 * life.reliability.at[5, "se"]


@pytest.mark.slow
def test_fitted_noise_is_the_error_of_an_inspection():
    held = {"wear_shape": 1, "noise_sd": 0.8}
    fit = wall_fit(noise=True, failure_level=8, fixed=held, priors={"wear_rate": "uniform(4.999,5.001)"})
    found, totals = policy(STATIC, fit), recursive_totals(1, 20, 4, 10, 1, 4)
    assert abs(found.cost_rate - totals @ PRICES / totals[0]) < 4 * found.cost_rate_se


def test_fitted_rates_of_stress_are_averaged_over_in_the_unit_of_the_wear():
    """With next to no chance in the wear, a life is the time by which the stress has added up to a set amount."""
    wear = wall_fit("weeks", falling=True, fixed={"wear_shape": 1000}, priors={"wear_rate": "uniform(999,1001)"})
    fit, tables = stress_fit("days"), {"wear": {"failure_level": 2}, "stress": {"stress_effect": 3}}
    with quiet():
        life = br.wear_life(tables, [wear, fit], stressed=0, times=[1.8], seed=1).reliability
    # To outlast 1.8 weeks, it can be stressed for a hundredth of a week at most.
    calm = np.exp(-fit.draws["leave_calm_rate"] * 7 * (1.8 - 0.2 / np.expm1(3)))
    assert abs(life.at[1.8, "reliability"] - calm.mean()) < 4 * life.at[1.8, "se"] + 0.003


def test_fitted_shocks_are_converted_to_steps():
    fit, length = shock_fit(), 3
    wear = {"shape": 1e4, "rate": 1e6, "failure_level": 5, "step_length": length}
    life = br.wear_life({"wear": wear}, fit, times=[3], seed=1).reliability
    ages = length * np.arange(1, 4)
    hazards = (fit.draws["wear_sensitivity"] * 0.01 + fit.draws["age_sensitivity"]) * ages.sum() * length
    assert 0.1 < np.exp(-hazards).mean() < 0.9
    assert abs(life.at[3, "reliability"] - np.exp(-hazards).mean()) < 4 * life.at[3, "se"]


def test_the_command_takes_several_fits(tmp_path):
    wall_fit("days", failure_level=8).save(tmp_path / "wear.nc")
    stress_fit(None).save(tmp_path / "unitless.nc")
    stress_fit("days").save(tmp_path / "stress.nc")
    command = "degradation policy {models}/wear_switching.toml --cycles 20000 --fit {at}/wear.nc --fit {at}/"
    found = facts(command + "stress.nc", at=tmp_path)
    assert found["cost_rate_low"] < found["cost_rate"] < found["cost_rate_high"]
    assert found["replace_reading"] == pytest.approx(12 - np.array(found["settings"]["replace_above"]))
    assert_refused(command + "unitless.nc", "the fit of stress has no unit of time", at=tmp_path)
    assert_refused(command + "wear.nc", "two fits of wear", at=tmp_path)


@pytest.mark.parametrize(
    ("tables", "fits", "options", "message"),
    [
        (STATIC, lambda: wall_fit(process="wiener", failure_level=8), {}, 'process="gamma" and noise=True'),
        (STATIC, lambda: wall_fit(failure_level="normal(11,2)"), {}, "may have failed already"),
        (STATIC, lambda: "fit.nc", {}, "Cannot read fit.nc"),
        (case("A"), lambda: stress_fit("days"), {}, "this case goes by steps"),
        (case("C1"), shock_fit, {}, "this case is in continuous time"),
        (case("C1"), lambda: [stress_fit("days"), shock_fit()], {}, "no case has both"),
        (case("C1"), lambda: [stress_fit("days"), wall_fit("km", falling=True)], {}, "cannot be converted"),
        (case("C1"), lambda: stress_fit("days"), {"sweep": "leave_calm_rate=1:2"}, "takes the place of stress.leave"),
        (case("C1") | {"stress": {"stress_effect": 1}}, list, {}, "no leave_calm_rate, and no fit gives it"),
    ],
)
def test_what_cannot_be_planned_for_is_refused(tables, fits, options, message):
    with pytest.raises(br.InputError, match=message):
        policy(tables, fits(), **options)
