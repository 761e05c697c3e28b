"""A panel's opinions side by side, before any record is seen."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning
from bayesrel._results import Result
from bayesrel.priors._joint import Marginal
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors.experts._expert_groups import Pooling
from bayesrel.priors.experts._panel import Panel
from bayesrel.priors.experts._units import in_time_unit, panel_unit, unit_text
from bayesrel.priors.laws._factor import Law
from bayesrel.processes._prior_table import LEVELS
from bayesrel.processes.repair.model._quantities import parameter_named, time_power_of


class PooledQuantity(NamedTuple):
    laws: Mapping[str, Law]  # by expert
    weights: Mapping[str, float]
    pool: Marginal
    unit: str
    said: Mapping[str, str]


@dataclass(frozen=True, eq=False, repr=False)
class ExpertPool(Result):
    """Each expert's law on each quantity, and their pool. `pool_experts` makes one.

    Attributes
    ----------
    opinions : DataFrame
        By quantity and expert: what was ``said``, the ``law`` fitted to that, its 5%, 50% and 95% points
        ``low, median, high``, and its ``weight``.
    pools : DataFrame
        By quantity: those points of the pool, and the ``unit``.
    disagreements : DataFrame
        Pairs of experts on one ``quantity``, the ``lower`` and the ``higher``, of whom each puts the other's median
        outside those bounds. They are ``apart`` if their bounds do not even overlap.
    """

    opinions: pd.DataFrame
    pools: pd.DataFrame
    disagreements: pd.DataFrame
    pooling: str
    warnings: tuple[BayesrelWarning, ...]
    quantities: Mapping[str, PooledQuantity]


def pooled(panel: Panel, pooling: Pooling) -> ExpertPool:
    unit = panel_unit(panel, time_power_of)
    panel, notes = in_time_unit(panel, unit, time_power_of)
    quantities = {}
    for period in dict.fromkeys(said.period for said in panel.statements):
        of_period = replace(panel, statements=tuple(said for said in panel.statements if said.period == period))
        for name, quantity, doubts in _of_one_period(of_period, pooling, unit):
            quantities[f"{name}, period {period}" if period else name] = quantity
            notes += doubts
    levels = list(LEVELS.values())
    rows = {
        (name, expert): (quantity.said[expert], str(law), *law.quantile(levels), quantity.weights.get(expert, 0.0))
        for name, quantity in quantities.items()
        for expert, law in quantity.laws.items()
    }
    index = pd.MultiIndex.from_tuples(rows, names=["quantity", "expert"])
    opinions = pd.DataFrame(list(rows.values()), index, ["said", "law", *LEVELS, "weight"])
    pools = pd.DataFrame(
        [(*quantity.pool.quantile(levels), quantity.unit) for quantity in quantities.values()],
        pd.Index(quantities, name="quantity"),
        [*LEVELS, "unit"],
    )
    distinct = tuple({str(note): note for note in notes}.values())
    return ExpertPool(opinions, pools, _disagreements(opinions), pooling.name, distinct, quantities)


def _of_one_period(
    panel: Panel, pooling: Pooling, unit: str | None
) -> Iterator[tuple[str, PooledQuantity, list[BayesrelWarning]]]:
    names = dict.fromkeys(said.quantity for said in panel.statements)
    spoken = {name: [said for said in panel.statements if said.quantity == name] for name in names}
    parameters = [parameter_named(name, [said.opinion for said in statements]) for name, statements in spoken.items()]
    prior = PriorSet(panel=panel, pooling=pooling).resolve(parameters)[0]
    for parameter in parameters:
        name, group = parameter.name, next(group for group in prior.groups if parameter.name in group.quantities)
        laws = {said.expert: parameter.law(said.opinion) for said in spoken[name]}
        weights = group.pool_weights.get(name) or {said.expert: said.weight for said in spoken[name]}
        shown = unit_text(unit, parameter.time_power)
        words = {said.expert: str(said.opinion) for said in spoken[name]}
        yield name, PooledQuantity(laws, weights, prior.marginals[name], shown, words), list(group.notes)


def _disagreements(opinions: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for quantity, on_quantity in opinions.groupby("quantity", sort=False):
        for lower, higher in combinations(on_quantity.sort_values("median").itertuples(), 2):
            if lower.high < higher.median and lower.median < higher.low:
                rows.append((quantity, lower.Index[1], higher.Index[1], bool(lower.high < higher.low)))
    return pd.DataFrame(rows, columns=["quantity", "lower", "higher", "apart"]).astype({"apart": np.bool_})
