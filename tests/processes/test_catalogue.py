import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import bayesrel as br
from tests import reference
from tests.command_line import facts
from tests.helpers import fit, history, log_likelihood

RECORD = br.History.from_times([3, 8, 15, 17, 21], end=26)
EDGES = np.array([0, 3, 8, 15, 17, 21, 26.0])
GAPS = np.diff(EDGES)
WEIBULL = {"shape": 2.5, "scale": 9}
HAZARD, CUMULATIVE = reference.weibull(2.5, 9)


def under_ara(baseline):
    (events,) = reference.gaps_of(RECORD)
    return reference.virtual_age(events, baseline, {"failure": (None, 0.4)})


@given(st.floats(-0.5, 0.5) | st.sampled_from([0.0, 1e-9, -1e-9]))
def test_log_linear_baseline(growth):
    expected = under_ara((lambda v: 0.1 * np.exp(growth * v), lambda v: 0.1 * v * special.exprel(growth * v)))
    found = log_likelihood(RECORD, br.RepairModel(baseline="log-linear"), rate=0.1, growth=growth, rho=0.4)
    assert found == pytest.approx(expected, rel=1e-10)


@given(st.floats(0.1, 60), st.floats(0.05, 50))
def test_gamma_baseline_by_each_size(shape, scale):
    law, model = stats.gamma(shape, scale=scale), br.RepairModel(baseline="gamma")
    expected = under_ara((lambda v: np.exp(law.logpdf(v) - law.logsf(v)), lambda v: -law.logsf(v)))
    for size in ({"scale": scale}, {"mttf": law.mean()}, {"b10": law.ppf(0.1)}):
        assert log_likelihood(RECORD, model, shape=shape, rho=0.4, **size) == pytest.approx(expected, rel=1e-8)


@given(st.floats(0.2, 3), st.floats(0.5, 50))
def test_lognormal_baseline_by_each_quantity(log_sd, scale):
    law, model = stats.lognorm(log_sd, scale=scale), br.RepairModel(baseline="lognormal")
    expected = under_ara((lambda v: np.exp(law.logpdf(v) - law.logsf(v)), lambda v: -law.logsf(v)))
    for given_as in ({"scale": scale}, {"mttf": law.mean()}, {"b10": law.ppf(0.1)}):
        assert log_likelihood(RECORD, model, log_sd=log_sd, rho=0.4, **given_as) == pytest.approx(expected, rel=1e-8)


@given(st.floats(1.01, 6), st.floats(0.05, 0.99), st.floats(1, 500))
def test_a_bathtub_is_the_sum_of_two_weibull_hazards(shape, early_shape, early_scale):
    late, early = reference.weibull(shape, 9), reference.weibull(early_shape, early_scale)
    expected = under_ara((lambda v: late[0](v) + early[0](v), lambda v: late[1](v) + early[1](v)))
    values = {"shape": shape, "scale": 9, "early_shape": early_shape, "early_scale": early_scale, "rho": 0.4}
    assert log_likelihood(RECORD, br.RepairModel(baseline="bathtub"), **values) == pytest.approx(expected, rel=1e-10)


def test_the_findings_say_that_a_lognormal_hazard_falls():
    found = facts("fit {pump} --baseline lognormal --sampler direct --seed 1")
    assert "rises and then falls" in found["findings"][0]


@pytest.mark.parametrize(("repair", "power"), [("qr", lambda k: k), ("gqr-log", np.log1p), ("gqr-sqrt", np.sqrt)])
def test_quasi_renewal_gaps_are_lives_on_a_faster_clock(repair, power):
    lives = stats.weibull_min(2.5, scale=9 / 1.3 ** power(np.arange(6)))
    expected = lives.logpdf(GAPS)[:-1].sum() + lives.logsf(GAPS)[-1]
    assert log_likelihood(RECORD, repair, **WEIBULL, pace=1.3) == pytest.approx(expected)


@pytest.mark.parametrize(("repair", "memory"), [("ari1", 1), ("ari2", 2), ("ari-inf", 9)])
def test_reduction_of_intensity_matches_its_definition(repair, memory):
    def intensity(time):
        latest = EDGES[1:][EDGES[1:] < time][::-1][:memory]
        return HAZARD(time) - 0.4 * (0.6 ** np.arange(len(latest)) * HAZARD(latest)).sum()

    expected = (
        sum(np.log(intensity(time)) for time in EDGES[1:-1]) - integrate.quad(intensity, 0, 26, points=EDGES[1:-1])[0]
    )
    assert log_likelihood(RECORD, repair, **WEIBULL, rho=0.4) == pytest.approx(expected)


def test_trend_renewal_is_a_renewal_process_on_the_clock_of_the_trend():
    lives, steps = stats.weibull_min(1.7, scale=1 / special.gamma(1 + 1 / 1.7)), np.diff(CUMULATIVE(EDGES))
    expected = (lives.logpdf(steps[:-1]) + np.log(HAZARD(EDGES[1:-1]))).sum() + lives.logsf(steps[-1])
    assert log_likelihood(RECORD, "trp", **WEIBULL, renewal_shape=1.7) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("repair", "values"), [("qr", {"pace": 1.3}), ("ari2", {"rho": 0.4}), ("bp", {"p_perfect": 0.3})]
)
def test_perfect_pm_makes_a_new_system(repair, values):
    renewed = history("A 3 failure; A 8 failure; A 9 pm; A 13 failure; A 15 failure; A 20 end")
    apart = history("A 3 failure; A 8 failure; A 9 end; B 4 failure; B 6 failure; B 11 end")
    found = log_likelihood(renewed, br.RepairModel(repair, pm="perfect"), **WEIBULL, **values)
    assert found == pytest.approx(log_likelihood(apart, repair, **WEIBULL, **values))


def test_each_kind_of_pm_has_its_own_effect_and_repair_may_harm():
    record = history("A 3 pm-oil; A 8 failure; A 9 pm-overhaul; A 13 failure; A 14 pm-oil; A 20 end")
    model = br.RepairModel("ara2", pm={"oil": "ara1", "overhaul": "ara-inf"})
    effects = {"failure": (2, -0.3), "pm-oil": (1, 0.2), "pm-overhaul": (None, 0.9)}
    expected = reference.virtual_age(*reference.gaps_of(record), (HAZARD, CUMULATIVE), effects)
    assert log_likelihood(record, model, **WEIBULL, rho=-0.3, rho_pm_oil=0.2, rho_pm_overhaul=0.9) == pytest.approx(
        expected
    )


@pytest.mark.slow
def test_harmful_repair_is_found_only_where_the_prior_allows_it():
    record = br.simulate("ara-inf", fixed={"shape": 2, "scale": 1, "rho": -0.4}, systems=30, failures=4, seed=1)
    row = fit(record, "ara-inf", {"rho": "between(-0.6,0.6)"}).summary().loc["rho"]
    assert row["hpd_low"] < -0.4 < row["hpd_high"] < 0
    assert fit(record, "ara-inf").draws["rho"].min() >= 0


def test_reduction_of_intensity_keeps_to_a_rising_hazard():
    assert br.prior_table(RECORD, "ari1").at["shape", "law"].endswith("cut to [1, inf]")
    with pytest.raises(br.InputError, match=r'fixed."shape". is 0.8'):
        br.mle(RECORD, "ari1", fixed={"shape": 0.8})


def test_a_bounded_hazard_stops_failing_and_an_exploding_pace_is_stopped():
    fading, values = br.RepairModel("minimal", "log-linear"), {"rate": 1, "growth": -0.5}
    assert br.simulate(fading, fixed=values, systems=3000, horizon=1e9, seed=1).failures == pytest.approx(
        6000, abs=4.5 * 6000**0.5
    )
    with pytest.raises(br.InputError, match="stopped failing for good"):
        br.simulate(fading, fixed=values, failures=50, seed=1)
    with pytest.raises(br.InputError, match="explode"):
        br.simulate("qr", fixed=WEIBULL | {"pace": 1.5}, systems=100, horizon=500, seed=1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"repair": "ara1", "start": "stationary"}, "no steady state. Use start=.unknown-age."),
        ({"repair": "minimal", "start": "stationary-repaired"}, "no steady state"),
        ({"repair": "perfect", "start": "stationary-repaired"}, "Use start=.new."),
        ({"repair": "bp", "start": "stationary-repaired"}, "use start=.stationary."),
        ({"repair": "ari1", "start": "unknown-age"}, "Use start=.new., or repair=.ara-inf."),
        ({"repair": "trp", "pm": "perfect"}, "PM has no meaning with trp.*Use repair=.ara1."),
        ({"repair": "ari1", "pm": "ara1"}, "Use pm=.perfect."),
        ({"pm": "ari1"}, "Use pm=.ara-inf."),
        ({"repair": "qr", "pm": "bp"}, "Use ara-inf in place"),
        ({"baseline": "exponential", "start": "stationary"}, "Drop start="),
        ({"repair": "ara999"}, "Use ara-inf"),
    ],
)
def test_a_combination_with_no_meaning_names_the_nearest_that_has(settings, message):
    with pytest.raises(br.InputError, match=message):
        br.RepairModel(**settings)


def test_pm_rows_under_trp_are_refused_too():
    with pytest.raises(br.InputError, match="PM has no meaning with trp"):
        br.mle(br.datasets.load("power_plant_units"), "trp")
