"""Tables of lives and of counts: records in which each row is one span of watching."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from bayesrel.data.failures._events import END, FAILURE, RETIRED, Events
from bayesrel.data.failures._history import History, other_columns
from bayesrel.data.failures._intervals import Intervals


@dataclass(frozen=True)
class Spans(Events):
    """Spans of watching, each of which runs from `begin` to `time`.

    In a table of lives, `count` units were last seen running at `lower`, and the code tells whether they had failed by
    `time`. In a table of counts, `count` failures came within the span.
    """

    begin: np.ndarray
    lower: np.ndarray
    count: np.ndarray


def spans_from(
    system: np.ndarray, begin: np.ndarray, lower: np.ndarray, time: np.ndarray, failed: np.ndarray, count: np.ndarray
) -> Spans:
    """Make a span of each row of a table."""
    code, rows = np.where(failed, FAILURE, END), np.arange(len(time))
    return Spans(
        system.astype(np.int64), time, code, np.full(len(time), -1), rows, begin, lower, count.astype(np.int64)
    )


@dataclass(frozen=True, eq=False, repr=False)
class SpanTable(History):
    """A record of spans, in which each is a window with one interval."""

    events: Spans
    is_log = False

    @cached_property
    def intervals(self) -> Intervals:
        spans, each = self.events, np.arange(len(self.events))
        return Intervals(
            length=spans.time - spans.begin,
            action=spans.code,
            time=spans.time,
            system=spans.system,
            window=each,
            first=np.arange(len(spans) + 1),
            window_system=spans.system,
            window_age=spans.begin,
            window_earlier_failures=spans.earlier_failures,
            window_stops_at_failure=spans.code == FAILURE,
        )

    @property
    def failures_by_event(self) -> np.ndarray:
        return self._failures_in(self.events)

    def _failures_in(self, spans: Spans) -> np.ndarray:
        return spans.count

    def failures_among(self, events: Any) -> Any:
        return events.take(self._failures_in(events) > 0)

    def _with_other_columns(self, columns: Mapping[str, Any]) -> pd.DataFrame:
        frame = pd.DataFrame({"system": np.array(self.systems, dtype=object)[self.events.system], **columns})
        for column in other_columns(self):
            assert self.table is not None
            frame[column] = self.table.cells[column].to_numpy()[self.events.row]
        return frame


class LifeTable(SpanTable):
    """Units that fail at most once. Each row is a system of its own, however many units it stands for."""

    layout, fails_once, unit_noun, plot_name = "lives", True, "unit", "probability"
    why_no_repairs = "no unit is repaired, as any failure ends it"

    def _failures_in(self, spans: Spans) -> np.ndarray:
        return np.where(spans.code == FAILURE, spans.count, 0)

    @property
    def running(self) -> np.ndarray:
        return np.flatnonzero(self.in_service & (self.events.code == END))

    @property
    def units(self) -> int:
        return int(self.events.count.sum())

    @property
    def units_in_service(self) -> int:
        spans = self.logged or self.events
        return int(self.events.count[(spans.code == END) & self.in_service[spans.system]].sum())

    @property
    def exposure(self) -> float:
        """The time at risk of all units. A failure that is known only by its bounds is taken to lie midway."""
        spans = self.events
        return float(spans.count @ ((spans.lower + spans.time) / 2 - spans.begin))

    def to_frame(self) -> pd.DataFrame:
        spans, columns = self.events, dict[str, Any]()
        failed, bounded = spans.code == FAILURE, spans.lower < spans.time
        retired = ~self.in_service[spans.system]
        # With fewer than two units still running, a list of times would be read back as one system's log.
        if bounded.any() or spans.count[~failed].sum() < 2:
            columns |= {"lower": spans.lower, "upper": np.where(failed, spans.time, np.nan)}
        else:
            columns["time"] = spans.time
        columns["event"] = np.select([bounded, failed, retired], ["interval", "failure", RETIRED], "suspended")
        columns |= {"count": spans.count} | ({"entry": spans.begin} if spans.begin.any() else {})
        # Under the header system, the rows would pass for the events of repaired systems.
        return self._with_other_columns(columns).rename(columns={"system": "label"})


class CountTable(SpanTable):
    """Numbers of failures over spans of age."""

    layout, plot_name = "counts", "counts"
    why_no_repairs = "the times of repairs are unknown, so they must be minimal"

    @property
    def has_only_totals(self) -> bool:
        return bool(np.bincount(self.events.system).max() == 1)

    def to_frame(self) -> pd.DataFrame:
        if self.logged is not None and self.mode is None:
            return replace(self, events=cast(Spans, self.logged), logged=None).to_frame()
        spans = self.events
        edges = {"start": spans.begin, "stop": spans.time} if spans.begin.any() else {"exposure": spans.time}
        return self._with_other_columns({**edges, "failures": spans.count})


def summed_over_modes(spans: Spans, modes: np.ndarray) -> Spans:
    """Join into one span the rows that count different modes over it. `modes` has each span's."""
    keys = pd.DataFrame({"system": spans.system, "begin": spans.begin, "time": spans.time, "mode": modes})
    # Rows of one mode that look alike are spans of their own, such as two years of equal exposure.
    keys["mode"] = keys.groupby(list(keys)).cumcount()
    which = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    firsts = spans.take(np.unique(which, return_index=True)[1])
    return replace(firsts, count=np.bincount(which, spans.count).astype(np.int64))


def units_below(ages: np.ndarray, counts: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Return how many units have an age below each limit."""
    order = np.argsort(ages)
    return np.asarray(np.append(0, np.cumsum(counts[order]))[np.searchsorted(ages[order], limits)])
