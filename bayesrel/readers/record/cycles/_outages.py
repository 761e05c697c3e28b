"""When each system of a dated record was running, and when it was down."""

import math
from dataclasses import dataclass, field

import numpy as np

from bayesrel.data._table import Table
from bayesrel.data.failures._events import END, FAILURE, INSTALLED, START, Events


@dataclass
class Outage:
    """The time from a failure until the system ran again, or NaN if no order says.

    `cycle` numbers the uptime before it.
    """

    system: int
    cycle: int
    row: int
    failed: float
    restored: float
    has_uptime: bool
    joined: int = 0  # how many other orders lie within it


@dataclass
class Timeline:
    """Runs and outages. A run is a system, a cycle, the row that ends it, and the moments it began and ended."""

    outages: list[Outage] = field(default_factory=list)
    runs: list[tuple[int, int, int, float, float]] = field(default_factory=list)
    planned_downtime: float = 0.0


def timeline_of(events: Events, restored: np.ndarray, table: Table) -> Timeline:
    """Work out when each system ran.

    `restored` is by row of the table. A system runs while it is watched and no order has it down.
    """
    rank = np.select([events.code <= START, events.code == FAILURE, events.code == END], [0, 1, 3], 2)
    # Of orders that begin together, one that tells its end comes first.
    events = events.take(np.lexsort((np.isnan(restored[events.row]), rank, events.time, events.system)))
    timeline, unwatched = Timeline(), list[int]()
    for rows in np.split(np.arange(len(events)), np.flatnonzero(np.diff(events.system)) + 1):
        unwatched += _add_system(timeline, events.take(rows), restored)
    remedy = "Correct its date, or the system's start or end."
    table.refuse_rows(np.array(unwatched), "this failure came while its system was not watched", remedy)
    return timeline


def _add_system(timeline: Timeline, events: Events, restored: np.ndarray) -> list[int]:
    """Add one system's runs and outages to the timeline. Return the rows of failures outside its windows."""
    system, limits = int(events.system[0]), events.code[np.isin(events.code, (START, END))]
    open_windows = int(not len(limits) or limits[0] == END)
    # It has run since then, or will run from then on. That is not known before a first failure, or after an open order.
    up_from = math.nan if events.code[0] == FAILURE else float(events.time[0])
    cycle, outage, unwatched = 0, None, []
    for time, code, row in zip(events.time.tolist(), events.code.tolist(), events.row.tolist(), strict=True):
        if code == INSTALLED:
            continue
        if open_windows > 0 and up_from < time:
            timeline.runs.append((system, cycle, row, up_from, time))
        up_from, back = _later(up_from, time), float(restored[row])
        if code in (START, END):
            open_windows += 1 if code == START else -1
            cycle += code == END
        elif code != FAILURE:
            if open_windows > 0 and back > up_from:
                timeline.planned_downtime += back - up_from
            up_from = _later(up_from, back)
        elif open_windows <= 0:
            unwatched.append(row)
        elif outage and (time < outage.restored or time == outage.failed):
            outage.joined += 1
            outage.restored, up_from = _later(outage.restored, back), _later(up_from, back)
        else:
            outage = Outage(system, cycle, row, time, back, has_uptime=not math.isnan(up_from))
            timeline.outages.append(outage)
            cycle, up_from = cycle + 1, _later(back, up_from)
    return unwatched


def _later(moment: float, other: float) -> float:
    """Return the later of two moments. It is unknown if the first is, and an unknown `other` changes nothing."""
    return other if other > moment else moment
