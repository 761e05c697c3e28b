"""What a panel says of each period."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from bayesrel._errors import BayesrelWarning, DataWarning, InputError
from bayesrel._text import listing
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors.experts._panel import Panel, Statement


def priors_of(prior_set: PriorSet, period: str, earlier: Mapping[str, Mapping[str, float]]) -> PriorSet:
    """Return the priors with one period's opinions, weighted by any `earlier` weights, by quantity and expert.

    An expert who is new to the panel keeps the given weight; the others share the rest.
    """
    panel = prior_set.panel
    spoken = {(said.expert, said.quantity) for said in panel.statements if said.period == period}
    heard = [
        said for said in panel.statements if said.period == (period if (said.expert, said.quantity) in spoken else "")
    ]
    # Weights were normalised among the rows of one period, so they are put on one scale first: a mean of 1.
    peers = Counter((said.quantity, said.period) for said in panel.statements)
    heard = [replace(said, weight=said.weight * peers[said.quantity, said.period]) for said in heard]
    totals = {said.quantity: sum(o.weight for o in heard if o.quantity == said.quantity) for said in heard}
    heard = [replace(said, weight=said.weight / totals[said.quantity]) for said in heard]

    def weight(said: Statement) -> float:
        before = earlier.get(said.quantity, {})
        known = [other for other in heard if other.quantity == said.quantity and other.expert in before]
        total = sum(before[other.expert] for other in known)
        if said.expert not in before or not total > 0:
            return said.weight
        return before[said.expert] / total * sum(other.weight for other in known)

    statements = tuple(replace(said, period="", weight=weight(said)) for said in heard)
    return replace(prior_set, panel=replace(panel, statements=statements))


def unmatched_periods(panel: Panel, periods: tuple[str, ...]) -> list[BayesrelWarning]:
    named = {said.period for said in panel.statements} - {""}
    if named and not named & set(periods):
        raise InputError(
            f"The panel's periods ({listing(sorted(named))}) are not those of the cycles ({listing(periods)}). "
            "Name them alike."
        )
    unused = sorted(named - set(periods))
    message = f"The cycles have no period {listing(unused)}, so its opinions are not used."
    found: list[BayesrelWarning] = [DataWarning(message, "opinions-unused")] if unused else []
    for quantity in dict.fromkeys(said.quantity for said in panel.statements):
        covered = {said.period for said in panel.statements if said.quantity == quantity}
        if "" not in covered and (silent := [period for period in periods if period not in covered]):
            message = f"No expert speaks of {quantity} in period {listing(silent)}, so it has the default prior."
            found.append(DataWarning(message, "period-without-opinions"))
    return found
