"""ArviZ's own checks and figures, on our fits."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayesrel as br
from bayesrel._compat import array_stats, major_version
from bayesrel.inference._hpd import hpd
from bayesrel.inference.samplers._diagnostics import mixing
from tests.helpers import fit, quiet

PUMP = br.datasets.load("pump")


def test_loo_pit_passes_a_true_model_whose_intervals_are_mostly_cut_short():
    rng = np.random.default_rng(1)
    failures = {f"S{at}": np.sort(rng.uniform(0, 100, rng.poisson(2))) for at in range(30)}
    record = br.History.from_times(failures, pm=dict.fromkeys(failures, (30, 60)), end=100)
    idata = fit(record, br.RepairModel("minimal", pm="minimal"), sampler="direct").idata
    with quiet():
        levels = az.loo_pit(idata, var_names="gap")["gap"] if major_version("arviz") else az.loo_pit(idata, y="gap")
    assert stats.kstest(np.asarray(levels), "uniform").pvalue > 0.01


def test_the_checks_can_be_drawn_for_one_system_and_rest_on_the_discrepancies():
    found = fit(PUMP, "ara1", sampler="direct", draws=100)
    with quiet():
        az.plot_ppc_pit(found.idata, backend="matplotlib") if major_version("arviz") else az.plot_bpv(found.idata)
    plt.close("all")
    trend = found.idata["discrepancies"]["trend"]
    assert float((trend.sel(of="replicate") >= trend.sel(of="record")).mean()) == br.p_values(found).trend


def test_diagnostics_and_intervals_are_those_of_arviz():
    skewed = np.random.default_rng(1).lognormal(np.array([[0], [0], [0.1], [0.3]]), 2, (4, 500))
    ess, r_hat = mixing({"x": skewed})["x"]
    assert r_hat == array_stats().rhat(skewed)
    assert ess <= array_stats().ess(skewed, method="bulk")
    assert hpd(skewed) == tuple(array_stats().hdi(skewed.ravel(), 0.95, axis=-1))


def test_a_draw_is_padded_with_what_no_plot_shows_and_has_a_density():
    record = br.RepairProcess.dist(PUMP, "minimal", shape=1, scale=60)
    draw = pm.draw(record, random_seed=1)
    assert np.nansum(draw) == pytest.approx(129)
    assert np.isnan(draw[-1])
    assert np.nanmin(draw) > 0
    assert pm.logp(record, draw).eval().sum() == pytest.approx(-129 / 60 - ((draw > 0).sum() - 1) * np.log(60))


def test_two_bounds_become_a_prior_in_fit_and_in_pymc_and_the_fits_can_be_compared():
    law = br.elicit(0.2, 0.6)
    with quiet(), pm.Model() as model:
        br.RepairProcess("record", PUMP, "ara1", shape=2.0, scale=40.0, rho=law.to_pymc("rho"))
        idata = pm.sample(1000, tune=300, chains=2, cores=1, random_seed=1, progressbar=False)
        ours = fit(PUMP, "ara1", {"rho": law}, fixed={"shape": 2, "scale": 40}, sampler="direct")
        found = br.compare({"PyMC": br.from_pymc(model, idata), "ours": ours})
    assert law.cdf([0.2, 0.6]) == pytest.approx([0.05, 0.95])
    assert found.table["dic_difference"].max() < 0.2
    assert np.isnan(found.table.loc["PyMC", "log_evidence"])
    assert "no evidence" in repr(found)
