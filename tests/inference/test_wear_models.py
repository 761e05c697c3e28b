"""Fits of wear that bends, goes back, is noisy or falls."""

from dataclasses import asdict
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.reporting.findings._checks import misfits
from benchmarks.wear_records import arguments_for, simulated
from tests.command_line import assert_refused, facts
from tests.helpers import assert_chance, assert_mean, panel, quiet

TIMES = np.tile(np.arange(9.0), (4, 1))
GAMMA, WIENER = {"wear_shape": 2.0, "wear_rate": 2.0}, {"wear_speed": 1.0, "wear_sd": 0.7}
EVERYTHING = {"wear_power": 1.3, "noise_sd": 0.5, "fleet_sd": 0.3}


def readings(truth, times=TIMES):
    return simulated(truth, times, np.random.default_rng(4))


def fit_wear(*arguments, **options):
    with quiet():
        return br.fit_wear(*arguments, **{"sampler": "direct", "draws": 300, "seed": 1} | options)


def held(frame, truth, **options):
    """A fit whose parameters are all but known."""
    first, *others = truth
    priors, fixed = {first: f"lognormal({np.log(truth[first])},1e-6)"}, {name: truth[name] for name in others}
    return fit_wear(frame, priors, fixed=fixed, **arguments_for(tuple(truth)), **options)


@pytest.mark.parametrize("sampler", [pytest.param("nuts", marks=pytest.mark.slow), "direct"])
def test_a_wiener_posterior_is_students(sampler):
    frame = readings(WIENER)
    fit = fit_wear(frame, {"wear_speed": "normal(0,1000)", "wear_sd": "jeffreys"}, process="wiener", sampler=sampler)
    sizes = frame.groupby("system")["value"].diff().dropna()
    assert_mean(fit, "wear_speed", sizes.mean())
    assert_mean(fit, "wear_sd", sizes.std() * np.sqrt(31) * stats.chi(31).expect(lambda root: 1 / root))


@pytest.mark.parametrize("pair", [GAMMA, WIENER])
def test_default_priors_follow_the_units_of_time_and_of_wear(pair):
    frame, options = readings(pair | {"wear_power": 1.5}), arguments_for((*pair, "wear_power"))
    plain = fit_wear(frame, failure_level=40, **options)
    scaled = fit_wear(
        frame.assign(time=frame["time"] * 3.6e6, value=frame["value"] / 1000), failure_level=0.04, **options
    )
    assert_mean(scaled, "wear_power", plain.summary().at["wear_power", "mean"])
    assert scaled.remaining_life()["median"].to_numpy() / 3.6e6 == pytest.approx(
        plain.remaining_life()["median"], rel=0.02
    )
    assert br.dic(scaled).p_d == pytest.approx(3, abs=0.6)


def test_a_prior_on_the_shape_is_in_the_files_unit():
    frame = readings(GAMMA | {"wear_power": 1.5})
    fit = fit_wear(frame, {"wear_shape": "lognormal(0.7,0.001)"}, curve="power")
    assert fit.summary().at["wear_shape", "median"] == pytest.approx(np.exp(0.7), rel=0.001)
    steady = fit_wear(frame, fixed={"average_shape": 5}, curve="power").draws
    assert (steady["wear_shape"] * 8 ** steady["wear_power"]).to_numpy() == pytest.approx(5 * 8)


def test_wiener_life_is_the_inverse_gaussian_on_the_curve():
    lives = held(readings(truth := WIENER | {"wear_power": 1.3}), truth, failure_level=25).remaining_life()
    row = lives.iloc[0]
    shape = ((25 - row["wear"]) / 0.7) ** 2
    law = stats.invgauss((25 - row["wear"]) / shape, scale=shape)

    def life(exposure):
        return (8**1.3 + exposure) ** (1 / 1.3) - 8

    assert row[["low", "median", "high"]].tolist() == pytest.approx(life(law.ppf([0.05, 0.5, 0.95])), rel=1e-3)
    assert row["mean"] == pytest.approx(law.expect(life), rel=1e-3)


def test_life_starts_from_the_filtered_wear_and_ends_at_an_uncertain_level():
    frame, truth = pd.DataFrame({"time": [0, 4], "value": [0, 6.0]}), WIENER | {"noise_sd": 1.4}
    row = held(frame, truth, failure_level=stats.norm(7, 1), draws=None).remaining_life().iloc[0]
    # The wear and the noise have equal variances, so the truth lies half way between 4 and 6.
    room = stats.norm(2, np.sqrt(1 + 0.98))
    assert row["wear"] == pytest.approx(5, abs=1e-4)
    assert_chance(row["probability_failed"], room.cdf(0), 2000)
    rooms = room.ppf((np.arange(2000) + 0.5) / 2000)
    rooms = rooms[rooms > 0]
    for name, share in (("median", 0.5), ("high", 0.95)):
        working = stats.invgauss.sf(row[name], 0.49 / rooms, scale=rooms**2 / 0.49).sum() / 2000
        assert_chance(1 - working, share, 2000)
    assert row["low"] == 0


def test_gamma_life_on_a_power_curve_is_that_of_simulated_paths():
    row = held(readings(truth := GAMMA | {"wear_power": 1.3}), truth, failure_level=25).remaining_life().iloc[0]
    times = np.linspace(0, 20, 1001)
    paths = np.random.default_rng(1).gamma(2 * np.diff((8 + times) ** 1.3), 0.5, (4000, 1000)).cumsum(axis=1)
    lives = times[(paths < 25 - row["wear"]).sum(axis=1)] + 0.01
    assert_chance((lives < row["low"]).mean(), 0.05, 4000)
    assert abs(row["mean"] - lives.mean()) < 4.5 * lives.std() / np.sqrt(4000)


@pytest.mark.parametrize("truth", [GAMMA, WIENER | {"noise_sd": 0.5}])
@pytest.mark.parametrize("start", [20, 12])
def test_a_reading_that_falls_is_the_mirror_of_one_that_rises(truth, start):
    frame, options = readings(truth), arguments_for(tuple(truth))
    rising = fit_wear(frame, failure_level=12, **options).remaining_life()
    falling = fit_wear(frame.assign(value=start - frame["value"]), failure_level=start - 12, **options)
    assert falling.model.falling
    assert falling.remaining_life()["wear"].to_numpy() == pytest.approx(start - rising["wear"], abs=0.01)
    assert falling.remaining_life()["median"].to_numpy() == pytest.approx(rising["median"], rel=0.02)


def test_readings_that_rise_from_above_the_level_have_all_failed():
    frame = readings(GAMMA)
    assert fit_wear(frame.assign(value=frame["value"] + 5), failure_level=3).remaining_life()["failed"].all()


@pytest.mark.parametrize("noise", [False, True])
def test_a_unit_with_one_reading_and_one_past_the_level_have_clear_results(noise):
    extra = pd.DataFrame({"system": ["new", "gone", "gone"], "time": [3, 0, 9], "value": [2.0, 0, 15]})
    fit = fit_wear(pd.concat([readings(WIENER), extra]), process="wiener", noise=noise, failure_level=12)
    lives = fit.remaining_life()
    assert "one-reading" in [warning.code for warning in fit.warnings]
    assert lives.at["new", "mean"] == pytest.approx(np.mean(10 / fit.draws["wear_speed"]), rel=0.02)
    assert lives.loc["gone", ["failed", "median", "high"]].tolist() == [True, 0, 0]


def test_a_unit_that_is_out_of_service_has_no_life_left_and_stays_so_when_saved(tmp_path):
    frame = readings(WIENER).assign(event="")
    frame.loc[frame.index[-1], "event"] = "replaced"
    fit_wear(frame, process="wiener", failure_level=1000).save(tmp_path / "fit.nc")
    lives = br.load(tmp_path / "fit.nc").remaining_life()
    assert lives["failed"].to_dict() == {"0": False, "1": False, "2": False, "3": True}
    assert lives["in_service"].tolist() == [True, True, True, False]
    assert lives.loc["3", ["median", "high", "mean", "probability_failed"]].tolist() == [0, 0, 0, 1]


def test_one_increment_leaves_a_wide_interval_about_the_plain_guess():
    options = {"process": "wiener", "curve": "power", "noise": True, "failure_level": 5}
    row = fit_wear(pd.DataFrame({"time": [0, 5], "value": [0, 1.0]}), **options).remaining_life().iloc[0]
    assert row["low"] < 5 < row["median"] < 100 < row["high"]


@cache
def fitted(process):
    truth = {"gamma": GAMMA, "wiener": WIENER}[process] | EVERYTHING
    experts = panel("A wear_power 1.1 1.6; B wear_power 0.4 0.8")
    frame = readings(truth, TIMES[:3, :5])
    return fit_wear(frame, failure_level="between(18,22)", experts=experts, **arguments_for(tuple(truth)))


@pytest.mark.parametrize("process", [pytest.param("gamma", marks=pytest.mark.slow), "wiener"])
def test_the_fullest_model_has_experts_checks_a_file_and_a_report(process, tmp_path):
    fit = fitted(process)
    fit.save(tmp_path / "fit.nc")
    again = br.load(tmp_path / "fit.nc")
    # Both began with a half, and only A's range holds the truth.
    assert fit.expert_weights["wear_power"]["A"] > 0.6
    assert not misfits(br.p_values(fit))
    assert (again.model, asdict(br.dic(again))) == (fit.model, pytest.approx(asdict(br.dic(fit))))
    pd.testing.assert_frame_equal(again.remaining_life(), fit.remaining_life())
    br.report(again, tmp_path / "page.html")
    assert "How good is the gauge?" in (tmp_path / "page.html").read_text("utf-8")
    assert len([axes for axes in br.plots.wear_paths(again).axes if len(axes.lines) == 4]) == 3


def test_a_saved_noisy_fit_keeps_its_model_and_its_lives():
    fit = br.load(Path(__file__).parents[1] / "saved" / "format6-wear-noisy.nc")
    assert str(fit.model) == "Wiener process, power curve, noisy readings, falling"
    assert fit.remaining_life()["median"].tolist() == pytest.approx([6.42, 6.6], rel=0.03)


def test_comparing_finds_the_curve_and_the_noise(tmp_path):
    frame = readings(WIENER | {"wear_power": 1.5, "noise_sd": 3.0}, np.tile(np.arange(13.0), (4, 1)))
    frame.to_csv(tmp_path / "wear.csv", index=False)
    found = facts("degradation compare {at}/wear.csv --process wiener --draws 300 --seed 1", at=tmp_path)
    # From zero, a power of the wear bends much as a power of age does.
    assert set(list(found["models"])[:2]) == {"noisy power wiener", "noisy paris wiener"}
    found = facts("degradation compare {at}/wear.csv --no-noise --curve power --draws 300 --seed 1", at=tmp_path)
    assert "--noise" in found["failed"]["power gamma"]
    assert_refused("degradation compare {at}/wear.csv --process gamma --curve power --noise", "only one", at=tmp_path)


def test_analyze_takes_readings_that_go_back_and_finds_their_curve():
    with quiet():
        fit = br.analyze(readings(WIENER | {"wear_power": 1.6, "noise_sd": 1.5})[:18], failure_level=60, seed=1).fit
    assert (fit.model.noise, fit.model.curve) == (True, "power")


def test_each_class_of_a_batch_is_its_own_fit(tmp_path):
    slow, quick = readings(WIENER), readings(WIENER | {"wear_speed": 3})
    frame = pd.concat([slow.assign(lot="slow"), quick.assign(lot="quick", system=quick["system"] + 4)])
    frame.to_csv(tmp_path / "wear.csv", index=False)
    model = {"process": "wiener", "failure_level": 40}
    batch = br.fit_by(br.read_wear(frame, by="lot"), "lot", model, draws=300, workers=1, seed=1)
    assert_mean(fit_wear(quick, **model), "wear_speed", batch.results["quick"]["parameters"]["wear_speed"]["mean"])
    assert batch.table.at["slow", "shortest_life"] == batch.fit("slow").remaining_life()["median"].min()
    command = "degradation fit {at}/wear.csv --process wiener --failure-level 40 --by lot --workers 1 --draws 300"
    found = facts(command + " --seed 1 --out {at}/lots.csv", at=tmp_path)
    assert "Class quick" in found["findings"][0]
    assert pd.read_csv(tmp_path / "lots.csv")["wear_speed"].tolist() == pytest.approx(
        batch.table["wear_speed"], rel=1e-3
    )
