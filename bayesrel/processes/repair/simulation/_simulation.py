"""Simulated histories."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError, emit, positive_number, whole_number
from bayesrel._spelling import option
from bayesrel.data._resolution import as_typed
from bayesrel.data._table import Table
from bayesrel.data.failures._conditions import conditions_of
from bayesrel.data.failures._events import CHANGE, END, FAILURE, OTHER_REPAIR
from bayesrel.data.failures._history import History, event_frame, history_from
from bayesrel.data.failures._spans import SpanTable
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes.repair.kernels._layout import COUNTED, DOUBT, PackedHistory
from bayesrel.processes.repair.kernels._simulate import EXPLODED, NEVER_FAILED, StoppingRules, simulate_record
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior
from bayesrel.processes.repair.likelihood._replicates import stopping_like
from bayesrel.processes.repair.model._model import RepairModel, pm_kind
from bayesrel.processes.repair.simulation._span_simulation import simulated_table

MOST_EVENTS = 2_000_000
_EVENT_COLUMNS = ["system", "time", "event", "earlier_failures"]
PmPeriods = float | Mapping[str, float] | None


def _from_table(table: Table) -> History:
    ages, resolution = as_typed(table.numbers("time"))
    return history_from(table.assign({"time": ages}), resolution)


@dataclass(frozen=True)
class Design:
    """What is settled before anything fails: the systems, their windows and PM, and when to stop."""

    history: History
    plan: StoppingRules
    is_record: bool  # whether `history` is a real record, from which default priors follow

    def likelihood(self, model: RepairModel) -> RepairLikelihood:
        return RepairLikelihood(self.history, model, is_design=not self.is_record)

    def plan_for(self, likelihood: RepairLikelihood) -> StoppingRules:
        """Return the rules by which to stop a record. That of one mode may stop otherwise than the whole."""
        return self.plan if likelihood.history.mode is None else design_from(likelihood.history).plan


def design_from(
    like: History | None,
    systems: int | None = None,
    horizon: float | None = None,
    failures: int | None = None,
    pm_every: PmPeriods = None,
) -> Design:
    if like is not None:
        if (systems, horizon, failures, pm_every) != (None,) * 4:
            raise InputError(
                "A record to imitate already sets the systems, PM and ends. "
                f"Drop it, or drop {option('systems')}, {option('horizon')}, {option('failures')} and "
                f"{option('pm_every')}."
            )
        plan = stopping_like(like)
        most = np.maximum(plan.most_failures, MOST_EVENTS // len(plan.failures))
        return Design(like, plan._replace(most_failures=most), True)
    if horizon is None and failures is None:
        raise InputError(f"Say when to stop: give {option('horizon')}, {option('failures')}, or a record to imitate.")
    if horizon is None and pm_every is not None:
        raise InputError(f"{option('pm_every')} needs a {option('horizon')} up to which to plan. Give one.")
    count = 1 if systems is None else whole_number(option("systems"), systems, 1)
    end = 1.0 if horizon is None else positive_number(option("horizon"), horizon)
    stop = -1 if failures is None else whole_number(option("failures"), failures, 1)
    periods = {} if pm_every is None else pm_every if isinstance(pm_every, Mapping) else {"pm": pm_every}
    periods = {pm_kind(kind): positive_number(option("pm_every"), period) for kind, period in periods.items()}
    if count * (max(stop, 1) + sum(end / period for period in periods.values())) > MOST_EVENTS:
        raise InputError(
            f"That is over {MOST_EVENTS:,} events. Lower {option('systems')}, {option('failures')} or the number of PM."
        )
    rows = [(time, kind) for kind, period in periods.items() for time in period * np.arange(1, np.ceil(end / period))]
    one = pd.DataFrame([*rows, (end, "end")], columns=["time", "event"])
    cells = one.loc[np.tile(one.index, count)].assign(system=np.repeat(np.arange(1, count + 1), len(one)))
    most = max(MOST_EVENTS // count, stop)
    plan = StoppingRules(np.full(count, stop), np.full(count, horizon is None), np.full(count, most))
    return Design(_from_table(Table(cells)), plan, False)


def drawn_theta(posterior: RepairPosterior, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw rows of theta from the prior."""
    if improper := posterior.prior.improper:
        raise InputError(f"The prior of {improper[0]} is improper, so it has no draws. Give a proper prior.")
    held = {name: np.full(count, value) for name, value in posterior.held.items()}
    return posterior.likelihood.theta_of(held | posterior.prior_draws(count, rng), posterior.scale_quantity)


def simulated_history(
    likelihood: RepairLikelihood, plan: StoppingRules, theta: np.ndarray, rng: np.random.Generator
) -> History:
    if not likelihood.history.is_log:
        return simulated_table(likelihood, theta, rng)
    log_multipliers = likelihood.new_log_multipliers(theta, rng)
    record, outcome = simulate_record(likelihood.rules, likelihood.record, plan, theta, log_multipliers, rng)
    if outcome == EXPLODED:
        raise InputError(
            f"A simulated system passed {plan.most_failures.min():,} failures before its end, so the model may "
            f"explode at these values. Stop it with {option('failures')}, or shorten {option('horizon')}."
        )
    if outcome == NEVER_FAILED:
        raise InputError(f"A simulated system stopped failing for good at these values. Give a {option('horizon')}.")
    return history_of(record, likelihood)


def history_of(record: PackedHistory, likelihood: RepairLikelihood) -> History:
    """Return a simulated record as a history, with the design's names, start rows and other columns."""
    design = likelihood.history
    if isinstance(design, SpanTable):
        begin = design.events.begin
        time, count = begin + record.lengths, record.spans[:, COUNTED].astype(np.int64)
        spans = replace(design.events, time=time, lower=time - record.spans[:, DOUBT], code=record.actions, count=count)
        return replace(design, events=spans, logged=None)
    intervals, sizes = design.intervals, record.windows["end"] - record.windows["first"]
    window = np.repeat(np.arange(len(sizes)), sizes)
    time = intervals.window_age[window] + pd.Series(record.lengths).groupby(window).cumsum().to_numpy()
    cells = event_frame(design, intervals.window_system[window], time, record.actions)
    # Sums of gaps carry rounding errors, so planned events take their times from the design.
    planned = record.actions != FAILURE
    last_time = intervals.window_end
    cells.loc[record.actions == END, "time"] = last_time[window[record.actions == END]]
    for action in np.unique(record.actions[planned & (record.actions != END)]):
        simulated, designed = np.flatnonzero(record.actions == action), np.flatnonzero(intervals.action == action)
        order = np.arange(len(simulated)) - np.searchsorted(simulated, record.windows["first"])[window[simulated]]
        first = np.searchsorted(designed, intervals.first[:-1])[window[simulated]]
        cells.loc[simulated, "time"] = intervals.time[designed[first + order]]
    source = design.to_frame()
    starts = source.loc[source["event"] == "start", source.columns.intersection(_EVENT_COLUMNS)]
    earlier = design.unwatched_pm
    changing = list(likelihood.references) if likelihood.conditions_change else []
    parts = [cells, starts, event_frame(design, earlier.system, earlier.time, earlier.code)]
    parts += [_changes(design, changing, cells.groupby("system")["time"].max())] if changing else []
    of_events = ["time", "event", "earlier_failures", design.mode_column, *changing]
    others = source.drop(columns=of_events, errors="ignore").groupby("system").first()
    cells = pd.concat([part for part in parts if len(part)]).join(others, on="system")
    if design.mode is not None:
        cells["mode"] = cells["event"].map({"failure": design.mode, OTHER_REPAIR: f"not {design.mode}"})
        cells["event"] = cells["event"].replace(OTHER_REPAIR, "failure")
    try:
        found = _from_table(Table(cells.reset_index(drop=True), "the simulated record"))
        return replace(found, mode_column=design.mode and "mode")
    except InputError:
        raise InputError(
            "The simulated windows overlap, since one that stops at a failure ran into the next. Try another "
            f"{option('seed')}."
        ) from None


def _changes(design: History, columns: Sequence[str], ends: pd.Series) -> pd.DataFrame:
    """Return a change row for each spell of the design's conditions that begins before its simulated system's end."""
    assert design.table is not None
    spells, intervals = conditions_of(design, columns), design.intervals
    time = intervals.window_age[spells.window] + spells.since_opening
    frame = event_frame(design, intervals.window_system[spells.window], time, np.full(len(time), CHANGE))
    for column, rows in spells.rows.items():
        given = design.table.take(rows[: len(time)])
        values, unreadable = given.parsed(column)
        frame[column] = given.text(column) if unreadable.any() else values
    return frame[time <= ends[frame["system"]].to_numpy()]


def simulate_from_prior(
    likelihood: RepairLikelihood, design: Design, prior_set: PriorSet, seed: int
) -> tuple[History, dict[str, float]]:
    """Simulate a record. Also return the values drawn for the parameters that are not held."""
    if likelihood.rules.shares_level and design.plan.waits.any() and not design.is_record:
        raise InputError(f"Under {option('drift', 'fleet')} the records must end together. Give a {option('horizon')}.")
    posterior, rng = likelihood.posterior(prior_set), np.random.default_rng(seed)
    emit(posterior.prior_warnings)
    theta = drawn_theta(posterior, 1, rng)
    drawn = {name: float(likelihood.value(name, theta)[0]) for name in posterior.names}
    return simulated_history(likelihood, design.plan_for(likelihood), theta[0], rng), drawn
