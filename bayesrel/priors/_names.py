"""The names of the quantities that priors speak of."""

import math
import re

from bayesrel._errors import InputError
from bayesrel.data._words import plain_word

RELIABILITY = "reliability[AGE]"
_SIZE = re.compile(r"(?:scale|alpha|mttf|b10|rate|reliability\[[^\[\]]*\])(\[.*\])?", re.DOTALL)
_AT_AGE = re.compile(r"reliability\[([^\[\]]*)\](.*)", re.DOTALL)


def quantity_name(written: str) -> str:
    """Return a quantity as models name it. What is in brackets names a column or a system, and keeps its case."""
    name, bracket, rest = written.partition("[")
    name = plain_word(name).replace("-", "_") + bracket + rest.strip()
    if not (found := _AT_AGE.fullmatch(name)):
        return name
    try:
        age = float(found[1])
    except ValueError:
        age = math.nan
    if not 0 < age < math.inf:
        raise InputError(f"{written} needs an age above zero in its brackets. Write it like reliability[500].")
    return reliability_at(age) + found[2]


def reliability_at(age: float) -> str:
    return f"reliability[{age:.12g}]"


def age_in(quantity: str) -> float | None:
    """Return the age of which a reliability speaks; None for any other quantity."""
    found = _AT_AGE.fullmatch(quantity)
    return float(found[1]) if found and not found[2] and quantity != RELIABILITY else None


def listed_as(quantity: str) -> str:
    """Return the name under which a model lists it. One name stands for the reliability at every age."""
    return quantity if age_in(quantity) is None else RELIABILITY


def sized_by(quantity: str) -> str | None:
    """Return whose baseline a quantity sets the size of: a failure mode's in brackets, or nothing; or else None."""
    return (found[1] or "") if (found := _SIZE.fullmatch(quantity)) else None
