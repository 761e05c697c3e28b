"""The answers of an analysis of cycles or of stress, which are the findings of its one part."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from bayesrel.decisions.availability._availability import draws_of
from bayesrel.reporting._page import question_and_answer
from bayesrel.reporting.findings._fit import outside_knowledge

if TYPE_CHECKING:
    from bayesrel.decisions.analysis._analysis import Analysis


def answers_from_findings(analysis: "Analysis", findings: Sequence[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for question, answer in map(question_and_answer, findings):
        found.setdefault(question or "What else?", []).append(answer)
    missing = [f"There is no {part}: {reason}" for part, reason in analysis.skipped.items()]
    return found | {"What does this rest on?": [_sources(analysis), *missing]}


def _sources(analysis: "Analysis") -> str:
    if (record_alone := analysis.record_alone) is None:
        return "The figures come from the record, under the default priors."
    alone = ""
    if record_alone.fit is not None:
        alone = f": the record alone gives an availability of {draws_of(record_alone.fit, 'availability').mean():.2%}"
    return f"The figures come from the record and from {outside_knowledge(record_alone.left_out)}{alone}."
