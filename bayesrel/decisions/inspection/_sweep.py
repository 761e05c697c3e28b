"""The best policy along a range of one cost or parameter."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning, InputError, finite_number
from bayesrel._progress import progress
from bayesrel._spelling import option
from bayesrel._text import choices, listing, number
from bayesrel.decisions.inspection._case import POLICIES, QUANTITIES, Case
from bayesrel.decisions.inspection._cycles import evaluated
from bayesrel.decisions.inspection._fits import Fits
from bayesrel.decisions.inspection._settings import for_policy, policies_to_try
from bayesrel.decisions.inspection._simulator import Settings, WearSimulator, simulator_of
from bayesrel.decisions.inspection._tuning import Tuner, samples_of
from bayesrel.inference.samplers._sampling import generator

SweepSource: TypeAlias = str | Mapping[str, Sequence[float]]

WIDE_RATIO = 10  # of the ends of a range, from which its points are spaced by ratio
_POINTS, _MOST_POINTS = 7, 50
_EFFORT = 0.2  # of a single search, and of its evaluation


class Sweep:
    """Plans along a range of one quantity. Every point is checked at the outset, so that a mistake costs no search."""

    def __init__(self, given: SweepSource, case: Case, fits: Fits, rank: bool, seed: int) -> None:
        key, numbers = _key_and_numbers(given)
        self.quantity, self._fits, self._seed = _quantity(key), fits, seed
        if self.quantity in fits.quantities:
            raise InputError(
                f"{option('sweep')}: the fit takes the place of {self.quantity}. "
                f"Sweep another key, or drop that {option('fit')}."
            )
        label, values = f"{option('sweep')} {self.quantity}", _values(*numbers)
        case.with_quantity(self.quantity, values[-1], label)  # so that an error names the end, as it was given
        self._points: dict[float, tuple[WearSimulator, list[str]]] = {}
        for value in values:
            changed = case.with_quantity(self.quantity, value, label)
            with self._at(value):
                process = simulator_of(changed, fits, generator(seed, "draws"))[0]
                self._points[value] = process, policies_to_try(process.case, rank)

    @contextmanager
    def _at(self, value: float) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{option('sweep')}, at {self.quantity} = {value:g}: {error}") from None

    def optima(self, held: Settings, cycles: int | None) -> tuple[pd.DataFrame, list[BayesrelWarning]]:
        """Optimise at each point of the sweep.

        All share random numbers, so that the curve is smoother than its errors.
        """
        rows, on_edge = [], dict[str, list[float]]()
        with progress(f"Sweeping {self.quantity}", sum(len(names) for _, names in self._points.values())) as advance:
            for value, (process, names) in self._points.items():
                with self._at(value):
                    samples = samples_of(process, generator(self._seed, "search"), _EFFORT, _EFFORT)
                    for name in names:
                        tuner = Tuner(process, name, for_policy(process, name, held))
                        best = tuner.best(samples)
                        settings = tuner.settings(best)
                        outcome = evaluated(process, name, settings, cycles, generator(self._seed, "cycles"), _EFFORT)
                        figures = outcome.figures(self._fits.diagnostics)
                        rows.append({self.quantity: value, "policy": name, **figures, "settings": settings})
                        if tuner.on_edge(best):
                            on_edge.setdefault(name, []).append(value)
                        advance()
        notes = [
            f"At {self.quantity} = {listing(map(number, values))}, the cost of {name} still falls at the end of the "
            "range tried for its settings, so those are no optimum."
            for name, values in on_edge.items()
        ]
        table = pd.DataFrame(rows).sort_values([self.quantity, "cost_rate"]).set_index(self.quantity)
        return table, [BayesrelWarning(note, "setting-on-edge") for note in notes]


def cheapest(sweep: pd.DataFrame) -> pd.DataFrame:
    """Return the best policy's row at each value."""
    return sweep[~sweep.index.duplicated()]


def _key_and_numbers(given: object) -> tuple[str, list[float]]:
    key, numbers = "", list[Any]()
    if isinstance(given, str):
        key, _, written = given.partition("=")
        with suppress(ValueError):
            numbers = [float(part) for part in written.split(":")]
    elif isinstance(given, Mapping) and len(given) == 1:
        ((key, entry),) = given.items()
        numbers = list(entry) if isinstance(entry, list | tuple | np.ndarray) else []
    if len(numbers) not in (2, 3):
        raise InputError(
            f"{option('sweep')} is {given!r}. Give one key and the two ends of its range, "
            f"as in {option('sweep', 'downtime=10:100')}."
        )
    return str(key), [finite_number(f"A number in {option('sweep')}", each) for each in numbers]


def _quantity(key: str) -> str:
    """Return the quantity that a key names, with or without its table, or as a fit spells it.

    No two tables share a key.
    """
    word = key.strip().lower().replace("-", "_")
    for quantity in QUANTITIES:
        if word in (quantity, quantity.partition(".")[2], quantity.replace(".", "_")):
            return quantity
    if any(word.removeprefix("policy.") in keys for keys in POLICIES.values()):
        raise InputError(f"{option('sweep')}: {key} is a setting, which the search chooses. Sweep a cost or parameter.")
    known = QUANTITIES if "." in word else [quantity.partition(".")[2] for quantity in QUANTITIES]
    raise InputError(f"{option('sweep')}: {key!r} is not a cost or parameter that is a number. {choices(word, known)}")


def _values(low: float, high: float, points: float = _POINTS) -> list[float]:
    if not low < high:
        raise InputError(f"{option('sweep')} runs from {low:g} to {high:g}. Give a low end, and then a higher one.")
    if points not in range(2, _MOST_POINTS + 1):
        raise InputError(
            f"The third number of {option('sweep')} is {points:g}. Give a count of points, from 2 to {_MOST_POINTS}."
        )
    spaced = np.geomspace if low > 0 and high >= WIDE_RATIO * low else np.linspace
    return list(spaced(low, high, int(points)).tolist())
