"""Simulated records, by the same steps as the likelihood."""

import math
from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import allocating, deferred_allocating, kernel, step
from bayesrel._jit._machine_code import call_formula
from bayesrel.processes.repair.kernels._action import act
from bayesrel.processes.repair.kernels._ahead import accumulated, present_point
from bayesrel.processes.repair.kernels._branches import LOG_INTENSITY, SPENT, Branches, move, new_branches
from bayesrel.processes.repair.kernels._conditions import next_change, set_condition
from bayesrel.processes.repair.kernels._drift import log_step
from bayesrel.processes.repair.kernels._interval import grow, span
from bayesrel.processes.repair.kernels._layout import (
    NO_ACTION,
    ON_AGE,
    ON_INTENSITY,
    REPAIR,
    PackedHistory,
    PackedModel,
    take_system,
)
from bayesrel.processes.repair.kernels._opening import open_window
from bayesrel.processes.repair.kernels._spells import drifts

# A record that waits for a failure gives up after this many typical gaps.
NEVER = 1e30
DISTINCT = 1e-6  # below this share of the age, a difference of two ages has too few digits left
# Why a simulated window stopped.
GOES_ON, AS_PLANNED, EXPLODED, NEVER_FAILED = -1, 0, 1, 2


class StoppingRules(NamedTuple):
    """The rules for stopping each window of a design. Its PM times come from the design's own record."""

    failures: np.ndarray  # stop at this many, or -1
    waits: np.ndarray  # whether to go on past the design's end until then
    most_failures: np.ndarray  # give up at this many


@step
def time_to_accumulate(
    rules: PackedModel, theta: np.ndarray, branches: Branches, branch: int, amount: float, limit: float
) -> float:
    """Return how long one branch takes to accumulate `amount` of intensity; infinity if longer than `limit`."""
    if rules.inverse and rules.acts_on == ON_AGE:
        age, before = present_point(rules, theta, branches, branch)
        later = call_formula(rules.inverse, (before + amount / branches.status[0]["multiplier"], 0.0, theta, 0, theta))[
            0
        ]
        if DISTINCT * age < later - age < np.inf:
            length = (later - age) / branches.status[0]["pace"]
            return length if length <= limit else np.inf
    duals, goal = branches.duals, math.log(amount) - branches.status[0]["log_multiplier"]
    low, high, longest = -np.inf, np.inf, math.log(limit)
    position, reach = min(math.log(rules.unit), longest), 4.0
    # Newton's method in logs, where power laws are straight lines, kept within a bracket. The last hundred tries only
    # widen and halve the bracket, which closes any in under 80.
    for attempt in range(200):
        span(rules, theta, branches, branch, math.exp(position), False)
        log_spent = math.log(duals[SPENT, 0])
        if log_spent < goal:
            if position >= longest:
                return np.inf
            low = position
        else:
            high = position
        change = (goal - log_spent) * math.exp(log_spent - duals[LOG_INTENSITY, 0] - position)
        if abs(change) < 1e-7 and abs(goal - log_spent) < 1e-3:
            return min(math.exp(position + change), limit)
        if attempt < 100 and low < position + change < high and abs(change) < reach:
            position += change
        elif math.isfinite(high - low):
            position, reach = (low + high) / 2, (high - low) / 4
        else:
            position += reach if log_spent < goal else -reach
            reach *= 2
        position = min(position, longest)
        if high - low < 1e-13 or position < -700:
            break
    return math.exp(max(position, -700.0))


@step
def time_to_failure(
    rules: PackedModel, theta: np.ndarray, branches: Branches, branch: int, amount: float, limit: float
) -> float:
    """Return the time to failure under changing conditions, which are left as they are then, or at the limit."""
    status = branches.status[0]
    while next_change(rules, branches, limit) < np.inf:
        offset = next_change(rules, branches, limit)
        so_far, before = 0.0, status["multiplier"]
        if offset > 0:
            so_far = accumulated(rules, theta, branches, branch, offset)[0]
        if so_far >= amount:
            return min(time_to_accumulate(rules, theta, branches, branch, amount, offset), offset)
        set_condition(rules, theta, branches, status["condition"] + 1)
        amount += so_far * (status["multiplier"] / before - 1)
    return time_to_accumulate(rules, theta, branches, branch, amount, limit)


@step
def choose_branch(branches: Branches, coin: float) -> int:
    chosen = 0
    for branch in range(branches.status[0]["live"]):
        if coin >= 0 and branches.each[branch]["share"] > 0:
            chosen = branch
            coin -= branches.each[branch]["share"]
    return chosen


@step
def settle(branches: Branches, coin: float) -> None:
    """Keep one branch, drawn by its share, as the true state."""
    move(branches, choose_branch(branches, coin), 0)
    branches.status[0]["live"], branches.each[0]["share"], branches.weights[0, 0] = 1, 1.0, 0.0


@step
def live_through(
    rules: PackedModel, theta: np.ndarray, branches: Branches, length: float, action: int, coin: float
) -> None:
    """Age a settled system by `length`, then apply an action."""
    if rules.acts_on == ON_INTENSITY and length > 0:
        span(rules, theta, branches, 0, length, True)
    grow(rules, branches, length)
    if action != NO_ACTION:
        act(rules, theta, branches, action, 0, coin)


@step
def _next_stop(
    rules: PackedModel, design: PackedHistory, plan: StoppingRules, index: int, interval: int
) -> tuple[int, float, int]:
    """Return a window's next planned PM or end from an interval on, the time until it, and the interval after it."""
    end, left, planned = design.windows[index]["end"], 0.0, REPAIR
    while planned == REPAIR:
        planned = design.actions[interval] if interval < end else NO_ACTION
        left += design.lengths[interval] if interval < end else 0.0
        interval += 1
    return planned, NEVER * rules.unit if planned == NO_ACTION and plan.waits[index] else left, interval


@step
def _outcome(plan: StoppingRules, index: int, action: int, failures: int) -> int:
    """Return why a window stops after an action, or GOES_ON."""
    if action == NO_ACTION:
        return NEVER_FAILED if plan.waits[index] else AS_PLANNED
    if action == REPAIR and failures == plan.failures[index]:
        return AS_PLANNED
    return EXPLODED if action == REPAIR and failures >= plan.most_failures[index] else GOES_ON


@allocating
def _simulate_window(
    rules: PackedModel,
    design: PackedHistory,
    plan: StoppingRules,
    index: int,
    theta: np.ndarray,
    branches: Branches,
    rng: np.random.Generator,
    lengths: list[float],
    actions: list[int],
) -> int:
    """Append one window's intervals, and say why it stopped."""
    first, failures = len(lengths), 0
    planned, left, interval = _next_stop(rules, design, plan, index, design.windows[index]["first"])
    while True:
        gap = np.inf
        if left > 0:
            gap = time_to_failure(rules, theta, branches, 0, rng.standard_exponential(), left)
        action, length = (REPAIR, gap) if gap <= left else (planned, left)
        live_through(rules, theta, branches, length, action, rng.random())
        left -= length
        if length > 0 or action != NO_ACTION or len(lengths) == first:
            lengths.append(length)
            actions.append(action)
        failures += action == REPAIR
        outcome = _outcome(plan, index, action, failures)
        if outcome != GOES_ON:
            return outcome
        if action != REPAIR:
            planned, left, interval = _next_stop(rules, design, plan, index, interval)


@step
def _next_failure(
    rules: PackedModel, theta: np.ndarray, branches: Branches, quiet: float, amount: float, limit: float
) -> float:
    """Return how long after its latest action a system fails, given a `quiet` time; infinity if past `limit`."""
    if limit <= quiet:
        return np.inf
    goal = amount + (accumulated(rules, theta, branches, 0, quiet)[0] if quiet > 0 else 0.0)
    if accumulated(rules, theta, branches, 0, limit)[0] < goal:
        return np.inf
    return max(time_to_accumulate(rules, theta, branches, 0, goal, limit), quiet)


@deferred_allocating
def _simulate_drifting(
    rules: PackedModel,
    design: PackedHistory,
    plan: StoppingRules,
    theta: np.ndarray,
    log_multipliers: np.ndarray,
    rng: np.random.Generator,
    windows: np.ndarray,
    lengths: list[float],
    actions: list[int],
) -> float:
    """Append all windows' intervals, and return the worst outcome. Windows that share a level go side by side."""
    count, drift, worst = len(windows), theta[rules.drift], AS_PLANNED
    states, thetas = [new_branches(rules, 1, False) for _ in range(count)], np.empty((count, len(theta)))
    acted_at, left = np.empty(count), np.empty(count)
    planned, ahead, failures = np.empty(count, np.int64), np.empty(count, np.int64), np.zeros(count, np.int64)
    runs, logged = np.ones(count, np.bool_), [[(0.0, 0)][:0] for _ in range(count)]
    for index in range(count):
        window = windows[index]
        for slot in range(len(theta)):
            thetas[index, slot] = theta[slot]
        take_system(design, theta, window["system"], thetas[index])
        open_window(rules, thetas[index], window, log_multipliers[window["system"]], states[index])
        planned[index], left[index], ahead[index] = _next_stop(rules, design, plan, index, window["first"])
        acted_at[index] = window["moment"]
    for group in range(1 if rules.shares_level else len(design.first_window) - 1):
        first, end = design.first_window[group], count if rules.shares_level else design.first_window[group + 1]
        level, now = rng.standard_gamma(1 / drift - 1) / (1 / drift - 1), -np.inf
        while True:
            chosen, soonest, length, has_failed = -1, np.inf, 0.0, False
            for index in range(first, end):
                if runs[index]:
                    state, quiet = states[index], max(now - acted_at[index], 0.0)
                    stop = min(left[index], next_change(rules, state, left[index]))
                    limit, amount = min(stop, soonest - acted_at[index]), rng.standard_exponential() / level
                    gap = _next_failure(rules, thetas[index], state, quiet, amount, limit)
                    if acted_at[index] + min(gap, stop) < soonest:
                        chosen, length, has_failed = index, min(gap, stop), gap <= stop
                        soonest = acted_at[index] + length
            if chosen < 0:
                break
            state, now = states[chosen], soonest
            if not has_failed and length < left[chosen]:
                set_condition(rules, thetas[chosen], state, state.status[0]["condition"] + 1)
                continue
            action = REPAIR if has_failed else planned[chosen]
            live_through(rules, thetas[chosen], state, length, action, rng.random())
            if length > 0 or action != NO_ACTION or not len(logged[chosen]):
                logged[chosen].append((length, action))
            acted_at[chosen], left[chosen], failures[chosen] = now, left[chosen] - length, failures[chosen] + has_failed
            outcome = _outcome(plan, chosen, action, failures[chosen])
            runs[chosen], worst = outcome == GOES_ON, max(worst, outcome)
            if has_failed:
                level *= math.exp(log_step(drift, rng.random()))
            else:
                planned[chosen], left[chosen], ahead[chosen] = _next_stop(rules, design, plan, chosen, ahead[chosen])
    for index in range(count):
        windows[index]["first"] = len(lengths)
        for length, action in logged[index]:
            lengths.append(length)
            actions.append(action)
        windows[index]["end"] = len(lengths)
    return float(worst)


@kernel
def simulate_record(
    rules: PackedModel,
    design: PackedHistory,
    plan: StoppingRules,
    theta: np.ndarray,
    log_multipliers: np.ndarray,
    rng: np.random.Generator,
) -> tuple[PackedHistory, int]:
    """Simulate a record with the design's systems, windows and PM times. Also return why any window stopped early."""
    branches = new_branches(rules, 1, False)
    lengths, actions, system_theta = [0.0][:0], [0][:0], theta.copy()
    windows, longest, outcome = design.windows.copy(), 0, AS_PLANNED
    if drifts(rules, theta):
        outcome = int(_simulate_drifting(rules, design, plan, theta, log_multipliers, rng, windows, lengths, actions))
    for index in range(len(windows)):
        window = windows[index]
        if not drifts(rules, theta):
            take_system(design, theta, window["system"], system_theta)
            open_window(rules, system_theta, window, log_multipliers[window["system"]], branches)
            settle(branches, rng.random())
            window["first"] = len(lengths)
            outcome = max(
                outcome, _simulate_window(rules, design, plan, index, system_theta, branches, rng, lengths, actions)
            )
            window["end"] = len(lengths)
        longest = max(longest, window["end"] - window["first"])
    return PackedHistory(
        np.array(lengths),
        np.array(actions),
        windows,
        design.first_window,
        longest,
        design.own_slots,
        design.layout,
        design.spans,
    ), outcome


@kernel
def replicate_counts(
    rules: PackedModel,
    design: PackedHistory,
    plan: StoppingRules,
    theta: np.ndarray,
    log_multipliers: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Count each system's failures in a simulated record, for each row of theta and log multipliers."""
    counts = np.zeros(log_multipliers.shape, dtype=np.int64)
    for row in range(len(theta)):
        record = simulate_record(rules, design, plan, theta[row], log_multipliers[row], rng)[0]
        for window in record.windows:
            for interval in range(window["first"], window["end"]):
                counts[row, window["system"]] += record.actions[interval] == REPAIR
    return counts
