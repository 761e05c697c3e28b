"""A model and a history as the arrays that the kernels take."""

import numpy as np

from bayesrel.data.failures._history import History
from bayesrel.data.failures._spans import SpanTable
from bayesrel.processes.repair.kernels._layout import (
    COUNTS,
    EVENTS,
    LIVES,
    PackedHistory,
)

_LAYOUTS = {"events": EVENTS, "lives": LIVES, "counts": COUNTS}


def packed_history(history: History, windows: np.ndarray, own_slots: np.ndarray) -> PackedHistory:
    intervals, spans = history.intervals, np.empty((0, 2))
    if isinstance(history, SpanTable):
        spans = np.column_stack([history.events.count, history.events.time - history.events.lower])
    return PackedHistory(
        lengths=intervals.length,
        actions=np.array(intervals.action),
        windows=windows,
        first_window=np.searchsorted(intervals.window_system, np.arange(len(history.systems) + 1)),
        longest=int(np.diff(intervals.first).max()),
        own_slots=own_slots,
        layout=_LAYOUTS[history.layout],
        spans=np.ascontiguousarray(spans),
    )
