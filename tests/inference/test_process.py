"""Whatever works on a fit works for every process."""

from dataclasses import asdict
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.reporting.findings._checks import misfits
from tests.helpers import quiet

QUICK = {"sampler": "direct", "draws": 300, "seed": 1}
KINDS = ["repair", "wear", "availability", "stress", "shocks"]


def cycles(count=30, drift=1.0, seed=0):
    rng = np.random.default_rng(seed)
    uptime = rng.exponential(50 * np.geomspace(1, drift, count))
    return pd.DataFrame({"uptime": uptime, "repair_time": rng.exponential(2, count)})


def period(frame, **options):
    with quiet():
        return br.availability(frame, **QUICK | options).periods["1"]


@cache
def fitted(kind, other=False):
    if kind == "availability":
        return period(cycles(), repair_law="lognormal" if other else "exponential")
    with quiet():
        if kind == "wear":
            return br.fit_wear(br.datasets.path("bearing_wear"), stress=not other, resolution=0.01, **QUICK)
        if kind == "stress":
            return br.fit_stress(
                br.datasets.path("stress_log"), {"leave_calm_rate": "gamma(2,200)"} if other else {}, **QUICK
            )
        if kind == "shocks":
            return br.fit_shocks(br.datasets.path("seal_shocks"), stress=not other, **QUICK)
        return br.fit(br.datasets.load("pump"), "minimal" if other else "ara1", **QUICK)


@pytest.mark.parametrize("kind", KINDS)
def test_pointwise_terms_add_up_to_the_likelihood(kind):
    sample = fitted(kind).sample
    whole = sample.log_likelihood[sample.kept]
    for by_system in (False, True):
        assert sample.pointwise(by_system).sum(axis=2).ravel() == pytest.approx(whole, rel=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_is_checked_compared_saved_and_reported(kind, tmp_path):
    fit = fitted(kind)
    fit.save(tmp_path / "fit.nc")
    again = br.load(tmp_path / "fit.nc")
    assert type(again) is type(fit)
    assert isinstance(again, br.Fit)
    assert asdict(br.dic(again)) == pytest.approx(asdict(br.dic(fit)))
    assert br.p_values(again) == br.p_values(fit)
    assert [(type(w), w.code) for w in again.warnings] == [(type(w), w.code) for w in fit.warnings]
    with quiet():
        ranked = br.compare({"one": again, "other": fitted(kind, True)})
    assert ranked.table["probability"].sum() == pytest.approx(1)
    br.report([again, ranked], tmp_path / "page.html")
    assert "Bayes factor" in (tmp_path / "page.html").read_text("utf-8")


def test_the_evidence_and_dic_of_availability_match_the_conjugate_formulas():
    frame, priors = cycles(), {"rate": "gamma(2,100)", "repair_rate": "gamma(3,6)"}
    evidence, deviance, count = 0.0, 0.0, len(frame)
    for total, before in zip(frame.sum(), (stats.gamma(2, scale=1 / 100), stats.gamma(3, scale=1 / 6)), strict=True):
        after = stats.gamma(before.args[0] + count, scale=1 / (1 / before.kwds["scale"] + total))
        evidence += count * np.log(0.1) - 0.1 * total + before.logpdf(0.1) - after.logpdf(0.1)
        deviance -= 2 * (count * after.expect(np.log) - after.mean() * total)
    fit = period(frame, priors=priors)
    with quiet():
        row = br.compare({"told": fit, "default": fitted("availability")}).table.loc["told"]
    assert row["log_evidence"] == pytest.approx(evidence, abs=4 * row["log_evidence_se"])
    assert br.dic(fit).mean_deviance == pytest.approx(deviance, abs=4 * 2 / np.sqrt(fit.diagnostics.min_ess))


@pytest.mark.parametrize("only_shares", [False, True])
def test_the_checks_of_availability_see_a_decline_and_no_false_one(only_shares):
    def checks(frame):
        shares = (frame["uptime"] / frame.sum(axis=1)).to_frame("availability")
        return misfits(br.p_values(period(shares if only_shares else frame)))

    assert checks(cycles(60)) == []
    assert "the cycles get worse within the period" in checks(cycles(60, drift=0.03))


def test_what_needs_failures_refuses_other_fits():
    for kind in KINDS[1:]:
        assert not hasattr(fitted(kind), "history")
        for call in (lambda fit: br.forecast(fit, horizon=1), br.plots.intensity, br.Fit.perfect_repairs):
            with pytest.raises(br.InputError, match=f"fit of failures, and was given one of {kind}"):
                call(fitted(kind))
    with pytest.raises(br.InputError, match="fits of repair and of wear"):
        br.compare({"a": fitted("repair"), "b": fitted("wear")})
    with pytest.raises(br.InputError, match="different data"):
        br.compare({"a": fitted("availability"), "b": period(cycles(seed=1))})
