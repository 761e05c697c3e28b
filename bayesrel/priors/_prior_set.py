"""Everything that a user says about the parameters, and the joint prior that follows from it."""

import numbers
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Self, cast

from bayesrel._errors import InputError, finite_number
from bayesrel._spelling import entry, option
from bayesrel._text import listing
from bayesrel.priors._borrowed import Borrowed
from bayesrel.priors._joint import Component, Group, JointPrior
from bayesrel.priors._names import quantity_name
from bayesrel.priors._parameter import ModelParameter, SavedLaws
from bayesrel.priors.experts._expert_groups import Pooling, expert_group, latent_indexes, missed_points
from bayesrel.priors.experts._panel import Panel, is_among, panel_about
from bayesrel.priors.laws._spec import Opinion, as_opinion

USUAL_DOUBT = 0.1


@dataclass(frozen=True)
class PriorSet:
    """Priors, held values and experts' opinions, each under the name of its quantity.

    Those of a loaded fit also have `saved` laws, by parameter, which no later default or elicitation can change.
    `doubt` is the chance, for each latent index, that the default priors hold in place of what is said.
    """

    priors: Mapping[str, Opinion] = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)
    panel: Panel = field(default=Panel(()))
    pooling: Pooling = field(default=Pooling())
    saved: Mapping[str, SavedLaws] = field(default_factory=dict)
    borrowed: Borrowed | None = None
    doubt: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= finite_number(option("doubt"), self.doubt) < 1:
            raise InputError(f"{option('doubt')} is {self.doubt:g}. Give a probability below 1, such as 0.1.")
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
        """Return only what is said of these quantities."""
        return replace(
            self,
            priors={name: prior for name, prior in self.priors.items() if is_among(name, quantities)},
            fixed={name: value for name, value in self.fixed.items() if is_among(name, quantities)},
            panel=panel_about(self.panel, quantities),
        )

    def without(self, quantities: Collection[str]) -> Self:
        return self.about({name for name in self.quantities if not is_among(name, quantities)})

    def without_borrowing(self) -> Self:
        return replace(self, borrowed=None)

    def of_expert(self, expert: str) -> Self:
        """Return the beliefs if this expert had been the only one."""
        statements = tuple(replace(said, weight=1.0) for said in self.panel.statements if said.expert == expert)
        return replace(self, panel=replace(self.panel, statements=statements), pooling=Pooling(), doubt=0.0)

    def as_saved(self, parameter: ModelParameter) -> ModelParameter:
        """Return the parameter with the laws that were saved for it, if there are any."""
        if (laws := self.saved.get(parameter.name)) is None:
            return parameter
        return replace(parameter, default=laws.default, saved_laws=laws.of_opinions)

    def laws_to_save(self, parameter: ModelParameter) -> SavedLaws:
        """Return all that these beliefs, or any part of them, can make of a parameter."""
        on_parameter = self.about((parameter.name, parameter.shared_name))
        stated, laws = [said.opinion for said in on_parameter.panel.statements], {}
        for opinion in (parameter.default, *on_parameter.priors.values(), *stated):
            # An opinion that another overrides need not suit this parameter's limits.
            with suppress(InputError):
                if opinion is not None:
                    laws[opinion] = parameter.law(opinion)
        return SavedLaws(parameter.default, tuple(laws.items()))

    def resolve(
        self, parameters: Sequence[ModelParameter], other_sizes: Sequence[ModelParameter] = ()
    ) -> tuple[JointPrior, dict[str, float]]:
        """Return the prior of the free parameters, and the values of the held ones.

        `other_sizes` are further quantities for the last parameter, which experts or the default may speak of.
        """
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
        by_quantity |= {size.name: [size] for size in other_sizes if size.name in spoken_of}
        same = {size.name: parameters[-1].name for size in other_sizes}
        for name, statements in latent_indexes(panel_about(self.panel, by_quantity), same).items():
            groups.append(expert_group(name, statements, by_quantity, self.pooling, same))
        return JointPrior(tuple(self._doubted(group, parameters, other_sizes) for group in groups)), held

    def _doubted(
        self, group: Group, parameters: Sequence[ModelParameter], other_sizes: Sequence[ModelParameter]
    ) -> Group:
        """Give a group one more component, which has the default laws and the weight of the doubt."""
        is_proper = all(law.proper for law in group.components[0].laws.values())
        if not self.doubt or group.source == "default" or not is_proper:
            return group
        defaults = {}
        for parameter in (each for each in parameters if each.name in group.names):
            choices = [parameter, *(other_sizes if parameter is parameters[-1] else ())]
            if (chosen := next((each for each in choices if each.default or each.in_doubt), None)) is None:
                raise InputError(f"{option('doubt')}: {parameter.name} has no default prior to fall back on. Drop it.")
            defaults[chosen.name] = chosen.law(cast(Opinion, chosen.default or chosen.in_doubt))
        kept = (replace(each, weight=(1 - self.doubt) * each.weight) for each in group.components)
        return replace(group, components=(*kept, Component(defaults, self.doubt, is_doubt=True)))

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
        notes = tuple(missed_points(entry("priors", quantity), opinion, law))
        return Group(parameter.name, (quantity,), (Component({parameter.name: law}),), source, notes=notes)


def prior_set_from(
    priors: Mapping[str, object] | None = None,
    fixed: Mapping[str, float] | None = None,
    panel: Panel | None = None,
    pooling: Pooling | None = None,
    borrowed: Borrowed | None = None,
) -> PriorSet:
    """Check priors and held values as a user writes them."""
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
    return PriorSet(opinions, held, panel or Panel(()), pooling or Pooling(), {}, borrowed)
