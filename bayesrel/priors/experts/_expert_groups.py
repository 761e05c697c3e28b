"""From a panel's statements to the groups of a joint prior."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayesrel._errors import BayesrelWarning, InputError, PriorWarning, finite_number
from bayesrel._spelling import option
from bayesrel._text import choices, listing
from bayesrel.priors._joint import Component, Group
from bayesrel.priors._names import sized_by
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors.experts._panel import Panel, Statement
from bayesrel.priors.experts._pooling import POOLINGS, LogarithmicPool, average_pool, correlated_pool
from bayesrel.priors.laws._domain import Range
from bayesrel.priors.laws._elicit import LARGEST_MISFIT, Bounds, Quantiles, quantiles_in
from bayesrel.priors.laws._factor import Law
from bayesrel.priors.laws._laws import CutLaw
from bayesrel.priors.laws._smooth import Points
from bayesrel.priors.laws._spec import Opinion, extremes_of


@dataclass(frozen=True)
class Pooling:
    """A way to combine experts."""

    name: str = "latent"
    correlation: float | None = None

    def __post_init__(self) -> None:
        if self.name not in POOLINGS:
            raise InputError(f"{option('pooling')} is {self.name!r}. {choices(str(self.name), POOLINGS)}")
        if (self.name == "correlated") != (self.correlation is not None):
            raise InputError(
                f"{option('pooling', 'correlated')} and {option('correlation')} go together. Give both, or neither. "
                "Colleagues who share their sources often have a correlation of about 0.6."
            )
        if self.correlation is not None and not -1 < finite_number(option("correlation"), self.correlation) < 1:
            raise InputError(
                f"{option('correlation')} is {self.correlation:g}, which no panel can have. Give a number above -1 and "
                "below 1, such as 0.6."
            )


def latent_indexes(panel: Panel, same: Mapping[str, str]) -> dict[str, list[Statement]]:
    """Return the statements under each latent index. `same` has the quantity that each of some others stands for."""
    indexes, first_said = dict[tuple[str, bool], list[Statement]](), dict[str, Statement]()
    periods = [said.period for said in panel.statements if said.period]
    for said in panel.statements:
        first = first_said.setdefault(quantity := same.get(said.quantity, said.quantity), said)
        if said.period != first.period or (said.period and said.period != periods[0]):
            raise said.error("the panel has opinions for several periods. Keep the rows of one period.")
        if said.panel != first.panel:
            raise said.error(f"the rows on {said.quantity} differ in their panel. Give them all the same one.")
        indexes.setdefault((said.panel or quantity, bool(said.panel)), []).append(said)
    return {f"panel_{name}" if shared else name: said for (name, shared), said in indexes.items()}


def missed_points(place: str, opinion: Opinion, law: CutLaw) -> list[BayesrelWarning]:
    """Warn if the family that was asked for cannot follow the answer. A model's own cut is no such miss."""
    stated = quantiles_in(opinion)
    if stated is None or len(stated.points) < 3 or stated.family is None:
        return []
    if not law.support[0] <= stated.extremes[0] < stated.extremes[1] <= law.support[1]:
        return []
    message = (
        f"{place}: the closest {law.family} law misses a quantile by {stated.misfit(law):.2f}. Leave the family out, "
        "for a law that passes through them all."
    )
    return [PriorWarning(message, "quantiles-missed")] if stated.misfit(law) > LARGEST_MISFIT else []


def expert_group(
    name: str,
    statements: Sequence[Statement],
    parameters: Mapping[str, Sequence[ModelParameter]],
    pooling: Pooling,
    same: Mapping[str, str],
) -> Group:
    """Pool the experts' statements into one group of priors. `parameters` are those that each quantity stands for."""
    quantities, notes = tuple(dict.fromkeys(said.quantity for said in statements)), list[BayesrelWarning]()
    laws, weights = dict[str, dict[str, CutLaw]](), dict[str, float]()
    spoken = {(said.expert, same.get(said.quantity, said.quantity)) for said in statements}
    if is_mixed := bool(same.keys() & quantities):
        _require_latent(statements, pooling)
    for said in statements:
        if missing := [each for each in quantities if (said.expert, same.get(each, each)) not in spoken]:
            raise said.error(
                f"expert {said.expert} says nothing of {listing(missing)}, which panel {said.panel} covers. "
                "Add the row, or empty the panel column."
            )
        weight = said.size_weight if is_mixed and sized_by(said.quantity) is not None else said.weight
        if not np.isclose(weights.setdefault(said.expert, weight), weight) and not is_mixed:
            raise said.error(f"expert {said.expert} has different weights within panel {said.panel}. Give one.")
        try:
            expert_laws = {parameter.name: parameter.law(said.opinion) for parameter in parameters[said.quantity]}
        except InputError as error:
            raise said.error(f"{said.quantity}: {error}") from None
        laws.setdefault(said.expert, {}).update(expert_laws)
        notes += missed_points(said.place, said.opinion, next(iter(expert_laws.values())))
    if pooling.name == "latent" or (len(laws) == 1 and pooling.name != "correlated"):
        total = sum(weights.values()) if is_mixed else 1.0
        components = tuple(Component(laws[expert], weights[expert] / total, expert) for expert in laws)
        return Group(name, quantities, components, "experts", notes=tuple(notes))
    pooled, pool_weights = dict[str, Law](), dict[str, dict[str, float]]()
    for quantity in quantities:
        heard = [said for said in statements if said.quantity == quantity and said.weight > 0]
        for parameter in parameters[quantity]:
            their_laws = [laws[said.expert][parameter.name] for said in heard]
            pooled[parameter.name], shares = _pool(heard, their_laws, parameter, pooling)
        pool_weights[quantity] = {said.expert: float(share) for said, share in zip(heard, shares, strict=True)}
        notes += _doubts_on_correlated(heard, shares) if pooling.name == "correlated" else []
    return Group(name, quantities, (Component(pooled),), "experts", pool_weights, tuple(notes))


def _require_latent(statements: Sequence[Statement], pooling: Pooling) -> None:
    if pooling.name != "latent":
        sizes = listing(dict.fromkeys(said.quantity for said in statements if sized_by(said.quantity) is not None))
        raise statements[0].error(
            f"the experts give the baseline's size as {sizes}, which {option('pooling', pooling.name)} cannot blend. "
            f"Use {option('pooling', 'latent')}."
        )


def _pool(
    heard: Sequence[Statement], laws: Sequence[CutLaw], parameter: ModelParameter, pooling: Pooling
) -> tuple[Law, Sequence[float]]:
    """Return the pool, and each expert's weight in it."""
    weights = tuple(said.weight for said in heard)
    edges = parameter.domain.around(min(extremes_of(said.opinion)[0] for said in heard))
    bounds = [_bounds(*pair, edges) for pair in zip(heard, laws, strict=True) if pooling.correlation is not None]
    try:
        if pooling.correlation is None:
            return (average_pool if pooling.name == "average" else LogarithmicPool)(tuple(laws), weights), weights
        law, shares = correlated_pool(bounds, [said.source for said in heard], pooling.correlation, edges)
        return law.cut(*parameter.range), shares.tolist()
    except InputError as error:
        raise heard[0].error(f"{parameter.name}: {error}") from None


def _bounds(said: Statement, law: CutLaw, edges: Range) -> Points:
    """Return the outermost quantiles that the expert stated; or else the 5% and 95% points of the expert's law."""
    stated = said.opinion.as_quantiles() if isinstance(said.opinion, Bounds) else said.opinion
    if isinstance(stated, Quantiles) and stated.points[0][0] > 0:
        bounds = stated.points[0], stated.points[-1]
    else:
        bounds = (0.05, float(law.quantile(0.05))), (0.95, float(law.quantile(0.95)))
    for value in (value for _, value in bounds if not edges[0] < value < edges[1]):
        scale = "logit" if np.isfinite(edges).all() else "log"
        raise said.error(
            f"{option('pooling', 'correlated')} works on a {scale} scale, which has no {value:g}. Give a bound inside "
            f"the range of {said.quantity}, or use {option('pooling', 'latent')}."
        )
    return bounds


def _doubts_on_correlated(heard: Sequence[Statement], shares: Sequence[float]) -> list[BayesrelWarning]:
    found: list[BayesrelWarning] = []
    if negative := [f"{said.expert} ({share:.2f})" for said, share in zip(heard, shares, strict=True) if share < -1e-9]:
        message = (
            f"On {heard[0].quantity}, the correlated pool gives a negative weight to expert {listing(negative)}. It "
            "takes a wider opinion for a noisy copy of a narrower one, and may lie beyond every expert. Look at it, "
            f"and consider a lower {option('correlation')}."
        )
        found.append(PriorWarning(message, "negative-weight"))
    if np.ptp([said.weight for said in heard]) > 1e-9:
        message = (
            "The correlated pool weighs experts by the width of their bounds. Of the weights that were given, only a "
            "zero counts: it leaves an expert out."
        )
        found.append(PriorWarning(message, "weights-unused"))
    return found
