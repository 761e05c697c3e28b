"""Everything that a user says about the parameters, and the joint prior that follows from it."""

import math
import numbers
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from bayesrel._errors import InputError, finite_number
from bayesrel._spelling import entry, option
from bayesrel._text import choices, listing
from bayesrel.priors._elicit import Domain
from bayesrel.priors._joint import Component, Group, JointPrior
from bayesrel.priors._laws import Distribution, Law
from bayesrel.priors._panel import Panel, Statement, as_panel, panel_about, quantity_name
from bayesrel.priors._pooling import POOLINGS, LogarithmicPool, average_pool
from bayesrel.priors._spec import Opinion, as_opinion, law_of
from bayesrel.readers.tables._open import Source


class SavedLaws(NamedTuple):
    """A parameter's priors as a saved fit holds them: its default, and the law that each opinion of it came to."""

    default: Distribution | None
    of_opinions: tuple[tuple[Opinion, Distribution], ...] = ()


@dataclass(frozen=True)
class ModelParameter:
    """A parameter as priors see it."""

    name: str
    domain: Domain
    default: Distribution | None  # None where there is no record to take a time unit from
    limits: tuple[float, float] = (-math.inf, math.inf)  # what this model allows of the domain
    includes_bounds: bool = False
    saved_laws: tuple[tuple[Opinion, Distribution], ...] = ()

    @property
    def shared_name(self) -> str:
        """The name that stands for all parameters of its kind: `initial_age` for `initial_age[A]`."""
        return self.name.partition("[")[0]

    @property
    def range(self) -> tuple[float, float]:
        return max(self.domain.low, self.limits[0]), min(self.domain.high, self.limits[1])

    def law(self, opinion: Opinion) -> Distribution:
        return dict(self.saved_laws).get(opinion) or law_of(opinion, self.domain).cut(*self.limits)

    def check(self, value: float) -> float:
        low, high = self.range
        if not low <= value <= high or (value == self.domain.low and not self.includes_bounds):
            raise InputError(f"{entry('fixed', self.name)} is {value:g}. Give a value {Domain(low, high)}.")
        return value


@dataclass(frozen=True)
class PriorSet:
    """Priors, held values and experts' opinions, each under the name of its quantity.

    Those of a loaded fit also have `saved` laws, by parameter, which no later default or elicitation can change.
    """

    priors: Mapping[str, Opinion] = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)
    panel: Panel = field(default=Panel(()))
    pooling: str = "latent"
    saved: Mapping[str, SavedLaws] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.pooling not in POOLINGS:
            raise InputError(f"{option('pooling')} is {self.pooling!r}. {choices(str(self.pooling), POOLINGS)}")
        if both := sorted(self.priors.keys() & self.fixed.keys()):
            raise InputError(f"{listing(both)} has both {option('priors')} and {option('fixed')}. Keep one.")
        for said in self.panel.statements:
            if said.quantity in self.priors or said.quantity in self.fixed:
                argument = option("priors") if said.quantity in self.priors else option("fixed")
                raise said.error(f"{said.quantity} is also set by {argument}. Drop the option or the row.")

    @property
    def quantities(self) -> dict[str, str]:
        """Each quantity that is spoken of, with where."""
        return (
            {said.quantity: said.place for said in reversed(self.panel.statements)}
            | {name: entry("priors", name) for name in self.priors}
            | {name: entry("fixed", name) for name in self.fixed}
        )

    def about(self, quantities: Collection[str]) -> Self:
        return replace(
            self,
            priors={name: prior for name, prior in self.priors.items() if name in quantities},
            fixed={name: value for name, value in self.fixed.items() if name in quantities},
            panel=panel_about(self.panel, quantities),
        )

    def without(self, quantities: Collection[str]) -> Self:
        return self.about(self.quantities.keys() - set(quantities))

    def of_expert(self, expert: str) -> Self:
        """The beliefs if this expert had been the only one."""
        own = tuple(replace(said, weight=1.0) for said in self.panel.statements if said.expert == expert)
        return replace(self, panel=Panel(own))

    def as_saved(self, parameter: ModelParameter) -> ModelParameter:
        """The parameter with the laws that were saved for it, if there are any."""
        if (laws := self.saved.get(parameter.name)) is None:
            return parameter
        return replace(parameter, default=laws.default, saved_laws=laws.of_opinions)

    def laws_to_save(self, parameter: ModelParameter) -> SavedLaws:
        """All that these beliefs, or any part of them, can make of a parameter."""
        own = self.about((parameter.name, parameter.shared_name))
        laws = {}
        for opinion in (parameter.default, *own.priors.values(), *(said.opinion for said in own.panel.statements)):
            # An opinion that another overrides need not suit this parameter's limits.
            with suppress(InputError):
                if opinion is not None:
                    laws[opinion] = parameter.law(opinion)
        return SavedLaws(parameter.default, tuple(laws.items()))

    def resolve(self, parameters: Sequence[ModelParameter]) -> tuple[JointPrior, dict[str, float]]:
        """The prior of the free parameters, and the values of the held ones."""
        spoken_of = self.quantities
        groups, held, by_quantity = [], {}, dict[str, list[ModelParameter]]()
        for parameter in parameters:
            quantity = parameter.name if parameter.name in spoken_of else parameter.shared_name
            if quantity in self.fixed:
                held[parameter.name] = parameter.check(self.fixed[quantity])
            elif quantity in spoken_of and quantity not in self.priors:
                by_quantity.setdefault(quantity, []).append(parameter)
            else:
                groups.append(self._own_group(parameter, quantity))
        for name, statements in _indexes(panel_about(self.panel, by_quantity)).items():
            groups.append(_expert_group(name, statements, by_quantity, self.pooling))
        return JointPrior(tuple(groups)), held

    def _own_group(self, parameter: ModelParameter, quantity: str) -> Group:
        opinion = self.priors.get(quantity, parameter.default)
        if opinion is None:
            raise InputError(
                f"{quantity} has no default prior here. Give {option('priors', {quantity: ...})} or "
                f"{option('fixed', {quantity: ...})}."
            )
        try:
            law = parameter.law(opinion)
        except InputError as error:
            raise InputError(f"{entry('priors', quantity)}: {error}") from None
        source = "given" if quantity in self.priors else "default"
        return Group(parameter.name, (quantity,), (Component({parameter.name: law}),), source)


def prior_set_from(
    priors: Mapping[str, object] | None = None,
    fixed: Mapping[str, float] | None = None,
    experts: "Panel | Source | None" = None,
    pooling: str = "latent",
) -> PriorSet:
    """Check the arguments that the public functions share."""
    for argument, given in (("priors", priors), ("fixed", fixed)):
        if given is not None and not isinstance(given, Mapping):
            raise InputError(f"{argument} is a {type(given).__name__}. Give a dict by parameter name.")
    opinions = {}
    for name, prior in (priors or {}).items():
        if isinstance(prior, numbers.Real):
            raise InputError(f"The prior of {name} is a number. To hold it there, use {option('fixed')}.")
        try:
            opinions[quantity_name(str(name))] = as_opinion(prior)
        except InputError as error:
            raise InputError(f"{entry('priors', name)}: {error}") from None
    held = {
        quantity_name(str(name)): finite_number(entry("fixed", name), value) for name, value in (fixed or {}).items()
    }
    return PriorSet(opinions, held, as_panel(experts), pooling)


def _indexes(panel: Panel) -> dict[str, list[Statement]]:
    """The statements under each latent index."""
    indexes, first_said = dict[tuple[str, bool], list[Statement]](), dict[str, Statement]()
    periods = [said.period for said in panel.statements if said.period]
    for said in panel.statements:
        first = first_said.setdefault(said.quantity, said)
        if said.period != first.period or (said.period and said.period != periods[0]):
            raise said.error("the panel has opinions for several periods. Keep the rows of one period.")
        if said.panel != first.panel:
            raise said.error(f"the rows on {said.quantity} differ in their panel. Give them all the same one.")
        indexes.setdefault((said.panel or said.quantity, bool(said.panel)), []).append(said)
    return {f"panel_{name}" if shared else name: said for (name, shared), said in indexes.items()}


def _expert_group(
    name: str, statements: Sequence[Statement], parameters: Mapping[str, Sequence[ModelParameter]], pooling: str
) -> Group:
    quantities = tuple(dict.fromkeys(said.quantity for said in statements))
    laws, weights = dict[str, dict[str, Distribution]](), dict[str, float]()
    for said in statements:
        own = {other.quantity: other for other in statements if other.expert == said.expert}
        if missing := [quantity for quantity in quantities if quantity not in own]:
            raise said.error(
                f"expert {said.expert} says nothing of {listing(missing)}, which panel {said.panel} covers. "
                "Add the row, or empty the panel column."
            )
        if not np.isclose(weights.setdefault(said.expert, said.weight), said.weight):
            raise said.error(f"expert {said.expert} has different weights within panel {said.panel}. Give one.")
        try:
            laws.setdefault(said.expert, {}).update({p.name: p.law(said.opinion) for p in parameters[said.quantity]})
        except InputError as error:
            raise said.error(f"{said.quantity}: {error}") from None
    if pooling == "latent" or len(laws) == 1:
        components = tuple(Component(laws[expert], weights[expert], expert) for expert in laws)
        return Group(name, quantities, components, "experts")
    heard = [expert for expert in laws if weights[expert] > 0]
    pool = average_pool if pooling == "average" else LogarithmicPool
    pooled: dict[str, Law] = {}
    for parameter in laws[heard[0]]:
        try:
            pooled[parameter] = pool(tuple(laws[e][parameter] for e in heard), tuple(weights[e] for e in heard))
        except InputError as error:
            raise statements[0].error(f"{parameter}: {error}") from None
    return Group(name, quantities, (Component(pooled),), "experts")
