"""A discount rate as people say it, turned into a continuous rate for each unit of the record's time."""

import math
import re
from typing import NamedTuple

from bayesrel._errors import InputError, finite_number
from bayesrel._spelling import option
from bayesrel._text import number
from bayesrel.data._calendar import SECONDS_IN, known_unit

_SAID = re.compile(
    r"(?P<rate>\d*[.,]?\d+(?:e-?\d+)?) ?(?P<percent>%|per ?cent)? ?"
    r"(?:(?:/|per |an? |each )? ?(?P<count>(?<=[/ ])\d*\.?\d+(?:e\d+)?)? ?(?P<period>[^\W\d][\w.]*)?)"
)
_PERIODS = dict.fromkeys(("a", "pa", "p.a", "annum", "annual", "annually", "yearly"), "years") | {"monthly": "months"}
_STEEPEST = 8.0  # a rate times a span of time: 8% a year for a century


class Discount(NamedTuple):
    """A continuous rate for each unit of time. It is `unverified` if it came bare, and that unit is not known."""

    rate: float = 0.0
    unverified: bool = False

    def require_plausible(self, span: float, what: str) -> None:
        """Refuse an unverified rate that leaves nothing of a cost after `span`, such as a yearly one read daily."""
        if self.unverified and self.rate * span > _STEEPEST:
            raise InputError(
                f"{option('discount_rate', self.rate)} is for each unit of time, and would make a cost worthless "
                f"within {what} ({number(span)}). For a yearly rate, {_say_the_year()}"
            )


def discount_from(given: float | str | None, time_unit: str | None) -> Discount:
    """Read a bare continuous rate for each unit of time, or one such as ``8%/year``, which is ``log 1.08`` a year.

    >>> round(discount_from("8% a year", "months").rate * 12, 5)
    0.07696
    """
    unit = time_unit and known_unit(time_unit)
    if isinstance(given, str):
        try:
            given = float(given)
        except ValueError:
            return Discount(_rate_as_said(str(given), time_unit))
    rate = 0.0 if given is None else finite_number(option("discount_rate"), given)
    if rate < 0:
        raise InputError(f"{option('discount_rate')} is {rate:g}. Give zero or more, such as 8%/year.")
    if unit and rate * SECONDS_IN["years"] / SECONDS_IN[unit] > math.log(2):
        meant = f"{100 * rate if rate < 1 else rate:g}%/year"
        raise InputError(
            f"{option('discount_rate', rate)} is a rate for each {unit.removesuffix('s')}, which is over 100% a year. "
            f"For a yearly rate, give {option('discount_rate', meant)}."
        )
    return Discount(rate, not unit)


def _rate_as_said(given: str, time_unit: str | None) -> float:
    said = _SAID.fullmatch(" ".join(given.lower().split()))
    share = float(said["rate"].replace(",", ".")) / (100 if said["percent"] else 1) if said else math.nan
    if said is None or (share >= 1 and not said["percent"]) or not 0 < float(said["count"] or 1) < math.inf:
        raise InputError(f"{option('discount_rate')} is {given!r}. Give a rate such as 8%/year or 0.5%/month.")
    rate = finite_number(option("discount_rate"), math.log1p(share) / float(said["count"] or 1))
    word = (said["period"] or "").removesuffix(".")
    if (said["count"] and not word) or (word and word == (time_unit or "").lower()):
        return rate
    period = _PERIODS.get(word or "yearly") or known_unit(word)
    if period is None:
        raise InputError(f"{option('discount_rate')} is {given!r}, and {word} is no unit of time. Give, say, 8%/year.")
    if not (unit := time_unit and known_unit(time_unit)):
        has = f"the times here are in {time_unit}" if time_unit else "the unit of the times here is not known"
        raise InputError(f"{option('discount_rate')} is {given!r}, but {has}. To convert it, {_say_the_year()}")
    return rate * SECONDS_IN[unit] / SECONDS_IN[period]


def _say_the_year() -> str:
    return (
        f"say how many units make a year, as in {option('discount_rate', '8%/365')}; or read a record with "
        f"{option('time_unit')}, and give 8%/year."
    )
