"""Pages for a panel: its scores, and its opinions."""

from typing import Any

import numpy as np
import pandas as pd

from bayesrel._text import counted, number
from bayesrel.assessment._hearing import Hearing
from bayesrel.assessment._opinions import ExpertPool
from bayesrel.priors.experts._scoring import ExpertScores
from bayesrel.priors.laws._smooth import level_name
from bayesrel.reporting._page import Page, Section, in_plain_words
from bayesrel.reporting.findings._experts import pool_findings, score_findings

LEVEL_HEADINGS = {"low": "5%", "median": "50%", "high": "95%"}
LAW_HEADINGS = {"low": "law's 5%", "median": "50%", "high": "95%"}
_POOL_NAMES = {"pool": "weighted", "left_out_pool": "weighted, each question left out", "equal_pool": "equal weights"}
_SKETCH_WIDTH = 36
OPINIONS, PRIOR_CHECKS = (
    "What the experts said, and their weights before and after the record",
    "The priors against the record",
)
_HEARING_HEADINGS = {
    "law": "fitted law",
    "fitted": "whose own points are",
    "worth": "worth, in failures",
    "p_value": "p-value",
    "doubt": "chance that it is wrong",
}


def scores_page(scores: ExpertScores) -> Page:
    findings = score_findings(scores)
    answers, experts = scores.answers, scores.experts
    facts = {
        "experts": experts.to_dict("index"),
        **scores.pools.to_dict("index"),
        "weights_beat_equal": scores.weights_beat_equal,
        "cutoff": scores.cutoff,
        "questions": answers.questions,
        "findings": findings,
    }
    size = f"{counted(len(experts), 'expert')} on {counted(len(answers.questions), 'question')} with known truths"
    heading = Section("Cooke's classical model", lines=[f"{size}; cutoff {number(scores.cutoff)}."], role="heading")
    sections = [heading, *score_sections(scores), in_plain_words(findings)]
    return Page(sections, facts, scores.warnings, [("expert_scores", scores)])


def score_sections(scores: ExpertScores) -> list[Section]:
    first, last = (level_name(level) for level in scores.answers.levels[[0, -1]])
    table = scores.experts.drop(columns="overconfident").round({"weight": 3})
    table = table.rename(columns={"below": f"below {first}", "above": f"above {last}"})
    key = (
        "Calibration is how likely a sound expert is to miss the truths as badly: under 0.05 is poor. Information is "
        "higher for narrower answers. The last columns count the truths beyond each outer quantile."
    )
    pools = scores.pools.rename(index=_POOL_NAMES).rename_axis("pool")
    return [Section("Experts' scores", table, [key]), Section("Their pools, scored as an expert is", pools)]


def hearing_sections(hearing: Hearing) -> list[Section]:
    """Show what each expert said, and what the record makes of it."""
    opinions, sections = hearing.opinions.round({"before": 3, "after": 3}), []
    if len(opinions):
        fitted = [", ".join(map(number, points)) for points in opinions["fitted"]]
        table = opinions.assign(fitted=fitted).rename(columns=_HEARING_HEADINGS)
        lines = ["What is left of each weight is the doubt."] if hearing.checks["doubt"].notna().any() else []
        sections.append(Section(OPINIONS, table.loc[:, (table.notna() & (table != "")).any()], lines))
    if len(checks := hearing.checks.dropna(axis="columns", how="all")):
        table = checks.round({"worth": 1, "p_value": 3, "doubt": 3}).rename(columns=_HEARING_HEADINGS)
        key = "A p-value under 0.05 shows a conflict. A worth is blank where the record cannot measure it."
        sections.append(Section(PRIOR_CHECKS, table.astype(object).where(table.notna(), ""), [key]))
    return sections


def hearing_facts(hearing: Hearing, doubt: float) -> dict[str, Any]:
    checks = hearing.checks
    return {
        "opinions": hearing.opinions.reset_index().to_dict("records"),
        "worth": checks["worth"][checks["p_value"].notna()].to_dict(),
        "conflicts": {name: {"p_value": chance} for name, chance in checks["p_value"].dropna().items()},
        "doubt": {name: {"prior": doubt, "posterior": chance} for name, chance in checks["doubt"].dropna().items()},
    }


def pool_page(pool: ExpertPool) -> Page:
    findings = pool_findings(pool)
    facts = {
        "opinions": {name: pool.opinions.loc[name].to_dict("index") for name in pool.pools.index},
        "pool": pool.pools.to_dict("index"),
        "disagreements": pool.disagreements.to_dict("records"),
        "pooling": pool.pooling,
        "findings": findings,
    }
    experts = len(pool.opinions.index.unique("expert"))
    sections = [
        Section("The panel", lines=[f"{counted(experts, 'expert')}, under {pool.pooling} pooling."], role="heading"),
        Section(
            "Opinions, and the laws fitted to them", pool.opinions.round({"weight": 3}).rename(columns=LAW_HEADINGS)
        ),
        Section("Their pool", pool.pools.loc[:, (pool.pools != "").any()].rename(columns=LEVEL_HEADINGS)),
        _sketch(pool),
        in_plain_words(findings),
    ]
    return Page(sections, facts, pool.warnings, [("opinions", pool)])


def _sketch(pool: ExpertPool) -> Section:
    """Draw the opinions in characters, for a terminal."""
    rows = []
    for name, pooled in pool.pools.iterrows():
        opinions = pool.opinions.loc[name]
        points = np.vstack([opinions[list(LEVEL_HEADINGS)], pooled[list(LEVEL_HEADINGS)]]).astype(float)
        points = np.log(points) if points.min() > 0 and points.max() > 30 * points.min() else points
        places = np.rint((points - points.min()) / np.ptp(points) * (_SKETCH_WIDTH - 1)).astype(int)
        for who, line, (low, middle, high) in zip(
            [*opinions.index, "(pool)"], "-" * len(opinions) + "=", places, strict=True
        ):
            rows.append((name, who, " " * low + line * (middle - low) + "o" + line * (high - middle)))
    table = pd.DataFrame(rows, columns=["quantity", "expert", "5% to 95%, and the median"]).set_index("quantity")
    return Section("Side by side", table, role="sketch")
