"""The short cuts for plain models, against the general kernels."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesrel as br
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
