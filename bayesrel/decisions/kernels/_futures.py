"""Simulated futures under a PM rule: counts of failures for forecasts, and totals for costs."""

import math
from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import inlined, kernel, step
from bayesrel.decisions.kernels._life import Life, PackedState, advance, begin, meet, new_life
from bayesrel.processes.repair.kernels._drift import log_step
from bayesrel.processes.repair.kernels._layout import NO_ACTION, REPAIR, take_system
from bayesrel.processes.repair.kernels._simulate import NEVER
from bayesrel.processes.repair.kernels._spells import drifts

MOST_ACTIONS = 20_000  # in one future
# What a run totals. The last counts the futures and the burn-ins that ran out of actions.
FAILURES, PMS, TIME, CUT_SHORT = range(4)
# A long run starts once the new system's e^-6 is forgotten, and lasts for 30 such spans; each in at most 8 blocks.
_BURN_IN, _LONG_ENOUGH, _MOST_BLOCKS = 6.0, 30.0, 8


class Futures(NamedTuple):
    """What each simulated future holds. The first four are (future, system), and the last system is a new one.

    Attributes
    ----------
    reliability
        The chance of no failure within the horizon.
    first_failure
        Its time; or minus the time at which the simulation stopped short of it. Beforehand, how far to look for it.
    failures, spent
        The count and the accumulated intensity within the horizon. `spent` is NaN where the actions ran out.
    growth
        The fleet's failures, as (future, part of the horizon); infinite in a part where the actions ran out.
        The fleet is the known systems, or the new one if there are none.
    pms
        The fleet's PMs under the rule.
    """

    reliability: np.ndarray
    first_failure: np.ndarray
    failures: np.ndarray
    spent: np.ndarray
    growth: np.ndarray
    pms: np.ndarray

    @classmethod
    def blank(cls, count: int, systems: int, parts: int) -> "Futures":
        reliability, first_failure, failures, spent = np.zeros((4, count, systems))
        return cls(reliability, first_failure, failures, spent, np.zeros((count, parts)), np.zeros(count))

    def between(self, start: int, stop: int) -> "Futures":
        """Return a view of some of the futures, through which they can be filled."""
        return Futures(*(values[start:stop] for values in self))

    @property
    def fleet(self) -> slice:
        """The columns of the fleet."""
        return slice(max(self.failures.shape[1] - 1, 1))

    @property
    def counted(self) -> np.ndarray:
        """The failures, with infinity where the actions ran out."""
        return np.where(np.isnan(self.spent), np.inf, self.failures)


@inlined
def _reliability(
    setup: PackedState,
    life: Life,
    theta: np.ndarray,
    system: int,
    horizon: float,
    coin: float,
    rng: np.random.Generator,
) -> float:
    """Return the chance of no failure within the horizon. A future that is kept from failing gives it without noise."""
    begin(setup, life, system, coin)
    time, spent = 0.0, 0.0
    for _ in range(MOST_ACTIONS):
        length, action, ahead, _planned = advance(setup, life, theta, horizon - time, np.inf, _coin(setup, rng))
        time, spent = time + length, spent + ahead
        if action == NO_ACTION:
            break
    return math.exp(-spent)


@inlined
def _coin(setup: PackedState, rng: np.random.Generator) -> float:
    """Draw what settles an action that may be perfect, if the model has any."""
    return rng.random() if setup.rules.branching else 0.5


@inlined
def _one_future(
    setup: PackedState,
    life: Life,
    theta: np.ndarray,
    system: int,
    horizon: float,
    ends: np.ndarray,
    coin: float,
    amount: float,
    rng: np.random.Generator,
    futures: Futures,
    future: int,
) -> None:
    """Follow a system to the horizon, and beyond it until the first failure, if there has been none."""
    rules, in_fleet = setup.rules, system < max(len(setup.windows) - 1, 1)
    farthest = min(futures.first_failure[future, system], NEVER * rules.unit)
    time, count, spent, pms, first, unfailing = 0.0, 0.0, 0.0, 0.0, np.inf, np.nan
    end, capped, level, part = horizon, True, 1.0, 0
    begin(setup, life, system, coin)
    for _ in range(MOST_ACTIONS):
        length, action, ahead, planned = advance(setup, life, theta, end - time, amount, _coin(setup, rng))
        time += length
        if end == horizon:
            if count == 0 and not planned:
                unfailing = spent + ahead
            spent += level * min(amount, ahead)
            pms += action > REPAIR and action == setup.rule.action
            while part + 1 < len(ends) and time > ends[part] * horizon:
                part += 1
        if action == REPAIR:
            first = min(first, time)
        if action == NO_ACTION and first == np.inf and end == horizon < farthest:
            end = farthest
        elif action == NO_ACTION or (end > horizon and action == REPAIR):
            capped = False
            break
        amount -= ahead
        if action == REPAIR:
            if drifts(rules, theta) and not rules.shares_level:
                level *= math.exp(log_step(theta[rules.drift], rng.random()))
            count, amount = count + 1, rng.standard_exponential() / level
            futures.growth[future, part] += in_fleet
    futures.first_failure[future, system] = -time if capped and first == np.inf else first
    futures.failures[future, system], futures.spent[future, system] = count, spent
    futures.pms[future] += pms * in_fleet
    if capped and end == horizon:
        futures.spent[future, system] = np.nan
        if in_fleet:
            futures.growth[future, part] = np.inf
    # Where PMs may be perfect, futures that reach the last one unfailed are not typical of all.
    if rules.branching or np.isnan(unfailing):
        futures.reliability[future, system] = _reliability(setup, life, theta, system, horizon, coin, rng)
    else:
        futures.reliability[future, system] = math.exp(-unfailing)


@kernel
def forecast_futures(
    setup: PackedState,
    theta: np.ndarray,
    log_multipliers: np.ndarray,
    starts: np.ndarray,
    horizons: np.ndarray,
    ends: np.ndarray,
    coins: np.ndarray,
    amounts: np.ndarray,
    rng: np.random.Generator,
    futures: Futures,
) -> None:
    """Fill the futures of each row of theta, which run from its entry in `starts` to the next.

    `ends` are those of the parts of a system's horizon, as shares of it. `coins` choose the present ages, and the
    exponential `amounts` bring the first failures; both are (system, future).
    """
    life = new_life(setup)
    for row in range(len(theta)):
        at = theta[row].copy()
        for system in range(len(setup.windows)):
            take_system(setup.record, theta[row], setup.windows[system]["system"], at)
            meet(setup, life, system, at, log_multipliers[row, system])
            for future in range(starts[row], starts[row + 1]):
                coin, amount = coins[system, future], amounts[system, future]
                _one_future(setup, life, at, system, horizons[system], ends, coin, amount, rng, futures, future)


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
