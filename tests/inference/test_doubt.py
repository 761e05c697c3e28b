"""Priors that may be wrong: doubt, worth, conflict, and sizes given as different quantities. Grids give the truth."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import bayesrel as br
from bayesrel.assessment._compare import evidence
from tests.helpers import assert_chance, assert_mean, finite_differences, fit, posterior, quiet

CONSTANT = br.RepairModel(baseline="exponential")
STEADY = br.History.from_times(np.arange(1, 9) * 100.0, end=850)
GAPS = np.array([62.0, 95, 71, 120, 48, 88])
LIVES = br.History.from_times(GAPS.cumsum())
LOGS = np.linspace(-16, 4, 20_001)
DEFAULT = stats.norm(-np.log(850 / 9), 3).pdf(LOGS)  # of the log of the rate
SEEN = np.exp(8 * LOGS - 850 * np.exp(LOGS))


def panel_of(*rows, **more):
    return pd.DataFrame(rows, columns=["expert", "quantity", "prior"]).assign(**more)


def on_grid(stated, doubt, seen=SEEN):
    """Return the posterior's mean rate, the chance of the default, and the log evidence."""
    prior = (1 - doubt) * stated + doubt * DEFAULT
    area = np.trapezoid(prior * seen, LOGS)
    mean, doubted = (np.trapezoid(part * seen, LOGS) / area for part in (prior * np.exp(LOGS), doubt * DEFAULT))
    return mean, doubted, np.log(area)


@pytest.mark.parametrize("sampler", ["direct", "nuts"])
@pytest.mark.parametrize("pooling", ["latent", "average", "logarithmic"])
def test_doubt_mixes_any_pool_with_the_default(sampler, pooling):
    panel = panel_of(("A", "rate", "lognormal(-5.8,0.1)"), ("B", "rate", "lognormal(-5.6,0.1)"))
    centres = [-5.8, -5.6] if pooling == "latent" else [-5.7]
    mean, doubted, log_evidence = on_grid(np.mean([stats.norm(at, 0.1).pdf(LOGS) for at in centres], axis=0), 0.1)
    found = fit(STEADY, CONSTANT, experts=panel, pooling=pooling, doubt=0.1, sampler=sampler)
    assert_mean(found, "rate", mean)
    assert_chance(found.doubt["rate"], doubted, found.diagnostics.min_ess)
    assert evidence(found).log_evidence == pytest.approx(log_evidence, abs=0.04)


@pytest.mark.parametrize("sampler", ["direct", "nuts"])
@pytest.mark.parametrize("gap", [110.0, 330.0])
def test_a_borrowed_record_is_doubted_too(sampler, gap, tmp_path):
    sister = br.History.from_times(np.arange(1, 401) * gap)
    lent = DEFAULT * np.exp(200 * (LOGS + np.log(gap) - gap * np.exp(LOGS) + 1))
    mean, doubted, log_evidence = on_grid(lent / np.trapezoid(lent, LOGS), 0.2)
    found = fit(STEADY, CONSTANT, borrow=sister, doubt=0.2, sampler=sampler)
    assert_mean(found, "rate", mean)
    assert_chance(found.doubt["borrowed"], doubted, found.diagnostics.min_ess)
    assert evidence(found).log_evidence == pytest.approx(log_evidence, abs=0.05)
    found.save(tmp_path / "fit.nc")
    assert br.load(tmp_path / "fit.nc").doubt == pytest.approx(found.doubt)


def weibull_grid():
    """Return the log likelihood of the lives plus the shape's log prior, the logs of each size, and the shapes."""
    shape, log_scale = np.meshgrid(np.exp(np.linspace(-2, 3, 500)), np.linspace(1, 9, 1600))
    scaled = np.log(GAPS)[:, None, None] - log_scale
    seen = (np.log(shape / GAPS[:, None, None]) + shape * scaled - np.exp(shape * scaled)).sum(axis=0)
    logs = {"mttf": log_scale + special.gammaln(1 + 1 / shape), "b10": log_scale + np.log(-np.log(0.9)) / shape}
    return seen + stats.norm(np.log(1.5), 0.7).logpdf(np.log(shape)), logs, shape, log_scale


MIXED = panel_of(
    ("A", "mttf", "lognormal(4.9,0.2)"),
    ("B", "b10", "lognormal(3.3,0.3)"),
    ("C", "reliability[50]", "beta(6,4)"),
    weight=[1, 2, 1],
)


def mixed_on_grid():
    rest, logs, shape, log_scale = weibull_grid()
    hazard = np.minimum((50 / np.exp(log_scale)) ** shape, 600)
    by_log_scale = [
        stats.norm(4.9, 0.2).pdf(logs["mttf"]),
        2 * stats.norm(3.3, 0.3).pdf(logs["b10"]),
        stats.beta(6, 4).pdf(np.exp(-hazard)) * np.exp(-hazard) * hazard * shape,
    ]
    masses = np.exp(rest) * by_log_scale
    return masses.sum(axis=(1, 2)) / masses.sum(), (masses * shape).sum() / masses.sum()


@pytest.mark.parametrize("sampler", ["direct", "nuts"])
def test_experts_may_give_the_size_as_different_quantities(sampler, tmp_path):
    (weights, shape), found = mixed_on_grid(), fit(LIVES, "perfect", experts=MIXED, sampler=sampler)
    assert_mean(found, "shape", shape)
    for (expert, quantity), weight in zip(MIXED[["expert", "quantity"]].to_numpy(), weights, strict=True):
        assert found.expert_weights[quantity].keys() == {expert}
        assert_chance(found.expert_weights[quantity][expert], weight, found.diagnostics.min_ess)
    found.save(tmp_path / "fit.nc")
    assert repr(br.load(tmp_path / "fit.nc")) == repr(found)
    br.report(found, tmp_path / "fit.html")


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1]])
def test_the_gradient_follows_every_quantity(order):
    density = posterior(LIVES, "ara1", experts=MIXED.iloc[order], doubt=0.1).density()
    for point in np.random.default_rng(1).normal(size=(4, 3)):
        assert density(point)[1] == pytest.approx(finite_differences(lambda at: density(at)[0], point), rel=1e-5)


def test_the_prior_of_different_quantities_draws_each_experts_own():
    made = posterior(LIVES, "perfect", experts=MIXED.iloc[:2].assign(weight=[0, 1]))
    draws = made.values_at(made.prior_coordinates(4000, np.random.default_rng(1)))
    assert stats.kstest(np.log(draws["b10"]), stats.norm(3.3, 0.3).cdf).pvalue > 0.001


def test_different_quantities_need_the_latent_pool_and_one_each():
    with pytest.raises(br.InputError, match="cannot blend"):
        fit(LIVES, "perfect", experts=MIXED, pooling="average")
    with pytest.raises(br.InputError, match="set more than once"):
        fit(LIVES, "perfect", experts=MIXED.assign(expert="A"))


def test_pymc_has_the_same_prior_of_different_quantities():
    ours = posterior(LIVES, "perfect", experts=MIXED, doubt=0.1)
    found = ours.evaluate(np.array([[0.4, -0.3]]))
    values = {name: its[0] for name, its in ours.values(found.theta).items()}
    with quiet():
        model = br.build_model(LIVES, "perfect", experts=MIXED, doubt=0.1)
    point = {f"{name}_log__": np.log(values[name]) for name in ("shape", "mttf")}
    assert model.compile_logp(jacobian=False)(point) == pytest.approx(found.log_prior[0] + found.log_likelihood[0])
    assert [model.observed_RVs[0].name, *model.coords["mttf_panel"]] == ["record", "A", "B", "C", "(doubt)"]


def test_an_expert_prior_takes_doubt_and_other_quantities():
    with pm.Model():
        mttf = br.ExpertPrior("mttf", MIXED.iloc[:2].assign(weight=[0, 1]), given={"shape": 2.0})
        shape = br.ExpertPrior("shape", panel_of(("A", "shape", "uniform(3,4)")), doubt=0.25)
        with pytest.warns(br.BayesrelWarning, match="b10 are not heard"):
            br.ExpertPrior("other", MIXED.iloc[:2], "mttf")
    b10 = pm.draw(mttf, 2000, random_seed=1) / special.gamma(1.5) * np.sqrt(-np.log(0.9))
    assert stats.kstest(np.log(b10), stats.norm(3.3, 0.3).cdf).pvalue > 0.001
    assert pm.logp(shape, 1.0).eval() == pytest.approx(np.log(0.25 * stats.lognorm(0.7, scale=1.5).pdf(1.0)))


@pytest.mark.parametrize(("shape", "rate"), [(8, 800), (2, 100), (30, 9000), (3, 3000), (40, 1500)])
def test_a_gamma_prior_is_worth_its_shape_and_is_checked_as_the_negative_binomial_says(shape, rate):
    checks = fit(STEADY, CONSTANT, {"rate": f"gamma({shape},{rate})"}, sampler="direct").prior_checks
    chances = stats.nbinom(shape, rate / (rate + 850)).pmf(np.arange(2000))
    assert checks.loc["rate", "worth"] == pytest.approx(shape, rel=0.03)
    assert checks.loc["rate", "p_value"] == pytest.approx(chances[chances <= chances[8]].sum(), abs=0.02)


def test_no_failures_conflict_with_a_short_life_and_never_with_a_long_one():
    quiet_record = br.History.from_times([], end=1000)
    short, long = (
        fit(quiet_record, CONSTANT, {"mttf": law}, sampler="direct").prior_checks.loc["mttf", "p_value"]
        for law in ("between(50,100)", "between(1e8,2e8)")
    )
    assert short < 0.001 < 0.9 < long


def test_a_conflict_names_what_it_drags_along():
    gaps = 100 * (-np.log(np.random.default_rng(0).permutation(np.arange(0.5, 30) / 30))) ** (1 / 2)
    record = br.History.from_times(gaps.cumsum())
    found = fit(record, "perfect", {"mttf": "between(300,330)"}, sampler="direct")
    assert any("conflicts with the prior on mttf" in str(w) and "drags shape" in str(w) for w in found.warnings)
    wrong, right = (
        fit(record, "perfect", {"shape": law}, sampler="direct") for law in ("between(4,5)", "between(1.8,2.4)")
    )
    assert wrong.prior_checks.loc["shape", "p_value"] < 0.01 < 0.3 < right.prior_checks.loc["shape", "p_value"]
    # A Weibull life has the information 1.645 on the log of the shape, when the scale is unknown.
    variance = special.polygamma(1, br.elicit(1.8, 2.4, quantity="shape").parameters["shape"])
    assert right.prior_checks.loc["shape", "worth"] == pytest.approx(1 / variance / 1.645, rel=0.25)


def test_advice_doubts_by_default_and_the_page_is_fair_to_the_experts():
    panel = pd.DataFrame(
        [("A", "mttf", 20, 22, 24, "weeks"), ("B", "mttf", 600, 650, 700, "days"), ("A", "rho_pm", 0, 0.9, 1, "")],
        columns=["expert", "quantity", "low", "median", "high", "unit"],
    )
    record = br.read(pd.DataFrame({"time": np.arange(1, 31) * 10.0}), time_unit="days")
    with quiet():
        analysis = br.analyze(record, experts=panel, failure_cost=9, pm_cost=1, seed=1)
    opinions, trust = analysis.hearing.opinions, " ".join(analysis.findings["How far can this be trusted?"])
    assert opinions[["said", "unit"]].iloc[0].tolist() == ["20 to 24, median 22", "weeks"]
    assert opinions.loc["rho_pm", "said"] == "0 to 1, median 0.9"
    assert opinions.loc["rho_pm", "fitted"][0] > 0.3
    assert "On mttf the experts disagree" in trust
    assert "overruled what was said of mttf" in trust


def test_doubt_needs_a_probability_and_something_to_doubt():
    with pytest.raises(br.InputError, match="probability below 1"):
        fit(STEADY, CONSTANT, {"rate": "gamma(1,1)"}, doubt=1)
    with pytest.raises(br.InputError, match="something to doubt"):
        fit(STEADY, CONSTANT, doubt=0.1)
