"""Case files: the wear, its stress, the costs and a policy, in TOML."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

from bayesrel._errors import InputError, finite_number, positive_number, whole_number
from bayesrel._text import choices, listing
from bayesrel.data._words import plain_word
from bayesrel.decisions.inspection.kernels._totals import MOST_STEPS, PRICED

Check = Callable[[str, Any], Any]

EFFECTS = ("none", "momentary", "permanent")
_INSPECTIONS, _TABLE = ("inspect_every", "replace_above"), ("exposures", "inspect_every", "replace_above")
# Each policy's decision parameters.
STEP_POLICIES = {
    "fixed-age": ("replace_at", "service_every"),
    "inspection-only": (*_INSPECTIONS, "service_every"),
    "chart-only": ("alarm_above", "service_every"),
    **dict.fromkeys(
        ("combined", "stress-advanced", "stress-tightened"), (*_INSPECTIONS, "alarm_above", "service_every")
    ),
}
SWITCHING_POLICIES = {
    "static": _TABLE,
    "state-switched": _TABLE,
    "exposure-banded": (*_TABLE, "cuts"),
    "exposure-tracking": _TABLE,
}
POLICIES = STEP_POLICIES | SWITCHING_POLICIES


def _within(low: float, high: float) -> Check:
    def check(name: str, value: object) -> float:
        if not low <= (checked := finite_number(name, value)) <= high:
            raise InputError(
                f"{name} is {checked:g}. Give a value from {low:g}{f' to {high:g}' if high < math.inf else ' up'}."
            )
        return checked

    return check


def _one_of(known: Mapping[str, object] | tuple[str, ...]) -> Check:
    def check(name: str, value: object) -> str:
        if (word := plain_word(str(value)).replace("_", "-")) not in known:
            raise InputError(f"{name} is {value!r}. {choices(word, known)}")
        return word

    return check


def _one_or_more(check: Check) -> Check:
    return lambda name, value: (
        tuple(check(name, v) for v in value) if isinstance(value, list | tuple) else check(name, value)
    )


def step_count(name: str, value: object, least: int = 1) -> int:
    count = whole_number(name, int(value) if isinstance(value, float) and value.is_integer() else value, least)
    if count > MOST_STEPS:
        raise InputError(f"{name} is {count:,}, so a cycle would all but never end. Give at most {MOST_STEPS:,}.")
    return count


_NOT_NEGATIVE, _SHARE = _within(0, math.inf), _within(0, 1)
policy_name = _one_of(POLICIES)
_READING: dict[str, Check] = {"mean": finite_number, "sd": positive_number, "threshold": finite_number}
_STEP_STRESS = _READING | {
    "drift_after_failure": _NOT_NEGATIVE,
    "effect": _one_of(EFFECTS),
    "extra_shape": _NOT_NEGATIVE,
}
_RATES: dict[str, Check] = {"leave_calm_rate": positive_number, "leave_stressed_rate": positive_number}
_SWITCHING_STRESS = _RATES | {"stress_effect": _within(-20, 20)}
_KEYS: dict[str, dict[str, Check]] = {
    "wear": dict.fromkeys(("shape", "rate", "failure_level", "step_length"), positive_number)
    | {"fleet_sd": _within(0, 3), "power": _within(0.1, 10), "noise_sd": _NOT_NEGATIVE},
    "stress": _STEP_STRESS | _SWITCHING_STRESS,
    "shocks": {"wear_sensitivity": _NOT_NEGATIVE, "age_sensitivity": _NOT_NEGATIVE, "stressed_survival": _SHARE},
    "costs": dict.fromkeys(PRICED, _NOT_NEGATIVE),
    "policy": {
        "name": policy_name,
        "inspect_every": _one_or_more(positive_number),
        "replace_above": _one_or_more(_NOT_NEGATIVE),
        "alarm_above": finite_number,
        "service_every": lambda name, value: None if value in ("none", None) else step_count(name, value),
        "replace_at": step_count,
        "exposures": _one_or_more(_SHARE),
        "cuts": lambda name, value: int(_within(0, 100)(name, step_count(name, value, 0))),
    },
}
# The costs and parameters, as table.key.
QUANTITIES = tuple(f"{table}.{key}" for table in _KEYS if table != "policy" for key in _KEYS[table] if key != "effect")


@dataclass(frozen=True)
class Case:
    """The five tables of a case file, checked. `read_case` makes one."""

    wear: Mapping[str, Any]
    stress: Mapping[str, Any]
    shocks: Mapping[str, Any]
    costs: Mapping[str, Any]
    policy: Mapping[str, Any]
    source: str

    @property
    def is_continuous(self) -> bool:
        """Whether time is continuous: as its stress says, or its policy, or else unless something goes by steps."""
        if self.stress or self.shocks or "step_length" in self.wear:
            return bool(self.stress.keys() & _SWITCHING_STRESS.keys())
        return self.policy.get("name", "static") in SWITCHING_POLICIES

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source}: {message}")

    def needed(self, table: str, key: str, why: str = "") -> Any:
        if key not in getattr(self, table):
            raise self.error(f"[{table}] has no {key}{why}. Add it.")
        return getattr(self, table)[key]

    def changed(self, table: str, **values: object) -> Self:
        tables: dict[str, Any] = {table: {**getattr(self, table), **values}}
        return replace(self, **tables)

    def with_quantity(self, quantity: str, value: float, label: str) -> Self:
        """Return the case with one of `QUANTITIES` changed, and checked again.

        An error in the value calls it `label`.
        """
        table, _, key = quantity.partition(".")
        case = self.changed(table, **{key: _KEYS[table][key](label, value)})
        if case.is_continuous != self.is_continuous:
            time = "continuous" if self.is_continuous else "discrete"
            raise InputError(f"{label} has no meaning in {time} time, which {self.source} is in. Choose another key.")
        _check_stress(case)
        return case


def case_from(given: Mapping[str, Any], name: str) -> Case:
    """Check the tables of a case."""
    tables: dict[str, dict[str, Any]] = {table: {} for table in _KEYS}
    for table, entries in given.items():
        if table not in _KEYS or not isinstance(entries, Mapping):
            raise InputError(f"{name}: {table!r} is not one of the tables. {choices(str(table), _KEYS)}")
        for key, value in entries.items():
            if key not in _KEYS[table]:
                raise InputError(f"{name}: [{table}] has the unknown key {key!r}. {choices(str(key), _KEYS[table])}")
            tables[table][key] = _KEYS[table][key](f"{name}: {table}.{key}", value)
    case = Case(**tables, source=name)
    _check_stress(case)
    _check_table(case)
    return case


def _check_stress(case: Case) -> None:
    stress = case.stress
    if case.is_continuous:
        stepwise = [*sorted(stress.keys() & _STEP_STRESS.keys()), *case.shocks, *case.wear.keys() & {"step_length"}]
        if stepwise:
            raise case.error(
                f"stress that switches runs in continuous time, where {listing(stepwise)} has no meaning. Drop it."
            )
    # The rates of continuous time may yet come from a fit.
    for key in _READING if stress and not case.is_continuous else ():
        case.needed("stress", key)
    if not stress and case.shocks.get("stressed_survival", 1) < 1:
        raise case.error("shocks.stressed_survival needs a [stress] table, with mean, sd and threshold. Add one.")


def _check_table(case: Case) -> None:
    lists = {key: value for key, value in case.policy.items() if isinstance(value, tuple)}
    if lists and not case.is_continuous:
        raise case.error(f"policy.{min(lists)} is a list, which only continuous time takes. Give one value.")
    if len({len(values) for values in lists.values()}) > 1 or any(len(values) < 2 for values in lists.values()):
        raise case.error(f"the lists {listing(lists)} need the same length, two or more. Give one entry an exposure.")
    exposures = case.policy.get("exposures", (0, 1))
    if (
        not isinstance(exposures, tuple)
        or (exposures[0], exposures[-1]) != (0, 1)
        or any(a >= b for a, b in pairwise(exposures))
    ):
        raise case.error("policy.exposures must rise from 0 to 1, as in [0, 0.5, 1].")
