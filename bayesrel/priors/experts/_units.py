"""Opinions in the experts' own units, converted to the record's."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from bayesrel._errors import BayesrelWarning, DataWarning
from bayesrel._spelling import option
from bayesrel.data._calendar import SECONDS_IN, known_unit
from bayesrel.data._words import plain_word
from bayesrel.priors._names import age_in, reliability_at
from bayesrel.priors.experts._panel import Panel, Statement

# A quantity's unit as a power of time: NaN if that depends on other parameters, and None if it is not known.
TimePower = Callable[[str], float | None]

AS_RECORD = "as the record"  # the unit of an opinion that stated one, once it is converted

_UNIT = re.compile(
    r"(?:(?:failures?|repairs?|events?|pannes?) ?)?(?P<per>(?:per|par|pro) |1? ?/ ?)?"
    r"(?:(?P<many>(?:hundred|thousand|million|billion)s?(?: of)?|10\^\d\d?|1e\d\d?|[1-9]\d*(?:[, ]\d{3})*) ?)?"
    r"(?:(?:operating|running) )?(?P<word>[^\W\d]+)\.?(?P<inverse>\^?-1|⁻¹)?"
)
_ABBREVIATIONS = {"fit": "per 1e9 hours", "fits": "per 1e9 hours", "fpmh": "per 1e6 hours", "kh": "1000 hours"}
_MANY = {"hundred": 1e2, "thousand": 1e3, "million": 1e6, "billion": 1e9}
_MULTIPLES = {"kilocycle": ("cycles", 1e3), "kcycle": ("cycles", 1e3), "megacycle": ("cycles", 1e6)}
_PERCENT = ("%", "percent", "per_cent", "percentage")
_NONE = ("", "-", "1", "none", "n/a", "share", "fraction", "ratio", "probability", "dimensionless", "unitless")
_METRES_IN = {"km": 1000.0, "miles": 1609.344}
_OTHER_WORDS = {"cycle": "cycles", "start": "starts", "demand": "demands", "an": "years", "annum": "years"}
_OTHER_WORDS |= dict.fromkeys(("mi", "mile"), "miles")
_OTHER_WORDS |= dict.fromkeys(("kilometre", "kilometres", "kilometer", "kilometers"), "km")


class Unit(NamedTuple):
    """A unit of time or usage: so `many` of a `base`, or one over that."""

    base: str
    many: float = 1.0
    is_inverse: bool = False

    def length_in(self, other: "Unit") -> float:
        """Return this unit's length in another; NaN if the two measure different things."""
        lengths = next((table for table in (SECONDS_IN, _METRES_IN) if {self.base, other.base} <= table.keys()), None)
        ratio = lengths[self.base] / lengths[other.base] if lengths else 1.0 if self.base == other.base else math.nan
        return ratio * self.many / other.many


def unit_from(written: str) -> Unit:
    """Read a unit as it is written. One that cannot be read is a base of its own.

    >>> unit_from("failures per 1,000 h")
    Unit(base='hours', many=1000.0, is_inverse=True)
    """
    text = " ".join(written.lower().split())
    if not (found := _UNIT.fullmatch(_ABBREVIATIONS.get(text, text))):
        return Unit(plain_word(written))
    word, many = plain_word(found["word"]), (found["many"] or "1").removesuffix(" of").removesuffix("s")
    count = _MANY.get(many) or float(re.sub("[, ]", "", many.replace("10^", "1e")))
    base, multiple = _MULTIPLES.get(word.removesuffix("s"), (known_unit(word) or _OTHER_WORDS.get(word, word), 1.0))
    return Unit(base, count * multiple, bool(found["per"] or found["inverse"]))


def units_among(statements: Iterable[Statement]) -> tuple[str, ...]:
    """Return the units of time or use that some statements name."""
    named = (said.unit for said in statements if states_unit(said) and said.unit != AS_RECORD)
    return tuple(dict.fromkeys(unit_from(unit).base for unit in named))


def in_time_unit(panel: Panel, time_unit: str | None, power_of: TimePower) -> tuple[Panel, list[BayesrelWarning]]:
    """Return the panel in the record's unit, and a note of each unit that has no use. A second pass changes nothing."""
    time_unit, statements, notes = time_unit or panel.time_unit, [], list[BayesrelWarning]()
    names: dict[str, str] = {}
    for said in panel.statements:
        converted, power, word = said, power_of(said.quantity), plain_word(said.unit)
        if said.unit == AS_RECORD:
            pass
        elif word in _PERCENT:
            if power:
                raise said.error(f"{said.quantity} has a unit of time, and is no percentage. Mend the unit.")
            converted = replace(said, opinion=said.opinion.scaled(0.01), unit="")
        elif word not in _NONE and (power != 0 or age_in(said.quantity)):
            converted = _converted(said, time_unit, power)
        elif word not in _NONE and unit_from(said.unit).base not in (*SECONDS_IN, *_OTHER_WORDS.values()):
            message = (
                f"{said.place}: only units of time or use are converted, and not {said.unit!r}. Check that "
                f"{said.quantity} is in the record's terms."
            )
            notes.append(DataWarning(message, "unit-unused"))
        if names.setdefault(converted.quantity, said.quantity) != said.quantity:
            raise said.error(f"{said.quantity} is {names[converted.quantity]} in another unit. Write both alike.")
        statements.append(converted)
    return replace(panel, statements=tuple(statements)), list({str(note): note for note in notes}.values())


def _converted(said: Statement, time_unit: str | None, power: float | None) -> Statement:
    if time_unit is None:
        raise said.error(
            f"{said.quantity} has the unit {said.unit!r}, and that of the record is not known, so it cannot be "
            f"converted. Say what your own times are in, with {option('time_unit')}."
        )
    unit = unit_from(said.unit)
    length = unit.length_in(unit_from(time_unit))
    if math.isnan(length):
        raise said.error(
            f"the unit {said.unit!r} cannot be converted to the record's, {time_unit}. Give it in {time_unit}; or, if "
            f"the column holds no units, {option('columns', {'unit': ''})}."
        )
    power = (-1 if unit.is_inverse else 1) if power is None else power
    if unit.is_inverse and power >= 0:
        raise said.error(f"{said.quantity} is no rate, but its unit is {said.unit!r}. Write {unit.base}, or use rate.")
    if math.isnan(power) and length != 1:
        raise said.error(
            f"the unit of {said.quantity} depends on the shape, so it cannot be converted. Use mttf or b10."
        )
    if age := age_in(said.quantity):
        return replace(said, quantity=reliability_at(age * length), unit=AS_RECORD)
    return replace(said, opinion=said.opinion.scaled(length**power) if length != 1 else said.opinion, unit=AS_RECORD)


def states_unit(said: Statement) -> bool:
    return plain_word(said.unit) not in (*_NONE, *_PERCENT)


def panel_unit(panel: Panel, power_of: TimePower) -> str | None:
    """Choose the unit in which to show a panel that has no record: its `time_unit`, or else the first that it names."""
    if panel.time_unit or not panel.units_used:
        return panel.time_unit
    timed = [said for said in panel.statements if power_of(said.quantity) or age_in(said.quantity)]
    for said in timed if any(map(states_unit, timed)) else ():
        if not states_unit(said):
            raise said.error(
                f"{said.quantity} has no unit, though other rows have. Fill it in, or give {option('time_unit')}."
            )
    return (units_among(timed) or panel.units_used)[0]


def unit_text(time_unit: str | None, power: float | None) -> str:
    """Return the unit of a life or of a rate, as a panel would have it; and otherwise nothing."""
    if not time_unit or power not in (1, -1):
        return ""
    return time_unit if power == 1 else f"per {time_unit.removesuffix('s')}"
