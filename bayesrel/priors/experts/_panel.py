"""Panels: what each expert said about each quantity, and how much each counts."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import pandas as pd

from bayesrel._errors import InputError
from bayesrel.priors._names import listed_as
from bayesrel.priors.experts._scoring import ExpertScores
from bayesrel.priors.laws._spec import Opinion


@dataclass(frozen=True)
class Statement:
    """One row of a panel."""

    expert: str
    quantity: str
    opinion: Opinion
    weight: float  # normalised within its quantity and period
    panel: str
    period: str
    place: str
    unit: str = ""  # as it was written, until it is converted
    source: str = ""
    size_weight: float = 1.0  # among all who set a baseline's size, through whichever quantity

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")


@dataclass(frozen=True, repr=False)
class Panel:
    """Experts' opinions. `read_panel` makes one.

    Attributes
    ----------
    time_unit : str or None
        The unit to convert opinions to, where no record has one.
    scores : ExpertScores or None
        The scores from which the weights came, if they did.
    """

    statements: tuple[Statement, ...]
    time_unit: str | None = None
    units_used: tuple[str, ...] = ()  # by the whole panel, of which this may be a part
    scores: ExpertScores | None = field(default=None, compare=False)

    @property
    def experts(self) -> tuple[str, ...]:
        """The experts' names, in order of appearance."""
        return tuple(dict.fromkeys(statement.expert for statement in self.statements))

    def to_frame(self) -> pd.DataFrame:
        """Return a table with a row for each opinion, and the normalised weights."""
        columns = ["expert", "quantity", "opinion", "unit", "weight", "panel", "period", "source"]
        frame = pd.DataFrame([vars(said) | {"opinion": str(said.opinion)} for said in self.statements], columns=columns)
        return frame.loc[:, (frame != "").any()]

    def __repr__(self) -> str:
        return str(self.to_frame().to_string(index=False))


def is_among(quantity: str, quantities: Collection[str]) -> bool:
    return quantity in quantities or listed_as(quantity) in quantities


def panel_about(panel: Panel, quantities: Collection[str]) -> Panel:
    return replace(panel, statements=tuple(said for said in panel.statements if is_among(said.quantity, quantities)))
