"""Records of one design as arrays of one shape.

A value lists the lengths of each window's intervals, with as many entries as were observed. A replicate keeps the
planned PM and ends, and stops at its end or when its entries run out, whichever is first; any left over are NaN.
Stopping at a number of events changes no likelihood, so this is the process itself, watched a little differently.

Of a table of counts, a value lists the counts. Of a table of lives, it has one entry for each row: a draw is the life
of one unit, which stands for all of the row's, and which is cut short where the row was if that was still running.
"""

from typing import Any

import numpy as np

from bayesrel._errors import InputError
from bayesrel.processes._arguments import PackedArguments
from bayesrel.processes._likelihood import Outcomes, padded
from bayesrel.processes.repair.kernels._layout import COUNTED, COUNTS, PackedHistory
from bayesrel.processes.repair.kernels._simulate import StoppingRules, simulate_record
from bayesrel.processes.repair.kernels._terms import PackedDesign, PackedTerms, record_at, repair_terms
from bayesrel.processes.repair.likelihood._evaluator import RepairEvaluator
from bayesrel.processes.repair.likelihood._replicates import informative
from bayesrel.processes.repair.likelihood._span_replicates import poisson


class FixedShapeRecord:
    """A record as an array of fixed shape.

    With a fleet effect it has a row a system, as only those have a likelihood.
    """

    def __init__(self, likelihood: RepairEvaluator) -> None:
        self.likelihood, intervals = likelihood, likelihood.history.intervals
        kept = informative(likelihood)
        first_entry = np.append(0, np.cumsum(kept))[intervals.first]
        has_entries = np.diff(first_entry)[intervals.window] > 0
        entries = np.where(kept, np.cumsum(kept) - 1, np.where(has_entries, first_entry[intervals.window], -1))
        places, self.shape = np.arange(kept.sum()), tuple[int, ...]([int(kept.sum())])
        self.labels: dict[str, Any] = {"interval": np.flatnonzero(kept)}
        if likelihood.has_system_effects:
            places, self.shape = padded(intervals.system[kept], len(likelihood.systems))
            self.labels = {"system": likelihood.systems, "interval": np.arange(self.shape[1])}
        waits, observed = intervals.window_stops_at_failure, intervals.length[kept]
        if likelihood.record.layout == COUNTS:
            observed = likelihood.record.spans[kept, COUNTED]
        unit = likelihood.rules.unit
        self.design = PackedDesign(likelihood.record, waits, unit, first_entry, places, observed, entries)

    def outcomes(self, arguments: PackedArguments, scale_quantity: str) -> Outcomes:
        likelihood = self.likelihood
        transform = likelihood.baseline.transform(scale_quantity, with_slopes=True)
        packed = PackedTerms(likelihood.rules, self.design, likelihood.fleet, arguments, transform)
        return Outcomes(self._value(self.design.observed, 0.0), self.labels, repair_terms, packed, self.draw)

    def _value(self, entries: np.ndarray, padding: float = np.nan) -> np.ndarray:
        """Lay entries out. What is observed is padded with zeros, since PyMC would take NaN for a missing value."""
        value = np.full(self.shape, padding)
        value.flat[self.design.places] = entries
        return value

    def draw(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        likelihood, first_entry = self.likelihood, self.design.first_entry
        room = np.diff(first_entry)
        stopping = StoppingRules(np.maximum(room, 1), self.design.waits, room + 2)
        log_multipliers = likelihood.new_log_multipliers(theta, rng)
        if likelihood.record.layout == COUNTS:
            means = likelihood.interval_results(theta[None], log_multipliers[None])[1][0]
            return self._value(poisson(rng, means[room > 0]))
        record = simulate_record(likelihood.rules, likelihood.record, stopping, theta, log_multipliers, rng)[0]
        lasting = record.lengths > 0
        window = np.repeat(np.arange(len(room)), record.windows["end"] - record.windows["first"])[lasting]
        place = np.arange(len(window)) - np.searchsorted(window, window)
        entries, fits = np.full(first_entry[-1], np.nan), place < room[window]
        entries[(first_entry[window] + place)[fits]] = record.lengths[lasting][fits]
        return self._value(entries)

    def record(self, value: np.ndarray) -> PackedHistory:
        """Return the record that a value stands for, with no room between its windows."""
        if value.shape != self.shape:
            raise InputError(f"One draw has the shape {self.shape}, not {value.shape}. Pick one chain and one draw.")
        record, _, possible = record_at(self.design, np.where(np.isnan(value), 0.0, value).ravel())
        if not possible:
            raise InputError("That is no draw of this variable: its lengths do not fit the planned PM and ends.")
        windows = record.windows.copy()
        used = np.concatenate([np.arange(first, end) for first, end in windows[["first", "end"]].tolist()])
        windows["first"], windows["end"] = (np.searchsorted(used, windows[edge]) for edge in ("first", "end"))
        return record._replace(lengths=record.lengths[used], actions=record.actions[used], windows=windows)
