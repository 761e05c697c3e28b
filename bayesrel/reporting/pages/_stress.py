"""Pages for fits of stress and of shocks."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from bayesrel._spelling import command, option
from bayesrel._text import counted, number
from bayesrel.assessment._p_values import p_values
from bayesrel.data._stress import SERVICE, SHOCK
from bayesrel.inference._fit import Fit
from bayesrel.processes.stress._shocks import ShockLikelihood
from bayesrel.processes.stress._spells import STATES
from bayesrel.reporting._page import Finding, Page, Section, in_plain_words
from bayesrel.reporting.findings._fit import (
    estimate,
    findings_of_any_fit,
)
from bayesrel.reporting.pages._posterior import leaning_of, posterior_page


def stress_page(fit: Fit) -> Page:
    likelihood, theta = fit.sample.likelihood, fit.sample.theta
    spells, unit = likelihood.data.frame, likelihood.data.time_unit
    unfinished = int((~spells["ended"]).sum())
    data = {"spells": len(spells), "unfinished": unfinished, "exposure": spells["duration"].sum()}
    calm, stressed = (estimate(1 / likelihood.value(f"leave_{state}_rate", theta)) for state in STATES)
    share = estimate(likelihood.value("stressed_share", theta), as_share=True)
    found = [
        Finding(
            "How long do spells last?",
            f"On average{f', in {unit}' if unit else ''}, a calm one lasts {calm}, and a stressed one {stressed}.",
        ),
        Finding("How much of the time is stressed?", f"In the long run, {share}."),
    ]
    note = (
        f"{counted(unfinished, 'spell')} counted as unfinished (censored): a log's last spell does, unless a column "
        "named ended says that it was over."
    )
    use = "It gives the two rates of a case in continuous time. A fit of wear, or the case, gives stress_effect."
    return _page(fit, data, [note] if unfinished else [], found, use)


def shocks_page(fit: Fit) -> Page:
    likelihood = fit.sample.likelihood
    assert isinstance(likelihood, ShockLikelihood)
    rows = likelihood.data.frame
    shocks, exposure = int((rows["event"] == SHOCK).sum()), rows.groupby("system")["time"].max().sum()
    data = {"shocks": shocks, "services": int((rows["event"] == SERVICE).sum()), "exposure": exposure}
    expected = likelihood.hazards(fit.sample.theta) * likelihood.totals
    if shocks:
        causes = ["wear", "the time since a service", "stress"][: 2 + fit.model.stress]
        shares = expected.T / expected.sum(axis=1)
        parts = [
            f"{cause} {estimate(share, True)}" for cause, share in zip(causes, shares, strict=False) if share.any()
        ]
        found = [
            Finding(
                "How often do shocks come?",
                f"So far, once in {number(exposure / shocks)} "
                f"{likelihood.data.time_unit or 'units of time'} of running.",
            ),
            Finding("What brings them on?", f"The shares of the hazard are: {'; '.join(parts)}."),
        ]
    else:
        most = np.quantile(expected.sum(axis=1), 0.95) / exposure
        found = [
            Finding(
                "How often do shocks come?", f"None was seen. With 95% probability, the hazard is below {number(most)}."
            )
        ]
    read_to = rows["time"].where(rows["wear"].notna(), 0).groupby(rows["system"]).transform("max")
    unread = int(((rows["event"] == SHOCK) & (rows["time"] > read_to)).sum())
    note = f"At {counted(unread, 'shock')} there is no reading, so the wear is carried on at the units' mean speed."
    use = "It gives the shocks of a case that goes in steps."
    return _page(fit, data, [note] if unread else [], found, use)


def _page(fit: Fit, counts: Mapping[str, Any], notes: Sequence[str], found: Sequence[str], use: str) -> Page:
    checks, leaning, likelihood = p_values(fit), leaning_of(fit), fit.sample.likelihood
    shared, record = posterior_page(fit, checks, leaning), likelihood.data
    sentences = [
        *found,
        *findings_of_any_fit(fit, checks, leaning, notes),
        Finding(
            "How is it used in a plan?",
            f"Save the fit of {command(f'fit_{likelihood.kind}')} with {option('out')}, and "
            f"hand it to a policy with {option('fit')}, beside any fit of wear. {use}",
        ),
    ]
    data = {"systems": len(likelihood.systems), **counts, "time_unit": record.time_unit, **record.ledger.to_dict()}
    facts = {"data": data, "model": asdict(fit.model), **shared.facts, "findings": sentences}
    line = f"Record: {record}, over {number(counts['exposure'], 5)} {record.time_unit or 'units of time'}"
    opening = Section(f"Model: {fit.model}", lines=[line], role="heading")
    return Page([opening, *shared.sections, in_plain_words(sentences)], facts, shared.warnings, shared.plots)
