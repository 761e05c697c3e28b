import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import integrate, stats

import bayesrel as br
from bayesrel.priors._density import log_density
from bayesrel.priors.laws._domain import Domain
from bayesrel.priors.laws._elicit import Moments
from bayesrel.priors.laws._spec import as_opinion, law_of
from bayesrel.processes.repair.model._quantities import domain_of

REAL = Domain(-math.inf)


def law(spec, quantity="shape"):
    return law_of(as_opinion(spec), domain_of(quantity))


def frozen(found):
    first, second = found.values
    return {
        "beta": lambda: stats.beta(first, second, found.span[0], found.span[1] - found.span[0]),
        "gamma": lambda: stats.gamma(first, scale=1 / second),
        "normal": lambda: stats.truncnorm(*(np.array(found.support) - first) / second, first, second),
        "lognormal": lambda: stats.lognorm(second, scale=math.exp(first)),
        "uniform": lambda: stats.uniform(first, second - first),
    }[found.family]()


@given(st.floats(-12, 12), st.floats(-12, 12), st.sampled_from(["gamma", "lognormal"]), st.floats(0.5, 0.99))
def test_positive_bounds_are_matched_at_any_magnitude(first, second, family, coverage):
    assume(second - first > 1e-3)
    bounds = 10**first, 10**second
    found = br.between(*bounds, family=family, coverage=coverage).distribution(Domain())
    assert frozen(found).cdf(bounds) == pytest.approx([(1 - coverage) / 2, (1 + coverage) / 2], abs=1e-6)


@given(st.floats(-27, 20), st.floats(-27, 20))
def test_beta_bounds_are_matched_near_either_edge(first, second):
    assume(second - first > 1e-2)
    bounds = stats.logistic.cdf([first, second])
    assert frozen(law(br.between(*bounds), "rho")).cdf(bounds) == pytest.approx([0.05, 0.95], abs=1e-6)


@pytest.mark.parametrize(
    ("spec", "quantity", "family"),
    [
        ("between(0.2,0.7)", "p_perfect", "beta"),
        ("between(0.2,0.7)", "rate", "beta"),
        ("between(0.2,1.7)", "rate", "gamma"),
        ("between(0.2,0.7)", "shape", "gamma"),
        ("between(0.2,0.7,family=uniform)", "rho", "uniform"),
        ("between(1,9,family=normal)", "mttf", "normal"),
        ("between(0.1,0.9,family=normal)", "p_perfect", "normal"),
        ("between(-0.3,0.9)", "rho", "normal"),
        ("between(2,3,range_low=1,range_high=6)", "shape", "beta"),
    ],
)
def test_family_follows_the_quantity_and_matches_after_any_cut(spec, quantity, family):
    opinion, found = as_opinion(spec), law(spec, quantity)
    assert found.family == family
    assert frozen(found).cdf([opinion.low, opinion.high]) == pytest.approx([0.05, 0.95], abs=1e-6)


@pytest.mark.parametrize(
    ("spec", "quantity", "values"),
    [
        ("between(0,0.3)", "rho", (1, math.log(0.05) / math.log(0.7))),
        ("between(0.7,1)", "rho", (math.log(0.05) / math.log(0.7), 1)),
        ("between(0,1)", "rho", (1, 1)),
        ("between(0,30)", "mttf", (1, -math.log(0.05) / 30)),
        ("between(0,30,family=normal)", "mttf", (0, 30 / 1.959964)),
        ("between(0,0.38,family=uniform)", "rho", (0, 0.4)),
    ],
)
def test_a_bound_on_an_edge_leaves_only_the_other_tail(spec, quantity, values):
    assert law(spec, quantity).values == pytest.approx(values, rel=1e-6)


@pytest.mark.parametrize("family", ["beta", "gamma", "normal", "lognormal", "uniform"])
def test_a_mean_and_sd_are_matched(family):
    found = frozen(Moments(0.4, 0.1, family).distribution(REAL))
    assert (found.mean(), found.std()) == pytest.approx((0.4, 0.1))


@pytest.mark.parametrize(
    "theirs",
    [
        stats.beta(2, 0.5, loc=1, scale=3),
        stats.gamma(a=2.5, scale=4),
        stats.expon(scale=3),
        stats.norm(1, 2),
        stats.truncnorm(-1, 2, 5, 2),
        stats.lognorm(0.6, scale=20),
        stats.uniform(1, 5),
    ],
)
def test_scipy_laws_keep_their_density_and_quantiles(theirs):
    ours, levels = law_of(as_opinion(theirs), REAL), np.array([0.01, 0.3, 0.9])
    points = theirs.ppf(levels)
    assert ours.quantile(levels) == pytest.approx(points)
    assert ours.cdf(points) == pytest.approx(levels)
    assert log_density(ours.factors(), points) == pytest.approx(theirs.logpdf(points))


def test_preliz_laws_are_read_by_their_parameters():
    stand_in = type("Gamma", (), {"__module__": "preliz.distributions.gamma", "alpha": 3.0, "beta": 2.0})
    assert law(stand_in()) == law("gamma(3, 2)")


@pytest.mark.parametrize(("spec", "quantity"), [("normal(1,2)", "shape"), ("gamma(2,3)", "p_perfect")])
def test_a_law_cut_to_its_range_still_has_area_one(spec, quantity):
    found = law(spec, quantity)
    area = integrate.quad(lambda x: np.exp(log_density(found.factors(), np.array([x])))[0], *found.support)[0]
    assert area == pytest.approx(1)


@pytest.mark.parametrize(
    ("spec", "quantity", "message"),
    [
        ("between(0.5,0.2)", "rho", "Swap the two bounds"),
        ("between(2,2)", "shape", "Widen them"),
        ("between(0.5,1.2)", "rho", "at most 1"),
        ("between(-1,2)", "shape", "above 0"),
        ("between(2,3,family=beta)", "shape", "State a wider range"),
        ("between(1,500,family=normal)", "mttf", "gamma or lognormal"),
        ("between(0,5,family=lognormal)", "mttf", "another family"),
        ("between(1,2,coverage=90)", "shape", "such as 0.9"),
        ("between(1,nan)", "shape", "finite"),
        ("moments(0.5,0.6)", "rho", "Lower the sd"),
        ("uniform(0,2)", "p_perfect", "outside the quantity's range"),
        ("uniform(3,2)", "shape", "low below high"),
        ("normal(-50,1)", "shape", "next to no weight"),
        ("normal(1,1e-200)", "shape", "too extreme"),
        ("moments(1e200,1e200)", "shape", "too extreme"),
        ("gamma(0,1)", "shape", "above zero"),
        ("gamma(1)", "shape", r"Write gamma\(shape, rate\)"),
        ("gama(1,1)", "shape", "Did you mean gamma"),
        ("gamma(__import__('os'),1)", "shape", "not a number"),
        ("1+1", "shape", "cannot read"),
        (stats.cauchy(), "shape", "these families"),
        (stats.gamma(2, loc=1), "shape", "loc=1"),
    ],
)
def test_bad_priors_are_refused_with_a_remedy(spec, quantity, message):
    with pytest.raises(br.InputError, match=message):
        law(spec, quantity)
