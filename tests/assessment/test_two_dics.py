"""The two DICs, their errors, and one penalty to a table."""

import numpy as np
import pytest
from scipy import special

import bayesrel as br
from tests.helpers import SIGMAS, fit, quiet


def test_both_criteria_and_their_errors_for_a_constant_rate():
    record, shape, rate = br.History.from_times(np.arange(1, 9) * 100.0, end=850), 10, 950
    model, prior = br.RepairModel(baseline="exponential"), {"rate": "gamma(2,100)"}
    found = [br.dic(fit(record, model, prior, sampler="direct", seed=seed)) for seed in range(30)]
    mean = -2 * (8 * (special.digamma(shape) - np.log(rate)) - 850 * shape / rate)
    p_d = 16 * (np.log(shape) - special.digamma(shape))
    p_v = 2 * (64 * special.polygamma(1, shape) + 850**2 * shape / rate**2 - 16 * 850 / rate)
    for name, exact in (("dic", mean + p_d), ("dic_v", mean + p_v)):
        values, error = (
            [getattr(each, name) for each in found],
            np.mean([getattr(each, f"{name}_se") for each in found]),
        )
        assert np.mean(values) == pytest.approx(exact, abs=SIGMAS * error / np.sqrt(30))
        assert 0.3 * error < np.std(values) < 1.4 * error


def test_neither_criterion_changes_its_definition_with_the_seed():
    record, prior = br.datasets.load("aircon_7914"), {"p_perfect": "beta(0.87,1)"}
    found = [br.dic(fit(record, "brown-proschan", prior, sampler="direct", seed=seed)) for seed in range(6)]
    assert {each.penalty_name for each in found} == {"p_v"}
    assert all(each.dic == each.mean_deviance + each.p_d for each in found)
    assert np.ptp([each.dic for each in found]) < 2 * SIGMAS * found[0].dic_se
    assert np.ptp([each.dic_v for each in found]) < 2 * SIGMAS * found[0].dic_v_se


@pytest.mark.parametrize("start", ["stationary", "unknown-age"])
def test_a_table_of_windows_has_one_penalty(start):
    with quiet():
        found = br.compare(
            br.datasets.load("diesel_generators"), models=["perfect", "ara-inf"], start=start, sampler="direct", seed=1
        )
    criteria = {name: br.dic(each) for name, each in found.fits.items()}
    assert (found.dic_penalty == "p_v") == any(not each.p_d >= each.p_v / 4 for each in criteria.values())
    penalties = {name: getattr(each, found.dic_penalty) for name, each in criteria.items()}
    assert found.table["penalty"].to_dict() == pytest.approx(penalties)
    assert found.table["penalty"].min() > 0.5
    assert (found.dic_winner is None) == (found.table["dic_difference"].max() <= 2)
