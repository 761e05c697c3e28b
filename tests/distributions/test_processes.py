"""The processes as distributions: their log-probabilities, gradients and draws."""

from itertools import pairwise

import cloudpickle
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.processes._named import NamedProcess
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.model._baselines import BASELINES
from bayesrel.processes.repair.model._effects import EFFECTS
from bayesrel.processes.repair.model._starts import STARTS
from tests.distributions.helpers import PLAIN, compiled
from tests.helpers import SIGMAS, finite_differences, history, log_likelihood, posterior, quiet

FAILURES = "A 3 failure; A 8 failure; A 15 failure; A 21 failure; A 26 end; B 9 end; C 4 failure; C 9 failure"
RECORDS = {
    "new": history(FAILURES),
    "late": history(f"A 2 start; B 1 start; C 3 start; {FAILURES}"),
    "pm": history(f"{FAILURES}; A 7 pm; A 15 pm; C 6 pm"),
}
TIED = RECORDS["pm"]


def cases():
    settings = [("new", {"repair": effect, "baseline": baseline}) for effect in EFFECTS for baseline in BASELINES]
    settings += [("late", {"repair": effect, "start": start}) for effect in EFFECTS for start in STARTS[1:]]
    settings += [("pm", {"repair": "ara1", "pm": effect}) for effect in EFFECTS]
    settings += [("pm", {"repair": effect, "fleet": True}) for effect in ("ara1", "brown-proschan")]
    for record, own in settings:
        try:
            yield pytest.param(RECORDS[record], model := br.RepairModel(**own), id=str(model))
        except br.InputError:
            continue


def typical(record, model):
    found = posterior(record, model)
    values = found.values_at(np.linspace(0.3, 0.1, len(found.names))[None])
    return found.likelihood, {name: float(values[name][0]) for name in found.names}


def logp_and_gradient(make, values, value=None, weights=1.0, mode=PLAIN):
    """As functions of all parameters in one vector. `make` takes them by name."""
    edges, joined = np.cumsum([0, *map(np.size, values.values())]), pt.dvector()
    parts = [pt.specify_shape(joined[a:b], int(b - a)) for a, b in pairwise(edges)]
    terms = pm.logp(make(**dict(zip(values, parts, strict=True))), value)
    function = pytensor.function([joined], [terms, pytensor.grad((weights * terms).sum(), joined)], mode=mode)
    return function, np.hstack(list(values.values())).astype(float)


def observed(record, model, values):
    with pm.Model() as own, quiet():
        return own.rvs_to_values[br.RepairProcess("record", record, model, **values)].eval(mode=PLAIN)


def repairs(record, model, values, **options):
    value = observed(record, model, values)
    return logp_and_gradient(lambda **own: br.RepairProcess.dist(record, model, **own), values, value, **options)


@pytest.mark.parametrize(("record", "model"), list(cases()))
def test_every_model_has_the_engines_density_and_draws_that_follow_it(record, model):
    likelihood, values = typical(record, model)
    function, point = repairs(record, model, values)

    def engine(at):
        return log_likelihood(record, model, **dict(zip(values, at, strict=True)))

    terms, gradient = function(point)
    assert terms.sum() == pytest.approx(engine(point), rel=1e-10)
    slopes = finite_differences(engine, point, 1e-5 * np.abs(point))
    assert gradient * point == pytest.approx(slopes * point, rel=1e-3, abs=2e-4)

    # The score of a likelihood averages zero over its own draws, and over no others.
    named, count = NamedProcess(likelihood, dict.fromkeys(values, 1)), 100 if likelihood.work > 200 else 600
    outcomes, scores = named.outcomes, np.empty((count, len(point)))
    for draw, score in zip(named.draws(point, np.arange(count)), scores, strict=True):
        outcomes.kernel(outcomes.packed, np.nan_to_num(draw).ravel(), point, terms, score)
        assert np.isfinite(terms).all()
    assert (np.abs(scores.mean(axis=0)) <= SIGMAS * scores.std(axis=0) / np.sqrt(count)).all()


def alone(record, system):
    return br.read_history(record.to_frame().query("system == @system"))


@pytest.mark.parametrize(
    ("record", "settings"),
    [
        ("new", {"repair": "ara2", "baseline": "bathtub"}),
        ("new", {"repair": "brown-proschan", "baseline": "gamma"}),
        ("late", {"repair": "perfect", "start": "stationary"}),
        ("late", {"repair": "ara-inf", "start": "unknown-age"}),
        ("late", {"repair": "ara-inf", "start": "known-age"}),
    ],
)
@pytest.mark.parametrize("differing", [slice(None), slice(1), slice(1, None)])
def test_systems_with_their_own_parameters_are_systems_alone(record, settings, differing):
    record, model = RECORDS[record], br.RepairModel(**settings)
    values = {name.partition("[")[0]: value for name, value in typical(record, model)[1].items()}
    values |= {"initial_age": 0.6} if "initial_age" in values else {}
    values |= {name: values[name] * np.array([1, 0.9, 1.15]) for name in list(values)[differing]}
    function, point = repairs(record, model, values)
    each = [{name: np.broadcast_to(value, 3)[at] for name, value in values.items()} for at in range(3)]
    expected = sum(log_likelihood(alone(record, name), model, **own) for name, own in zip("ABC", each, strict=True))
    assert function(point)[0].sum() == pytest.approx(expected, rel=1e-9)
    slopes = finite_differences(lambda at: function(at)[0].sum(), point, 1e-5 * point)
    assert function(point)[1] == pytest.approx(slopes, rel=1e-3, abs=1e-5)


def test_a_log_multiplier_multiplies_the_intensity():
    logs, values = np.array([0.3, -1, 0.5]), {"shape": 2, "rho": 0.4, "rho_pm": 0.2}
    function, point = repairs(TIED, "ara1", values | {"alpha": 0.02, "log_multiplier": logs})
    same, there = repairs(TIED, "ara1", values | {"alpha": 0.02 * np.exp(logs)})
    assert function(point)[0] == pytest.approx(same(there)[0])
    assert function(point)[1][-3:] == pytest.approx(same(there)[1][-3:] * there[-3:])


@pytest.mark.slow
def test_a_mask_has_its_own_gradient_in_compiled_code_too():
    values, mask = {"shape": 2, "mttf": 9, "rho": 0.4}, np.array([1, 1, 0, 1, 0, 2, 1, 0])
    function, point = repairs(RECORDS["new"], "ara1", values, weights=mask, mode="NUMBA")
    assert function(point)[1] == pytest.approx(finite_differences(lambda at: mask @ function(at)[0], point), rel=1e-5)
    assert function(point)[0] == pytest.approx(repairs(RECORDS["new"], "ara1", values)[0](point)[0])
    assert function(-point)[0].tolist() == [-np.inf] * 8
    assert cloudpickle.loads(cloudpickle.dumps(function))(point)[0] == pytest.approx(function(point)[0])


@pytest.mark.parametrize(
    "bad", [[-1, 9, 0.4], [2, 0, 0.4], [2, 9, 1.01], [np.nan, 9, 0.4], [2, np.inf, 0.4], [1e300] * 3]
)
def test_out_of_range_is_impossible_and_never_nan(bad):
    terms, gradient = repairs(RECORDS["new"], "ara1", {"shape": 2, "scale": 9, "rho": 0.4})[0](bad)
    assert (terms.sum(), gradient.tolist()) == (-np.inf, [0, 0, 0])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"shape": 2, "scale": 9}, "also needs rho"),
        ({"shape": 2, "scale": 9, "q": 0.5}, "has no parameter q"),
        ({"shape": 2, "scale": 9, "mttf": 8, "rho": 0.5}, "set more than once"),
        ({"shape": [1, 2], "scale": 9, "rho": 0.5}, "shape has 2 entries, for 3 systems"),
        ({"shape": np.ones((3, 3)), "scale": 9, "rho": 0.5}, "shape has 2 axes"),
        ({"shape": "gamma(2,1)", "scale": 9, "rho": 0.5}, "Give a number, an array or a PyMC variable"),
        ({"shape": pd.Series([1, 2, 3.0], list("ABD")), "scale": 9, "rho": 0.5}, "has no entry for C"),
    ],
)
def test_a_wrong_parameter_is_an_error_at_once(given, message):
    with pm.Model() as model, pytest.raises(br.InputError, match=message):
        br.RepairProcess("record", RECORDS["new"], "ara1", **given)
    assert not model.named_vars


def test_a_series_is_matched_by_its_systems():
    def logp(shape):
        variable = br.RepairProcess.dist(RECORDS["new"], "minimal", shape=shape, scale=9)
        return pm.logp(variable, RECORDS["new"].intervals.length).eval(mode=PLAIN)

    assert logp(pd.Series([3, 1, 2.0], list("CAB"))) == pytest.approx(logp([1, 2, 3.0]))


@pytest.mark.parametrize("fleet", [False, True])
def test_a_draw_is_a_record_with_the_same_likelihood(fleet):
    model = br.RepairModel("ara1", pm="perfect", fleet=fleet)
    values = {"shape": 2, "scale": 8, "rho": 0.4} | ({"fleet_sd": 0.5} if fleet else {})
    variable = br.RepairProcess.dist(TIED, model, **values)
    assert br.RepairProcess.to_history(variable, observed(TIED, model, values)) == TIED
    draws = pm.draw(br.RepairProcess.dist(TIED, model, size=12, **values), random_seed=1, mode=PLAIN)
    for draw, terms in zip(draws, pm.logp(variable, draws).eval(mode=PLAIN), strict=True):
        record = br.RepairProcess.to_history(variable, draw)
        assert set(record.to_frame().query("event == 'pm'")["time"]) <= {6, 7, 15}
        assert terms.sum() == pytest.approx(log_likelihood(record, model, **values))
    assert pm.logp(variable, 30 * draws[0]).eval(mode=PLAIN).sum() == -np.inf
    with pytest.raises(br.InputError, match="Pick one chain and one draw"):
        br.RepairProcess.to_history(variable, draws)


def test_renewal_draws_are_weibull_lives():
    record = br.History.from_times([1, 2, 3])
    variable = br.RepairProcess.dist(record, "perfect", shape=2.5, scale=7, size=400)
    gaps = pm.draw(variable, random_seed=1, mode=PLAIN).ravel()
    assert stats.kstest(gaps, stats.weibull_min(2.5, scale=7).cdf).pvalue > 1e-3


READINGS = pd.DataFrame(
    {"system": list("aaaabbb"), "time": [0, 1, 3, 4, 0, 2, 3], "value": [0, 1.1, 2.9, 4.2, 0, 2.6, 3.1]}
)
CYCLES = pd.DataFrame({"period": [1, 1, 2], "uptime": [30, 50, 20], "repair_time": [2, 1, 3]})


def test_wear_has_gamma_increments_with_each_units_own_rate():
    sizes, values = np.array([1.1, 1.8, 1.3, 2.6, 0.5]), {"wear_shape": 4, "wear_rate": [3, 5]}

    def plain(at):
        return stats.gamma(at[0] * np.array([1, 2, 1, 2, 1]), scale=1 / at[[1, 1, 1, 2, 2]])

    function, point = logp_and_gradient(lambda **own: br.WearProcess.dist(READINGS, **own), values, sizes)
    assert function(point)[0] == pytest.approx(plain(point).logpdf(sizes))
    assert function(point)[1] == pytest.approx(finite_differences(lambda at: plain(at).logpdf(sizes).sum(), point))
    draws = pm.draw(br.WearProcess.dist(READINGS, size=300, **values), random_seed=1, mode=PLAIN)
    assert stats.kstest(plain(point).cdf(draws).ravel(), "uniform").pvalue > 1e-3


def test_noisy_wiener_wear_has_a_jointly_normal_row_for_each_unit():
    sizes, model = np.array([[1.1, -0.4, 1.3], [2.6, 0.5, 0]]), {"process": "wiener", "curve": "power", "noise": True}
    values = {"wear_speed": [0.5, 1.0], "wear_sd": 0.6, "wear_power": 1.2, "noise_sd": 0.3}

    def plain(at):
        clocks = np.array([1, 3, 4]) ** at[3], np.array([2, 3]) ** at[3]
        laws = [
            (at[unit] * c, at[2] ** 2 * np.minimum.outer(c, c) + at[4] ** 2 * np.eye(len(c)))
            for unit, c in enumerate(clocks)
        ]
        return [
            stats.multivariate_normal(*law).logpdf(row.cumsum()[: len(law[0])])
            for law, row in zip(laws, sizes, strict=True)
        ]

    function, point = logp_and_gradient(lambda **own: br.WearProcess.dist(READINGS, **model, **own), values, sizes)
    assert function(point)[0] == pytest.approx(plain(point))
    assert function(point)[1] == pytest.approx(finite_differences(lambda at: sum(plain(at)), point), rel=1e-5)


def test_wear_with_a_fleet_effect_has_a_term_for_each_unit():
    sizes, values = np.array([[1.1, 1.8, 1.3], [2.6, 0.5, 0]]), {"wear_shape": 4, "wear_rate": 3, "fleet_sd": 0.4}
    found = pm.logp(br.WearProcess.dist(READINGS, fleet=True, **values), sizes).eval(mode=PLAIN)
    second = stats.lognorm(0.4).expect(lambda own: stats.gamma.pdf([2.6, 0.5], [8, 4], scale=1 / (3 * own)).prod())
    assert (found.shape, found[1]) == ((2,), pytest.approx(np.log(second), abs=1e-6))


@pytest.mark.parametrize("law", ["exponential", "lognormal"])
def test_availability_has_a_rate_for_each_period(law):
    values = {"rate": [0.02, 0.05], "repair_rate": 0.5} | ({"repair_log_sd": 0.7} if law == "lognormal" else {})
    up = stats.expon(scale=[50, 50, 20])
    down = stats.lognorm(0.7, scale=2 * np.exp(-0.245)) if law == "lognormal" else stats.expon(scale=2)
    variable = br.AvailabilityProcess.dist(CYCLES, repair_law=law, size=300, **values)
    draws = pm.draw(variable, random_seed=1, mode=PLAIN)
    assert pm.logp(variable, draws).eval(mode=PLAIN) == pytest.approx(
        up.logpdf(draws[..., 0]) + down.logpdf(draws[..., 1])
    )
    assert stats.kstest(np.ravel([up.cdf(draws[..., 0]), down.cdf(draws[..., 1])]), "uniform").pvalue > 1e-3


def test_the_ridge_changes_the_coordinate_and_not_the_posterior():
    pump = br.datasets.load("pump")
    with pm.Model() as model:
        others = {"shape": pm.Flat("shape", initval=2), "rho": pm.Flat("rho", initval=0.5)}
        mttf = br.RidgeScale("mttf", pm.Gamma.dist(4, 0.1), pump, "ara-inf", **others)
        br.RepairProcess("record", pump, "ara-inf", mttf=mttf, **others)
    outputs = [model.logp(), model.dlogp(), *model.replace_rvs_by_values([mttf])]
    function, point = pytensor.function(model.value_vars, outputs, mode=PLAIN), np.array([2.5, 0.4, 0.7])
    logp, gradient, value = function(*point)
    stretch = finite_differences(lambda at: function(*at)[2], point)[2]
    plain = log_likelihood(pump, "ara-inf", shape=2.5, rho=0.4, mttf=value) + stats.gamma.logpdf(value, 4, scale=10)
    assert logp == pytest.approx(plain + np.log(stretch))
    assert gradient == pytest.approx(finite_differences(lambda at: function(*at)[0], point), rel=1e-5)
    # Whatever the others are, the posterior of the coordinate is near a standard normal law.
    for shape in (1.0, 6.0):
        assert [function(shape, 0.4, at)[1][2] for at in (-1.0, 1.0)] == pytest.approx([1, -1], abs=0.6)


def test_chains_start_on_the_ridge_unless_the_prior_forbids_it():
    def start(prior):
        with pm.Model() as model:
            scale = br.RidgeScale("scale", prior, br.datasets.load("pump"), "minimal", shape=pm.LogNormal("shape"))
        point = model.initial_point()
        return point["scale_ridge__"], compiled(model, model.replace_rvs_by_values([scale]))(point)[0]

    assert start(pm.LogNormal.dist(4, 30))[0] == pytest.approx(0, abs=1e-9)
    assert 900 < start(pm.Uniform.dist(900, 1000))[1] < 1000


def test_a_ridge_scale_draws_from_its_prior():
    with pm.Model():
        mttf = br.RidgeScale("mttf", pm.Gamma.dist(4, 0.1), br.datasets.load("pump"), "ara-inf", shape=2, rho=0.5)
    assert stats.kstest(pm.draw(mttf, 300, random_seed=1, mode=PLAIN), stats.gamma(4, scale=10).cdf).pvalue > 1e-3


def test_a_count_of_earlier_failures_is_in_the_first_term():
    record = history("A 5 start 2; A 8 failure; A 9 end; B 4 start 1; B 4 pm; B 7 failure")
    model, values = br.RepairModel("minimal", pm="minimal"), {"shape": 2, "scale": 4}
    function, point = repairs(record, model, values)
    assert RepairLikelihood(record, model).openings.counts_earlier_failures
    assert function(point)[0].sum() == pytest.approx(log_likelihood(record, model, **values))


@pytest.mark.parametrize("of_variable", [lambda shape: shape, lambda shape: 2 * pm.math.sqrt(shape**2 / 4)])
def test_a_dimension_that_names_the_systems_decides_whose_each_value_is(of_variable):
    fleet = br.History.from_times({"A": [10, 30], "B": [25], "C": [5, 8, 40]}, end=50)
    shapes = {"A": 1.5, "B": 3.0, "C": 0.8}
    with pm.Model(coords={"system": list("CAB")}) as model:
        br.RepairProcess("record", fleet, "minimal", shape=of_variable(pm.Flat("shape", dims="system")), scale=20.0)
    exact = sum(
        np.log(shape / 20 * (np.array(times) / 20) ** (shape - 1)).sum() - (50 / 20) ** shape
        for shape, times in zip(shapes.values(), ([10, 30], [25], [5, 8, 40]), strict=True)
    )
    assert model.compile_logp()({"shape": np.array([shapes[name] for name in "CAB"])}) == pytest.approx(exact)
