"""The likelihoods of tables of lives and counts, against SciPy's laws."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import bayesrel as br
from tests.helpers import SIGMAS, assert_chance, assert_gradient, log_likelihood, quiet, table

LIVES = table(
    "lower upper event count entry load; 4 4 failure 2 0 1; 9 9 right 30 0 0; 3 3 left 1 0 -1; 5 8 interval 3 0 1;"
    "6 - interval 4 2 0; 7 7 failure 1 5 1; 6 6 left 2 1 0; 2 9 interval 1 4 -1"
)
COUNTS = table("system start stop failures load; A 0 4 1 0; A 4 7 0 1; A 9 12 6 1; B 0 5 2 -1; B 5 6 3 -1; C 1 8 0 1")
LAWS = {
    "weibull": ({"shape": 1.7, "scale": 8.0}, stats.weibull_min(1.7, scale=8)),
    "gamma": ({"shape": 2.5, "scale": 3.0}, stats.gamma(2.5, scale=3)),
    "lognormal": ({"log_sd": 0.7, "scale": 6.0}, stats.lognorm(0.7, scale=6)),
    "exponential": ({"rate": 0.2}, stats.expon(scale=5)),
}


@pytest.mark.parametrize("baseline", LAWS)
@pytest.mark.parametrize("coefficient", [0.0, 0.4])
def test_each_kind_of_life_has_its_term(baseline, coefficient):
    values, law = LAWS[baseline]

    def survival(age, load, entry=0):
        return (law.sf(age) / law.sf(entry)) ** np.exp(coefficient * load)

    def density(age, load, entry=0):
        return np.exp(coefficient * load) * law.pdf(age) / law.sf(age) * survival(age, load, entry)

    chances = [
        density(4, 1),
        survival(9, 0),
        1 - survival(3, -1),
        survival(5, 1) - survival(8, 1),
        survival(6, 0, 2),
        density(7, 1, 5),
        1 - survival(6, 0, 1),
        1 - survival(9, -1, 4),
    ]
    model, values = br.RepairModel(baseline=baseline, covariates="load"), values | {"coefficient[load]": coefficient}
    assert log_likelihood(LIVES, model, **values) == pytest.approx(np.log(chances) @ [2, 30, 1, 3, 4, 1, 2, 1])
    assert_gradient(LIVES, model, **values)


def test_an_interval_keeps_its_digits_far_in_the_tail_and_when_narrow():
    held = {"shape": 2, "scale": 1}
    far = table("lower upper; 40 41")
    assert log_likelihood(far, br.RepairModel(), **held) == pytest.approx(-1600, abs=1e-9)
    # So flat a law gains only a few billionths of H over this interval.
    gain = 3**1e-5 * np.expm1(1e-5 * np.log(3.001 / 3))
    found = log_likelihood(table("lower upper; 3 3.001"), br.RepairModel(), shape=1e-5, scale=1)
    assert found == pytest.approx(np.log(-np.expm1(-gain)) - 3**1e-5, abs=1e-7)


@settings(max_examples=25, deadline=None)
@given(
    st.lists(
        st.tuples(st.integers(1, 30), st.sampled_from(["failure", "right", "left"]), st.integers(1, 4)), min_size=1
    )
)
def test_a_count_stands_for_that_many_rows(rows):
    grouped = pd.DataFrame(rows, columns=["time", "event", "count"])
    single = grouped.loc[grouped.index.repeat(grouped["count"]), ["time", "event"]].reset_index(drop=True)
    records = [br.read_history(frame, layout="lives") for frame in (grouped, single)]
    first, second = (log_likelihood(record, br.RepairModel(), shape=1.5, scale=20) for record in records)
    assert first == pytest.approx(second)
    assert (records[0].units, records[0].failures) == (len(single), (single["event"] != "right").sum())


def poisson_terms(law, coefficient, multiplier=1.0):
    rows = {"A": [(0, 4, 1, 0), (4, 7, 0, 1), (9, 12, 6, 1)], "B": [(0, 5, 2, -1), (5, 6, 3, -1)], "C": [(1, 8, 0, 1)]}
    return {
        system: sum(
            stats.poisson.logpmf(n, multiplier * np.exp(coefficient * load) * (law.logsf(a) - law.logsf(b)))
            for a, b, n, load in own
        )
        for system, own in rows.items()
    }


@pytest.mark.parametrize("baseline", LAWS)
def test_counts_are_poisson_under_a_covariate_that_changes(baseline):
    values, law = LAWS[baseline]
    model, values = br.RepairModel(baseline=baseline, covariates="load"), values | {"coefficient[load]": 0.3}
    assert log_likelihood(COUNTS, model, **values) == pytest.approx(sum(poisson_terms(law, 0.3).values()))
    assert_gradient(COUNTS, model, **values)


def test_the_spread_between_plants_is_integrated_out():
    values, law = LAWS["weibull"]

    def joint(z, system):
        return np.exp(poisson_terms(law, 0.3, np.exp(0.8 * z))[system]) * stats.norm.pdf(z)

    expected = sum(np.log(integrate.quad(joint, -8, 8, args=(system,))[0]) for system in "ABC")
    model, values = br.RepairModel(covariates="load", fleet=True), values | {"coefficient[load]": 0.3, "fleet_sd": 0.8}
    assert log_likelihood(COUNTS, model, **values) == pytest.approx(expected, abs=1e-5)
    assert_gradient(COUNTS, model, **values)


@pytest.mark.parametrize(
    ("record", "settings", "message"),
    [
        (LIVES, {"repair": "ara1"}, "no unit is repaired"),
        (LIVES, {"fleet": True}, "only one life"),
        (LIVES, {"start": "stationary"}, "column entry"),
        (COUNTS, {"repair": "ara-inf"}, "must be minimal"),
    ],
)
def test_what_has_no_meaning_is_refused(record, settings, message):
    with pytest.raises(br.InputError, match=message):
        br.mle(record, br.RepairModel(**settings))


def test_simulated_lives_fail_as_their_law_has_it():
    like = table("time event count entry; 5 suspended 4000 0; 9 suspended 4000 6")
    with quiet():
        drawn = br.simulate(fixed=LAWS["weibull"][0], like=like, seed=1).to_frame()
    law, failed = LAWS["weibull"][1], drawn.query("event == 'failure'")
    assert drawn["count"].sum() == 8000
    for entry, end in ((0, 5), (6, 9)):
        ages = failed.query("entry == @entry")["time"]
        assert_chance(len(ages) / 4000, 1 - law.sf(end) / law.sf(entry), 4000)
        assert stats.kstest((law.cdf(ages) - law.cdf(entry)) / (law.cdf(end) - law.cdf(entry)), "uniform").pvalue > 1e-3


def test_simulated_counts_have_their_means():
    with quiet():
        drawn = br.simulate(fixed={"shape": 2, "scale": 0.05}, like=COUNTS, seed=1).to_frame()
    means = (drawn["stop"] ** 2 - drawn["start"] ** 2) / 0.05**2
    assert (np.abs(drawn["failures"] - means) < SIGMAS * np.sqrt(means)).all()
