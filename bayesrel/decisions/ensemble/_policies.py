"""The PM policies by name, and where each has a meaning."""

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.data._words import plain_word
from bayesrel.decisions.ensemble._routines import pms_within
from bayesrel.decisions.ensemble._state import ForecastState
from bayesrel.decisions.kernels._planner import (
    ADAPTIVE,
    AGE_LIMIT,
    INTENSITY_LIMIT,
    INTERVAL,
    NO_PM,
    PERIODIC,
    SINCE_PM,
    Rule,
)
from bayesrel.processes.repair.kernels._layout import ON_AGE, WHOLE_PAST

# From the simplest to run, which wins a draw.
POLICIES = {"periodic": PERIODIC, "interval": INTERVAL, "age-limit": AGE_LIMIT, "adaptive": ADAPTIVE}
BY_THE_CLOCK = ("periodic", "interval")
RENEWAL_APPROXIMATION = "renewal-approximation"
RUN_TO_FAILURE = Rule(NO_PM, 0.0, 0)


def policy_named(given: object, known: tuple[str, ...]) -> str:
    if (name := plain_word(str(given)).replace("_", "-")) not in known:
        raise InputError(f"{option('policy')} is {given!r}. {choices(name, known)}")
    return name


def limits_intensity(state: ForecastState) -> bool:
    """Tell whether the virtual age is unseen, or does not exist, so that a limit must be on the intensity."""
    return state.likelihood.rules.branching or state.likelihood.rules.acts_on != ON_AGE


def rule_for(state: ForecastState, policy: str, setting: float) -> Rule:
    kind, effect = POLICIES.get(policy, INTERVAL), state.pm_effect
    assert effect is not None and state.pm_action is not None  # noqa: PT018
    if kind == AGE_LIMIT and (effect.memory != WHOLE_PAST or effect.does_nothing):
        raise InputError(
            f"{option('policy', 'age-limit')} with {effect.name} PM would make endless PMs in finite time, as a PM "
            f"cannot take away the old age. Use {option('policy', 'interval')}."
        )
    kind = INTENSITY_LIMIT if kind == AGE_LIMIT and limits_intensity(state) else kind
    return Rule(kind, float(setting), state.pm_action)


def periodic_pms(state: ForecastState, period: float, horizon: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the time to each system's first PM, and how many come before the horizon. The last is a new system."""
    first = np.maximum(period - state.clocks[:, SINCE_PM], 0)
    return first, pms_within(horizon, first, period)


def forgetting(state: ForecastState, theta: np.ndarray) -> np.ndarray:
    """Return the mean share of the whole age that each action removes, at each row of theta."""
    effects, shares = state.likelihood.effects, np.zeros((len(theta), len(state.likelihood.effects)))
    for action, effect in enumerate(effects):
        keep, chance = state.likelihood.kept_and_chance(action, theta)
        # A short memory reaches the whole age only by leaving none.
        whole = np.ones(len(keep)) * (effect.memory == WHOLE_PAST) + (keep == 0) * (action == 0)
        shares[:, action] = np.maximum(1 - np.where(whole > 0, keep, 1.0) * (1 - chance), 0.0)
    return shares


def why_unsteady(state: ForecastState) -> str | None:
    """Return why there is no long run to plan for, if there is none."""
    if changing := next((e.name for e in state.likelihood.effects if e.paced or e.acts_on != ON_AGE), None):
        return f"Under {changing} the failure rate need never settle"
    if state.likelihood.baseline.is_constant:
        return None
    shares = forgetting(state, state.theta)[:, [0, state.pm_action or 0, max(state.other_action, 0)]]
    if not shares.all(axis=0).any():
        return "Neither repair nor PM reduces the whole age, so there is no steady state"
    return None


def chance_of_wear(state: ForecastState) -> float:
    return float(state.likelihood.wears(state.theta).mean())


def pm_can_help(state: ForecastState) -> bool:
    changes_pace = any(effect.paced for effect in state.likelihood.effects)
    does_something = state.pm_effect is not None and not state.pm_effect.does_nothing
    return does_something and (chance_of_wear(state) > 0 or changes_pace)


def require_by_the_clock(policy: str | None) -> None:
    """Refuse a policy that needs one virtual age, where there are several models or failure modes."""
    if policy is not None and policy not in BY_THE_CLOCK:
        raise InputError(
            f"{option('policy', policy)} goes by one virtual age, and each model and each failure mode has its own. "
            f"Use {' or '.join(BY_THE_CLOCK)}."
        )
