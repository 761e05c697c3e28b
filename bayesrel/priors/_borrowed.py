"""Another plant's record, as a part of the prior."""

from dataclasses import dataclass

from bayesrel._errors import InputError, finite_number
from bayesrel._spelling import option
from bayesrel.data.failures._history import History

USUAL_WEIGHT = 0.5


@dataclass(frozen=True)
class Borrowed:
    """The prior is multiplied by the likelihood of `history`, raised to the power `weight`."""

    history: History
    weight: float


def borrowed_from(history: History | None, weight: float | None) -> Borrowed | None:
    if history is None:
        if weight is not None:
            raise InputError(f"{option('borrow_weight')} needs a record to borrow from. Give {option('borrow')}.")
        return None
    weight = USUAL_WEIGHT if weight is None else finite_number(option("borrow_weight"), weight)
    if not 0 <= weight <= 1:
        raise InputError(
            f"{option('borrow_weight')} is {weight:g}. Give a number from 0 to 1: at 1 the other record counts as much "
            "as your own."
        )
    return Borrowed(history, weight) if weight else None
