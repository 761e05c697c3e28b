"""Numbers and users' words as text that is safe to show."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from difflib import get_close_matches

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
MOST_LISTED = 12


def number(value: float, digits: int = 3) -> str:
    """Round for reading, never showing a small number as zero.

    >>> [number(x) for x in (2e-9, 0.25, 16306.06, float("nan"))]
    ['2e-09', '0.25', '16306', '-']
    """
    if math.isnan(value):
        return "-"
    if 10**digits - 0.5 <= abs(value) < 1e7:
        return f"{value:.0f}"
    return f"{value:.{digits}g}"


def percent(probability: float) -> str:
    """Word a probability that was estimated from draws, which cannot support 0% or 100%."""
    if probability > 0.99:
        return "over 99%"
    return "under 1%" if probability < 0.01 else f"{probability:.0%}"


def rough_percent(probability: float) -> str:
    """Word a simulated chance, which in its middle range is good only to the nearest 5%.

    >>> rough_percent(0.637), rough_percent(0.97)
    ('65%', '97%')
    """
    return percent(round(probability * 20) / 20 if 0.1 < probability < 0.9 else probability)


def ranges(parts: Sequence[tuple[float, float]], written: Callable[[float], str] = number) -> str:
    """Word the parts of a region.

    >>> ranges([(1, 2), (7.5, 9)])
    '1 to 2, or 7.5 to 9'
    """
    return ", or ".join(f"{written(low)} to {written(high)}" for low, high in parts)


def region_text(parts: Sequence[tuple[float, float]], written: Callable[[float], str] = number) -> str:
    return f"95% {'interval' if len(parts) == 1 else f'region in {len(parts)} parts:'} {ranges(parts, written)}"


def in_unit(figure: str, unit: str | None) -> str:
    """Follow a figure with its unit, if that is known."""
    return f"{figure} {unit}" if unit else figure


def per_unit(unit: str | None) -> str:
    """Word what a rate is for.

    >>> per_unit("hours"), per_unit(None)
    ('each hour', 'a unit of time')
    """
    return f"each {unit.removesuffix('s')}" if unit else "a unit of time"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def name_from(stem: str) -> str:
    """Make a file's name into one that a person would give.

    >>> name_from("north_pumps_2024-06")
    'North pumps 2024-06'
    """
    words = " ".join(stem.replace("_", " ").split())
    return words[:1].upper() + words[1:]


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would otherwise obey."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def listing(names: Iterable[str], count: int | None = None) -> str:
    """List the first few names, and how many more there are. `count` is their number, if `names` are only the first."""
    names = list(names)
    more = (count or len(names)) - MOST_LISTED
    return ", ".join(names[:MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def named_or_counted(names: Collection[str], noun: str, most: int) -> str:
    """List some names; or, if there are more than `most`, say only how many."""
    return listing(names) if len(names) <= most else counted(len(names), noun)


def choices(given: str, known: Iterable[str], likeness: float = 0.6) -> str:
    """Return the remedy for an unknown word: the nearest known one, and the others."""
    known = list(known)
    nearest = get_close_matches(given, known, n=1, cutoff=likeness)
    return (f"Did you mean {nearest[0]}? " if nearest else "") + f"Choose from: {', '.join(known)}."
