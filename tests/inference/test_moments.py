import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import bayesrel as br
from bayesrel.inference._moments import order_of
from bayesrel.priors.laws._laws import Distribution
from bayesrel.priors.laws._tails import order_of_inverse, order_of_size
from tests.command_line import facts, run
from tests.helpers import fit, history

PUMP = br.datasets.load("pump")
CONSTANT = br.RepairModel(baseline="exponential")


def blanks(record, model, priors=None, **options):
    """Return the quantities that have no mean, and those that have a mean but no sd."""
    table = fit(record, model, priors=priors, sampler="direct", draws=400, **options).summary()
    assert table[["median", "hpd_low", "hpd_high"]].notna().all(axis=None)
    return set(table.index[table["mean"].isna()]), set(table.index[table["sd"].isna() & table["mean"].notna()])


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (Distribution("inverse-gamma", (2.5, 3.0)), stats.invgamma(2.5, scale=3)),
        (Distribution("gamma", (1.5, 2.0)), stats.gamma(1.5, scale=0.5)),
        (Distribution("uniform", (0.0, 4.0)), stats.uniform(0, 4)),
        (Distribution("beta", (3.0, 2.0)), stats.beta(3, 2)),
        (Distribution("normal", (0.0, 1.0)).cut(0, math.inf), stats.halfnorm()),
        (Distribution("triangular", (0.0, 1.0, 3.0)), stats.triang(1 / 3, 0, 3)),
    ],
)
def test_a_priors_order_is_the_slope_of_its_tail(law, reference):
    for order, far, farther in (
        (order_of_size([law]), *reference.sf([1e6, 1e7])),
        (order_of_inverse([law]), *reference.cdf([1e-6, 1e-7])),
    ):
        assert order == pytest.approx(math.log10(far / farther) if farther else math.inf, abs=1e-3)


@pytest.mark.parametrize("failures", [1, 2, 3])
def test_a_mean_life_has_the_moments_of_its_inverse_gamma_posterior(failures):
    record = br.History.from_times(np.arange(1, failures + 1) * 10, end=100)
    row = fit(record, CONSTANT, priors={"rate": "jeffreys"}, sampler="direct", draws=400).summary().loc["mttf"]
    exact = stats.invgamma(failures, scale=100)
    assert row[["mean", "sd"]].notna().tolist() == np.isfinite([exact.mean(), exact.std()]).tolist()


def test_under_the_default_priors_the_mean_of_mttf_diverges_as_the_shape_nears_zero():
    times, found = np.array([18, 30, 82, 113, 121, 126]), fit(PUMP, "minimal", sampler="direct", draws=400)

    def log_integrand(shape, scale=20.0):
        likelihood = np.log(shape / scale * (times / scale) ** (shape - 1)).sum() - (129 / scale) ** shape
        return likelihood + stats.lognorm(0.7, scale=1.5).logpdf(shape) + special.gammaln(1 + 1 / shape)

    assert log_integrand(1e-3) > log_integrand(1e-2) + 1000 > log_integrand(1.0) + 1000
    assert found.summary()["mean"].isna().to_dict() == {"shape": False, "scale": False, "alpha": False, "mttf": True}
    assert found.first_life([10, 90], at=20)["mean"].isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("model", "priors", "no_mean", "no_sd"),
    [
        ("brown-proschan", None, {"mttf", "time_between_perfect"}, set()),
        ("brown-proschan", {"shape": "uniform(1, 4)"}, {"time_between_perfect"}, set()),
        ("brown-proschan", {"shape": "uniform(1.5, 4)"}, set(), {"time_between_perfect"}),
        ("brown-proschan", {"shape": "uniform(1, 4)", "p_perfect": "beta(3, 2)"}, set(), set()),
        ("minimal", {"mttf": "between(10, 60)"}, set(), set()),
        ("minimal", {"alpha": "jeffreys"}, {"scale", "mttf"}, set()),
        (br.RepairModel("perfect", baseline="lognormal"), None, {"mttf"}, set()),
        (br.RepairModel("perfect", baseline="gamma"), None, set(), set()),
    ],
)
def test_only_what_does_not_exist_is_blank(model, priors, no_mean, no_sd):
    assert blanks(PUMP, model, priors) == (no_mean, no_sd)


def test_a_mean_that_is_shown_beside_a_heavy_prior_is_right():
    record, prior = history("T 610 failure; T 800 failure; T 900 failure; T 1000 end"), stats.invgamma(2, scale=500)
    row = fit(record, CONSTANT, priors={"mttf": prior}, sampler="direct").summary().loc["mttf"]
    area, first = (
        integrate.quad(lambda life, k=k: life ** (k - 3) * np.exp(-1000 / life) * prior.pdf(life) * 1e9, 1, 1e5)[0]
        for k in (0, 1)
    )
    assert row["mean"] == pytest.approx(first / area, abs=4 * row["sd"] / np.sqrt(row["ess"]))


def test_the_record_can_give_a_parameter_the_moments_that_its_prior_lacks():
    assert blanks(PUMP, "minimal", {"shape": "inverse-gamma(0.8, 1)"}, fixed={"scale": 25}) == ({"mttf"}, set())
    assert "shape" in blanks(history("T 10 end"), "minimal", {"shape": "inverse-gamma(0.8, 1)"}, fixed={"scale": 25})[0]


def test_where_the_tails_are_not_known_the_draws_decide():
    sample, levels = fit(PUMP, CONSTANT, sampler="direct", draws=400).sample, (np.arange(4000) + 0.5) / 4000
    assert order_of(sample, "other", stats.pareto(0.9).ppf(levels)) < 1
    assert 1 < order_of(sample, "other", stats.pareto(1.8).ppf(levels)) < 2
    assert order_of(sample, "other", stats.expon.ppf(levels)) > 2


def test_the_page_and_the_json_leave_it_blank():
    command = "fit {pump} --model brown-proschan --sampler direct --seed 1"
    row = facts(command)["parameters"]["time_between_perfect"]
    assert (row["mean"], row["sd"], row["mean_is_stable"]) == (None, None, False)
    line = next(line for line in run(command).stdout.splitlines() if line.startswith("time_between_perfect"))
    assert float(line.split()[1]) == pytest.approx(row["median"], rel=1e-3)
