import subprocess
import sys

import cloudpickle
import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayesrel as br
from tests import reference
from tests.distributions.helpers import compiled, point_at
from tests.helpers import SIGMAS, finite_differences, log_likelihood, panel, posterior, quiet

PUMP = br.datasets.load("pump")
PRIORS = {"mttf": "gamma(4,0.1)", "shape": "lognormal(0.5,0.4)", "rho": "beta(2,3)"}
POINT = np.array([0.4, -0.7, 1.1])


def test_pymc_density_equals_the_direct_one_and_the_plain_formula():
    model, direct = br.build_model(PUMP, "ara1", PRIORS, coordinates="ridge"), posterior(PUMP, "ara1", PRIORS)
    value, gradient = direct.density()(POINT)
    assert model.compile_logp(mode="FAST_COMPILE")({"coordinates": POINT}) == pytest.approx(value)
    assert model.compile_dlogp(mode="FAST_COMPILE")({"coordinates": POINT}) == pytest.approx(gradient)

    def natural(point):
        values = direct.values(direct.evaluate(point[None]).theta)
        return np.array([values[name][0] for name in ("shape", "rho", "mttf", "scale")])

    shape, rho, mttf, scale = natural(POINT)
    jacobian = np.array([finite_differences(lambda p, i=i: natural(p)[i], POINT) for i in range(3)])
    (events,) = reference.gaps_of(PUMP)
    plain = reference.virtual_age(events, reference.weibull(shape, scale), {"failure": (1, rho)})
    plain += stats.gamma.logpdf(mttf, 4, scale=10) + stats.beta.logpdf(rho, 2, 3)
    plain += stats.lognorm.logpdf(shape, 0.4, scale=np.exp(0.5))
    assert value == pytest.approx(plain + np.linalg.slogdet(jacobian)[1], abs=1e-6)


@pytest.mark.parametrize("coordinates", ["ridge", "natural"])
def test_an_intervention_reaches_the_likelihood_and_what_follows(coordinates):
    model = pm.do(br.build_model(PUMP, "ara1", PRIORS, coordinates=coordinates), {"shape": 6.0})
    record = model.logp([model["record"]])
    outputs = [record, *model.replace_rvs_by_values([model[name] for name in ("mttf", "rho", "scale")])]
    found, mttf, rho, scale = compiled(model, outputs)(model.initial_point())
    assert found == pytest.approx(log_likelihood(PUMP, "ara1", shape=6, mttf=mttf, rho=rho))
    assert scale == pytest.approx(mttf / special.gamma(1 + 1 / 6))


@pytest.mark.parametrize("pooling", ["latent", "average", "logarithmic"])
def test_natural_coordinates_have_the_same_posterior(pooling):
    experts = panel("A shape 1 2 x; B shape 2 4 x; A mttf 20 40 x; B mttf 30 90 x", "panel")
    options = {"priors": {"p_perfect": "normal(0.5,0.3)"}, "experts": experts, "pooling": pooling}
    model, direct = br.build_model(PUMP, "bp", **options, coordinates="natural"), posterior(PUMP, "bp", **options)
    assert {rv.name for rv in model.free_RVs} == set(direct.names)
    found = direct.evaluate(POINT[None])
    values = {name: each[0] for name, each in direct.values(found.theta).items()}
    derived = [name for name in values if name not in direct.names]
    outputs = [model.logp(jacobian=False), *model.replace_rvs_by_values([model[name] for name in derived])]
    if "mttf_ridge__" in model.initial_point():
        given = {name: values[name] for name in direct.names}
        point = pm.initial_point.make_initial_point_fn(model=model, overrides=given)(0)
    else:
        point = point_at(model, values)
    assert compiled(model, outputs)(point) == pytest.approx(
        [found.log_prior[0] + found.log_likelihood[0], *(values[name] for name in derived)]
    )


@pytest.mark.parametrize("model", [{"fleet": True}, {"process": "wiener", "curve": "power", "noise": True}])
def test_a_model_of_wear_has_the_density_that_was_sampled(model):
    with quiet():
        fit = br.fit_wear(br.datasets.path("bearing_wear"), **model, sampler="direct", draws=50, seed=1)
    model, point = fit.build_model("ridge"), fit.sample.points[0]
    value, gradient = fit.sample.posterior.density()(point)
    found = compiled(model, [model.logp(), model.dlogp()])({"coordinates": point})
    assert np.hstack(found) == pytest.approx([value, *gradient], abs=1e-4)


# PyMC's own notices about BLAS and about its samplers vary with the machine.
@pytest.mark.filterwarnings("ignore:.*(BLAS|nutpie|NUTS)")
@pytest.mark.parametrize("sampler", ["pymc", pytest.param("nutpie", marks=pytest.mark.slow)])
def test_a_model_extends_with_a_variable_of_its_own_and_samples(sampler):
    with br.build_model(PUMP, br.RepairModel(baseline="exponential"), {"rate": "gamma(2,50)"}) as model:
        pm.Poisson("sister_plant", mu=model["rate"] * 200, observed=15)
        pm.Normal("spares", mu=model["rate"] * 100, sigma=3)
        drawn = pm.sample(1000, tune=400, chains=2, cores=1, nuts_sampler=sampler, random_seed=1, progressbar=False)
    exact = stats.gamma(2 + 6 + 15, scale=1 / (50 + 129 + 200))
    assert abs(float(drawn["posterior"]["rate"].mean()) - exact.mean()) < SIGMAS * exact.std() / np.sqrt(500)
    assert abs(float(drawn["posterior"]["spares"].mean()) - 100 * exact.mean()) < SIGMAS * 3.3 / np.sqrt(500)


def test_pymc_draws_from_the_prior():
    model = br.build_model(PUMP, "ara1", PRIORS | {"mttf": "uniform(20,60)"})
    mttf, rho = pm.draw([model["mttf"], model["rho"]], 600, random_seed=1, mode="FAST_COMPILE")
    assert stats.kstest(mttf, stats.uniform(20, 40).cdf).pvalue > 1e-3
    assert stats.kstest(rho, stats.beta(2, 3).cdf).pvalue > 1e-3


def test_a_posterior_works_in_another_process_without_pymc():
    found = posterior(PUMP, "bp")
    script = (
        "import pickle, sys, numpy; found = pickle.load(sys.stdin.buffer);"
        "print(found.density()(numpy.zeros(3))[0], 'pymc' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input=cloudpickle.dumps(found), capture_output=True, check=True
    )
    assert done.stdout.decode().split() == [str(found.density()(np.zeros(3))[0]), "False"]


@pytest.mark.parametrize("name", ["", "plant"])
def test_fitting_inside_a_model_leaves_it_untouched(name):
    def draws():
        with quiet():
            wear = br.fit_wear(br.datasets.path("bearing_wear"), draws=20, seed=1)
            return br.fit(PUMP, "ara1", draws=20, seed=1).draws.join(wear.draws)

    with pm.Model(name, coords={"coordinate": ["x", "y"]}) as own:
        shape = pm.Normal("shape", dims="coordinate")
        inside = draws()
    assert (list(own.named_vars.values()), own.potentials, own.coords) == ([shape], [], {"coordinate": ("x", "y")})
    assert inside.equals(draws())


@pytest.mark.parametrize("name", ["", "plant"])
def test_a_model_built_inside_another_is_its_submodel(name):
    with pm.Model(name) as own:
        built = br.build_model(PUMP, "ara1", PRIORS, coordinates="ridge")
    assert own.named_vars[built["rho"].name] is built["rho"]
    assert built["rho"].name.startswith(name)
    alone = posterior(PUMP, "ara1", PRIORS).density()(POINT)[0]
    assert own.compile_logp(mode="FAST_COMPILE")({built["coordinates"].name: POINT}) == pytest.approx(alone)


@pytest.mark.parametrize("coordinates", ["ridge", "natural"])
def test_it_takes_a_reliability_and_a_borrowed_record(coordinates):
    record, other = br.History.from_times([20, 50], end=60), br.History.from_times([10, 45, 70], end=90)
    options = {"priors": {"reliability[30]": "beta(3,2)"}, "fixed": {"shape": 2}, "borrow": other, "borrow_weight": 0.4}
    built = br.build_model(record, br.RepairModel("perfect", "gamma"), coordinates=coordinates, **options)
    outputs = built.replace_rvs_by_values([built["scale"], built["reliability[30]"], built["borrowed"]])
    wanted = [*outputs, built.datalogp]
    scale, share, borrowed, both = built.compile_fn(wanted, inputs=built.value_vars, mode="FAST_COMPILE")(
        built.initial_point()
    )
    law = stats.gamma(2, scale=scale)
    assert law.sf(30) == pytest.approx(share)
    assert borrowed == pytest.approx(0.4 * (law.logpdf([10, 35, 25]).sum() + law.logsf(20)))
    assert both - borrowed == pytest.approx(law.logpdf([20, 30]).sum() + law.logsf(10))
