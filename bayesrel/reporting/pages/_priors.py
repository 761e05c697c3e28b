"""Pages for what comes before a fit: an elicited law, a simulated record, and what priors imply."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from bayesrel._text import number
from bayesrel.data.failures._history import History
from bayesrel.priors.experts._expert_groups import missed_points
from bayesrel.priors.laws._elicit import Answer, quantiles_in
from bayesrel.priors.laws._laws import CutLaw
from bayesrel.priors.laws._smooth import SmoothLaw
from bayesrel.reporting._page import Page, Section, data_facts

if TYPE_CHECKING:
    from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
    from bayesrel.processes.repair.simulation._prior_predictive import PriorPredictive

_LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


def elicit_page(opinion: Answer, law: CutLaw) -> Page:
    points = dict(zip((f"{level:.0%}" for level in _LEVELS), law.quantile(_LEVELS), strict=True))
    misfit = (stated := quantiles_in(opinion)) and stated.misfit(law)
    facts = {"family": law.family, "parameters": law.parameters, "support": law.support, "quantiles": points}
    lines = [
        ", ".join(f"{name} = {number(value, 6)}" for name, value in law.parameters.items()),
        f"To check with the expert: the value is as likely to be above {number(points['50%'])} as below, and as "
        f"likely to be between {number(points['25%'])} and {number(points['75%'])} as not.",
    ]
    if isinstance(law, SmoothLaw):
        lines[0] = (
            "This law passes through every point. On the log scale, or for a share the logit scale, it is normal from "
            "each point to the next, with the joins rounded."
        )
    elif stated and len(stated.points) > 2:
        lines.insert(1, f"It misses no point's probability by more than {misfit:.3f}.")
    section = Section(f"{opinion}: {law}", pd.DataFrame([points], index=["point"]), lines)
    return Page([section], facts | {"misfit": misfit}, missed_points("The answer", opinion, law))


def simulation_page(history: History, drawn: Mapping[str, float], likelihood: "RepairLikelihood", seed: int) -> Page:
    lines = [f"Simulated {history}. Seed {seed}."]
    if drawn:
        lines.append(f"Drawn from the priors: {', '.join(f'{n} = {number(v, 4)}' for n, v in drawn.items())}.")
    events = history.to_frame().astype(object)
    rows = events.where(events.notna(), None).to_dict("records")
    facts = {"data": data_facts(history), "drawn": drawn, "events": rows, "seed": seed}
    return Page([Section(f"Model: {likelihood.model}", lines=lines, role="heading")], facts, _warnings(likelihood))


def predictive_page(implied: "PriorPredictive") -> Page:
    from bayesrel.processes.repair.simulation._prior_predictive import MOST_FAILURES  # an elicited law needs no kernels

    likelihood = implied.likelihood
    table, notes = implied.summary(), ["Low and high are the 5% and 95% points."]
    if (capped := implied.draws["capped"].mean()) > 0:
        notes.append(f"In {capped:.1%} of the records a system passed {MOST_FAILURES:,} failures, and was stopped.")
    outcomes = {outcome: table.loc[outcome].to_dict("index") for outcome in table.index.unique("outcome")}
    facts = {"prior_predictive": outcomes, "seed": implied.seed}
    if not likelihood.is_design:
        facts["data"] = data_facts(likelihood.history)
    return Page([Section(f"What the priors imply: {likelihood.model}", table, notes)], facts, _warnings(likelihood))


def _warnings(likelihood: "RepairLikelihood") -> list[Warning]:
    return [*likelihood.history.warnings, *likelihood.warnings]
