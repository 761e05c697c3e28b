import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesrel as br
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from tests import reference
from tests.command_line import facts, run
from tests.helpers import SIGMAS, finite_differences, fit, history, log_likelihood, posterior, quiet, theta

FRAME = history("A 3 failure; A 7 failure; A 8 failure; A 15 end; B 9 end; C 4 failure; C 12 end").to_frame()
DESCRIBED = FRAME.assign(
    load=FRAME["system"].map({"A": 2.0, "B": -1.0, "C": 0.5}), site=FRAME["system"].map({"A": "x", "B": "y", "C": "z"})
)
RECORD = br.read_history(DESCRIBED)
EFFECTS = {"ara1": {"rho": 0.4}, "bp": {"p_perfect": 0.3}}


def alone(system, repair, shift, start=None):
    """One system's log-likelihood, its multiplier folded into the Weibull's alpha."""
    own = br.read_history(FRAME[FRAME["system"] == system])
    likelihood = RepairLikelihood(own, br.RepairModel(repair, start=start))
    shift = np.atleast_1d(shift)
    return likelihood.by_system(
        likelihood.theta_of({"shape": 2.5, "alpha": 0.005 * np.exp(shift), **EFFECTS[repair]}, "alpha")
    )[:, 0]


@pytest.mark.parametrize(("repair", "start"), [("ara1", None), ("bp", None), ("bp", "stationary")])
def test_covariates_multiply_the_intensity(repair, start):
    model = br.RepairModel(repair, start=start, covariates=["Load", "site"])
    coefficients = {"coefficient[load]": 0.3, "coefficient[site:y]": -0.7, "coefficient[site:z]": 0.2}
    expected = sum(alone(system, repair, shift, start)[0] for system, shift in {"A": 0.6, "B": -1.0, "C": 0.35}.items())
    assert log_likelihood(RECORD, model, shape=2.5, alpha=0.005, **EFFECTS[repair], **coefficients) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("spread", [1e-9, 0.3, 1.5])
@pytest.mark.parametrize(("repair", "start"), [("ara1", None), ("bp", None), ("bp", "stationary")])
def test_the_fleet_effect_is_integrated_out(repair, start, spread):
    normal = reference.midpoints(-7, 7, 500)
    each = [
        np.average(np.exp(alone(system, repair, spread * normal, start)), weights=stats.norm.pdf(normal))
        for system in "ABC"
    ]
    found = log_likelihood(
        RECORD,
        br.RepairModel(repair, start=start, fleet=True),
        shape=2.5,
        alpha=0.005,
        **EFFECTS[repair],
        fleet_sd=spread,
    )
    assert found == pytest.approx(np.log(each).sum(), abs=2e-3)


@pytest.mark.parametrize(("repair", "start"), [("ara1", None), ("trp", None), ("bp", None), ("perfect", "stationary")])
def test_gradient_and_the_pymc_model(repair, start):
    model = br.RepairModel(repair, start=start, covariates="load", fleet=True)
    found = posterior(RECORD, model)
    density, point = found.density(), np.linspace(0.3, -0.4, len(found.names))
    assert density(point)[1] == pytest.approx(finite_differences(lambda p: density(p)[0], point), abs=1e-4)
    logp = br.build_model(RECORD, model, coordinates="ridge").compile_logp(mode="FAST_COMPILE")
    assert logp({"coordinates": point}) == pytest.approx(density(point)[0], rel=1e-12)


@pytest.mark.parametrize("repair", EFFECTS)
def test_each_systems_effect_is_drawn_given_its_record(repair):
    likelihood = RepairLikelihood(RECORD, br.RepairModel(repair, fleet=True))
    at = theta(likelihood, {"shape": 2.5, "alpha": 0.005, **EFFECTS[repair], "fleet_sd": 1.0})
    drawn, effects = (
        likelihood.log_multipliers(np.tile(at, (4000, 1)), np.random.default_rng(1)),
        np.linspace(-7, 5, 600),
    )
    for system, own in zip("ABC", drawn.T, strict=True):
        levels = integrate.cumulative_trapezoid(
            np.exp(alone(system, repair, effects)) * stats.norm.pdf(effects), initial=0
        )
        assert stats.kstest(np.interp(own, effects, levels / levels[-1]), "uniform").pvalue > 1e-3


@pytest.mark.slow
def test_a_fleet_is_recovered_and_its_systems_borrow_strength():
    design = pd.DataFrame({"system": range(60), "time": 3.0, "event": "end", "load": [0, 1] * 30})
    model = br.RepairModel("minimal", "exponential", covariates="load", fleet=True)
    truth = {"rate": 1.0, "coefficient[load]": 0.8, "fleet_sd": 0.7}
    record = br.simulate(model, fixed=truth, like=design, seed=1)
    fitted = fit(record, model)
    assert fitted.diagnostics.converged
    for table, middle in ((fitted.summary(), "mean"), (br.mle(record, model).parameters, "estimate")):
        for name, value in truth.items():
            assert abs(table.at[name, middle] - value) < SIGMAS * fitted.summary().at[name, "sd"]
    counts, effects = (
        fitted.idata["observed_data"]["failures"].to_numpy().round(),
        fitted.system_effects()["median"].to_numpy(),
    )
    assert 0.2 < effects[counts == 0].min() < effects[counts == 0].max() < 1 < effects[counts.argmax()]
    assert fitted.idata["log_likelihood"]["failures"].shape[-1] == 60
    with quiet():
        table = br.compare(
            {"fleet": fitted, "alike": fit(record, br.RepairModel("minimal", "exponential", covariates="load"))}
        ).table
    assert table.at["alike", "bayes_factor"] > 20
    assert 0.05 < table.at["fleet", "p_deviance"] < 0.95


def test_a_covariate_far_from_zero_is_centred_and_numbers_may_be_categories(tmp_path):
    DESCRIBED.assign(year=FRAME["system"].map({"A": 2010, "B": 2012, "C": 2020})).to_csv(
        path := tmp_path / "fleet.csv", index=False
    )
    assert facts(f"fit {path} --covariate year --show-priors")["covariate_references"] == {"year": 2014}
    assert "coefficient[year:2020]" in facts(f"fit {path} --factor year --show-priors")["priors"]
    shown = run(f"fit {path} --model minimal --covariate year --fleet --sampler direct --seed 1").stdout
    assert all(
        part in " ".join(shown.split())
        for part in ("own multiplier", "with year 2014", "Does year matter?", "Do systems differ?")
    )
    assert len(facts(f"gof {path} --model minimal --fleet --replicates 40 --seed 1")["tests"]) == 6


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (["1", "", "", "", "", "6", ""], "row 4: system B has no load"),
        (["1", "1", "1", "1", "n/a", "6", "6"], "row 4: load is 'n/a' among numbers"),
        (["1"] * 7, "same for every system"),
    ],
)
def test_bad_covariates_are_refused_by_row(column, message):
    with pytest.raises(br.InputError, match=message):
        br.prior_table(FRAME.assign(load=column), br.RepairModel(covariates="load"))


def test_a_missing_column_and_a_fleet_of_one_are_refused():
    with pytest.raises(br.InputError, match=r"no column 'speed'. Its other columns are load, site"):
        br.prior_table(RECORD, br.RepairModel(covariates="speed"))
    with pytest.raises(br.InputError, match="has only one"):
        br.prior_table(br.datasets.load("pump"), br.RepairModel(fleet=True))


@pytest.mark.parametrize("log_rate", [-90, 90])
def test_the_fleet_effect_is_right_far_from_the_data(log_rate):
    effects = reference.midpoints(-log_rate - 30, -log_rate + 10, 4000)
    joint = 3 * (log_rate + effects) - 15 * np.exp(log_rate + effects) + stats.norm.logpdf(effects, scale=20)
    record, model = br.History.from_times([[3, 7, 8]] * 2, end=15), br.RepairModel(baseline="exponential", fleet=True)
    found = log_likelihood(record, model, rate=np.exp(log_rate), fleet_sd=20)
    assert found == pytest.approx(2 * np.log(np.exp(joint).sum() / 100), abs=1e-2)
