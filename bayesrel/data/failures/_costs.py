"""What each failure and PM in a record cost."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError
from bayesrel._text import counted
from bayesrel.data._table import Table
from bayesrel.data.failures._events import FAILURE, OTHER_REPAIR
from bayesrel.data.failures._history import History
from bayesrel.data.failures._mode_names import mode_labels

_CURRENCY = "$€£¥ \u00a0\u202f"

AnyTable = TypeVar("AnyTable", bound=Table)


@dataclass(frozen=True)
class RecordedCosts:
    """The costs that could be read, zeros included.

    Attributes
    ----------
    failures, pm
        By failure mode, or under no name; and by kind of PM.
    """

    failures: Mapping[str, np.ndarray]
    pm: Mapping[str, np.ndarray]
    warnings: tuple[DataWarning, ...]

    @property
    def of_any_failure(self) -> np.ndarray:
        return np.concatenate([[], *self.failures.values()])


def recorded_costs(history: History | None) -> RecordedCosts | None:
    """Return the costs on record, or None if it has no column of them.

    No cell in one is a reason to refuse the record.
    """
    if history is None or (found := event_costs(history)) is None:
        return None
    return grouped_amounts(history, *found)


def grouped_amounts(history: History, costs: np.ndarray, notes: tuple[DataWarning, ...] = ()) -> RecordedCosts:
    """Group an amount for each event, which is NaN where it is not known, by failure mode and by kind of PM."""
    events, known = history.events, ~np.isnan(costs)
    assert history.table is not None
    modes = (
        mode_labels(history.table, history.mode_column)[events.row] if history.mode_column else np.full(len(events), "")
    )
    failed = known & (events.code == FAILURE)
    failures = {str(mode): costs[failed & (modes == mode)] for mode in pd.unique(modes[failed])}
    by_kind = {kind: costs[known & (events.code == code)] for code, kind in enumerate(history.pm_kinds, start=1)}
    return RecordedCosts(
        failures, {k: costs for k, costs in by_kind.items() if len(costs) and k != OTHER_REPAIR}, notes
    )


def system_factors(history: History, by_event: np.ndarray) -> np.ndarray:
    """Return each system's mean for a failure over the fleet's, drawn towards 1 as far as chance could explain it.

    These are the credibility estimates of Bühlmann and Straub (1970).
    """
    known, systems = (history.events.code == FAILURE) & ~np.isnan(by_event), len(history.systems)
    system, amounts = history.events.system[known], by_event[known]
    counts, mean = np.bincount(system, minlength=systems), amounts.mean()
    system_means, seen = np.bincount(system, amounts, systems) / np.maximum(counts, 1), np.count_nonzero(counts)
    if not 1 < seen < len(amounts) or not mean:
        return np.ones(systems)
    within = ((amounts - system_means[system]) ** 2).sum() / (len(amounts) - seen)
    between = (counts @ (system_means - mean) ** 2 - (seen - 1) * within) / (
        len(amounts) - counts @ counts / len(amounts)
    )
    if between <= 0:
        return np.ones(systems)
    credibility = counts / (counts + max(within / between, 1e-12))
    factors = credibility * system_means + (1 - credibility) * np.average(system_means, weights=credibility)
    return np.asarray(factors / np.average(factors, weights=counts))


def in_service_factor(history: History) -> float:
    """Return what a failure of the systems in service costs, over the mean of all that are on record."""
    events = history.events
    system = events.system[(events.code == FAILURE) & history.in_service[events.system]]
    if history.in_service.all() or not len(system) or (found := event_costs(history)) is None:
        return 1.0
    return float(system_factors(history, found[0])[system].mean())


def event_costs(history: History) -> tuple[np.ndarray, tuple[DataWarning, ...]] | None:
    """Return each event's cost; NaN where it is no failure or PM, or has no cost that can be used."""
    table, events, roles = history.table, history.events, history.ledger.columns
    if table is None or not history.is_log:
        return None
    if (column := next((name for name in table.cells if roles.get(table.header(name)) == "cost"), None)) is None:
        return None
    is_action, header = events.code >= FAILURE, table.header(column)
    try:
        values = amounts(table, column)[events.row]
    except InputError as error:
        return np.full(len(events), np.nan), (DataWarning(f"The costs are not used. {error}", "costs-left-out"),)
    usable = is_action & np.isfinite(values) & (values >= 0)
    costs = np.where(usable, values, np.nan)
    if not len(rows := np.unique(events.row[is_action & ~usable])):
        return costs, ()
    message = (
        f"Left {counted(len(rows), 'cell')} of {header} out of the costs, as empty, negative or text. The first is in "
        f"{table.place(rows[0])}. Those failures and PMs still count."
    )
    return costs, (DataWarning(message, "costs-left-out"),)


def amounts(table: Table, column: str) -> np.ndarray:
    """Return a column of money as numbers, NaN where a cell holds none."""
    bare = [cell.strip(_CURRENCY) if isinstance(cell, str) else cell for cell in table.cells[column].tolist()]
    return table.assign({column: pd.Series(bare, table.cells.index, dtype=object)}).parsed(column)[0]


def with_costs_summed(table: AnyTable, column: str, rows: np.ndarray, into: np.ndarray) -> AnyTable:
    """Add the cost of each of some rows to that of the row into which it is merged."""
    try:
        values = amounts(table, column)
    except InputError:
        return table
    added = np.bincount(into, np.where((rows != into) & (values[rows] > 0), values[rows], 0.0), len(table))
    cells = table.cells[column].to_numpy(object).copy()
    cells[added > 0] = (np.fmax(values, 0) + added)[added > 0].tolist()
    return table.assign({column: pd.Series(cells, table.cells.index, dtype=object)})
