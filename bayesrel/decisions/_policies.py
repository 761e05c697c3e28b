"""The PM policies by name, and where each has a meaning."""

import numpy as np

from bayesrel._errors import InputError
from bayesrel._text import choices
from bayesrel.data._words import plain_word
from bayesrel.decisions._state import Outlook
from bayesrel.decisions.kernels._planner import ADAPTIVE, AGE_LIMIT, INTENSITY_LIMIT, INTERVAL, NO_PM, PERIODIC, Rule
from bayesrel.processes.repair.kernels._layout import ON_AGE, WHOLE_PAST

# From the simplest to run, which wins a draw.
POLICIES = {"periodic": PERIODIC, "interval": INTERVAL, "age-limit": AGE_LIMIT, "adaptive": ADAPTIVE}
RENEWAL_APPROXIMATION = "renewal-approximation"
RUN_TO_FAILURE = Rule(NO_PM, 0.0, 0)


def policy_named(given: object, known: tuple[str, ...]) -> str:
    if (name := plain_word(str(given)).replace("_", "-")) not in known:
        raise InputError(f"--policy is {given!r}. {choices(name, known)}")
    return name


def limits_intensity(outlook: Outlook) -> bool:
    """Whether the virtual age is unseen, or does not exist, so that a limit must be on the intensity."""
    return outlook.likelihood.rules.branching or outlook.likelihood.rules.acts_on != ON_AGE


def rule_for(outlook: Outlook, policy: str, setting: float) -> Rule:
    kind, effect = POLICIES.get(policy, INTERVAL), outlook.pm_effect
    assert effect is not None and outlook.pm_action is not None  # noqa: PT018
    if kind == AGE_LIMIT and (effect.memory != WHOLE_PAST or effect.does_nothing):
        raise InputError(
            f"--policy age-limit with {effect.name} PM would make endless PMs in finite time, as a PM cannot take "
            "away the old age. Use --policy interval."
        )
    kind = INTENSITY_LIMIT if kind == AGE_LIMIT and limits_intensity(outlook) else kind
    return Rule(kind, float(setting), outlook.pm_action)


def forgetting(outlook: Outlook) -> np.ndarray:
    """At each row of theta, the mean share of the whole age that each action removes."""
    effects, shares = outlook.likelihood.effects, np.zeros((len(outlook.theta), len(outlook.likelihood.effects)))
    for action, effect in enumerate(effects):
        keep, chance = outlook.likelihood.kept_and_chance(action, outlook.theta)
        # A short memory reaches the whole age only by leaving none.
        whole = np.ones(len(keep)) * (effect.memory == WHOLE_PAST) + (keep == 0) * (action == 0)
        shares[:, action] = np.maximum(1 - np.where(whole > 0, keep, 1.0) * (1 - chance), 0.0)
    return shares


def why_unsteady(outlook: Outlook) -> str | None:
    """Why there is no long run to plan for, if there is none."""
    if changing := next((e.name for e in outlook.likelihood.effects if e.paced or e.acts_on != ON_AGE), None):
        return f"Under {changing} the failure rate need never settle"
    if (
        not outlook.likelihood.baseline.is_constant
        and not forgetting(outlook)[:, [0, outlook.pm_action or 0]].all(axis=0).any()
    ):
        return "Neither repair nor PM reduces the whole age, so there is no steady state"
    return None


def chance_of_wear(outlook: Outlook) -> float:
    return float(outlook.likelihood.wears(outlook.theta).mean())


def pm_can_help(outlook: Outlook) -> bool:
    changes_pace = any(effect.paced for effect in outlook.likelihood.effects)
    does_something = outlook.pm_effect is not None and not outlook.pm_effect.does_nothing
    return does_something and (chance_of_wear(outlook) > 0 or changes_pace)
