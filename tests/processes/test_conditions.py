"""Covariates that change within a system, and PM before a window opens."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import bayesrel as br
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from tests import reference
from tests.helpers import SIGMAS, assert_gradient, history, log_likelihood, quiet, table

# The load is 1 until 7, -1 until 12, 0.5 until 16, and then 2.
EVENTS = "time event load; 3 failure 1; 7 change -1; 9 failure -; 12 failure 0.5; 14 pm -; 16 change 2;"
EVENTS += "19 failure -; 22 end 9"
SPELLS = (
    "system start stop event load; A 0 3 failure 1; A 3 7 0 1; A 7 9 failure -1; A 9 12 failure -1; A 12 14 pm 0.5;"
)
SPELLS += "A 14 16 0 0.5; A 16 19 failure 2; A 19 22 0 2"
PIECES = [(3, 1, "failure"), (4, 1, ""), (2, -1, "failure"), (3, -1, "failure"), (2, 0.5, "pm"), (2, 0.5, "")]
PIECES += [(3, 2, "failure"), (3, 2, "")]
HELD = {"shape": 2.2, "scale": 6.0, "coefficient[load]": 0.4}


def by_hand(kept_by_repairs):
    (hazard, cumulative), age, total, kept = reference.weibull(2.2, 6), 0.0, 0.0, iter(kept_by_repairs)
    for length, load, event in PIECES:
        total -= np.exp(0.4 * load) * (cumulative(age + length) - cumulative(age))
        age += length
        if event == "failure":
            total += 0.4 * load + np.log(hazard(age))
        age *= next(kept) if event == "failure" else 0.3 if event == "pm" else 1
    return total


@pytest.mark.parametrize(("text", "layout"), [(EVENTS, "events"), (SPELLS, "spells")], ids=["events", "spells"])
def test_the_multiplier_changes_and_the_age_runs_on(text, layout):
    record, model = table(text, layout=layout), br.RepairModel("ara-inf", pm="ara-inf", covariates="load")
    assert log_likelihood(record, model, **HELD, rho=0.4, rho_pm=0.7) == pytest.approx(by_hand([0.6] * 4))
    again = br.read_history(record.to_frame())
    assert log_likelihood(again, model, **HELD, rho=0.4, rho_pm=0.7) == pytest.approx(by_hand([0.6] * 4))


def test_unseen_renewals_are_summed_out_under_changes():
    kept = np.array(list(np.ndindex(2, 2, 2, 2)))
    expected = special.logsumexp([by_hand(each) + stats.bernoulli.logpmf(each, 0.65).sum() for each in kept])
    model = br.RepairModel("bp", pm="ara-inf", covariates="load")
    assert log_likelihood(table(EVENTS), model, **HELD, p_perfect=0.35, rho_pm=0.7) == pytest.approx(expected)


TWO = "system time event load; A 2 start 1; A 5 failure -; A 6 change -1; A 9 failure 2; A 14 end -; B 1 start 0;"
TWO += "B 4 failure 1; B 8 failure -; B 9 change -2; B 11 end -"


@pytest.mark.parametrize(
    ("settings", "own"),
    [
        ({"repair": "ara2", "start": "new"}, {"rho": 0.4}),
        ({"repair": "ari1", "start": "new"}, {"rho": 0.4}),
        ({"repair": "qr", "start": "new"}, {"pace": 1.2}),
        ({"repair": "trp", "start": "new"}, {"renewal_shape": 1.4}),
        ({"repair": "bp"}, {"p_perfect": 0.4}),
        ({"repair": "ara-inf", "start": "stationary"}, {"rho": 0.4}),
        ({"repair": "ara1", "fleet": True}, {"rho": 0.4, "fleet_sd": 0.5}),
    ],
    ids=str,
)
def test_gradients_under_changes(settings, own):
    record = table(TWO.replace("start", "change") if settings.get("start") == "new" else TWO)
    assert_gradient(record, br.RepairModel(**settings, covariates="load"), **HELD, **own)


@settings(max_examples=20, deadline=None)
@given(st.lists(st.floats(16.01, 21.9), max_size=3))
def test_a_change_to_the_same_value_changes_nothing(times):
    frame = pd.concat([table(EVENTS).to_frame(), pd.DataFrame({"time": times, "event": "change", "load": 2})])
    record, model = br.read_history(frame.assign(system="A")), br.RepairModel(pm="ara-inf", covariates="load")
    assert log_likelihood(record, model, **HELD, rho=0.4, rho_pm=0.7) == pytest.approx(by_hand([0.6] * 4))


def test_a_filter_leaves_the_changes_in():
    rows = "time event load job; 0 change 1 -; 3 failure - seal; 5 change -1 -; 7 failure - shaft; 9 end - -"
    held, model = {"rate": 0.1, "coefficient[load]": 1}, br.RepairModel(baseline="exponential", covariates="load")
    expected = np.log(0.1) + 1 - 0.1 * (5 * np.e + 4 / np.e)
    assert log_likelihood(table(rows, where="job=seal"), model, **held) == pytest.approx(expected)


def test_the_centre_is_the_mean_over_systems_of_the_average_over_time():
    record = table("system time event load; A 0 change 10; A 1 change 20; A 4 failure -; B 0 change 5; B 90 end -")
    assert RepairLikelihood(record, br.RepairModel(covariates="load")).references == {"load": (17.5 + 5) / 2}


def test_simulation_follows_the_changes():
    like = table("time event load; 0 change 0; 10 change 1; 20 change -1; 30 end -")
    held, model = {"shape": 2, "scale": 0.3, "coefficient[load]": 0.7}, br.RepairModel("minimal", covariates="load")
    with quiet():
        drawn = br.simulate(model, fixed=held, like=like, seed=1)
    counts = np.histogram(drawn.to_frame().query("event == 'failure'")["time"], [0, 10, 20, 30])[0]
    means = np.diff(np.array([0, 10, 20, 30]) ** 2) / 0.09 * np.exp([0, 0.7, -0.7])
    assert (np.abs(counts - means) < SIGMAS * np.sqrt(means)).all()
    # The simulated record carries the changes with it.
    at_zero = log_likelihood(drawn, model, **held | {"coefficient[load]": 0.0})
    assert log_likelihood(drawn, model, **held) > at_zero + 100


@pytest.mark.parametrize(("future", "load"), [(None, -1), ({"load": 2}, 2)])
def test_a_forecast_keeps_the_latest_value_or_takes_another(future, load):
    record = table("time event load; 0 change 1; 4 failure -; 8 change -1; 10 end -")
    model, held = br.RepairModel("minimal", covariates="load"), {"shape": 2, "scale": 10, "coefficient[load]": 0.5}
    with quiet():
        ahead = br.forecast(record, model, fixed=held, horizon=5, future=future, seed=1).systems.iloc[0]
    mean = np.exp(0.5 * load) * (1.5**2 - 1)
    assert (ahead["expected_failures"], ahead["reliability"]) == pytest.approx((mean, np.exp(-mean)), rel=2e-3)
    with pytest.raises(br.InputError, match="speed"):
        br.forecast(record, model, fixed=held, horizon=5, future={"speed": 1})


def test_a_pickled_forecast_keeps_the_values_to_come():
    record = table("time event load; 0 change 1; 4 failure -; 8 change -1; 10 end -")
    model, held = br.RepairModel("minimal", covariates="load"), {"shape": 2, "scale": 10, "coefficient[load]": 0.5}
    with quiet():
        ahead = br.forecast(record, model, fixed=held, horizon=5, future={"load": 2}, seed=1)
    again = pickle.loads(pickle.dumps(ahead))
    assert "load 2 from now on" in str(again)
    assert str(again) == str(ahead)


@pytest.mark.parametrize(("repair", "own"), [("minimal", {}), ("ara1", {"rho": 0.4}), ("bp", {"p_perfect": 0.3})])
def test_a_perfect_pm_before_the_window_shifts_its_age(repair, own):
    held = {"shape": 2, "scale": 9, **own}
    known = history("A 12 pm; A 30 pm; A 37 start; A 41 failure; A 49 failure; A 52 end")
    shifted = history("A 7 start; A 11 failure; A 19 failure; A 22 end")
    expected = log_likelihood(shifted, repair, **held)
    assert log_likelihood(known, br.RepairModel(repair, pm="perfect"), **held) == pytest.approx(expected)


def test_an_imperfect_pm_before_the_window_is_refused_by_its_row():
    with pytest.raises(br.InputError, match=r"row 0.*was not watched"):
        br.mle(history("A 30 pm; A 37 start; A 41 failure"), br.RepairModel("minimal", pm="ara1"))
