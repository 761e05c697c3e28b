"""Winkler's pool, and the panel's opinions side by side."""

import numpy as np
import pytest
from scipy import special, stats

import bayesrel as br
from tests.command_line import assert_refused, facts, run
from tests.helpers import panel, quiet

Z = stats.norm.ppf(0.95)


def winkler(bounds, correlations):
    """The pool's 5%, 50% and 95% points on the line, and the weights."""
    means, sds = bounds.mean(axis=1), np.ptp(bounds, axis=1) / (2 * Z)
    inverse = np.linalg.inv(correlations * np.outer(sds, sds))
    weights = inverse.sum(axis=0) / inverse.sum()
    return weights @ means + np.array([-Z, 0, Z]) / np.sqrt(inverse.sum()), weights


@pytest.mark.parametrize(("quantity", "line"), [("mttf", np.log), ("p_perfect", special.logit), ("growth", np.asarray)])
@pytest.mark.parametrize(("sources", "pairs"), [(["", "", ""], [0.4, 0.4, 0.4]), (["m", "M", ""], [0.4, 0, 0])])
def test_the_pool_is_winklers(quantity, line, sources, pairs):
    bounds = np.array([[0.1, 0.5], [0.2, 0.7], [0.3, 0.8]])
    rows = "; ".join(
        f"{n} {quantity} {low} {high} {s}" for n, (low, high), s in zip("ABC", bounds, sources, strict=True)
    )
    found = br.pool_experts(panel(rows, *["source"] * any(sources)), pooling="correlated", correlation=0.4)
    correlations = np.eye(3)
    correlations[np.triu_indices(3, 1)] = correlations[np.tril_indices(3, -1)] = pairs
    points, weights = winkler(line(bounds), correlations)
    assert np.allclose(line(found.pools.iloc[0, :3].to_numpy(float)), points)
    assert np.allclose(found.opinions["weight"], weights)


def test_colleagues_who_read_one_manual_count_as_little_more_than_one():
    found = br.pool_experts(panel("A mttf 10 40; B mttf 10 40; C mttf 10 40"), pooling="correlated", correlation=0.999)
    assert np.allclose(found.pools[["low", "high"]], [10, 40], rtol=1e-3)


def test_a_negative_weight_is_pointed_out():
    with pytest.warns(br.PriorWarning, match=r"negative weight to expert B \(-0"):
        br.prior_table(
            br.datasets.load("pump"), experts=panel("A mttf 20 40; B mttf 5 300"), pooling="correlated", correlation=0.8
        )


@pytest.mark.parametrize(
    ("low", "options", "message"),
    [
        (1, "--pooling correlated --correlation 1", "which no panel can have"),
        (1, "--pooling correlated --correlation -0.5", "no 3 experts can all have"),
        (1, "--pooling correlated", "go together"),
        (1, "--correlation 0.5", "go together"),
        (0, "--pooling correlated --correlation 0.5", "line 2: --pooling correlated works on a log scale"),
    ],
)
def test_what_cannot_be_pooled_is_refused(low, options, message, tmp_path):
    (path := tmp_path / "panel.csv").write_text(f"expert,quantity,low,high\nA,mttf,{low},9\nB,mttf,2,8\nC,mttf,3,9\n")
    assert_refused("fit {pump} --experts {path} " + options, message, path=path)


def test_show_says_who_disagrees_in_one_unit(tmp_path):
    rows = "A,mttf,1,2,years\nB,mttf,13,25,months\n<b>$C,mttf,40,80,months\nA,rho,0.1,0.5,\nB,rho,0.2,0.6,"
    (path := tmp_path / "panel.csv").write_text(f"expert,quantity,low,high,unit\n{rows}\n")
    found = facts("experts show {path} --time-unit months --report {at}/panel.html", path=path, at=tmp_path)
    assert found["opinions"]["mttf"]["A"]["high"] == pytest.approx(24)
    assert [tuple(pair.values()) for pair in found["disagreements"]] == [("mttf", n, "<b>$C", True) for n in "AB"]
    assert "rho? Yes" in found["findings"][1]
    assert "<b>$C" not in (tmp_path / "panel.html").read_text("utf-8")
    assert "<b>$C" in run("experts show {path}", path=path).stdout


def test_each_period_is_shown_by_itself():
    with quiet():
        found = br.pool_experts(panel("A rate 0.1 0.3 1; A rate 0.2 0.5 2", "period"))
    assert np.allclose(found.pools["high"][["rate, period 1", "rate, period 2"]], [0.3, 0.5])
