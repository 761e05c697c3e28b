from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesrel as br
from bayesrel.priors._density import log_density
from bayesrel.priors.experts._pooling import LogarithmicPool
from bayesrel.priors.laws._laws import Distribution
from tests import reference
from tests.helpers import SIGMAS, assert_chance, assert_mean, fit, panel, posterior

CONSTANT = br.RepairModel(baseline="exponential")
PUMP = br.datasets.load("pump")
EXAMPLES = Path(br.datasets.__file__).with_name("priors")


def conjugate(record, laws, weights):
    """The experts' updated weights and the mean rate, from gamma priors in closed form."""
    shapes, rates = np.array([law.values for law in laws]).T
    evidence = weights * stats.nbinom.pmf(record.failures, shapes, rates / (rates + record.exposure))
    shares = evidence / evidence.sum()
    return shares, shares @ ((shapes + record.failures) / (rates + record.exposure))


@pytest.mark.parametrize(
    ("record", "rows"),
    [
        (PUMP, "A rate 0.01 0.05 gamma 1; B rate 0.04 0.2 gamma 3"),
        (br.History.from_times([610], end=1000), "A rate 2e-4 2.1e-4 gamma 1; B rate 3e-3 3.6e-3 gamma 1"),
        (br.History.from_times([[], []], end=4e4), "A rate 1e-6 1e-5 gamma 1; B rate 2e-5 8e-5 gamma 2"),
    ],
    ids=["overlapping", "far apart", "no failures"],
)
def test_latent_index_matches_the_conjugate_mixture(record, rows):
    fitted = fit(record, CONSTANT, experts=panel(rows, "family", "weight"))
    marginal = fitted.sample.posterior.prior.marginals["rate"]
    shares, mean = conjugate(record, marginal.laws, np.array(marginal.weights))
    assert fitted.diagnostics.converged
    assert_mean(fitted, "rate", mean)
    assert_chance(fitted.expert_weights["rate"]["A"], shares[0], fitted.diagnostics.min_ess)
    assert_chance(float((fitted.idata["posterior"]["expert_rate"] == 0).mean()), shares[0], fitted.diagnostics.min_ess)
    for law, own in zip(marginal.laws, fitted.expert_fits.values(), strict=True):
        assert_mean(own, "rate", conjugate(record, [law], 1.0)[1])


def test_experts_with_no_range_in_common_share_the_posterior_by_their_evidence():
    fitted = fit(
        PUMP, CONSTANT, experts=panel("A rate .02 .03 uniform 1; B rate .07 .1 uniform 1", "family", "coverage")
    )
    likelihood = stats.gamma(PUMP.failures + 1, scale=1 / PUMP.exposure)
    evidence = [np.diff(likelihood.cdf(bounds))[0] / np.diff(bounds)[0] for bounds in ([0.02, 0.03], [0.07, 0.1])]
    assert fitted.diagnostics.converged
    assert_chance(fitted.expert_weights["rate"]["A"], evidence[0] / sum(evidence), fitted.diagnostics.min_ess)


def test_one_index_picks_an_expert_for_a_whole_panel():
    fitted = fit(PUMP, "ara-inf", fixed={"scale": 30}, experts=EXAMPLES / "two_schools.csv")
    levels, evidence = reference.midpoints(0, 1, 300), []
    for component in fitted.sample.posterior.prior.groups[-1].components:
        shape, rho = component.laws["shape"].quantile(levels)[:, None], component.laws["rho"].quantile(levels)
        (events,) = reference.gaps_of(PUMP)
        evidence.append(
            np.exp(reference.virtual_age(events, reference.weibull(shape, 30), {"failure": (None, rho)})).mean()
        )
    assert fitted.expert_weights["shape"] == fitted.expert_weights["rho"]
    assert_chance(fitted.expert_weights["rho"]["A"], evidence[0] / sum(evidence), fitted.diagnostics.min_ess)


@pytest.mark.parametrize("pooling", ["average", "logarithmic"])
def test_gamma_experts_pool_to_the_gamma_with_mean_parameters(pooling):
    experts = panel("A rate 0.01 0.05 gamma 1; B rate 0.04 0.2 gamma 3", "family", "weight")
    values = np.array([law.values for law in posterior(PUMP, CONSTANT, experts=experts).prior.marginals["rate"].laws])
    pooled = Distribution("gamma", tuple(np.array([0.25, 0.75]) @ values))
    fitted = fit(PUMP, CONSTANT, experts=experts, pooling=pooling)
    ours, points = fitted.sample.posterior.prior.marginals["rate"].laws[0], pooled.quantile([0.02, 0.5, 0.9])
    assert log_density(ours.factors(), points) == pytest.approx(log_density(pooled.factors(), points), abs=1e-5)
    assert ours.cdf(points) == pytest.approx([0.02, 0.5, 0.9], abs=1e-4)
    assert_mean(fitted, "rate", conjugate(PUMP, [pooled], 1.0)[1])
    assert fitted.expert_weights == {}


def test_logarithmic_pool_of_different_families_is_normalised():
    pool = LogarithmicPool((Distribution("beta", (2, 5)), Distribution("lognormal", (-1, 0.4))), (0.3, 0.7))

    def product(x):
        return stats.beta.pdf(x, 2, 5) ** 0.3 * stats.lognorm.pdf(x, 0.4, scale=np.exp(-1)) ** 0.7

    area = integrate.quad(product, 0, 1)[0]
    assert np.exp(log_density(pool.factors(), np.array([0.3]))) == pytest.approx(product(0.3) / area, rel=1e-5)
    assert integrate.quad(product, 0, float(pool.quantile(0.8)))[0] / area == pytest.approx(0.8, abs=1e-4)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (None, 8 / 13),
        ("given", 8 / 13),
        ("equal", 1 / 2),
        ("rank", 2 / 3),
        ({q: {"A": 1, "B": 9} for q in ("b10", "rho")}, 0.1),
    ],
)
def test_weighting_rules(rule, expected):
    weights = br.read_panel(EXAMPLES / "rated_experts.csv", weights=rule).to_frame()
    assert weights["weight"].tolist() == pytest.approx([expected, 1 - expected] * 2)


def test_a_row_may_give_a_mean_and_sd():
    table = pd.DataFrame({"expert": ["A", "B"], "quantity": "Shape", "low": [1, None], "high": [3, None]})
    priors = br.prior_table(PUMP, experts=table.assign(mean=[None, 2], sd=[None, 0.5]))
    assert priors.loc["shape", "law"].iloc[1] == "gamma(16, 8)"


def test_conflict_is_reported_only_when_it_is_with_every_expert():
    record = br.datasets.load("uptimes")
    with pytest.warns(br.PriorWarning, match="conflicts with every expert on rate"):
        br.fit(record, CONSTANT, experts=panel("A rate 0.05 0.1; B rate 2 3"), seed=1)
    assert not fit(record, CONSTANT, experts=panel("A rate 0.3 0.6; B rate 2 3")).warnings


def test_prior_predictive_shows_each_expert_what_they_said():
    experts = panel("A mttf 9 11; B mttf 45 55")
    implied = br.prior_predictive(CONSTANT, experts=experts, horizon=100, draws=2000, seed=1)
    laws = posterior(PUMP, CONSTANT, experts=experts).prior.marginals["mttf"].laws
    expected = {f"expert {n}": 100 * law.values[1] / (law.values[0] - 1) for n, law in zip("AB", laws, strict=True)}
    expected["pooled"] = np.mean(list(expected.values()))
    for source, failures in implied.draws.groupby("source")["failures"]:
        assert abs(failures.mean() - expected[source]) < SIGMAS * failures.sem()
    waits = implied.draws["first_failure"] * implied.draws["rate"]
    assert stats.kstest(waits, "expon").pvalue > 1e-3


@pytest.mark.parametrize(
    ("rows", "columns", "options", "message"),
    [
        ("A rho .1 .5; B rho .5 .1", [], {}, r"row 1: low \(0.5\) must be below high"),
        ("A rho .1 .5; A rho .2 .6", [], {}, "row 1: expert A speaks twice"),
        ("A p_perfect .1 .5", [], {}, "row 0: the model .* has no p_perfect"),
        ("A rho 10 50", [], {}, "row 0: rho: .* at most 1"),
        ("A mttf 1 5; A scale 1 5", [], {}, "scale is set more than once"),
        ("A rho .1 .5 -1", ["weight"], {}, "row 0: the weight is -1"),
        ("A rho .1 .5 0; B rho .1 .5 0", ["weight"], {}, "every weight on rho is zero"),
        ("A rho .1 .5 2; B rho .1 .5", ["weight"], {}, "row 1: expert B has no weight"),
        ("A rho .1 .5 2", ["weigth"], {}, "Did you mean weight"),
        ("A rho .1 .5 cauchy", ["family"], {}, "row 0: unknown family"),
        ("A rho .1 .5 x; A shape 1 2 x; B rho .1 .5 x", ["panel"], {}, "expert B says nothing of shape"),
        ("A rho .1 .5 1; A shape 1 2 2", ["period"], {}, "several periods"),
        ("A rho .1 .5 1; A rho .1 .5 2", ["period"], {}, "several periods"),
        ("A rho .1 .5", [], {"fixed": {"rho": 0.3}}, "row 0: rho is also set by fixed="),
        ("A rho .1 .5 beta; B rho .1 .5 normal", ["family"], {"pooling": "average"}, "needs one family"),
        ("A rho .1 .2 uniform; B rho .6 .7 uniform", ["family"], {"pooling": "logarithmic"}, "nothing in common"),
        ("A rho .1 .5", [], {"pooling": "linear"}, "pooling= is 'linear'"),
    ],
)
def test_bad_panels_are_refused_by_row(rows, columns, options, message):
    with pytest.raises(br.InputError, match=message):
        br.prior_table(PUMP, experts=panel(rows, *columns), **options)


def test_ratings_are_weights_and_another_column_of_numbers_is_pointed_out():
    assert panel("A rho .1 .5 9; B rho .1 .5 1", "Rating").to_frame()["weight"].tolist() == [0.9, 0.1]
    with pytest.warns(br.DataWarning, match="trust is not used"):
        panel("A rho .1 .5 9; B rho .1 .5 1", "trust")
