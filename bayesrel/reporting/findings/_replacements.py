"""Decisions to keep, overhaul or replace, in plain words."""

from typing import TYPE_CHECKING

import pandas as pd

from bayesrel._spelling import option
from bayesrel._text import listing, per_unit, rough_percent
from bayesrel.data.failures._diary import diary_of
from bayesrel.data.failures._history import planned_kinds
from bayesrel.reporting._page import Finding
from bayesrel.reporting.findings._advice import duration, roughly

if TYPE_CHECKING:
    from bayesrel.decisions.replacement._replacement import Replacement

_CLOSE_CALL = 0.7  # a probability of being best


def replacement_findings(found: "Replacement") -> list[str]:
    lines: list[str] = []
    if len(found.systems):
        lines += [Finding("What to do?", _decisions(found)), Finding("Can it wait?", _waiting(found))]
    return [*lines, Finding("How long to keep a new one?", _life(found)), *_overhaul(found)]


def soon_replaced(found: "Replacement") -> pd.Index:
    """Return the systems that are kept now, but are to be replaced within the wait that is costed."""
    return found.systems.index[(found.systems["best"] != "replace") & (found.to_replacement < found.wait)]


def wait_in_words(found: "Replacement") -> str:
    return "a year" if diary_of(found.ensemble.history) else _time(found, found.wait)


def _time(found: "Replacement", length: float) -> str:
    said, diary = duration(length, found.ensemble.time_unit, 2), diary_of(found.ensemble.history)
    is_long = diary and length > diary.year and found.ensemble.time_unit != "years"
    return f"{said} ({duration(length / diary.year, 'years', 2)})" if diary and is_long else said


def _decisions(found: "Replacement") -> str:
    systems, said = found.systems.assign(now=found.actions_now).sort_values("cost_of_waiting", ascending=False), []
    for action in ("replace", "overhaul"):
        if len(chosen := systems.index[systems["now"] == action]):
            said.append(f"{action.capitalize()} {listing(chosen)} now.")
    if len(later := systems.index[systems["now"] != systems["best"]]):
        said.append(f"An overhaul of {listing(later)} pays, and is best left for {wait_in_words(found)} or more.")
    if len(kept := systems[systems["best"] == "keep"]):
        first = kept["replace_in"].idxmin()
        soon = kept.index.intersection(soon_replaced(found))
        if len(soon) and len(kept) > 1:
            said.append(f"Plan to replace {listing(soon)} within {wait_in_words(found)}.")
            said += ["Keep the others."] if len(soon) < len(kept) else []
        else:
            who = first if len(kept) == 1 else "the others" if said else "every system"
            said.append(f"Keep {who}{' for now' if len(soon) else ''}.")
        if (wait := found.to_replacement[first]) >= 0:
            which = "Replace it" if len(kept) == 1 else f"The next to replace is {first},"
            said.append(f"{which} in about {_time(found, wait)}.")
    if found.goes_early.any() and found.ensemble.chance_of_wear() < 0.5:
        said.append(
            "The cause is probably not wear: a system that costs more than is usual is taken to go on doing so. If "
            "that comes of its duty or its site, a new one will be no better, so look for the cause first."
        )
    if len(close := systems.loc[systems["probability_best"] < _CLOSE_CALL, "probability_best"].sort_values()):
        chances = listing(f"{rough_percent(chance)} for {name}" for name, chance in close.items())
        said.append(f"The chance that this is the best course is only about {chances}.")
    return " ".join(said)


def _waiting(found: "Replacement") -> str:
    wait = wait_in_words(found)
    costs = found.systems["cost_of_waiting"].sort_values(ascending=False)
    said = []
    if len(dear := costs[costs > 0]):
        said.append(
            f"To wait {wait} costs about {listing(f'{roughly(cost)} for {name}' for name, cost in dear.items())}."
        )
    if len(old := costs[costs.isna()]):
        said.append(f"Within {wait}, the service life runs out for {listing(old.index)}.")
    return " ".join(said) or f"To wait {wait} costs nothing."


def _life(found: "Replacement") -> str:
    diary, life = diary_of(found.ensemble.history), _time(found, found.economic_life)
    rate = f"{roughly(found.cost_rate, 3)} {per_unit(found.ensemble.time_unit)}"
    if diary:
        rate = f"{roughly(found.cost_rate * diary.year)} a year"
    cost = f"Its price and failures then come to about {rate}{', discounted' if found.terms.prices.discount else ''}."
    if not found.is_bounded:
        return f"A new one is best replaced at the age of {life}. {cost}"
    if found.terms.service_life:
        return f"A new one is best kept for all its service life, of {life}. {cost}"
    return (
        f"Wear gives no reason to replace a new one within {life}, which is taken as its service life. {cost} The "
        f"decisions depend on that life, so give the real one with {option('service_life')}."
    )


def _overhaul(found: "Replacement") -> list[str]:
    history = found.ensemble.history
    if found.overhaul_kind and history and planned_kinds(history):
        return [f"An overhaul is taken to do what the record's {found.overhaul_kind} does, on top of today's PM."]
    if found.overhaul_kind and found.ensemble.pm_is_guessed:
        return [
            "The record shows no overhaul, so this allows for any effect from none to a full renewal. If it leaves a "
            f"system as new, say so with {option('pm', 'perfect')}."
        ]
    return []
