"""Fits under each kind of prior, and with a borrowed record, against quadrature and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesrel as br
from bayesrel._options import Knowledge
from bayesrel.api import inputs
from bayesrel.assessment._compare import evidence
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from tests.command_line import assert_refused, facts
from tests.helpers import (
    SIGMAS,
    assert_mean,
    finite_differences,
    fit,
    history,
    posterior,
    quiet,
    table,
)

ONE, NONE = history("T 610 failure; T 1000 end"), history("T 1000 end")
SISTER = history("S 900 failure; S 4100 failure; S 6000 end; R 2500 failure; R 6000 end")
CONSTANT, PUMP = br.RepairModel(baseline="exponential"), br.datasets.load("pump")
SAMPLERS = ["direct", pytest.param("nuts", marks=pytest.mark.slow)]
EVEN = (np.arange(40_000) + 0.5) / 40_000


def assert_evidence(fitted, log_evidence):
    found = evidence(fitted)
    assert abs(found.log_evidence - log_evidence) < SIGMAS * found.log_evidence_se + 1e-3


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize(
    ("priors", "rates"),
    [
        ({"rate": "triangular(0,0.001,0.004)"}, stats.triang(0.25, 0, 0.004).ppf(EVEN)),
        ({"rate": "loguniform(1e-4,1e-2)"}, stats.loguniform(1e-4, 1e-2).ppf(EVEN)),
        ({"mttf": "inverse-gamma(3,2000)"}, 1 / stats.invgamma(3, scale=2000).ppf(EVEN)),
        ({"rate": "between(1e-5,0.002,median=0.0016)"}, None),
        ({"reliability[500]": "beta(8,2)"}, -np.log(stats.beta(8, 2).ppf(EVEN)) / 500),
        ({"reliability[1]": "uniform(0.998,0.9999)"}, -np.log(0.998 + 0.0019 * EVEN)),
    ],
)
def test_a_constant_rate_matches_quadrature_and_comes_back_from_a_file(priors, rates, sampler, tmp_path):
    fitted = fit(ONE, CONSTANT, priors, sampler=sampler, draws=400)
    rates = fitted.sample.posterior.prior.marginals["rate"].quantile(EVEN) if rates is None else rates
    likelihood = rates * np.exp(-1000 * rates)
    assert_mean(fitted, "rate", np.average(rates, weights=likelihood))
    assert_evidence(fitted, np.log(likelihood.mean()))
    if sampler == "nuts":
        fitted.save(tmp_path / "fit.nc")
        loaded = br.load(tmp_path / "fit.nc")
        assert (loaded.priors.equals(fitted.priors), br.dic(loaded)) == (True, br.dic(fitted))


@pytest.mark.parametrize("baseline", ["weibull", "gamma", "lognormal", "log-linear"])
def test_a_reliability_sets_the_scale_of_any_baseline_that_has_a_life(baseline):
    own = posterior(PUMP, br.RepairModel("ara1", baseline), {"reliability[20]": "between(0.4,0.99,median=0.97)"})
    points = own.prior_coordinates(50, np.random.default_rng(1))
    drawn = own.prior.marginals["reliability[20]"].cdf(own.values_at(points)["reliability[20]"])
    rng = np.random.default_rng(1)
    rng.standard_normal((50, len(own.names)))
    assert np.allclose(drawn, own.prior.marginals["reliability[20]"].cdf(own.prior.draw(50, rng)["reliability[20]"]))
    for point in np.random.default_rng(2).normal(size=(4, len(own.names))) / 2:
        slopes = finite_differences(lambda at: own.density()(at)[0], point)
        assert np.allclose(own.density()(point)[1], slopes, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(
    ("baseline", "other", "law"),
    [
        ("weibull", "shape", lambda shape, scale: stats.weibull_min(shape, scale=scale)),
        ("gamma", "shape", lambda shape, scale: stats.gamma(shape, scale=scale)),
        ("lognormal", "log_sd", lambda log_sd, scale: stats.lognorm(log_sd, scale=scale)),
    ],
)
def test_a_held_reliability_is_that_of_the_life(baseline, other, law):
    for share in (0.02, 0.6, 0.9999):
        own = posterior(PUMP, br.RepairModel("perfect", baseline), fixed={"reliability[20]": share})
        values = own.values_at(np.array([[-1.0], [1.0]]))
        assert np.allclose(law(values[other], values["scale"]).cdf(20), 1 - share, rtol=1e-8, atol=0)


def test_a_reliability_is_one_way_among_others_to_set_the_scale():
    assert_refused("fit {pump} --prior reliability[9]=beta(8,2) --prior mttf=gamma(2,1)", "set more than once")
    assert_refused("fit {pump} --baseline bathtub --prior reliability[9]=beta(8,2)", "has no reliability[9]")
    assert_refused("fit {pump} --fix reliability[0]=0.5", "an age above zero")
    assert_refused("fit {pump} --fix reliability[9]=1", "between 0 and 1")
    with quiet():
        plain, told = (br.mle(PUMP, "minimal", own) for own in (None, {"reliability[9]": "beta(8,2)"}))
    assert np.allclose(plain.parameters.iloc[:, :3], told.parameters.iloc[:, :3], rtol=1e-4)


@pytest.mark.parametrize("record", [ONE, NONE])
def test_the_jeffreys_prior_of_risk_studies_gives_its_gamma_posterior(record):
    fitted = fit(record, CONSTANT, {"rate": "gamma(0.5,0)"}, sampler="direct", draws=400)
    assert_mean(fitted, "rate", (record.failures + 0.5) / 1000)
    with pytest.raises(br.InputError, match="improper"):
        fit(record, CONSTANT, {"mttf": "gamma(1.5,0)"})


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize(("record", "weight"), [(ONE, 0.1), (ONE, 1), (NONE, 0.4)])
def test_borrowing_gives_the_conjugate_posterior_and_an_evidence_of_the_own_record(record, weight, sampler):
    fitted = fit(
        record, CONSTANT, {"rate": "gamma(1,100)"}, borrow=SISTER, borrow_weight=weight, sampler=sampler, draws=400
    )
    shape, rate, count = 1 + 3 * weight, 100 + 12_000 * weight, record.failures
    assert_mean(fitted, "rate", (shape + count) / (rate + 1000))
    assert_evidence(fitted, count * np.log(shape) + shape * np.log(rate) - (shape + count) * np.log(rate + 1000))
    own = count * (special.digamma(shape + count) - np.log(rate + 1000)) - 1000 * (shape + count) / (rate + 1000)
    deviances = -2 * fitted.sample.log_likelihood
    assert abs(br.dic(fitted).mean_deviance + 2 * own) < SIGMAS * deviances.std() / np.sqrt(400)
    assert (fitted.history, [w for w in fitted.warnings if w.code == "borrowed-conflict"]) == (record, [])


OWN = "system time event load; A 5 start 1; A 20 failure 1; A 30 pm-b 1; A 50 end 1; B 25 failure 2; B 40 end 2"
OTHER = "system time event load; S 9 failure 1; S 12 pm-a 1; S 30 failure 1; S 33 pm-b 1; S 41 failure 1; R 8 failure 3"


@pytest.mark.parametrize("weight", [0.3, 1.0])
def test_the_borrowed_term_is_the_other_records_likelihood_whatever_its_layout(weight):
    """The two differ in their kinds of PM, and only the user's opens at an unknown age."""
    model, other = br.RepairModel("ara-inf", pm="ara1", covariates="load", fleet=True), table(OTHER)
    likelihood = RepairLikelihood(table(OWN), model)
    both = likelihood.posterior(inputs.prior_set(Knowledge(borrow=other, borrow_weight=weight)))
    point = np.random.default_rng(1).normal(size=len(both.names)) / 2
    found = both.evaluate(point[None])
    values = {name: both.likelihood.value(name, found.theta) for name in both.names if "initial_age" not in name}
    alone = RepairLikelihood(other, model, references=likelihood.references)
    rest = found.total - found.log_prior - found.log_jacobian - found.log_likelihood
    assert len(values) == len(both.names) - 1
    assert rest == pytest.approx(weight * alone(alone.theta_of(values, "scale")[0]))
    assert np.allclose(both.density()(point)[1], finite_differences(lambda at: both.density()(at)[0], point), atol=1e-4)


def test_a_log_can_borrow_from_a_table_of_lives():
    lives = table("time event count; 10 failure 2; 30 failure 1; 25 suspended 5")
    both = RepairLikelihood(PUMP, br.RepairModel("ara1")).posterior(inputs.prior_set(Knowledge(borrow=lives)))
    found = both.evaluate(np.array([[0.3, -0.2, 0.5]]))
    law = stats.weibull_min(
        *both.likelihood.value("shape", found.theta), scale=both.likelihood.value("scale", found.theta)[0]
    )
    rest = found.total - found.log_prior - found.log_jacobian - found.log_likelihood
    assert rest == pytest.approx((2 * law.logpdf(10) + law.logpdf(30) + 5 * law.logsf(25)) / 2)


def test_records_that_conflict_are_pointed_out_and_the_fit_is_saved_whole(tmp_path):
    quick = br.History.from_times(np.arange(1, 40) * 10.0, end=400)
    experts = pd.DataFrame({"expert": ["A", "B"], "quantity": "rate", "q10": 1e-4, "q50": [0.01, 0.19], "q90": 0.2})
    fitted = fit(SISTER, CONSTANT, borrow=quick, experts=experts, sampler="direct", draws=300)
    assert "borrowed-conflict" in [warning.code for warning in fitted.warnings]
    fitted.save(tmp_path / "fit.nc")
    loaded = br.load(tmp_path / "fit.nc")
    assert loaded.sample.posterior.prior_set.borrowed.history == quick
    assert (loaded.expert_weights, br.dic(loaded)) == (fitted.expert_weights, br.dic(fitted))


@pytest.mark.slow
def test_a_plan_can_take_the_effect_of_pm_from_a_sister_plant(tmp_path):
    held = {"scale": 40, "shape": 3, "rho": 0.1, "rho_pm": 0.9}
    other = br.simulate(
        br.RepairModel("ara-inf", pm="ara-inf"), fixed=held, systems=6, horizon=200, pm_every=30, seed=1
    )
    other.to_frame().to_csv(path := tmp_path / "sister.csv", index=False)
    command = "forecast {pump} --borrow {path} --pm ara-inf --horizon 100 --sampler direct --draws 300 --seed 1"
    without, planned = (facts(command + more, path=path)["fleet"] for more in ("", " --pm-every 20"))
    assert planned["expected_failures"] < without["expected_failures"] / 2


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit {pump} --borrow {pump}", "would count twice"),
        ("fit {pump} --borrow {aircon} --borrow-weight 2", "from 0 to 1"),
        ("fit {pump} --borrow-weight 0.5", "Give --borrow"),
        ("fit {fan_lives} --borrow {pump}", "borrows only from one like it"),
        ("fit {pump} --borrow {pump_panel}", "--borrow: "),
        ("forecast --fix shape=2 --fix scale=9 --model minimal --horizon 9 --borrow {pump}", "a record of your own"),
    ],
)
def test_what_cannot_be_borrowed_is_refused(command, message):
    assert_refused(command, message)
