"""Quantiles, most likely values and the further families, against SciPy and direct searches."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import bayesrel as br
from bayesrel.priors._density import log_density
from bayesrel.priors.laws._domain import Domain
from bayesrel.priors.laws._elicit import Quantiles
from bayesrel.priors.laws._spec import as_opinion, law_of
from tests.command_line import assert_refused, facts

POSITIVE, SHARE, ANY = Domain(), Domain(0, 1), Domain(-np.inf)
LEVELS = [0.05, 0.5, 0.95]


def law(given, domain=POSITIVE):
    return law_of(as_opinion(given), domain)


def density(own, values):
    return np.exp(log_density(own.factors(), np.atleast_1d(values).astype(float)))


@pytest.mark.parametrize(
    ("spec", "reference"),
    [
        ("exponential(0.5)", stats.expon(scale=2)),
        ("half-normal(3)", stats.halfnorm(scale=3)),
        ("triangular(1,2,5)", stats.triang(0.25, 1, 4)),
        ("triangular(1,1,5)", stats.triang(0, 1, 4)),
        ("triangular(1,5,5)", stats.triang(1, 1, 4)),
        ("loguniform(0.01,30)", stats.loguniform(0.01, 30)),
        ("inverse_gamma(3,8)", stats.invgamma(3, scale=8)),
        ("vague(0.002)", stats.gamma(0.5, scale=0.004)),
        ("seen(3,5000)", stats.gamma(3.5, scale=1 / 5000)),
        ("gamma(2,3)", stats.make_distribution(stats.gamma)(a=2) / 3),
        ("lognormal(1,0.5)", stats.exp(stats.Normal(mu=1, sigma=0.5))),
        ("uniform(2,3)", stats.Uniform(a=2, b=3)),
    ],
)
def test_a_spec_is_its_scipy_law_and_either_may_be_given(spec, reference):
    levels = np.array([0.01, 0.2, 0.5, 0.9, 0.99])
    points = (getattr(reference, "ppf", None) or reference.icdf)(levels)
    for own in (law(spec), law(reference)):
        assert np.allclose(own.quantile(levels), points)
        assert np.allclose(own.cdf(points), levels)
        assert np.allclose(density(own, points), reference.pdf(points))
        assert np.allclose(own.scaled(24).quantile(levels), 24 * points)


@pytest.mark.parametrize(
    ("whole", "family"),
    [
        (stats.Normal(mu=2, sigma=3), "normal"),
        (stats.make_distribution(stats.invgamma)(a=3) * 4, "inverse-gamma"),
        (stats.make_distribution(stats.triang)(c=0.3) * 5, "triangular"),
        (stats.make_distribution(stats.triang)(c=0.9) * 5, "triangular"),
    ],
)
def test_a_truncated_scipy_law_keeps_its_cut(whole, family):
    cut, points = stats.truncate(whole, lb=0.5, ub=4), np.linspace(0.6, 3.9, 7)
    assert (law(cut).family, law(cut).support) == (family, (0.5, 4))
    assert np.allclose(density(law(cut), points), cut.pdf(points))


def test_a_law_of_no_family_is_never_taken_for_a_near_one():
    for other in (stats.weibull_min(3.6), stats.t(200), stats.gamma([1, 2]), stats.poisson(3)):
        with pytest.raises(br.InputError, match="cannot use"):
            as_opinion(other)


def test_a_handbook_prior_has_its_mean_and_error_factor():
    own = law("handbook(0.0004,5)")
    assert own.quantile(0.95) / own.quantile(0.5) == pytest.approx(5)
    assert integrate.quad(own.quantile, 0, 1, epsabs=1e-9)[0] == pytest.approx(0.0004, rel=1e-4)


@pytest.mark.parametrize(
    ("family", "values", "frozen"),
    [
        ("gamma", (10, 21, 40), lambda a, b: stats.gamma(a, scale=1 / b)),
        ("lognormal", (10, 25, 40), lambda a, b: stats.lognorm(b, scale=np.exp(a))),
        ("beta", (0.1, 0.3, 0.6), stats.beta),
        ("inverse-gamma", (10, 21, 40), lambda a, b: stats.invgamma(a, scale=b)),
        ("normal", (1, 12, 40), lambda a, b: stats.truncnorm(-a / b, np.inf, a, b)),
    ],
)
def test_three_quantiles_get_the_least_squares(family, values, frozen):
    own = law(br.between(values[0], values[2], median=values[1], family=family))

    def squares(parameters):
        return ((frozen(*parameters).cdf(values) - LEVELS) ** 2).sum()

    best = optimize.minimize(squares, 1.1 * np.array(own.values), method="Nelder-Mead", options={"fatol": 1e-12})
    assert squares(own.values) <= best.fun + 1e-9


@pytest.mark.parametrize(("median", "family"), [(20, "lognormal"), (25, "normal"), (21.5, "gamma"), (38, "smooth")])
def test_with_no_family_the_best_one_is_taken(median, family):
    assert law(br.between(10, 40, median=median)).family == family


@pytest.mark.parametrize("family", ["gamma", "lognormal", "normal", "inverse-gamma", "loguniform", "triangular"])
def test_any_two_quantiles_are_matched_exactly(family):
    own = law(Quantiles(((0.25, 30.0), (0.9, 50.0)), family))
    assert np.allclose(own.cdf([30, 50]), [0.25, 0.9], atol=1e-6)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(0.01, 4), min_size=2, max_size=4), st.sampled_from([POSITIVE, SHARE, ANY, Domain(-np.inf, 1)])
)
def test_any_answer_in_order_gets_a_proper_law_that_honours_it(gaps, domain):
    line = np.cumsum([-4.0, *gaps])
    values = np.exp(line) if domain == POSITIVE else line if domain == ANY else 1 - np.exp(-line)
    values = stats.logistic.cdf(line) if domain == SHARE else values
    levels = {3: LEVELS, 4: [0.05, 0.3, 0.6, 0.9], 5: [0.05, 0.25, 0.5, 0.75, 0.95]}[len(values)]
    points = tuple(zip(levels, values.tolist(), strict=True))
    assert np.abs(law(Quantiles(points), domain).cdf(values) - levels).max() <= 0.03
    smooth, grid = law(Quantiles(points, "smooth"), domain), np.linspace(0.001, 0.999, 4000)
    assert np.allclose(smooth.quantile(levels), values)
    along = smooth.quantile(grid)
    assert np.allclose(smooth.cdf(along), grid)
    # The density is the distribution function's slope, all along.
    nudge = 1e-3 * np.minimum(np.diff(along)[1:], np.diff(along)[:-1])
    slopes = (smooth.cdf(along[1:-1] + nudge) - smooth.cdf(along[1:-1] - nudge)) / (2 * nudge)
    assert np.allclose(density(smooth, along[1:-1]), slopes, rtol=1e-3)


def test_the_smooth_density_has_no_corner():
    own = law(br.between(1, 100, median=80))
    for join in [factor.end for factor in own.factors() if np.isfinite(factor.end)]:
        left, right = np.diff(np.log(density(own, join + np.array([-1e-6, 0, 1e-6])))) / 1e-6
        assert left == pytest.approx(right, abs=1e-4)


def test_an_answer_on_the_edge_leaves_the_others_to_match():
    assert np.allclose(law(br.between(0, 0.6, median=0.2), SHARE).cdf([0.2, 0.6]), [0.5, 0.95])
    assert law(br.between(0, 1, median=0.8), SHARE).values == pytest.approx((np.log(0.5) / np.log(0.8), 1))


@pytest.mark.parametrize("family", ["gamma", "lognormal", "normal", "inverse-gamma", "triangular", "beta"])
def test_a_most_likely_value_is_the_mode(family):
    own, grid = law(br.between(0.2, 0.7, most_likely=0.35, family=family, coverage=0.8)), np.linspace(0.1, 0.9, 1601)
    assert grid[density(own, grid).argmax()] == pytest.approx(0.35)
    assert np.diff(own.cdf([0.2, 0.7]))[0] == pytest.approx(0.8)


def test_elicit_takes_quantiles_and_reports_the_misfit():
    found = facts("elicit --quantile 0.25=12 --quantile 90%=30")
    assert (found["quantiles"]["25%"], found["misfit"]) == pytest.approx((12, 0), abs=1e-5)
    forced = facts("elicit 1 100 --median 80 --family gamma")
    shape, rate = forced["parameters"].values()
    assert forced["misfit"] == pytest.approx(
        np.abs(stats.gamma.cdf([1, 80, 100], shape, scale=1 / rate) - LEVELS).max()
    )
    assert "misses a quantile" in forced["warnings"][0]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("elicit 10 40 --median 50", "out of order"),
        ("elicit 10 40 --most-likely 5", "out of order"),
        ("elicit 10 40 --median 20 --most-likely 15", "Keep one"),
        ("elicit 10 40 --quantile 0.05=11", "both 10 and 11"),
        ("elicit 10 40 --quantile 150=11", "needs a probability"),
        ("elicit 0.01 0.99 --most-likely 0.5 --quantity rho", "Ask for a median"),
        ("fit {pump} --prior scale=handbook(50,1)", "error factor"),
        ("fit {pump} --prior scale=triangular(1,9,5)", "lies outside"),
    ],
)
def test_a_bad_answer_is_refused(command, message):
    assert_refused(command, message)


@pytest.mark.parametrize(
    "headers",
    [
        "q05 q50 q95",
        "p5 p50 p95",
        "5% 50% 95%",
        "low median high",
        "low P50 high",
        "0.05 0.5 0.95",
        "q0.05 median q950",
    ],
)
def test_a_panel_takes_quantiles_however_they_are_headed(headers, tmp_path):
    (path := tmp_path / "panel.csv").write_text(f"expert,quantity,{headers.replace(' ', ',')}\nA,mttf,10,21,40\n")
    assert law(br.read_panel(path).statements[0].opinion) == law(br.between(10, 40, median=21))


def test_rows_may_answer_in_different_ways_or_not_at_all():
    rows = [
        {"expert": "A", "low": 1, "high": 4, "most_likely": 2},
        {"expert": "B", "q25": 2, "q75": 3},
        {"expert": "handbook", "prior": "handbook(2,3)"},
        {"expert": "C"},
    ]
    with pytest.warns(br.DataWarning, match="no answer on row 3"):
        panel = br.read_panel(pd.DataFrame(rows).assign(quantity="rate"))
    assert list(panel.to_frame()["opinion"]) == ["1 to 4, most likely 2", "25%: 2, 75%: 3", "lognormal(0.4701, 0.6679)"]
    assert np.allclose(panel.to_frame()["weight"], 1 / 3)


def test_a_folder_is_one_panel_with_one_file_an_expert(tmp_path):
    for name, expert in (("a", "A"), ("b", "B")):
        (tmp_path / f"{name}.csv").write_text(f"expert,quantity,low,high\n{expert},mttf,10,40\n")
    (tmp_path / "truths.csv").write_text("question,truth\nQ,3\n")
    with pytest.warns(br.DataWarning, match="Left out truths.csv"):
        assert br.read_panel(tmp_path).experts == ("A", "B")
    assert len(facts("fit {pump} --show-priors --experts {at}/a.csv {at}/b.csv", at=tmp_path)["priors"]["mttf"]) == 2
    (tmp_path / "c.csv").write_text("expert,quantity,low,high\na,shape,1,4\n")
    assert_refused("fit {pump} --experts {at}", "two files from expert a", at=tmp_path)
    assert_refused("experts score {at} --out {at}/a.csv", "also an input", at=tmp_path)
