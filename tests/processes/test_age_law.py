import numpy as np
import pytest
from scipy import integrate, special, stats

import bayesrel as br
from tests.helpers import SIGMAS, assert_chance


def mean_gap_by_transform(shape, rho):
    """E[Y^v] = v/Γ(1 - v) ∫ (1 - L(u)) u^(-1-v) du, for 0 < v < 1."""
    power, weights = 1 / shape, (1 - rho) ** (shape * np.arange(int(45 / (shape * -np.log1p(-rho))) + 2))

    def integrand(log_u):
        return -np.expm1(-np.log1p(weights * np.exp(log_u)).sum()) * np.exp(-power * log_u)

    area = integrate.quad(integrand, -200, 200, points=[-np.log(weights.sum())], limit=400, epsabs=0, epsrel=1e-10)[0]
    return rho * power / special.gamma(1 - power) * area


@pytest.mark.parametrize("rho", [0.001, 0.03, 0.5, 0.999])
@pytest.mark.parametrize("shape", [1.24, 4.5])
def test_long_run_mean_gap_from_rho_near_zero_to_near_one(shape, rho):
    assert br.AgeLaw(shape, rho, 7).mean_gap == pytest.approx(7 * mean_gap_by_transform(shape, rho), rel=1e-7)


@pytest.mark.parametrize("rho", [0.001, 0.4, 0.999])
@pytest.mark.parametrize("repairs", [1, 3, 500, None])
def test_shape_one_half_has_closed_moments(rho, repairs):
    ratio, terms = (1 - rho) ** 0.5, repairs or np.inf
    mean, variance = (1 - ratio**terms) / (1 - ratio), (1 - ratio ** (2 * terms)) / (1 - ratio**2)
    assert br.AgeLaw(0.5, rho, repairs=repairs).mean_age == pytest.approx((1 - rho) * (mean**2 + variance), rel=1e-7)


def test_long_run_survival_matches_the_series_where_that_is_stable():
    ratio, ages = 0.5**3, np.array([0.1, 0.4, 0.7, 1.0])
    powers = ratio ** np.arange(12)
    terms = np.exp(-((ages[:, None] / 0.5) ** 3) / powers) / np.cumprod([1, *(1 - 1 / powers[1:])])
    assert br.AgeLaw(3, 0.5).age_survival(ages) == pytest.approx(terms.sum(axis=1) / np.prod(1 - powers[1:]), abs=1e-7)


@pytest.mark.parametrize(("rho", "repairs"), [(0.3, 0), (1, 4), (1, None)])
def test_a_new_system_has_a_weibull_life(rho, repairs):
    law, life = br.AgeLaw(2.5, rho, 9, repairs), stats.weibull_min(2.5, scale=9)
    assert (law.mean_age, law.age_survival(0), law.mean_gap) == pytest.approx((0, 0, life.mean()))
    assert law.gap_survival([0, 5, 12]) == pytest.approx(life.sf([0, 5, 12]))


@pytest.mark.parametrize(("rho", "repairs"), [(0.001, 30), (0.3, 1), (0.3, 5)])
def test_transient_laws_match_simulation(rho, repairs):
    record = br.simulate(fixed={"shape": 2.5, "scale": 9, "rho": rho}, systems=4000, failures=repairs + 1, seed=1)
    gaps, law = record.intervals.length.reshape(4000, -1), br.AgeLaw(2.5, rho, 9, repairs)
    ages = gaps[:, :-1] @ (1 - rho) ** np.arange(repairs, 0, -1)
    assert stats.kstest(ages, lambda age: 1 - law.age_survival(age)).pvalue > 1e-3
    assert abs(gaps[:, -1].mean() - law.mean_gap) < SIGMAS * stats.sem(gaps[:, -1])
    assert_chance((gaps[:, -1] > law.mean_gap).mean(), law.gap_survival(law.mean_gap), 4000)


@pytest.mark.parametrize("rho", [0, -0.2, 1.1])
def test_rho_without_a_law_is_refused(rho):
    with pytest.raises(br.InputError, match="rho is"):
        br.AgeLaw(2, rho)
