"""Fits from a user's model. Most draws here are made by hand, so that the answers are known."""

import warnings
from dataclasses import asdict

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import bayesrel as br
from bayesrel._compat import inference_data
from tests.helpers import SIGMAS, assert_chance, fit, history, quiet

PUMP = br.datasets.load("pump")
FLEET = history(
    "A 18 failure; A 30 failure; A 30 pm; A 82 failure; A 100 end; B 35 pm; B 70 end; C 44 failure; C 90 end"
)
SHAPES, SCALES = np.array([1.5, 3.0, 2.0]), np.array([40.0, 90, 25])
PRICES = {"failure_cost": 8, "pm_cost": 1, "seed": 1}


def imported(model, *, name=None, **draws):
    shaped = {key: np.reshape(each, (4, -1, *np.shape(each)[1:])) for key, each in draws.items()}
    arrays = {key: (("chain", "draw", f"{key}_axis")[: each.ndim], each) for key, each in shaped.items()}
    with quiet():
        return br.from_pymc(model, inference_data({"posterior": xr.Dataset(arrays)}), name=name, seed=1)


@pytest.fixture(scope="module")
def own():
    return fit(PUMP, "ara-inf", {"scale": "lognormal(3.7,1)"}, sampler="direct")


@pytest.fixture(scope="module")
def same(own):
    model = br.build_model(PUMP, "ara-inf", {"scale": "lognormal(3.7,1)"}, coordinates="natural")
    return imported(model, **{name: own.draws[name].to_numpy() for name in ("shape", "scale", "rho")})


def differing(repair="minimal", **more):
    """Each system's parameters are all but known."""
    with pm.Model() as model:
        shape = SHAPES * pm.LogNormal("noise", 0, 1e-6)
        br.RepairProcess("record", FLEET, br.RepairModel(repair, pm="perfect"), shape=shape, scale=SCALES, **more)
    return imported(model, noise=np.random.default_rng(1).lognormal(0, 1e-6, 1200))


def test_the_same_draws_give_the_same_answers(own, same):
    assert same.diagnostics.converged
    assert same.draws[own.draws.columns].to_numpy() == pytest.approx(own.draws.to_numpy())
    assert br.dic(same).mean_deviance == pytest.approx(br.dic(own).mean_deviance)
    assert br.dic(same).p_d == pytest.approx(br.dic(own).p_d, abs=0.1)
    assert asdict(br.p_values(same)) == pytest.approx(asdict(br.p_values(own)), abs=0.01)
    with quiet():
        ours, theirs = (br.forecast(each, horizon=30, seed=1).fleet["reliability"] for each in (own, same))
    assert theirs == pytest.approx(ours, abs=0.005)


def test_the_ridge_model_comes_back_too(own):
    model = br.build_model(PUMP, "ara-inf", {"scale": "lognormal(3.7,1)"}, coordinates="ridge")
    assert imported(model, coordinates=own.sample.points[:400]).draws["mttf"].to_numpy() == pytest.approx(
        own.draws["mttf"][:400]
    )


@pytest.mark.parametrize("call", [br.sensitivity, br.plots.priors, lambda fit: fit.priors])
def test_what_needs_the_priors_is_refused(same, call):
    with pytest.raises(br.InputError, match="needs the priors"):
        call(same)


def test_forecasts_use_each_systems_own_parameters():
    logs = np.array([0.5, 0, -0.7])
    found = br.forecast(differing(log_multiplier=logs), horizon=10, policy="none", seed=1)
    ages = np.array([70, 35, 90])  # since each one's last PM
    spent = np.exp(logs) * (((ages + 10) / SCALES) ** SHAPES - (ages / SCALES) ** SHAPES)
    assert found.systems["reliability"].to_numpy() == pytest.approx(np.exp(-spent), rel=1e-4)
    assert found.new_system["reliability"] == pytest.approx(
        np.exp(-np.exp(logs) * (10 / SCALES) ** SHAPES).mean(), rel=1e-3
    )


def test_plans_use_them_too():
    plan = br.optimize(differing(), policy="periodic", **PRICES)
    periods = np.linspace(5, 40, 7001)[:, None]
    costs = ((8 * (periods / SCALES) ** SHAPES + 1) / periods).mean(axis=1)
    assert (plan.setting, plan.cost_rate) == pytest.approx((periods[costs.argmin(), 0], costs.min()), rel=2e-3)


def test_the_planner_and_a_new_kind_of_pm_use_them_too():
    record, rho = br.History.from_times({"A": [10], "B": [10]}, end=12), np.array([0.9, 0.3])
    with pm.Model() as model:
        shape = pm.LogNormal("shape")
        br.RepairProcess("record", record, "ara-inf", shape=shape, scale=30, rho=rho, log_multiplier=0.1)
    own = imported(model, shape=np.random.default_rng(1).normal(3, 1e-6, 400))
    with quiet():
        plan = br.optimize(own, pm="ara-inf", fixed={"rho_pm": 0.8}, policy="age-limit", **PRICES)
    assert plan.due["due_in"].to_numpy() == pytest.approx(plan.setting - (10 * (1 - rho) + 2))


def test_replicates_use_them_too():
    replicates = differing("perfect").idata["posterior_predictive"]["gap"].to_numpy().reshape(1200, -1)
    # The first interval of C, which is cut at its end.
    assert_chance((replicates[:, -2] < 20).mean(), stats.weibull_min(SHAPES[2], scale=SCALES[2]).cdf(20), 1200)


@pytest.mark.parametrize("repair", ["minimal", "brown-proschan"])
def test_such_a_fit_is_saved_and_reported(repair, tmp_path):
    made = differing(repair, **({"p_perfect": [0.2, 0.5, 0.9]} if repair != "minimal" else {}))
    made.save(tmp_path / "fit.nc")
    again = br.load(tmp_path / "fit.nc")
    assert again.summary().equals(made.summary())
    assert (again.fixed["scale[B]"], br.dic(again), br.p_values(again)) == (90, br.dic(made), br.p_values(made))
    br.report(again, tmp_path / "fit.html")
    assert "over the systems" in (tmp_path / "fit.html").read_text("utf-8")


def test_wear_and_availability_come_back(tmp_path):
    readings = pd.DataFrame({"system": list("aaabbb"), "time": [0, 1, 2] * 2, "value": [0, 1.1, 2, 0, 0.9, 2]})
    cycles = pd.DataFrame({"period": [1, 1, 2], "uptime": [30, 50, 20], "repair_time": [2, 1, 3]})
    with pm.Model() as model:
        noise = pm.LogNormal("noise")
        br.WearProcess("wear", readings, failure_level=10, wear_shape=noise * [50, 200], wear_rate=100)
        br.AvailabilityProcess("cycles", cycles, rate=noise * [0.02, 0.05], repair_rate=0.5)
    draws = np.random.default_rng(1).lognormal(0, 1e-6, 400)
    with pytest.raises(br.InputError, match="several processes"):
        imported(model, noise=draws)
    wear, available = (imported(model, name=name, noise=draws) for name in ("wear", "cycles"))
    assert wear.remaining_life()["mean"].to_numpy() == pytest.approx(800.5 / np.array([50, 200]), rel=1e-4)
    plain = stats.expon.logpdf([30, 50, 20, 2, 1, 3], scale=[50, 50, 20, 2, 2, 2]).sum()
    assert br.dic(available).dic == pytest.approx(-2 * plain)
    for made in (wear, available):
        made.save(tmp_path / "fit.nc")
        assert br.dic(br.load(tmp_path / "fit.nc")) == br.dic(made)
        br.report(made, tmp_path / "fit.html")


def test_draws_are_judged_even_of_variables_that_are_not_shown():
    with pm.Model() as model:
        pm.Normal("other", shape=30)
        br.RepairProcess("record", PUMP, "minimal", shape=pm.LogNormal("shape"), scale=40)
    rng = np.random.default_rng(1)
    shape, other = rng.lognormal(0, 0.1, 4000), rng.normal(size=(4000, 30))
    assert imported(model, shape=shape, other=other).diagnostics.converged
    other[:1000, 29] += 3
    assert [warning.code for warning in imported(model, shape=shape, other=other).warnings] == ["not-converged"]
    for draws, message in (
        ({"shape": shape}, "no draws of other"),
        ({"shape": -shape, "other": other}, "out of its range"),
    ):
        with pytest.raises(br.InputError, match=message):
            imported(model, **draws)


def arviz_works_on(idata, name, points):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert np.isfinite(az.loo(idata, pointwise=True).pareto_k).sum() == points
        assert np.isfinite(az.compare({"one": idata, "other": idata})["weight"]).all()
        pit = az.loo_pit(idata, y=name) if az.__version__ < "1" else az.loo_pit(idata, var_names=name)[name]
        assert np.isfinite(pit).sum() == points


def test_arviz_takes_a_fit_in_which_a_pm_shares_a_failures_time():
    arviz_works_on(fit(FLEET, "ara1", draws=300).idata, "gap", 8)


# PyMC's own notices about its samplers and its processes vary with the machine.
@pytest.mark.filterwarnings("ignore:.*(nutpie|NUTS|fork)")
@pytest.mark.slow
@pytest.mark.parametrize("how", ["pymc", "spawn", "nutpie", "smc"])
def test_samplers_find_the_posterior_of_fit(how):
    model, priors = br.RepairModel("ara1", pm="perfect"), {"shape": "lognormal(0.5,0.4)", "scale": "lognormal(4,1)"}
    with pm.Model() as built:
        others = {"shape": pm.LogNormal("shape", 0.5, 0.4), "rho": pm.Uniform("rho")}
        scale = br.RidgeScale("scale", pm.LogNormal.dist(4, 1), FLEET, model, **others)
        br.RepairProcess("record", FLEET, model, scale=scale, **others)
        options = {"chains": 2, "cores": 2, "random_seed": 1, "progressbar": False}
        if how == "smc":
            idata = pm.sample_smc(1500, **options)
        else:
            how_else = {"nuts_sampler": "pymc", "mp_ctx": how} if how == "spawn" else {"nuts_sampler": how}
            idata = pm.sample(1500, **options, **how_else)
        if how == "pymc":
            pm.compute_log_likelihood(idata, progressbar=False)
            pm.stats.compute_log_prior(idata, progressbar=False)
            pm.sample_posterior_predictive(idata, extend_inferencedata=True, random_seed=1, progressbar=False)
            arviz_works_on(idata, "record", 8)
    with quiet():
        found, expected = br.from_pymc(built, idata).summary(), fit(FLEET, model, priors).summary()
    for name in ("shape", "rho", "scale"):
        assert abs(found.at[name, "mean"] - expected.at[name, "mean"]) < SIGMAS * expected.at[name, "sd"] / np.sqrt(500)


@pytest.mark.slow
def test_the_mode_and_a_variational_fit():
    with pm.Model():
        br.RepairProcess("record", PUMP, br.RepairModel(baseline="exponential"), rate=pm.Gamma("rate", 20, 200))
        mode, approximation = pm.find_MAP(progressbar=False), pm.fit(15_000, random_seed=1, progressbar=False)
    assert mode["rate"] == pytest.approx(25 / 329, rel=1e-3)
    assert float(approximation.sample(2000, random_seed=1)["posterior"]["rate"].mean()) == pytest.approx(
        26 / 329, rel=0.1
    )
