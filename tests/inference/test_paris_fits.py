"""Fits of wear that feeds on itself: the default curve, the life left, and the plans made from it."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import bayesrel as br
from bayesrel.processes.wear._model import WearModel
from benchmarks.wear_records import cracks, simulated
from tests.helpers import assert_chance, quiet
from tests.inference.test_wear_models import fit_wear, held
from tests.processes.test_paris import CRACKS, GAMMA, WIENER, on_the_scale
from tests.wear_cases import COSTS

SAVED = Path(__file__).parents[1] / "saved"
CALM = CRACKS.drop(columns="stress")
TRUTH = GAMMA | {"paris_exponent": 1.7}


def default_model(frame, **options):
    return WearModel.of(br.read_wear(frame), **options)


def test_cracks_get_the_paris_curve_unless_another_is_asked_for():
    frame = cracks(np.random.default_rng(1), units=4)
    assert str(default_model(frame)) == "gamma process, Paris curve, fleet effect"
    assert str(default_model(frame, curve="linear")) == "gamma process"


def test_one_short_crack_is_enough():
    ages = np.arange(8.0)
    assert str(default_model(pd.DataFrame({"time": ages, "value": 1 / (1 - ages / 12)}))).endswith("Paris curve")


def test_stress_neither_hides_nor_fakes_a_speeding_up():
    rng = np.random.default_rng(1)
    frame = cracks(rng, units=4)
    assert default_model(frame.assign(stress=rng.random(len(frame)))).curve == "paris"
    stress = np.linspace(0, 1, 30)
    steady = pd.DataFrame({"time": range(30), "value": rng.gamma(30 * (1 + 3 * stress)).cumsum(), "stress": stress})
    assert default_model(steady).curve == "linear"


def test_steady_wear_keeps_the_line():
    rng, times = np.random.default_rng(1), np.tile(np.arange(9.0), (3, 1))
    # About one record in 500 passes the test by chance.
    assert sum(default_model(simulated(GAMMA, times, rng)).curve != "linear" for _ in range(30)) <= 1


def test_readings_that_fall_ever_faster_get_a_power_unless_that_changes_a_prior():
    frame = cracks(np.random.default_rng(1), units=4).eval("value = 10 - value")
    assert default_model(frame, failure_level=7).curve == "power"
    with pytest.raises(br.InputError, match="average_shape"):
        br.fit_wear(frame, {"wear_shape": "between(1,2)"}, failure_level=7)
    with pytest.raises(br.InputError, match="these readings fall"):
        br.fit_wear(frame, failure_level=7, curve="paris")


def test_gamma_life_is_the_first_passage_on_the_scale():
    row = held(CALM, TRUTH, failure_level=6).remaining_life().iloc[0]
    room = np.diff(on_the_scale(CALM, TRUTH)[0]([4.1, 6]))[0]
    exact = [
        optimize.brentq(lambda time, share=share: special.gammaincc(4 * time, 9 * room) - share, 1e-9, 100)
        for share in (0.05, 0.5, 0.95)
    ]
    assert row[["low", "median", "high"]].tolist() == pytest.approx(exact, rel=1e-3)


def test_wiener_life_is_the_inverse_gaussian_on_the_scale():
    truth = WIENER | {"paris_exponent": 1.7}
    row = held(CALM, truth, failure_level=6).remaining_life().iloc[1]
    room = np.diff(on_the_scale(CALM, truth)[0]([3.3, 6]))[0]
    law = stats.invgauss(0.2**2 / (0.4 * room), scale=(room / 0.2) ** 2)
    exact = [*law.ppf([0.05, 0.5, 0.95]), law.mean()]
    assert row[["low", "median", "high", "mean"]].tolist() == pytest.approx(exact, rel=1e-3)


def test_an_old_reading_is_carried_to_the_as_of_date(tmp_path):
    dates = pd.to_datetime(["2024-01-01", "2024-01-05", "2024-01-01", "2024-01-05", "2024-01-15"])
    frame = pd.DataFrame({"system": list("AABBB"), "date": dates, "value": [0, 2, 0, 1.5, 6]})
    held(frame, GAMMA, failure_level=7).save(tmp_path / "fit.nc")
    fit = br.load(tmp_path / "fit.nc")
    lives = fit.remaining_life()
    assert (fit.readings.as_of, lives["unread_for"].tolist()) == ("2024-01-15", [10, 0])
    assert lives.at["A", "probability_failed"] == pytest.approx(special.gammaincc(4 * 10, 9 * 5), rel=1e-3)
    assert special.gammaincc(4 * (10 + lives.at["A", "median"]), 9 * 5) == pytest.approx(0.5, abs=2e-3)


def test_the_default_fit_of_cracks_cut_short_holds_what_came_and_can_be_saved(tmp_path):
    frame = cracks(np.random.default_rng(3), units=12, readings=25)
    fit = fit_wear(frame.query("time < 0.065"), failure_level=1.5)
    lives = fit.remaining_life()
    came = np.array([np.interp(1.5, unit["value"], unit["time"]) for _, unit in frame.groupby("system")]) - 0.06
    assert ((lives["low"] < came) & (came < lives["high"])).sum() >= 9
    fit.save(tmp_path / "fit.nc")
    again = br.load(tmp_path / "fit.nc")
    assert again.model == fit.model
    pd.testing.assert_frame_equal(again.summary(), fit.summary())
    pd.testing.assert_frame_equal(again.remaining_life(), lives)
    br.report(again, tmp_path / "page.html")
    assert "Does it feed on itself?" in (tmp_path / "page.html").read_text("utf-8")


def test_a_prior_on_the_speed_does_not_keep_analyze_to_a_line_for_cracks():
    frame = cracks(np.random.default_rng(1), units=1, fleet_sd=0)
    with quiet():
        found = br.analyze(frame, priors={"wear_shape": "between(500,9000)"}, failure_level=2.5, seed=1)
    assert found.fit.model.curve == "paris"


@cache
def known_fit():
    return held(CALM, TRUTH, failure_level=6)


def scaled_from_new(reading):
    return 9 * np.diff(on_the_scale(CALM, TRUTH)[0]([2.0, reading]))[0]


@pytest.mark.parametrize("case", [{}, {"policy": {"name": "static"}}], ids=["steps", "continuous"])
def test_a_simulated_life_is_the_first_passage_on_the_scale(case):
    life = br.wear_life(case, known_fit(), wear=1, times=[3, 4], seed=1)
    for time, found in life.reliability["reliability"].items():
        assert_chance(found, special.gammainc(4 * time, scaled_from_new(6) - scaled_from_new(3)), 100_000)


@pytest.mark.parametrize("name", ["inspection-only", "static"])
def test_a_plan_costs_what_the_same_plan_does_on_the_scale(name):
    def priced(limit, fit=None, **tables):
        case = {"costs": COSTS, "policy": {"name": name, "inspect_every": 2, "replace_above": limit}} | tables
        with quiet():
            return br.wear_policy(case, fit, cycles=100_000, seed=1)

    bent = priced(1.8, known_fit())
    straight = priced(scaled_from_new(3.8), wear={"shape": 4, "rate": 1, "failure_level": scaled_from_new(6)})
    assert abs(bent.cost_rate - straight.cost_rate) < 4 * np.hypot(bent.cost_rate_se, straight.cost_rate_se)
    assert bent.replace_reading == pytest.approx(3.8)


def test_a_plan_needs_the_size_of_a_new_unit():
    with pytest.raises(br.InputError, match="Add a row at time 0"):
        br.wear_life({}, held(CALM.query("time > 0"), TRUTH, failure_level=6))


def test_a_paris_fit_from_an_earlier_file_keeps_its_lives():
    fit = br.load(SAVED / "format7-wear-paris.nc")
    assert str(fit.model) == "gamma process, Paris curve"
    assert fit.remaining_life()["median"].tolist() == pytest.approx([1.475, 2.571], rel=0.03)


@pytest.mark.parametrize("name", ["format1-wear-arviz1", "format2-wear-arviz0", "format6-wear-noisy"])
def test_fits_saved_before_the_paris_curve_open_whole(name, tmp_path):
    with quiet():
        fit = br.load(SAVED / f"{name}.nc")
        br.report(fit, tmp_path / "page.html")
    assert fit.model.curve != "paris"
    assert np.isfinite(br.dic(fit).dic)
    assert fit.remaining_life(fit.model.failure_level or 100)["in_service"].all()
