"""The answers of an analysis of cycles or of stress, which are the findings of its one part."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from bayesrel.decisions._availability import draws_of
from bayesrel.reporting.findings._fit import outside_knowledge

if TYPE_CHECKING:
    from bayesrel.decisions.analysis._result import Analysis


def answers_from_findings(analysis: "Analysis", findings: Sequence[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for finding in findings:
        question, mark, answer = finding.partition("? ")
        found.setdefault(question + "?" if mark else "What else?", []).append(answer if mark else finding)
    missing = [f"There is no {part}: {reason}" for part, reason in analysis.skipped.items()]
    return found | {"What does this rest on?": [_sources(analysis), *missing]}


def _sources(analysis: "Analysis") -> str:
    if (unaided := analysis.unaided) is None:
        return "The figures come from the record, under the default priors."
    alone = ""
    if unaided.fit is not None:
        alone = f": the record alone gives an availability of {draws_of(unaided.fit, 'availability').mean():.2%}"
    return f"The figures come from the record and from {outside_knowledge(unaided.left_out)}{alone}."
