from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesrel as br
from bayesrel.inference._hpd import hpd
from bayesrel.inference.samplers._diagnostics import mean_is_stable
from bayesrel.inference.samplers._jumps import disagrees, jump
from tests import reference
from tests.helpers import SIGMAS, assert_chance, assert_mean, fit, quiet

PUMP = br.datasets.load("pump")
CONSTANT = br.RepairModel(baseline="exponential")
MODELS = Path(br.datasets.__file__).with_name("models")


@pytest.fixture(scope="module")
def conjugate():
    """A constant rate whose posterior is gamma(8, 179)."""
    return fit(PUMP, CONSTANT, {"rate": "gamma(2,50)"})


@pytest.fixture(scope="module")
def copier():
    return fit(br.datasets.load("photocopier"), "ara-inf")


@pytest.fixture(scope="module")
def copier_grid():
    record = br.datasets.load("photocopier")
    shape = np.exp(reference.midpoints(-1, 1.6, 80))[:, None, None]
    scale = np.exp(reference.midpoints(1, 7, 150))[:, None]
    rho = special.expit(reference.midpoints(-8, 10, 70))
    (events,) = reference.gaps_of(record)
    weights = reference.virtual_age(events, reference.weibull(shape, scale), {"failure": (None, rho)})
    weights += stats.norm.logpdf(np.log(shape), np.log(1.5), 0.7) + np.log(rho * (1 - rho))
    weights += stats.norm.logpdf(np.log(scale), np.log(record.exposure / 42), 3)
    return reference.Grid(weights + np.log(2.6 / 80 * 6 / 150 * 18 / 70)), shape, rho


def test_conjugate_posterior_and_its_hpd_interval(conjugate):
    exact, row = stats.gamma(8, scale=1 / 179), conjugate.summary().loc["rate"]
    assert_mean(conjugate, "rate", exact.mean())
    assert_chance(exact.cdf(row["median"]), 0.5, row["ess"])
    assert_chance(exact.cdf(row["hpd_high"]) - exact.cdf(row["hpd_low"]), 0.95, row["ess"])


def test_hpd_is_the_shortest_interval():
    assert hpd(stats.expon.ppf(reference.midpoints(0, 1, 100_000))) == pytest.approx((0, -np.log(0.05)), abs=1e-3)


def test_dic_matches_its_closed_form(conjugate):
    mean_deviance = -2 * (6 * (special.digamma(8) - np.log(179)) - 129 * 8 / 179)
    p_d, found = mean_deviance + 2 * (6 * np.log(8 / 179) - 129 * 8 / 179), br.dic(conjugate)
    error = SIGMAS * np.sqrt(2 * found.p_v / conjugate.diagnostics.min_ess)
    assert (found.p_d, found.dic / 2) == pytest.approx((p_d, (mean_deviance + p_d) / 2), abs=error)


def test_dic_plugs_in_the_mean_of_alpha_given_the_rest():
    fitted = fit(PUMP, "ara1", {"alpha": "jeffreys", "shape": "uniform(1,6)"})
    shape, rho = fitted.draws[["shape", "rho"]].mean()
    (events,) = reference.gaps_of(PUMP)
    at_one = reference.weibull(shape, 1.0)
    exposure = -reference.virtual_age(events, (lambda v: 1.0, at_one[1]), {"failure": (1, rho)})
    plug_in = reference.virtual_age(
        events, reference.weibull(shape, (6 / exposure) ** (-1 / shape)), {"failure": (1, rho)}
    )
    found = br.dic(fitted)
    assert found.mean_deviance - found.p_d == pytest.approx(-2 * plug_in, abs=1e-4)


def test_dic_turns_to_p_v_between_two_modes(copier):
    found = br.dic(copier)
    assert (found.penalty_name, found.dic_v) == ("p_v", found.mean_deviance + found.p_v)
    assert "p_d has collapsed" in repr(found)


def test_deviance_p_value_when_the_record_stops_at_a_failure():
    # Given the rate, only the total time varies: P(gamma(6) / rate >= 126) with rate ~ gamma(2 + 6, 50 + 126).
    fitted = fit(br.History.from_times([18, 30, 82, 113, 121, 126]), CONSTANT, {"rate": "gamma(2,50)"})
    assert_chance(br.p_values(fitted).deviance, stats.betaprime(6, 8).sf(126 / 176), fitted.diagnostics.min_ess)


def test_deviance_p_value_when_the_record_stops_at_a_time(conjugate):
    # With a rate below 1, the deviance rises with the count, which is negative binomial.
    expected = stats.nbinom(8, 179 / (179 + 129)).sf(5)
    assert_chance(br.p_values(conjugate).deviance, expected, conjugate.diagnostics.min_ess)


def test_p_values_see_a_trend_and_the_wrong_law():
    with quiet():
        checks = br.p_values(fit(br.datasets.load("software"), CONSTANT))
    assert checks.trend > 0.99
    assert checks.residuals < 0.01
    assert "failures come earlier" in repr(checks)


def test_reference_prior_gives_the_exact_power_law_interval():
    fitted = fit(PUMP, MODELS / "power_law.toml")
    assert_mean(fitted, "shape", 6 / np.log(129 / np.array([18, 30, 82, 113, 121, 126])).sum())


def test_two_modes_get_their_shares(copier, copier_grid):
    grid, shape, rho = copier_grid
    assert copier.diagnostics.converged
    assert_mean(copier, "shape", grid.mean(shape))
    assert_mean(copier, "rho", grid.mean(rho))
    importance = copier.sample.draws.importance
    assert abs(importance.log_evidence - grid.log_evidence) < SIGMAS * importance.log_evidence_se


def test_draws_that_all_miss_a_mode_are_caught_and_mended(copier, copier_grid):
    grid, _, rho = copier_grid
    stuck, importance = copier.sample.points[copier.draws["rho"] > 0.5], copier.sample.draws.importance
    assert disagrees(stuck, 1000, importance)
    assert not disagrees(copier.sample.points, copier.diagnostics.min_ess, importance)
    moved, _, renewed = jump(stuck, importance, np.random.default_rng(1))
    values = copier.sample.posterior.values(copier.sample.posterior.evaluate(moved).theta)["rho"]
    assert renewed
    assert abs(values.mean() - grid.mean(rho)) < SIGMAS * stats.sem(values)


@pytest.mark.parametrize(
    ("quantity", "to_scale"),
    [("mttf", lambda k: 1 / special.gamma(1 + 1 / k)), ("b10", lambda k: (-np.log(0.9)) ** (-1 / k))],
)
def test_brown_proschan_with_a_prior_on_a_life_matches_quadrature(quantity, to_scale):
    record = br.History.from_times([18, 30, 82, 113, 121, 126])
    fitted = fit(record, "bp", {quantity: "uniform(5,60)", "shape": "uniform(1,4)"})
    shape, life = reference.midpoints(1, 4, 50)[:, None, None], reference.midpoints(5, 60, 110)[:, None]
    chance = reference.midpoints(0, 1, 50)
    baseline = reference.weibull(shape, life * to_scale(shape))
    grid = reference.Grid(reference.brown_proschan(record.intervals.length, baseline, chance))
    for name, values in {"shape": shape, quantity: life, "p_perfect": chance}.items():
        assert_mean(fitted, name, grid.mean(values))
    # Nothing follows the last repair, so the record says no more of it than of the chance itself.
    assert fitted.perfect_repairs()["probability"].iloc[-1] == pytest.approx(fitted.draws["p_perfect"].mean())


def test_the_same_answer_in_hours_and_in_seconds():
    frame = PUMP.to_frame()
    hours, seconds = (fit(frame.assign(time=frame["time"] * unit), "ara1") for unit in (1, 3600))
    for name, unit in {"shape": 1, "rho": 1, "scale": 3600}.items():
        below = (seconds.draws[name] / unit < hours.draws[name].median()).mean()
        assert_chance(below, 0.5, min(hours.diagnostics.min_ess, seconds.diagnostics.min_ess) / 2)


def test_the_seed_settles_everything(conjugate):
    again, other = (fit(PUMP, CONSTANT, {"rate": "gamma(2,50)"}, seed=seed) for seed in (1, 2))
    pd.testing.assert_frame_equal(again.draws, conjugate.draws, check_exact=True)
    assert br.p_values(again) == br.p_values(conjugate)
    assert not other.draws.equals(conjugate.draws)


def test_too_few_draws_are_not_called_converged():
    with pytest.warns(br.ConvergenceWarning, match="effective draws"):
        assert not br.fit(PUMP, CONSTANT, draws=50, seed=1).diagnostics.converged


def test_a_parameter_that_decides_nothing_is_called_prior_with_no_warning():
    found = br.fit(PUMP, "ara1", fixed={"shape": 1}, seed=1)
    assert_mean(found, "rho", 0.5)
    assert br.sensitivity(found).parameters.at["rho", "rests_on"] == "prior"
    assert not found.warnings


def test_a_default_prior_that_decides_the_answer_gets_a_warning_and_the_users_own_none():
    record = br.History.from_times([], end=100)
    with pytest.warns(br.PriorWarning, match="says little about shape"):
        br.fit(record, "minimal", sampler="direct", seed=1)
    assert not br.fit(record, "minimal", {"shape": "between(1, 3)"}, sampler="direct", seed=1).warnings


def test_a_long_tail_makes_a_mean_unstable():
    levels = reference.midpoints(0, 1, 4000)
    assert mean_is_stable(stats.expon.ppf(levels))
    assert not mean_is_stable(stats.pareto(1.0).ppf(levels))


def test_arviz_takes_the_fit(conjugate):
    data = conjugate.idata
    assert float(az.summary(data, round_to="none").loc["rate", "mean"]) == pytest.approx(conjugate.draws["rate"].mean())
    gaps, failed = PUMP.intervals.length, PUMP.intervals.action == 0
    shapes, rates = 8 - failed, 179 - gaps
    exact = (failed * np.log(shapes / 179) + shapes * np.log(rates / 179)).sum()
    loo = az.loo(data)
    assert (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) == pytest.approx(exact, abs=0.15)
    replicates = data["posterior_predictive"]
    assert abs(float(replicates["failures"].mean()) - 129 * 8 / 179) < SIGMAS * 3.2 / np.sqrt(1000)
    assert_chance(float((replicates["gap"][..., 0] > 20).mean()), (179 / 199) ** 8, 1000)


# ArviZ's plots use parts of Matplotlib that are on their way out.
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::PendingDeprecationWarning")
def test_arviz_plots_the_fit(conjugate):
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    az.plot_trace(conjugate.idata)
    az.plot_energy(conjugate.idata)
    (az.plot_ppc_dist if hasattr(az, "plot_ppc_dist") else az.plot_ppc)(conjugate.idata, var_names=["gap"])
    assert len(plt.get_fignums()) == 3
    plt.close("all")


def test_a_fit_prints_names_as_text():
    fitted = fit(
        br.History.from_times([1e9, 3e9]),
        CONSTANT,
        experts=pd.DataFrame([["<b>", "rate", 1, 2]], columns=["expert", "quantity", "low", "high"]),
    )
    assert "e-09" in repr(fitted)
    assert "<table" in fitted._repr_html_()


def test_a_model_file_sets_priors_that_arguments_replace():
    units = br.datasets.load("power_plant_units")
    table = br.prior_table(units, MODELS / "overhauled.toml")
    assert table["source"].to_dict() == {"rho": "given", "scale": "default", "shape": "fixed"}
    replaced = br.prior_table(PUMP, MODELS / "wearing_pump.toml", {"b10": "gamma(2,1)"}, fixed={"shape": 2})
    assert replaced["source"].to_dict() == {"b10": "given", "p_perfect": "default", "shape": "fixed"}


@pytest.mark.parametrize(
    ("record", "model", "options", "message"),
    [
        (br.History.from_times([], end=9), CONSTANT, {"priors": {"rate": "jeffreys"}}, "improper: with no failures"),
        (PUMP, "ara1", {"priors": {"rho": "jeffreys"}}, "improper: .* as rho nears zero"),
        (br.History.from_times([5]), "minimal", {"priors": {"shape": "jeffreys"}}, "improper: .* as shape grows"),
        (br.History.from_times([5, 8]), "ara1", {"priors": {"shape": "jeffreys"}}, "improper: .* as shape grows"),
        (
            br.History.from_times([5], end=9),
            "minimal",
            {"priors": {"shape": "jeffreys", "scale": "jeffreys"}},
            "nears zero",
        ),
        (PUMP, "minimal", {"priors": {"rho": "beta(1,1)"}}, r'priors."rho".: the model .* has no rho'),
        (PUMP, "minimal", {"priors": {"mttf": "gamma(1,1)"}, "fixed": {"scale": 3}}, "set more than once"),
        (PUMP, "minimal", {"priors": {"shape": 2}}, "use fixed="),
        (PUMP, "ara1", {"fixed": {"rho": 1.5}}, r'fixed."rho". is 1.5. Give a value at most 1'),
        (PUMP, "minimal", {"fixed": {"shape": 0}}, "above 0"),
        (PUMP, "minimal", {"fixed": {"shape": 1, "scale": 2}}, "nothing to fit"),
        (PUMP, "minimal", {"seed": -1}, "seed= is -1"),
        (PUMP, "minimal", {"draws": 0}, "draws= is 0"),
        (PUMP, "ara_infinity", {}, "Did you mean ara-inf"),
        (PUMP, "missing.toml", {}, "Cannot read missing.toml"),
    ],
)
def test_bad_fits_are_refused(record, model, options, message):
    with pytest.raises(br.InputError, match=message):
        br.fit(record, model, **options)


def test_a_constant_hazard_refuses_a_repair_effect():
    with pytest.raises(br.InputError, match=r"cannot be identified.*baseline=.weibull"):
        br.RepairModel("ara1", "exponential")
