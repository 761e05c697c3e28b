import numpy as np
import pytest
from scipy import stats

import bayesrel as br
from tests.helpers import SIGMAS, assert_chance, history, quiet

WEIBULL = {"shape": 2.5, "scale": 10}


def gaps(record):
    return record.intervals.length.reshape(len(record.systems), -1)


def test_perfect_repair_gives_weibull_gaps():
    record = br.simulate("perfect", fixed=WEIBULL, failures=4000, seed=1)
    assert stats.kstest(gaps(record)[0], stats.weibull_min(2.5, scale=10).cdf).pvalue > 1e-3


def test_minimal_repair_gives_poisson_counts():
    record = br.simulate("minimal", fixed=WEIBULL, systems=2000, horizon=20, seed=1)
    assert record.exposure == pytest.approx(40_000)
    assert abs(record.failures - 2000 * 2**2.5) < SIGMAS * np.sqrt(2000 * 2**2.5)


@pytest.mark.parametrize(
    ("repair", "second_age"), [("ara1", lambda a, b: 0.6 * (a + b)), ("ara-inf", lambda a, b: 0.6 * (0.6 * a + b))]
)
def test_third_gap_follows_the_age_left_by_two_repairs(repair, second_age):
    first, second, third = gaps(br.simulate(repair, fixed=WEIBULL | {"rho": 0.4}, systems=3000, failures=3, seed=1)).T
    age = second_age(first, second)
    assert stats.kstest(((age + third) / 10) ** 2.5 - (age / 10) ** 2.5, "expon").pvalue > 1e-3


def test_brown_proschan_renews_with_its_chance():
    # At a great shape, a renewed system lives about one scale and any other fails at once.
    second = gaps(
        br.simulate("bp", fixed={"shape": 200, "scale": 1, "p_perfect": 0.3}, systems=3000, failures=2, seed=1)
    )[:, 1]
    assert_chance((second > 0.5).mean(), 0.3, 3000)


def test_pm_falls_on_its_period_and_takes_its_effect():
    model = br.RepairModel("minimal", pm="perfect")
    record = br.simulate(model, fixed=WEIBULL, systems=500, horizon=40, pm_every=10, seed=1)
    assert record.to_frame().query("event == 'pm'")["time"].tolist() == [10, 20, 30] * 500
    assert abs(record.failures - 2000) < SIGMAS * np.sqrt(2000)


def test_a_record_to_imitate_keeps_its_design():
    design = history("A 3 failure; A 7.1 pm; A 30 end; B 5 failure; B 6 failure")
    with quiet():
        frame = br.simulate("ara1", fixed=WEIBULL | {"rho": 0.5, "rho_pm": 0.5}, like=design, seed=1).to_frame()
    assert frame.query("event != 'failure'").values.tolist() == [["A", 7.1, "pm"], ["A", 30, "end"]]
    assert frame.query("system == 'B'")["event"].tolist() == ["failure"] * 2


def test_a_record_to_imitate_does_not_limit_the_failures():
    assert br.simulate("minimal", fixed=WEIBULL, like=history("A 200 end"), seed=1).failures > 1000


def test_the_seed_settles_the_record():
    first, again, other = (br.simulate("minimal", fixed=WEIBULL, failures=5, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": WEIBULL}, "Say when to stop"),
        ({"fixed": {"shape": 2}, "horizon": 5}, "scale has no default prior here"),
        ({"fixed": WEIBULL, "horizon": -1}, "horizon= is -1"),
        ({"fixed": WEIBULL, "failures": 3, "pm_every": 1}, "pm_every= needs a horizon="),
        ({"fixed": WEIBULL, "failures": 10**9}, "over 2,000,000 events"),
        ({"fixed": WEIBULL, "systems": 2000, "horizon": 1e6}, "may explode"),
        ({"fixed": {"shape": 2}, "priors": {"scale": "jeffreys"}, "horizon": 5}, "improper"),
    ],
)
def test_bad_simulations_are_refused(options, message):
    with pytest.raises(br.InputError, match=message):
        br.simulate("minimal", **options)
