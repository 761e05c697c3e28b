"""What every registered baseline and effect must satisfy. A new piece is tested here without being listed."""

import numpy as np
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.models._baselines import BASELINES
from bayesrel.models._effects import EFFECTS
from bayesrel.models._likelihood import Likelihood
from bayesrel.models._simulation import plan_like
from bayesrel.models.kernels._simulate import simulate_record
from tests.helpers import SIGMAS, finite_differences, history, posterior, quiet

WITH_PM = history(
    "A 3 failure; A 7 pm; A 8 failure; A 15 failure; A 15 pm; A 21 failure; A 26 end; B 9 end; C 4 failure"
)
WITHOUT_PM = br.History.from_times({"A": [3, 8, 15, 21], "B": [], "C": [4]}, end={"A": 26, "B": 9})


def cases():
    """Each effect as repair under each baseline, and as PM."""
    for effect in EFFECTS:
        for record, settings in [(WITHOUT_PM, {"repair": effect, "baseline": baseline}) for baseline in BASELINES] + [
            (WITH_PM, {"repair": "ara1", "pm": effect})
        ]:
            try:
                model = br.RepairModel(**settings)
            except br.InputError:
                continue
            yield pytest.param(record, model, id=str(model))


every_piece = pytest.mark.parametrize(("record", "model"), list(cases()))


def typical(found):
    """A point a little off the middle of the priors, with the size where the record puts it."""
    return np.linspace(0.3, 0.1, len(found.names))


def check_gradient(record, model):
    likelihood = Likelihood(record, model)
    for quantity in likelihood.baseline.sizes:
        found = posterior(record, model, {quantity: "lognormal(0,2)"})
        density, point = found.density(), typical(found)
        assert density(point)[1] == pytest.approx(
            finite_differences(lambda p, f=density: f(p)[0], point), rel=1e-5, abs=1e-6
        )
        assert found.evaluate(point[None]).total[0] == pytest.approx(density(point)[0])


def check_time_unit(record, model):
    frame = record.to_frame()
    with quiet():
        hours, seconds = (
            posterior(record, model),
            posterior(br.read_history(frame.assign(time=frame["time"] * 3600)), model),
        )
    points = np.random.default_rng(1).normal(size=(20, len(hours.names)))
    expected = hours.evaluate(points).total - record.failures * np.log(3600)
    assert seconds.evaluate(points).total == pytest.approx(expected, rel=1e-7)


def check_simulator(record, model):
    """At the true values the score averages zero, and the residuals are exponential."""
    found = posterior(record, model)
    at = found.evaluate(typical(found)[None]).theta[0]
    likelihood, plan, rng = found.likelihood, plan_like(record), np.random.default_rng(1)
    scores, excesses = np.zeros((3000, len(at))), []
    simulated = Likelihood(record, model)
    for score in scores:
        shifts = likelihood.new_shifts(at, rng)
        simulated.record = simulate_record(likelihood.rules, likelihood.record, plan, at, shifts, rng)[0]
        simulated(at, score)
        residuals = simulated.stretch_results(at[None], shifts[None])[1]
        excesses.append((simulated.record.actions == 0).sum() - residuals.sum())
    assert (np.abs(scores.mean(axis=0)) <= SIGMAS * stats.sem(scores)).all()
    assert abs(np.mean(excesses)) < SIGMAS * stats.sem(excesses)


@every_piece
def test_gradient_matches_finite_differences(record, model):
    check_gradient(record, model)


@every_piece
def test_the_posterior_is_the_same_in_hours_and_in_seconds(record, model):
    check_time_unit(record, model)


@every_piece
def test_simulator_agrees_with_likelihood(record, model):
    check_simulator(record, model)


@pytest.mark.parametrize(
    "priors",
    [
        {"scale": "uniform(5,12)", "shape": "uniform(1,6)", "rho": "beta(0.5,0.7)"},
        {"mttf": "between(5,9,range_low=2,range_high=20)", "shape": "normal(2,1)", "rho": "normal(0.2,0.5)"},
        {"alpha": "jeffreys", "shape": "jeffreys"},
    ],
)
def test_gradient_under_each_kind_of_prior(priors):
    density, point = posterior(WITHOUT_PM, "ara-inf", priors).density(), np.array([0.4, -0.7, 1.1])
    assert density(point)[1] == pytest.approx(finite_differences(lambda p: density(p)[0], point), rel=1e-6)


def test_gradient_under_a_mixture_of_experts():
    found = posterior(br.datasets.load("pump"), "bp", experts=br.datasets.path("pump_panel"))
    density, point = found.density(), np.array([0.4, -0.7, 1.1])
    assert density(point)[1] == pytest.approx(finite_differences(lambda p: density(p)[0], point), rel=1e-6)
