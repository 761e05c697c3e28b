"""What keeps the direct sampler quick, on small records and on large."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import bayesrel as br
from bayesrel._compat import array_stats
from bayesrel.assessment._sensitivity import _sway, _weights
from bayesrel.inference.samplers import _importance, _sample
from bayesrel.inference.samplers._diagnostics import pareto_k
from bayesrel.processes.repair.likelihood import _posterior
from tests.helpers import SIGMAS, finite_differences, fit, posterior


def test_a_direct_fit_imports_neither_pymc_nor_arviz():
    script = (
        "import sys; from bayesrel.cli import app; "
        "app(['fit', sys.argv[1], '--sampler', 'direct'], standalone_mode=False); "
        "sys.exit(' '.join({'pymc', 'pytensor', 'arviz', 'arviz_stats', 'matplotlib'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script, br.datasets.path("pump")], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("shape", [0.1, 0.5, 1.0])
def test_pareto_k_is_that_of_arviz(shape):
    logs = shape * np.random.default_rng(1).standard_exponential(20_000)
    assert pareto_k(logs) == pytest.approx(array_stats().psislw(-logs)[1], abs=0.01)


def test_power_scaling_is_that_of_arviz():
    logs = -((np.sort(np.random.default_rng(1).standard_normal(4000)) - 0.5) ** 2)
    nudged = [_weights(logs, power) for power in (0.99, 1.01)]
    expected = array_stats().power_scale_sense(*(a.reshape(4, -1) for a in (np.arange(4000.0), *nudged)), 0.99, 1.01)
    assert _sway(nudged) == pytest.approx(expected, rel=0.02)


@pytest.mark.slow
def test_a_large_record_is_sampled_directly_along_a_ridge_from_part_of_it(monkeypatch):
    record = br.simulate("minimal", fixed={"scale": 100, "shape": 2}, systems=400, horizon=300, seed=1)
    own = posterior(record, "minimal")
    assert len(own.space.guide_record.windows) == len(own.exact_space.guide_record.windows) // 2
    density, point = own.density(), np.array([0.4, 0.5])
    assert density(point)[1] == pytest.approx(finite_differences(lambda at: density(at)[0], point), rel=1e-4)
    monkeypatch.setattr(_sample, "_LARGE_WORK", 3000)
    fitted = fit(record, "minimal", {"shape": "jeffreys", "alpha": "jeffreys"})
    # With these priors the shape's posterior is a gamma law.
    total = np.log(300 / record.to_frame().query("event == 'failure'")["time"]).sum()
    row = fitted.summary().loc["shape"]
    assert (fitted.diagnostics.sampler, fitted.diagnostics.converged) == ("direct", True)
    assert abs(row["mean"] - record.failures / total) < SIGMAS * row["sd"] / np.sqrt(row["ess"])
    assert row["sd"] == pytest.approx(np.sqrt(record.failures) / total, rel=SIGMAS / np.sqrt(2 * row["ess"]))


@pytest.mark.slow
def test_scouting_a_long_brown_proschan_record_finds_the_same_posterior(monkeypatch):
    record = br.simulate("bp", fixed={"scale": 100, "shape": 3, "p_perfect": 0.5}, failures=80, seed=1)
    plain = fit(record, "bp", sampler="direct", draws=300).summary()
    monkeypatch.setattr(_posterior, "_SCOUTED_INTERVALS", 30)
    assert posterior(record, "bp").scouting_space is not None
    scouted = fit(record, "bp", sampler="direct", draws=300, seed=2).summary()
    scouted, plain = scouted.dropna(subset="sd"), plain.dropna(subset="sd")
    assert (abs(scouted["mean"] - plain["mean"]) < SIGMAS * plain["sd"] * np.sqrt(2 / plain["ess"])).all()


def test_a_thrifty_search_that_proves_unsound_is_made_again_and_needs_no_nuts():
    laid, rng = posterior(br.datasets.load("pump"), "minimal"), np.random.default_rng(1)
    full = _importance.explore(laid, rng)
    narrow = replace(full.proposal.mixture, roots=full.proposal.mixture.roots / 8)
    # Its first points happen to look sound; more of them show how thinly it covers the posterior.
    lucky = replace(full.extended(1, rng), proposal=_importance.Proposal(laid, narrow, 0.0))
    assert not lucky.extended(100_000, rng).sound
    mended = _sample._enlarged(lucky, 20 * lucky.effective, rng, thrifty=True)  # noqa: SLF001
    assert mended.sound
    error = np.hypot(mended.log_evidence_se, full.log_evidence_se)
    assert mended.log_evidence == pytest.approx(full.log_evidence, abs=SIGMAS * error)
