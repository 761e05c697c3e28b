"""One simulated system under a PM rule, from one action to the next."""

from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import allocating, deferred, inlined, step
from bayesrel.decisions.kernels._plain_life import (
    PlainLife,
    begin_plainly,
    live_plainly,
    lives_plainly,
    new_plain_life,
    recall_plainly,
)
from bayesrel.decisions.kernels._planner import (
    ACTION,
    AGE_LIMIT,
    ROUTINE_SIZE,
    ROUTINES,
    SINCE_ACTION,
    SINCE_PM,
    SPACING,
    WAIT,
    Rule,
    take_note,
    time_to_pm,
)
from bayesrel.decisions.kernels._state import copy_state, recall
from bayesrel.processes.repair.kernels._ahead import accumulated
from bayesrel.processes.repair.kernels._branches import Branches, new_branches
from bayesrel.processes.repair.kernels._layout import NO_ACTION, REPAIR, PackedHistory, PackedModel, take_system
from bayesrel.processes.repair.kernels._simulate import choose_branch, live_through, time_to_accumulate

_JUST_SHORT = 1 - 1e-9


class PackedState(NamedTuple):
    """The systems as they stand, and who plans their PM. A new system has a window with no intervals."""

    rules: PackedModel
    record: PackedHistory
    windows: np.ndarray
    clocks: np.ndarray
    planner_theta: np.ndarray
    planner_log_multipliers: np.ndarray
    rule: Rule


class Life(NamedTuple):
    """One system's true state and the planner's view of it: now, and as they stood at the end of its record."""

    truth: Branches
    planner: Branches
    present_truth: Branches
    present_planner: Branches
    plain: PlainLife  # the truth, where it needs no branches
    clock: np.ndarray
    planner_theta: np.ndarray  # with the system's own values


@allocating
def new_life(setup: PackedState) -> Life:
    rules, room = setup.rules, setup.record.longest + 1
    return Life(
        new_branches(rules, 1, False),
        new_branches(rules, room, False),
        new_branches(rules, room, False),
        new_branches(rules, room, False),
        new_plain_life(rules),
        np.zeros(setup.clocks.shape[1]),
        setup.planner_theta.copy(),
    )


@step
def meet(setup: PackedState, life: Life, system: int, theta: np.ndarray, log_multiplier: float) -> None:
    """Work out from its record how a system stands at present: in truth, and as the planner sees it."""
    rules, record, window = setup.rules, setup.record, setup.windows[system]
    quiet = setup.clocks[system, SINCE_ACTION]
    if lives_plainly(rules):
        recall_plainly(rules, record, theta, window, log_multiplier, quiet, life.plain)
    else:
        recall(rules, record, theta, window, log_multiplier, quiet, life.present_truth)
    if setup.rule.kind >= AGE_LIMIT:
        take_system(record, setup.planner_theta, window["system"], life.planner_theta)
        recall(
            rules, record, life.planner_theta, window, setup.planner_log_multipliers[system], 0.0, life.present_planner
        )


@inlined
def begin(setup: PackedState, life: Life, system: int, coin: float) -> None:
    """Start a future from the present. The `coin` chooses among the ages that the system may have."""
    if lives_plainly(setup.rules):
        begin_plainly(life.plain)
    else:
        copy_state(life.present_truth, choose_branch(life.present_truth, coin), 1, life.truth)
    if setup.rule.kind >= AGE_LIMIT:
        copy_state(life.present_planner, 0, life.present_planner.status[0]["live"], life.planner)
    for entry in range(len(life.clock)):
        life.clock[entry] = setup.clocks[system, entry]


@deferred
def live_by_branches(
    rules: PackedModel,
    theta: np.ndarray,
    truth: Branches,
    quiet: float,
    length: float,
    action: int,
    amount: float,
    coin: float,
) -> tuple[float, float]:
    """Live for `length` more after a `quiet` time, and apply an action; or fail first, once `amount` is spent.

    Return the time taken, and the intensity over the whole `length`. It failed if that is above the `amount`.
    """
    before = accumulated(rules, theta, truth, 0, quiet)[0] if quiet > 0 else 0.0
    ahead = accumulated(rules, theta, truth, 0, quiet + length)[0] - before if length > 0 else 0.0
    if not ahead < np.inf:
        ahead = np.inf
    if amount < ahead:
        gap = time_to_accumulate(rules, theta, truth, 0, before + amount, quiet + length) - quiet
        length, action = min(max(gap, 0.0), length), REPAIR
    if action != NO_ACTION:
        live_through(rules, theta, truth, quiet + length, action, coin)
    return length, ahead


@inlined
def advance(
    setup: PackedState, life: Life, theta: np.ndarray, limit: float, amount: float, coin: float
) -> tuple[float, int, float, bool]:
    """Live until `amount` of intensity has brought a failure, or a PM is due, or `limit` has passed.

    Return the time taken; the action; the intensity up to the PM or the limit; and whether a PM was planned.
    """
    rules, clock = setup.rules, life.clock
    delay, pm = max(time_to_pm(rules, life.planner_theta, life.planner, setup.rule, clock), 0.0), setup.rule.action
    for routine in range(ROUTINES, len(clock), ROUTINE_SIZE):
        if clock[routine + WAIT] < delay:
            delay, pm = clock[routine + WAIT], int(clock[routine + ACTION])
    planned, quiet = delay < limit * _JUST_SHORT, clock[SINCE_ACTION]
    length, action = (delay, pm) if planned else (limit, NO_ACTION)
    if lives_plainly(rules):
        length, ahead = live_plainly(rules, theta, life.plain, quiet, length, action, amount)
    else:
        length, ahead = live_by_branches(rules, theta, life.truth, quiet, length, action, amount, coin)
    action = REPAIR if amount < ahead else action
    clock[SINCE_ACTION] = quiet + length if action == NO_ACTION else 0.0
    clock[SINCE_PM] = 0.0 if action == setup.rule.action else clock[SINCE_PM] + length
    for routine in range(ROUTINES, len(clock), ROUTINE_SIZE):
        is_done = action == clock[routine + ACTION]
        clock[routine + WAIT] = clock[routine + SPACING] if is_done else clock[routine + WAIT] - length
    if action != NO_ACTION and setup.rule.kind >= AGE_LIMIT:
        take_note(rules, life.planner_theta, life.planner, quiet + length, action)
    return length, action, ahead, planned
