"""Each limit on a calculation that a user can reach leaves the answer accurate, or says that it is not."""

import math

import numpy as np
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.decisions.inspection._static import static_totals
from bayesrel.decisions.inspection.kernels._totals import INSPECTION
from bayesrel.inference.search import _peaks, _search
from bayesrel.processes.repair import _age_law
from tests.helpers import history

PRICES = {"failure_cost": 10, "pm_cost": 1, "seed": 1}


@pytest.mark.slow
def test_a_horizon_with_too_many_failures_is_flagged():
    held = {"scale": 1, "shape": 2}
    with pytest.warns(br.ConvergenceWarning, match="run to failure may be too low.*Shorten the service_life="):
        br.optimize(None, "minimal", pm="minimal", fixed=held, policy="periodic", horizon=200, **PRICES)
    within = br.optimize(None, "minimal", pm="minimal", fixed=held, policy="periodic", horizon=20, **PRICES)
    assert (within.cost_rate, within.warnings) == (pytest.approx(200, rel=0.01), ())


def test_a_system_too_slow_to_settle_is_flagged():
    held = {"scale": 1, "shape": 2, "rho": 2e-5}
    with pytest.warns(br.ConvergenceWarning, match="before the system settled"):
        br.optimize(None, "ara-inf", pm="minimal", fixed=held, policy="periodic", **PRICES)


@pytest.mark.slow
def test_a_first_failure_beyond_the_last_simulated_pm_is_given_as_over_that(monkeypatch):
    monkeypatch.setattr("bayesrel.decisions.forecasting._futures._MOST_FUTURES", 1000)
    held = {"scale": 1, "shape": 2}
    found = br.forecast(None, "minimal", pm="perfect", fixed=held, horizon=1, policy="periodic", setting=0.005, seed=1)
    assert found.new_system["median_time_to_failure"] == float("inf")
    assert found.new_system["time_to_failure_over"] == pytest.approx(20_000 * 0.005, rel=0.01)


def test_a_best_delay_below_all_that_are_tried_is_refused():
    held, prices = {"scale": 1, "shape": 2}, PRICES | {"pm_cost": 1e-13}
    with pytest.raises(br.InputError, match="ever more frequent"):
        br.optimize(None, "perfect", pm="perfect", fixed=held, policy="renewal-approximation", **prices)


def test_a_profile_that_runs_out_of_strides_has_no_end(monkeypatch):
    monkeypatch.setattr(_search, "_MOST_STRIDES", 1)
    with pytest.warns(br.ConvergenceWarning, match="did not settle"):
        found = br.mle(br.datasets.load("photocopier"), "minimal")
    assert found.parameters.loc[["shape", "alpha"], ["low", "high"]].isna().any(axis=1).all()


def test_a_climb_that_runs_out_of_steps_is_flagged(monkeypatch):
    maximize = _peaks.maximize
    monkeypatch.setattr(_peaks, "maximize", lambda *arguments: (maximize(*arguments)[0], False))
    with pytest.warns(br.ConvergenceWarning) as caught:
        br.mle(br.datasets.load("photocopier"), "minimal")
    assert any("ran out of steps" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(("shape", "opens", "rough"), [(20, 30, True), (20, 3, False), (5, 30, False)])
def test_regular_lives_beyond_the_lattice_are_flagged(shape, opens, rough, recwarn):
    record = history(f"A {opens} start; A {opens + 0.5} failure; A {opens + 1.5} failure")
    br.mle(record, "perfect", fixed={"scale": 1, "shape": shape})
    assert any("roughly computed" in str(warning.message) for warning in recwarn) == rough


@pytest.mark.parametrize(("shape", "rho", "repairs"), [(0.2, 0.9, None), (1, 1e-4, None), (50, 0.999, 2), (3, 1e-5, 3)])
def test_the_age_law_keeps_its_known_moment_at_extremes(shape, rho, repairs):
    logs, density = br.AgeLaw(shape, rho, repairs=repairs)._table  # noqa: SLF001
    ratio = (1 - rho) ** shape
    mean = (1 - ratio ** (repairs or math.inf)) / (1 - ratio)
    assert np.trapezoid(np.exp(logs) * density, logs) == pytest.approx(mean, rel=1e-6)


def test_an_age_law_that_loses_probability_is_refused(monkeypatch):
    monkeypatch.setattr(_age_law, "_POINTS", 12)
    with pytest.raises(br.InputError, match="cannot be computed accurately"):
        br.AgeLaw(3, 0.5).age_survival(1)


def test_every_inspection_of_a_long_cycle_counts():
    inspections = 1 + stats.gamma.cdf(0.9, 0.005 * np.arange(1, 10_000)).sum()
    assert static_totals(1.0, 1.0, 0.005, 0.9)[INSPECTION] == pytest.approx(inspections, rel=1e-8)
