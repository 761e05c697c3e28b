"""Every built-in baseline and effect keeps the contract, and a faulty one does not."""

import numpy as np
import pytest

import bayesrel as br
from bayesrel.processes.repair.model._baselines import BASELINES
from bayesrel.processes.repair.model._effects import EFFECTS
from tests.helpers import finite_differences, posterior

WITHOUT_PM = br.History.from_times({"A": [3, 8, 15, 21], "B": [], "C": [4]}, end={"A": 26, "B": 9})


def models():
    """Each effect as repair under each baseline, and as PM."""
    for effect in EFFECTS:
        for settings in [
            *({"repair": effect, "baseline": name} for name in BASELINES),
            {"repair": "ara1", "pm": effect},
        ]:
            try:
                model = br.RepairModel(**settings)
            except br.InputError:
                continue
            # Each piece is in a quick case. The other pairs are left to the slow run.
            is_quick = settings.get("baseline") == "weibull" or (effect == "ara-inf" and "pm" not in settings)
            yield pytest.param(model, id=str(model), marks=[] if is_quick else pytest.mark.slow)


@pytest.mark.parametrize("model", list(models()))
def test_built_in_pieces_keep_the_contract(model):
    assert br.check_model(model) is None


def piece(kind, parameters, **methods):
    return type("Faulty", (kind,), {"parameters": parameters, **methods})


RATE, SHARE = (br.Parameter("rate", time_power=-1),), (br.Parameter("share", 0, 1),)


@pytest.mark.parametrize(
    ("faulty", "problem"),
    [
        (piece(br.Baseline, RATE, cumulative_hazard=lambda _, age, rate: np.exp(rate * age)), "not zero at age zero"),
        (piece(br.Baseline, RATE, cumulative_hazard=lambda _, age, rate: rate * age / (1 + age**2)), "falls"),
        (piece(br.Baseline, RATE, cumulative_hazard=lambda _, age, rate: rate * age**2), "time_power"),
        (
            piece(
                br.Baseline,
                RATE,
                cumulative_hazard=lambda _, age, rate: rate * age,
                log_hazard=lambda _, age, rate: rate,
            ),
            "log_hazard",
        ),
        (piece(br.Effect, SHARE, age_after=lambda _, age, count, share: age * (1 - 2 * share)), "negative age"),
        (piece(br.Effect, SHARE, renewal_chance=lambda _, count, share: 2 * share), "outside 0 to 1"),
    ],
)
def test_a_faulty_piece_fails_it(faulty, problem):
    with pytest.raises(AssertionError, match=problem):
        br.check_model(faulty)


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
