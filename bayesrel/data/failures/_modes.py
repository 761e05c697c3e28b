"""The record of one failure mode, which keeps all of the exposure."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel._text import choices, counted
from bayesrel.data._words import plain_word
from bayesrel.data.failures._events import END, FAILURE, OTHER_REPAIR, Events, joined_events
from bayesrel.data.failures._history import History, planned_kinds
from bayesrel.data.failures._mode_names import MOST_MODES, mode_labels, spelt_alike, too_many_modes
from bayesrel.data.failures._spans import Spans, summed_over_modes
from bayesrel.data.failures._ties import untied
from bayesrel.data.failures._windows import changes


def modes_to_split(history: History) -> tuple[str, ...]:
    """Return the record's modes, after checking that every failure has one."""
    _labels(history)
    if len(modes := history.modes) > MOST_MODES:
        assert history.table is not None and history.mode_column is not None  # noqa: PT018
        raise InputError(too_many_modes(history.table, history.mode_column, len(modes)))
    return modes


def _labels(history: History) -> np.ndarray:
    table, column = history.table, history.mode_column
    if history.mode is not None:
        raise InputError(f"This is the record of the mode {history.mode} alone. Give the whole record.")
    if table is None or column is None:
        raise InputError(
            "The record has no column that says what failed. Head one mode, or name it with "
            f"{option('columns', {'mode': 'HEADER'})}."
        )
    labels, rows = mode_labels(table, column), history.failures_among(history.logged or history.events).row
    table.take(rows).refuse_faults(column)
    if len(unnamed := rows[labels[rows] == ""]):
        more = f" The same goes for {counted(len(unnamed) - 1, 'more row')}." if len(unnamed) > 1 else ""
        raise table.error(
            unnamed.min(),
            f"this failure has no {table.header(column)}, so it could be of any mode. Fill it in, or write unknown, "
            f"which is then a mode of its own.{more}",
        )
    return labels


def of_mode(history: History, wanted: str, with_other_repairs: bool, *, may_be_absent: bool = False) -> History:
    """Return the record of one failure mode. Other modes' failures become the PM `other`, or are left out."""
    if history.mode is not None and plain_word(history.mode) == plain_word(wanted):
        if history.keeps_other_repairs == with_other_repairs:
            return history
        raise InputError(f"This record of {wanted} was made for another {option('other_repairs')}. Give the whole one.")
    labels, modes = _labels(history), history.modes
    name = next((label for label in pd.unique(labels) if label and plain_word(label) == plain_word(wanted)), None)
    assert history.table is not None and history.mode_column is not None  # noqa: PT018
    notes = [too_many_modes(history.table, history.mode_column, len(modes))] if len(modes) > MOST_MODES else []
    if name is None and not may_be_absent:
        raise InputError(
            f"{option('mode')}: the record has no mode {wanted!r}. {notes[0] if notes else choices(wanted, modes)}"
        )
    if with_other_repairs and not history.is_log:
        raise InputError(
            f"{option('other_repairs')} has no meaning in a table of {history.layout}: {history.why_no_repairs}. "
            "Drop it."
        )
    logged = history.logged or history.events
    is_other = labels[logged.row] != name
    # What was done to the pooled failures' ties is not done to this mode's.
    kept = [warning for warning in history.warnings if warning.code not in ("ties-spread", "failure-at-start")]
    mode_record = replace(
        history,
        mode=name or wanted,
        other_modes=tuple(mode for mode in modes if mode != name),
        keeps_other_repairs=with_other_repairs,
        logged=None,
        warnings=(*kept, *(DataWarning(note, "many-modes") for note in notes), *spelt_alike(name or wanted, modes)),
    )
    if not isinstance(logged, Spans):
        ties = "merge" if len(logged) > len(history.events) else "spread"
        return _of_events(mode_record, logged, is_other & (logged.code == FAILURE), with_other_repairs, ties)
    if history.fails_once:
        return _of_lives(mode_record, logged, is_other & (logged.code == FAILURE))
    counted_alone = replace(logged, count=np.where(is_other, 0, logged.count))
    return replace(mode_record, events=summed_over_modes(counted_alone, labels[logged.row]))


def _of_events(history: History, events: Events, is_other: np.ndarray, with_other_repairs: bool, ties: str) -> History:
    table = history.table
    assert table is not None
    # Watching goes on until the last row of any mode, and stops at a failure only if that is this mode's alone.
    last = np.flatnonzero(np.roll(changes(events.system), -1))
    at_last = events.time == events.time[last][events.system]
    ending = last[(events.code[last] != END) & (np.bincount(events.system, is_other & at_last) > 0)]
    ends = replace(events.take(ending), code=np.full(len(ending), END))
    if with_other_repairs:
        code = np.where(is_other, FAILURE + 1, events.code + (events.code > FAILURE))
        events, earlier = replace(events, code=code), history.unwatched_pm
        history = replace(
            history, pm_kinds=(OTHER_REPAIR, *history.pm_kinds), unwatched_pm=replace(earlier, code=earlier.code + 1)
        )
    else:
        events = events.take(~is_other)
    notes = []
    if (events.earlier_failures >= 0).any():
        events = replace(events, earlier_failures=np.full(len(events), -1))
        message = "earlier_failures is not used: it does not say how many were of this mode."
        notes.append(DataWarning(message, "earlier-failures-unused"))
    spread, _, doubts = untied(joined_events([events, ends]), table, history.resolution, ties)
    notes += [doubt for doubt in doubts if doubt.code in ("ties-spread", "failure-at-start")]
    return replace(history, events=spread, warnings=(*history.warnings, *notes))


def _of_lives(history: History, spans: Spans, is_other: np.ndarray) -> History:
    message = (
        f"Units that failed between two ages by another mode than {history.mode} count as running until the earlier "
        "age. That is close if few units fail between any two inspections."
    )
    notes = (
        [DataWarning(message, "other-mode-between-inspections")] if (spans.lower < spans.time)[is_other].any() else []
    )
    ended = replace(spans, code=np.where(is_other, END, spans.code), time=np.where(is_other, spans.lower, spans.time))
    return replace(history, events=ended, warnings=(*history.warnings, *notes))


def same_failures(one: History, other: History) -> bool:
    """Tell whether two histories are one record, but that only one may keep the repairs of other modes."""

    def bare(history: History) -> History:
        if OTHER_REPAIR not in history.pm_kinds:
            return history
        events, earlier = history.events.take(history.events.code != FAILURE + 1), history.unwatched_pm
        return replace(
            history,
            pm_kinds=planned_kinds(history),
            events=replace(events, code=events.code - (events.code > FAILURE)),
            unwatched_pm=replace(earlier, code=earlier.code - 1),
        )

    return bare(one) == bare(other)
