import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayesrel as br
from tests.distributions.helpers import PLAIN, compiled, point_at
from tests.helpers import assert_chance, finite_differences, panel, quiet

COLUMNS = "weight", "family", "panel"
ROWS = (
    "A shape 1 2 1 lognormal {0}; B shape 2 5 3 lognormal {0}; A scale 10 20 1 lognormal {0}; B scale 15 90 3 "
    "lognormal {0}"
)
APART, SHARED = panel(ROWS.format(""), *COLUMNS[:2]), panel(ROWS.format("x"), *COLUMNS)
WEIGHTS, VALUES = np.array([0.25, 0.75]), {"shape": 1.9, "scale": 18.0}


def law(name):
    """Both experts' laws, as the table of priors has their 5% and 95% points."""
    table = br.prior_table(br.datasets.load("pump"), "minimal", experts=APART).loc[name]
    return stats.lognorm(np.log(table["high"] / table["low"]) / (2 * stats.norm.ppf(0.95)), scale=table["median"])


def both(experts, **options):
    with pm.Model() as model:
        for name in VALUES:
            br.ExpertPrior(name, experts, **options)
    return model


def at_values(model, **more):
    weights = model.replace_rvs_by_values([model[f"{name}_expert_weights"] for name in VALUES])
    return compiled(model, [model.logp(jacobian=False), *weights])(point_at(model, VALUES | more))


def test_each_quantity_has_its_own_mixture():
    parts = [WEIGHTS * law(name).pdf(value) for name, value in VALUES.items()]
    logp, *weights = at_values(both(APART))
    assert logp == pytest.approx(np.log(np.sum(parts, axis=1)).sum())
    assert np.ravel(weights) == pytest.approx(np.ravel([part / part.sum() for part in parts]))


def test_rows_that_share_a_panel_share_an_expert():
    parts = WEIGHTS * law("shape").pdf(1.9) * law("scale").pdf(18)
    logp, *weights = at_values(both(SHARED))
    assert logp == pytest.approx(np.log(parts.sum()))
    assert np.ravel(weights) == pytest.approx([*parts / parts.sum()] * 2)
    explicit = both(SHARED, index=True)
    assert [rv.name for rv in explicit.free_RVs] == ["shape_expert", "shape", "scale"]
    assert [at_values(explicit, shape_expert=expert)[0] for expert in (0, 1)] == pytest.approx(np.log(parts))


@pytest.mark.parametrize("index", [False, True])
def test_draws_follow_the_joint_pool(index):
    model = both(SHARED, index=index)
    shape, scale = pm.draw([model["shape"], model["scale"]], 1500, random_seed=1, mode=PLAIN)
    assert stats.kstest(law("scale").cdf(scale[:, None]) @ WEIGHTS, "uniform").pvalue > 1e-3
    assert_chance(((shape < 2) & (scale < 20)).mean(), WEIGHTS @ (law("shape").cdf(2) * law("scale").cdf(20)), 1500)


@pytest.mark.parametrize("index", [False, True])
def test_a_vector_starts_and_has_a_gradient_where_an_expert_allows_nothing(index):
    experts = panel("A rho 0.1 0.3 uniform; B rho 0.25 0.8 uniform; C rho 0.4 0.7 beta", "family")
    with pm.Model(coords={"site": ["north", "south"]}) as model:
        br.ExpertPrior("efficiency", experts, "rho", index=index, dims="site")
    start = model.initial_point() | ({"efficiency_expert": np.array([2, 2])} if index else {})
    function, name = compiled(model, [model.logp(), model.dlogp()]), "efficiency_interval__"
    assert np.isfinite(function(model.initial_point())[0])
    point = np.array([2.0, -0.2])
    slopes = finite_differences(lambda at: function(start | {name: at})[0], point)
    assert function(start | {name: point})[1] == pytest.approx(slopes, rel=1e-5)
    assert model["efficiency_expert_weights"].eval(mode=PLAIN).shape == (2, 3)


def test_a_quantity_of_the_users_own_may_be_negative():
    draws = pm.draw(br.ExpertPrior.dist(panel("A drift -2 1"), "drift", size=2000), random_seed=1, mode=PLAIN)
    assert_chance(((draws > -2) & (draws < 1)).mean(), 0.9, 2000)


def test_bad_requests_are_refused():
    with pm.Model():
        with pytest.raises(br.InputError, match="says nothing of rho"):
            br.ExpertPrior("rho", APART)
        with pytest.raises(br.InputError, match="needs pooling"):
            br.ExpertPrior("shape", APART, pooling="average", index=True)
        br.ExpertPrior("shape", SHARED)
        with pytest.raises(br.InputError, match="Give both the same index="):
            br.ExpertPrior("scale", SHARED, index=True)


@pytest.mark.parametrize(
    "pooling",
    [
        {},
        pytest.param({"pooling": "logarithmic"}, marks=pytest.mark.slow),
        {"pooling": "correlated", "correlation": 0.3},
    ],
)
def test_every_kind_of_opinion_has_the_density_that_fits_use(pooling):
    rows = [
        {"q05": 0.01, "q25": 0.5, "q50": 0.8, "q95": 0.85},
        {"prior": "triangular(0.05,0.3,0.95)"},
        {"prior": "inverse-gamma(4,1)"},
        {"prior": "loguniform(0.02,0.99)"},
    ]
    experts = br.read_panel(pd.DataFrame(rows).assign(expert=list("ABCD"), quantity="reliability[5]"))
    with quiet():
        law = br.ExpertPrior.dist(experts, "reliability[5]", **pooling)
        pool = br.pool_experts(experts, **pooling).quantities["reliability[5]"].pool
    values = pt.vector()
    log_density = pm.logp(law, values)
    compiled = pytensor.function([values], [log_density, pytensor.grad(log_density.sum(), values)], mode="FAST_COMPILE")
    points = np.linspace(0.061, 0.931, 30)
    found, slopes = compiled(points)
    assert np.allclose(np.exp(found), (pool.cdf(points + 1e-4) - pool.cdf(points - 1e-4)) / 2e-4, rtol=0.02, atol=1e-6)
    assert np.allclose(slopes, (compiled(points + 1e-7)[0] - compiled(points - 1e-7)[0]) / 2e-7, rtol=1e-4, atol=1e-4)


def test_it_is_in_the_unit_that_the_panel_was_read_for():
    table = pd.DataFrame({"expert": ["A"], "quantity": "life", "prior": "uniform(1,2)", "unit": "days"})
    law = br.ExpertPrior.dist(br.read_panel(table, time_unit="hours"), "life")
    assert pm.logp(law, 30.0).eval(mode="FAST_COMPILE") == pytest.approx(-np.log(24))
