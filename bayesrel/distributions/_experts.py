"""A panel of experts as the prior of a PyMC variable."""

from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from bayesrel._errors import InputError, emit
from bayesrel._text import choices
from bayesrel.api import inputs
from bayesrel.distributions._laws import log_densities, log_total, mixture_of, transform_for
from bayesrel.distributions._ops import pm, pt
from bayesrel.priors._joint import Group
from bayesrel.priors._names import quantity_name
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors.experts._expert_groups import Pooling
from bayesrel.priors.experts._panel import Panel, panel_about
from bayesrel.priors.experts._units import in_time_unit
from bayesrel.processes.repair.model._quantities import parameter_named, time_power_of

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

    def add(self, name: str, quantity: str, **options: Any) -> Any:
        model, laws = pm.Model.get_context(), [component.laws[quantity] for component in self.group.components]
        before = log_weights_of(self.group) if self._log_weights is None else self._log_weights
        shape = {key: options[key] for key in _SHAPE_OPTIONS if key in options}
        if self.explicit and self.variable is None:
            self.variable = pm.Categorical(f"{name}_expert", np.exp(log_weights_of(self.group)), **shape)
        elif self.explicit:
            pm.Deterministic(f"{name}_expert", self.variable)
        given = (
            pt.switch(pt.eq(self.variable[..., None], np.arange(len(laws))), 0.0, -np.inf) if self.explicit else before
        )
        options = {"default_transform": transform_for(laws)} | options
        variable = pm.CustomDist(name, given, **mixture_of(laws, "ExpertPrior"), **options)
        self.heard.append(quantity)
        if self.group.components[0].expert is not None:
            logs = before + log_densities(laws, variable)
            self._log_weights = logs - log_total(logs)[..., None]
            model.add_coord(axis := f"{model.name_for(name)}_panel", [each.expert for each in self.group.components])
            dims = pm.distributions.shape_utils.convert_dims(options.get("dims")) or (None,) * variable.ndim
            self._show(f"{name}_expert_weights", (*dims, axis))
        return variable

    def _show(self, name: str, dims: tuple[Any, ...]) -> None:
        weights = pt.exp(self._log_weights)
        # The earlier quantities' weights must hear this one too, or their mean is no posterior probability.
        for earlier in self._shown:
            earlier.owner.inputs[0] = weights
        self._shown.append(pm.Deterministic(name, weights, dims=dims))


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
        index: bool = False,
        **options: Any,
    ) -> Any:
        quantity = quantity_name(name if quantity is None else quantity)
        opinions, quantity, group = _group_of(inputs.panel(panel), quantity, way := Pooling(pooling, correlation))
        if not isinstance(index, bool) or (index and group.components[0].expert is None):
            raise InputError('index= is True or False, and an index needs pooling="latent".')
        known = _SHARED.setdefault(pm.Model.get_context().root, {}).setdefault((opinions.statements, way), [])
        # A quantity that is asked for again, as for a second kind of equipment, begins a new index.
        if not known or quantity in known[-1].heard:
            known.append(LatentIndex(group, index))
        if known[-1].explicit != index:
            raise InputError(f"{quantity} shares its panel with {known[-1].heard[0]}. Give both the same index=.")
        return known[-1].add(name, quantity, **options)

    @classmethod
    def dist(
        cls,
        panel: Any,
        quantity: str,
        pooling: str = "latent",
        *,
        correlation: float | None = None,
        **options: Any,
    ) -> Any:
        """One quantity's pool outside any model, for `pm.logp`, `pm.draw` and `RidgeScale`."""
        _, quantity, group = _group_of(inputs.panel(panel), quantity_name(quantity), Pooling(pooling, correlation))
        laws = [component.laws[quantity] for component in group.components]
        return pm.CustomDist.dist(log_weights_of(group), **mixture_of(laws, cls.__name__), **options)


def _group_of(panel: Panel, quantity: str, pooling: Pooling) -> tuple[Panel, str, Group]:
    """The opinions under the quantity's index, its name in their unit, and their pool."""
    statements = [said for said in panel.statements if said.quantity == quantity]
    if not statements:
        known = dict.fromkeys(said.quantity for said in panel.statements)
        raise InputError(f"The panel says nothing of {quantity}. Give quantity=. {choices(quantity, known)}")
    together = {quantity, *(said.quantity for said in panel.statements if said.panel == statements[0].panel != "")}
    written = panel_about(panel, together)
    opinions, notes = in_time_unit(written, None, time_power_of)
    parameters = [
        parameter_named(name, [said.opinion for said in opinions.statements if said.quantity == name])
        for name in dict.fromkeys(said.quantity for said in opinions.statements)
    ]
    group = PriorSet(panel=opinions, pooling=pooling).resolve(parameters)[0].groups[0]
    emit([*notes, *group.notes])
    return opinions, opinions.statements[written.statements.index(statements[0])].quantity, group
