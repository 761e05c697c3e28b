import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import bayesrel as br
from bayesrel.data._table import Table
from bayesrel.data.failures._history import history_from
from bayesrel.processes.repair.kernels._details import renewal_chances
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from tests import reference
from tests.helpers import history, log_likelihood, theta

FLEET = history("A 3 failure; A 7 pm; A 8 failure; A 15 failure; A 15 pm; A 21 failure; A 26 end; B 9 end; C 4 failure")
SINGLE = history("A 3 failure; A 7 pm; A 8 failure; A 15 failure; A 17 pm; A 21 failure; A 22 failure; A 30 end")
MEMORY = {"ara1": 1, "ara2": 2, "ara3": 3, "ara-inf": None}
shapes, shares = st.floats(0.3, 6), st.floats(0.01, 0.99)


@given(st.sampled_from(list(MEMORY)), st.sampled_from(list(MEMORY)), shapes, shares, shares)
def test_age_reductions_match_their_definition(repair, pm, shape, rho, rho_pm):
    effects = {"failure": (MEMORY[repair], rho), "pm": (MEMORY[pm], rho_pm)}
    expected = sum(reference.virtual_age(e, reference.weibull(shape, 9), effects) for e in reference.gaps_of(FLEET))
    found = log_likelihood(FLEET, br.RepairModel(repair, pm=pm), shape=shape, scale=9, rho=rho, rho_pm=rho_pm)
    assert found == pytest.approx(expected, rel=1e-10)


@given(st.sampled_from(list(MEMORY)), shapes, shares, shares)
def test_brown_proschan_matches_enumeration_of_all_repair_sequences(pm, shape, chance, rho_pm):
    (events,) = reference.gaps_of(SINGLE)
    sequences, densities = reference.enumerate_repairs(
        events, reference.weibull(shape, 9), chance, {"pm": (MEMORY[pm], rho_pm)}
    )
    likelihood = RepairLikelihood(SINGLE, br.RepairModel("bp", pm=pm))
    at = theta(likelihood, {"shape": shape, "scale": 9, "p_perfect": chance, "rho_pm": rho_pm})
    assert likelihood(at) == pytest.approx(special.logsumexp(densities), rel=1e-10)
    perfect = renewal_chances(likelihood.rules, likelihood.record, at[None], np.zeros((1, 1)))[
        likelihood.record.actions == 0
    ]
    assert perfect == pytest.approx(special.softmax(densities) @ sequences, abs=1e-10)


def test_pm_may_be_perfect_by_chance():
    (events,) = reference.gaps_of(SINGLE)
    densities = reference.enumerate_repairs(events, reference.weibull(2.5, 9), 0.3, {"failure": (1, 0.4)}, "pm")[1]
    found = log_likelihood(SINGLE, br.RepairModel("ara1", pm="bp"), shape=2.5, scale=9, rho=0.4, p_perfect_pm=0.3)
    assert found == pytest.approx(special.logsumexp(densities))


@pytest.mark.parametrize(
    ("shape", "last_gaps"),
    [(2.5, []), (0.5, []), (0.6, [1e6, 1, 1]), (2.5, [1e-4] * 150)],
    ids=["wearing", "improving", "a long quiet spell", "a burst"],
)
def test_long_brown_proschan_records_match_the_full_sum(shape, last_gaps):
    gaps = np.concatenate([np.random.default_rng(1).exponential(size=250), last_gaps])
    record = br.History.from_times(np.cumsum(gaps))
    expected = reference.brown_proschan(record.intervals.length, reference.weibull(shape, 1.5), 0.5)
    assert log_likelihood(record, "bp", shape=shape, scale=1.5, p_perfect=0.5) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("value", "limit"), [(0, "minimal"), (1, "perfect")])
@pytest.mark.parametrize(("repair", "name"), [("ara1", "rho"), ("ara-inf", "rho"), ("bp", "p_perfect")])
@pytest.mark.parametrize("shape", [0.6, 2.5])
def test_limits_are_minimal_and_perfect_repair(repair, name, value, limit, shape):
    record = br.datasets.load("aircon")
    found = log_likelihood(record, repair, shape=shape, scale=80, **{name: value})
    assert found == pytest.approx(log_likelihood(record, limit, shape=shape, scale=80), rel=1e-12)


def test_intervals_add_up_and_residuals_follow_the_filtered_intensity():
    record = br.History.from_times([3, 8], end=12)
    likelihood = RepairLikelihood(record, br.RepairModel("bp"))
    at = theta(likelihood, {"shape": 2, "scale": 5, "p_perfect": 0.3})
    (terms,), (residuals,) = likelihood.interval_results(at[None], np.zeros((1, 1)))
    assert terms.sum() == pytest.approx(likelihood(at))
    assert residuals[:2] == pytest.approx([9 / 25, -np.log(0.3 * np.exp(-25 / 25) + 0.7 * np.exp(-55 / 25))])


def test_the_size_means_the_same_through_every_quantity():
    sizes = {"alpha": 9**-2.5, "mttf": 9 * special.gamma(1.4), "b10": 9 * (-np.log(0.9)) ** 0.4}
    expected = log_likelihood(br.datasets.load("pump"), "minimal", shape=2.5, scale=9)
    for name, value in sizes.items():
        assert log_likelihood(br.datasets.load("pump"), "minimal", shape=2.5, **{name: value}) == pytest.approx(
            expected
        )


def test_a_short_gap_at_a_great_age_keeps_its_digits():
    # A reader would take so small a difference for noise.
    ages = pd.DataFrame({"system": "A", "time": [2.0**40, 2.0**40 + 2.0**-10], "event": "failure"})
    record = history_from(Table(ages), 2.0**-10)
    likelihood = RepairLikelihood(record, br.RepairModel("minimal"))
    at = theta(likelihood, {"shape": 2, "scale": 2.0**38})
    residual = likelihood.interval_results(at[None], np.zeros((1, 1)))[1][0, 1]
    assert residual == pytest.approx(2 * 2.0**40 * 2.0**-10 / 2.0**76, rel=1e-6, abs=0)
