"""A panel of experts as the prior of a PyMC variable."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from bayesrel._errors import InputError, PriorWarning, emit
from bayesrel._text import choices, listing
from bayesrel.api import inputs
from bayesrel.distributions._laws import log_densities, log_total, mixture_of, transform_for
from bayesrel.distributions._ops import pm, pt
from bayesrel.distributions._sizes import SizeMixture
from bayesrel.priors._joint import Group
from bayesrel.priors._names import quantity_name
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors.experts._expert_groups import Pooling
from bayesrel.priors.experts._panel import Panel, is_among, panel_about
from bayesrel.priors.experts._units import in_time_unit
from bayesrel.priors.laws._spec import Opinion
from bayesrel.processes.repair.model._baselines import BASELINES
from bayesrel.processes.repair.model._quantities import default_of, parameter_named, time_power_of
from bayesrel.processes.repair.model._traced import TracedBaseline, traced_baseline

_SHAPE_OPTIONS = ("dims", "shape", "size")


@dataclass
class LatentIndex:
    """Which expert is right about a group of quantities. It adds them to a model one after another."""

    group: Group
    explicit: bool
    variable: Any = None  # the index itself, if it is explicit
    heard: list[str] = field(default_factory=list)
    _log_weights: Any = None  # given the quantities so far
    _shown: list[Any] = field(default_factory=list)

    def add(self, name: str, quantity: str, sizes: SizeMixture | None = None, **options: Any) -> Any:
        """Add one quantity's variable. `sizes` is needed if the components give it as different quantities."""
        model, laws = pm.Model.get_context(), [] if sizes else [each.laws[quantity] for each in self.group.components]
        before = log_weights_of(self.group) if self._log_weights is None else self._log_weights
        shape = {key: options[key] for key in _SHAPE_OPTIONS if key in options}
        if self.explicit and self.variable is None:
            self.variable = pm.Categorical(f"{name}_expert", np.exp(log_weights_of(self.group)), **shape)
        elif self.explicit:
            pm.Deterministic(f"{name}_expert", self.variable)
        given = (
            pt.switch(pt.eq(self.variable[..., None], np.arange(len(self.group.components))), 0.0, -np.inf)
            if self.explicit
            else before
        )
        if sizes:
            variable = pm.CustomDist(name, given, sizes.lines, **sizes.as_distribution() | options)
        else:
            options = {"default_transform": transform_for(laws)} | options
            variable = pm.CustomDist(name, given, **mixture_of(laws, "ExpertPrior"), **options)
        self.heard.append(quantity)
        if has_index(self.group):
            logs = before + (sizes.log_densities(variable, sizes.lines) if sizes else log_densities(laws, variable))
            self._log_weights = logs - log_total(logs)[..., None]
            model.add_coord(axis := f"{model.name_for(name)}_panel", self.group.labels)
            dims = pm.distributions.shape_utils.convert_dims(options.get("dims")) or (None,) * variable.ndim
            self._show(f"{name}_expert_weights", (*dims, axis))
        return variable

    def _show(self, name: str, dims: tuple[Any, ...]) -> None:
        weights = pt.exp(self._log_weights)
        # The earlier quantities' weights must hear this one too, or their mean is no posterior probability.
        for earlier in self._shown:
            earlier.owner.inputs[0] = weights
        self._shown.append(pm.Deterministic(name, weights, dims=dims))


def has_index(group: Group) -> bool:
    return len(group.components) > 1 or group.components[0].expert is not None


def sizes_in(group: Group, quantity: str, baseline: TracedBaseline, given: Mapping[str, Any]) -> SizeMixture | None:
    """Return the mixture for a size that the group gives as several quantities; otherwise None."""
    if all(quantity in each.laws for each in group.components):
        return None
    laws = [pair for each in group.components for pair in each.laws.items() if is_among(pair[0], baseline.scale_names)]
    return SizeMixture(baseline, quantity, laws, given)


def log_weights_of(group: Group) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log([component.weight for component in group.components])


# For each model, the indexes that several quantities share, by the opinions under them.
_SHARED: WeakKeyDictionary[Any, dict[Any, list[LatentIndex]]] = WeakKeyDictionary()


class ExpertPrior:
    """A free variable whose prior is a panel's pooled opinion: under ``latent`` pooling, ``Σ w_j π_j``.

    It also adds ``NAME_expert_weights``, each expert's probability given the draw. Its posterior mean is the
    updated weight. Within one model, quantities whose rows share a ``panel`` share one expert.

    Parameters
    ----------
    name
        Of the variable.
    panel
        A `Panel`, or what `read_panel` reads. If it has units, give `read_panel` your model's `time_unit`.
    quantity
        Whose rows to take: by default, `name`. One that no model here has is positive, unless an opinion says not.
    pooling, correlation
        As for `fit`.
    doubt
        The weight of one more value of the index, under which the quantity has its default prior. With no record at
        hand, that of a life or a rate is centred on the experts' median.
    given
        As ``{"shape": variable}``: hear also the experts who give a Weibull baseline's size as another quantity.
    index
        Make the expert a ``pm.Categorical`` named ``NAME_expert``, as the papers write it. By default it is summed
        out, which samples better, and leaves NUTS alone to do so.
    **options
        As for any PyMC variable, such as ``dims``. Each entry has its own expert.

    Raises
    ------
    InputError
        If the panel says nothing of the quantity.

    Examples
    --------
    >>> import pymc as pm, bayesrel as br
    >>> with pm.Model() as model:
    ...     shape = br.ExpertPrior("shape", br.datasets.path("pump_panel"))
    >>> list(model.named_vars)
    ['shape', 'shape_expert_weights']
    """

    def __new__(
        cls,
        name: str,
        panel: Any,
        quantity: str | None = None,
        pooling: str = "latent",
        *,
        correlation: float | None = None,
        doubt: float = 0.0,
        given: Mapping[str, Any] | None = None,
        index: bool = False,
        **options: Any,
    ) -> Any:
        quantity = quantity_name(name if quantity is None else quantity)
        beliefs = PriorSet(panel=inputs.panel(panel), pooling=Pooling(pooling, correlation), doubt=doubt)
        opinions, quantity, group = _group_of(beliefs, quantity, hears_other_sizes=given is not None)
        if not isinstance(index, bool) or (index and not has_index(group)):
            raise InputError('index= is True or False, and an index needs pooling="latent".')
        known = _SHARED.setdefault(pm.Model.get_context().root, {}).setdefault(
            (opinions.statements, beliefs.pooling, doubt), []
        )
        # A quantity that is asked for again, as for a second kind of equipment, begins a new index.
        if not known or quantity in known[-1].heard:
            known.append(LatentIndex(group, index))
        if known[-1].explicit != index:
            raise InputError(f"{quantity} shares its panel with {known[-1].heard[0]}. Give both the same index=.")
        return known[-1].add(name, quantity, sizes_in(group, quantity, _weibull(), given or {}), **options)

    @classmethod
    def dist(
        cls,
        panel: Any,
        quantity: str,
        pooling: str = "latent",
        *,
        correlation: float | None = None,
        doubt: float = 0.0,
        **options: Any,
    ) -> Any:
        """Return one quantity's pool outside any model, for `pm.logp`, `pm.draw` and `RidgeScale`."""
        beliefs = PriorSet(panel=inputs.panel(panel), pooling=Pooling(pooling, correlation), doubt=doubt)
        _, quantity, group = _group_of(beliefs, quantity_name(quantity))
        laws = [component.laws[quantity] for component in group.components]
        return pm.CustomDist.dist(log_weights_of(group), **mixture_of(laws, cls.__name__), **options)


def _weibull() -> TracedBaseline:
    return traced_baseline(BASELINES["weibull"])


def _group_of(beliefs: PriorSet, quantity: str, hears_other_sizes: bool = False) -> tuple[Panel, str, Group]:
    """Return the opinions under the quantity's index, its name in their unit, and their pool."""
    panel = beliefs.panel
    statements = [said for said in panel.statements if said.quantity == quantity]
    if not statements:
        known = dict.fromkeys(said.quantity for said in panel.statements)
        raise InputError(f"The panel says nothing of {quantity}. Give quantity=. {choices(quantity, known)}")
    together = {quantity, *(said.quantity for said in panel.statements if said.panel == statements[0].panel != "")}
    sizes = _weibull().scale_names
    if is_size := is_among(quantity, sizes):
        spoken = {said.expert for said in statements}
        others = {
            said.quantity for said in panel.statements if is_among(said.quantity, sizes) and said.expert not in spoken
        }
        if others and not hears_other_sizes:
            message = f'The experts who speak of {listing(sorted(others))} are not heard. Give given={{"shape": ...}}.'
            emit([PriorWarning(message, "sizes-unheard")])
        together |= others if hears_other_sizes else set()
    written = panel_about(panel, together)
    opinions, notes = in_time_unit(written, None, time_power_of)
    quantity = opinions.statements[written.statements.index(statements[0])].quantity
    parameters = {
        name: _with_default(name, [said.opinion for said in opinions.statements if said.quantity == name])
        for name in dict.fromkeys(said.quantity for said in opinions.statements)
    }
    other_sizes = [
        parameters.pop(name) for name in [*parameters] if name != quantity and is_size and is_among(name, sizes)
    ]
    ordered = list(parameters.values())
    if other_sizes:  # which stand for the last parameter
        ordered.sort(key=lambda parameter: parameter.name == quantity)
    group = replace(beliefs, panel=opinions).resolve(ordered, other_sizes)[0].groups[0]
    emit([*notes, *group.notes])
    return opinions, quantity, group


def _with_default(quantity: str, opinions: Sequence[Opinion]) -> ModelParameter:
    """Describe a quantity, with the default that doubt falls back on. The experts' median stands in for a record."""
    parameter, power = parameter_named(quantity, opinions), time_power_of(quantity)
    middle = float(np.median([parameter.law(opinion).quantile(0.5) for opinion in opinions]))
    return replace(parameter, in_doubt=default_of(quantity, middle**power if power in (1, -1) and middle > 0 else None))
