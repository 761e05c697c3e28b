"""The short cuts for plain models, against the general kernels."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesrel as br
from bayesrel.decisions.ensemble._state import ForecastState
from bayesrel.decisions.kernels._curves import failure_curves
from bayesrel.decisions.kernels._planner import AGE_LIMIT, INTERVAL, NO_PM, PERIODIC, Rule
from bayesrel.decisions.kernels._state import first_lives
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from tests.helpers import quiet

ROWS = [
    *[("A", time, event, 0.0) for time, event in [(3, "failure"), (5, "pm"), (9, "failure"), (9, "pm"), (14, "end")]],
    *[("B", time, event, 1.0) for time, event in [(2, "start"), (2.5, "failure"), (6, "pm"), (8, "failure")]],
    ("C", 10, "end", 0.5),
]
with quiet():
    RECORD = br.read_history(pd.DataFrame(ROWS, columns=["system", "time", "event", "load"]))


@settings(max_examples=40, deadline=None)
@given(
    baseline=st.sampled_from(["weibull", "log-linear"]),
    repair=st.sampled_from(["minimal", "ara1", "ara-inf"]),
    pm=st.sampled_from(["perfect", "ara1", "ara-inf", "minimal"]),
    level=st.sampled_from([{}, {"fleet": True}, {"drift": "system"}, {"covariates": ["load"]}]),
)
def test_one_pass_gives_the_density_that_the_walk_with_gradients_does(baseline, repair, pm, level):
    posterior = RepairLikelihood(RECORD, br.RepairModel(repair, pm=pm, baseline=baseline, **level)).posterior(
        PriorSet({"growth": br.between(-0.1, 0.1)} if baseline == "log-linear" else {})
    )
    assert posterior.likelihood.rules.is_plain
    points = np.random.default_rng(0).normal(size=(5, len(posterior.names)))
    assert posterior.evaluate(points).total == pytest.approx([posterior.density()(at)[0] for at in points], rel=1e-9)


@pytest.mark.parametrize(
    ("baseline", "values"),
    [("weibull", {"scale": 4, "shape": 0.6}), *(("log-linear", {"rate": 0.3, "growth": g}) for g in (0.2, 0, -0.2))],
)
@pytest.mark.parametrize("amount", [1e-6, 0.7, 30.0])
def test_a_life_from_the_inverse_is_the_one_that_newton_finds(baseline, values, amount):
    likelihood = RepairLikelihood(RECORD, br.RepairModel("minimal", pm="minimal", baseline=baseline))
    theta, windows = likelihood.theta_of(values, likelihood.baseline.first.name), likelihood.record.windows[:1]
    quick, slow = (
        first_lives(rules, windows, theta, np.array([0.3]), amount, np.empty((1, 0)))[0]
        for rules in (likelihood.rules, likelihood.rules._replace(inverse=0))
    )
    assert quick == pytest.approx(slow, rel=1e-6)


@settings(max_examples=60, deadline=None)
@given(
    baseline=st.sampled_from([{"scale": 4, "shape": 0.6}, {"scale": 4, "shape": 2.5}, {"rate": 0.3, "growth": -0.2}]),
    repair=st.sampled_from(["minimal", "ara1", "ara-inf"]),
    pm=st.sampled_from(["perfect", "ara1", "ara-inf", "minimal"]),
    kind=st.sampled_from([NO_PM, INTERVAL, PERIODIC, AGE_LIMIT]),
)
def test_a_plain_life_goes_as_one_on_branches_does_under_the_same_noise(baseline, repair, pm, kind):
    model = br.RepairModel(repair, pm=pm, baseline="weibull" if "shape" in baseline else "log-linear")
    likelihood, rng = RepairLikelihood(RECORD, model), np.random.default_rng(0)
    theta = likelihood.theta_of(
        {"rho": 0.4, "rho_pm": 0.7, "initial_age": 1.5} | baseline, likelihood.baseline.first.name
    )
    setup = ForecastState(likelihood, theta, 1, None, 0, ()).setup(Rule(kind, 12.0 if kind == AGE_LIMIT else 2.5, 1))
    noise, times = np.array([rng.exponential(size=999), rng.random(999)]), np.tile([1.0, 4.0, 9.0], (4, 1))
    plain, by_branches = curves = np.zeros((2, 1, *times.shape))
    for rules, curve in zip((setup.rules, setup.rules._replace(is_plain=False)), curves, strict=True):
        failure_curves(setup._replace(rules=rules), theta, np.full((1, 4), 0.3), times, 20, noise, curve)
    assert setup.rules.is_plain
    assert (plain > 0).all()
    assert plain == pytest.approx(by_branches, rel=1e-7)
