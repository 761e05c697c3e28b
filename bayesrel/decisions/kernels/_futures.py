"""Simulated futures under a PM rule: counts of failures for forecasts, and totals for costs."""

import math
from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import allocating, inlined, kernel, step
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
from bayesrel.processes.repair.kernels._drift import log_step
from bayesrel.processes.repair.kernels._layout import NO_ACTION, REPAIR, PackedHistory, PackedModel, take_system
from bayesrel.processes.repair.kernels._simulate import NEVER, choose_branch, live_through, time_to_accumulate
from bayesrel.processes.repair.kernels._spells import drifts

MOST_ACTIONS = 20_000  # in one future
# What a forecast finds in each future. The PMs are those of the rule.
RELIABILITY, FIRST_FAILURE, COUNT, INTENSITY, PM_COUNT, FINDINGS = range(6)
# What a run totals. The last counts the futures and the burn-ins that ran out of actions.
FAILURES, PMS, TIME, CUT_SHORT = range(4)
# A long run starts once the new system's e^-6 is forgotten, and lasts for 30 such spans; each in at most 8 blocks.
_BURN_IN, _LONG_ENOUGH, _MOST_BLOCKS = 6.0, 30.0, 8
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
        np.zeros(setup.clocks.shape[1]),
        setup.planner_theta.copy(),
    )


@allocating
def meet(setup: PackedState, life: Life, system: int, theta: np.ndarray, log_multiplier: float) -> None:
    rules, record, window = setup.rules, setup.record, setup.windows[system]
    take_system(record, setup.planner_theta, window["system"], life.planner_theta)
    recall(rules, record, theta, window, log_multiplier, setup.clocks[system, SINCE_ACTION], life.present_truth)
    if setup.rule.kind >= AGE_LIMIT:
        recall(
            rules, record, life.planner_theta, window, setup.planner_log_multipliers[system], 0.0, life.present_planner
        )


@step
def begin(setup: PackedState, life: Life, system: int, coin: float) -> None:
    copy_state(life.present_truth, choose_branch(life.present_truth, coin), 1, life.truth)
    if setup.rule.kind >= AGE_LIMIT:
        copy_state(life.present_planner, 0, life.present_planner.status[0]["live"], life.planner)
    for entry in range(len(life.clock)):
        life.clock[entry] = setup.clocks[system, entry]


@inlined
def advance(
    setup: PackedState, life: Life, theta: np.ndarray, limit: float, amount: float, coin: float
) -> tuple[float, int, float, bool]:
    """Live until `amount` of intensity has brought a failure, or a PM is due, or `limit` has passed.

    Return the time taken; the action; the intensity up to the PM or the limit; and whether a PM was planned.
    """
    rules, truth, clock = setup.rules, life.truth, life.clock
    delay, pm = max(time_to_pm(rules, life.planner_theta, life.planner, setup.rule, clock), 0.0), setup.rule.action
    for routine in range(ROUTINES, len(clock), ROUTINE_SIZE):
        if clock[routine + WAIT] < delay:
            delay, pm = clock[routine + WAIT], int(clock[routine + ACTION])
    planned, quiet = delay < limit * _JUST_SHORT, clock[SINCE_ACTION]
    length, action = (delay, pm) if planned else (limit, NO_ACTION)
    before = accumulated(rules, theta, truth, 0, quiet)[0] if quiet > 0 else 0.0
    ahead = accumulated(rules, theta, truth, 0, quiet + length)[0] - before if length > 0 else 0.0
    if not ahead < np.inf:
        ahead = np.inf
    if amount < ahead:
        gap = time_to_accumulate(rules, theta, truth, 0, before + amount, quiet + length) - quiet
        length, action = min(max(gap, 0.0), length), REPAIR
    clock[SINCE_ACTION] = quiet + length if action == NO_ACTION else 0.0
    clock[SINCE_PM] = 0.0 if action == setup.rule.action else clock[SINCE_PM] + length
    for routine in range(ROUTINES, len(clock), ROUTINE_SIZE):
        is_done = action == clock[routine + ACTION]
        clock[routine + WAIT] = clock[routine + SPACING] if is_done else clock[routine + WAIT] - length
    if action != NO_ACTION:
        live_through(rules, theta, truth, quiet + length, action, coin)
        if setup.rule.kind >= AGE_LIMIT:
            take_note(rules, life.planner_theta, life.planner, quiet + length, action)
    return length, action, ahead, planned


@allocating
def _one_future(
    setup: PackedState,
    life: Life,
    theta: np.ndarray,
    system: int,
    horizon: float,
    ends: np.ndarray,
    rng: np.random.Generator,
    findings: np.ndarray,
    parts: np.ndarray,
) -> None:
    coin, first_amount = findings[RELIABILITY], findings[FIRST_FAILURE]
    farthest = min(findings[COUNT], NEVER * setup.rules.unit)
    # The first pass is kept from failing, which gives the reliability without any noise.
    for may_fail in (False, True):
        begin(setup, life, system, coin)
        amount, time, count, spent, first = first_amount if may_fail else np.inf, 0.0, 0.0, 0.0, np.inf
        end, capped, pms, part = horizon, True, 0.0, 0
        for _ in range(MOST_ACTIONS):
            length, action, ahead, _planned = advance(setup, life, theta, end - time, amount, rng.random())
            time, spent = time + length, spent + min(amount, ahead) * (end == horizon)
            pms += action > REPAIR and action == setup.rule.action and end == horizon
            while part + 1 < len(ends) and time > ends[part] * horizon:
                part += 1
            if may_fail:
                amount = rng.standard_exponential() if action == REPAIR else amount - ahead
            if action == REPAIR:
                first = min(first, time)
                if drifts(setup.rules, theta) and not setup.rules.shares_level:
                    status = life.truth.status[0]
                    status["log_multiplier"] += log_step(theta[setup.rules.drift], rng.random())
                    status["multiplier"] = math.exp(status["log_multiplier"])
                if end == horizon:
                    count += 1
                    parts[part] += 1
            if action == NO_ACTION and may_fail and first == np.inf and end == horizon < farthest:
                end = farthest
            elif action == NO_ACTION or (end > horizon and action == REPAIR):
                capped = False
                break
        if may_fail:
            findings[FIRST_FAILURE], findings[COUNT] = -time if capped and first == np.inf else first, count
            findings[INTENSITY], findings[PM_COUNT] = spent, pms
            if capped and end == horizon:
                findings[INTENSITY], parts[part] = np.nan, np.inf
        else:
            findings[RELIABILITY] = math.exp(-spent)


@kernel
def forecast_futures(
    setup: PackedState,
    theta: np.ndarray,
    log_multipliers: np.ndarray,
    horizons: np.ndarray,
    ends: np.ndarray,
    rng: np.random.Generator,
    found: np.ndarray,
    growth: np.ndarray,
) -> None:
    """Fill `found`, as (row of theta, path, system, finding). It comes holding a coin for the present age under
    RELIABILITY, an exponential amount under FIRST_FAILURE, and under COUNT how far to look for the first failure.
    `growth` takes the failures in each part of a system's horizon, whose `ends` are shares of it, as
    (row, path, whether the system is the last, part).

    A future that runs out of actions within the horizon has NaN for its INTENSITY, and infinity in the part where it
    stopped. One that does so before any failure has, under FIRST_FAILURE, minus the time that it reached.
    """
    life, systems = new_life(setup), len(setup.windows)
    for row in range(len(theta)):
        at = theta[row].copy()
        for system in range(systems):
            take_system(setup.record, theta[row], setup.windows[system]["system"], at)
            meet(setup, life, system, at, log_multipliers[row, system])
            for path in range(found.shape[1]):
                path_findings, parts = found[row, path, system], growth[row, path, int(system == systems - 1)]
                _one_future(setup, life, at, system, horizons[system], ends, rng, path_findings, parts)


@step
def _one_run(
    setup: PackedState,
    life: Life,
    theta: np.ndarray,
    system: int,
    forgetting: np.ndarray,
    horizon: float,
    discount: float,
    effort: int,
    most_actions: int,
    noise: np.ndarray,
    offset: int,
    run: np.ndarray,
) -> None:
    """Add one replicate's totals to `run`."""
    never, size, endless = NEVER * setup.rules.unit, noise.shape[1], horizon == np.inf
    for path in range(2 if endless else effort):
        # A long run is a burn-in, which reads other noise, and then the run that counts.
        burning = endless and path == 0
        start = offset + (size // 2 * burning if endless else path * 7919)
        if path == 0 or not endless:
            begin(setup, life, system, noise[1, (start + size - 1) % size])
        left, forgotten = horizon, 0.0
        for taken in range(_MOST_BLOCKS * effort if endless else most_actions):
            index = (start + taken) % size
            length, action, ahead, planned = advance(
                setup, life, theta, min(left, never), noise[0, index], noise[1, index]
            )
            if discount > 0:
                # When an action comes matters here, so it counts by its outcome.
                worth = math.exp(-discount * (horizon - left))
                lost = -worth * math.expm1(-discount * length)
                run[FAILURES] += (worth - lost) * (action == REPAIR)
                run[PMS] += (worth - lost) * (action > REPAIR)
                run[TIME] += lost / discount
            elif not burning:
                chance = -math.expm1(-ahead)
                run[FAILURES] += chance
                run[PMS] += (1 - chance) * planned
                run[TIME] += length
            if action == NO_ACTION:
                break
            left, forgotten = left - length, forgotten + forgetting[action]
            if endless and forgotten > (_BURN_IN if burning else _LONG_ENOUGH):  # noqa: SIM102
                if burning or (taken + 1) % effort == 0:
                    break
        else:
            run[CUT_SHORT] += burning or not endless


@kernel
def run_totals(
    setup: PackedState,
    theta: np.ndarray,
    log_multipliers: np.ndarray,
    systems: np.ndarray,
    forgetting: np.ndarray,
    horizon: float,
    discount: float,
    effort: int,
    most_actions: int,
    noise: np.ndarray,
    offsets: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Fill `totals`, as (row of theta, replicate, total), over `effort` futures; or, with an infinite horizon, over
    blocks of `effort` actions in the long run. Each action counts by its chance, which is smoother than its outcome.

    `noise` has a row of exponential amounts and one of coins, which each replicate reads from its offset on.
    Each row of theta has its own system's values in the usual slots.
    `forgetting` is the share of the whole age that each action removes. A `discount` needs a finite horizon,
    within which a future stops at `most_actions`.
    """
    life = new_life(setup)
    for row in range(len(theta)):
        at, system = theta[row], systems[row]
        meet(setup, life, system, at, log_multipliers[row])
        for replicate in range(totals.shape[1]):
            run, offset = totals[row, replicate], offsets[row, replicate]
            _one_run(
                setup, life, at, system, forgetting[row], horizon, discount, effort, most_actions, noise, offset, run
            )
