"""Panels: what each expert said about each quantity, and how much each counts."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError, emit, finite_number
from bayesrel._spelling import option
from bayesrel._text import choices, listing
from bayesrel.data._mode_names import mode_labels
from bayesrel.data._words import plain_word
from bayesrel.priors._elicit import Bounds, Moments
from bayesrel.priors._spec import bounds_from, moments_from
from bayesrel.readers.tables._files import too_large
from bayesrel.readers.tables._headers import Vocabulary
from bayesrel.readers.tables._open import Format, Source, read_table
from bayesrel.readers.tables._source_table import SourceTable

Weights: TypeAlias = "str | Mapping[str, Mapping[str, float]] | None"

WEIGHT_RULES = ("equal", "given", "rank")
_NUMBERS = ("low", "high", "mean", "sd", "weight", "coverage", "range_low", "range_high")
PANEL_COLUMNS: dict[str, tuple[str, ...]] = dict.fromkeys(
    ("expert", "quantity", "family", "period", "panel", "mode", *_NUMBERS), ()
)
PANEL_COLUMNS |= {
    "expert": ("expert_name", "assessor"),
    "quantity": ("parameter", "grandeur", "parametre", "quantite"),
    "family": ("distribution", "famille", "loi"),
    "period": ("periode",),
    "mode": ("failure_mode",),
    "low": ("lower", "lower_bound", "bas", "borne_basse", "borne_inferieure"),
    "high": ("upper", "upper_bound", "haut", "borne_haute", "borne_superieure"),
    "mean": ("moyenne",),
    "sd": ("standard_deviation", "ecart_type"),
    "weight": ("rating", "score", "poids"),
    "coverage": ("couverture",),
}
_MOST_OPINIONS = 10_000


@dataclass(frozen=True)
class Statement:
    """One row of a panel."""

    expert: str
    quantity: str
    opinion: Bounds | Moments
    weight: float  # normalised within its quantity and period
    panel: str
    period: str
    place: str

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")


@dataclass(frozen=True, repr=False)
class Panel:
    """Experts' opinions. `read_panel` makes one."""

    statements: tuple[Statement, ...]

    @property
    def experts(self) -> tuple[str, ...]:
        """The experts' names, in order of appearance."""
        return tuple(dict.fromkeys(statement.expert for statement in self.statements))

    def to_frame(self) -> pd.DataFrame:
        """One row an opinion, with the normalised weights."""
        rows = [
            (said.expert, said.quantity, str(said.opinion), said.weight, said.panel, said.period)
            for said in self.statements
        ]
        frame = pd.DataFrame(rows, columns=["expert", "quantity", "opinion", "weight", "panel", "period"])
        return frame.loc[:, (frame != "").any()]

    def __repr__(self) -> str:
        return str(self.to_frame().to_string(index=False))


def read_panel(
    source: Source,
    *,
    weights: Weights = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Panel:
    """Read experts' opinions from a CSV file, a workbook or a DataFrame.

    Parameters
    ----------
    source
        A table of ``expert, quantity, low, high``; ``mean, sd`` may stand for the bounds. Optional
        columns: ``weight, family, coverage, range_low, range_high, panel, period``, and ``mode`` for an
        opinion of one failure mode.
    weights
        ``"equal"``; ``"given"``, the ``weight`` column normalised; ``"rank"``, its ranks normalised; or
        the `Fit.expert_weights` of an earlier fit. By default, given where there are any, else equal.
    columns, sheet, decimal, encoding
        As for `read_history`.

    Examples
    --------
    >>> table = {"expert": ["A", "B"], "quantity": "rho", "low": [0.1, 0.4], "high": [0.5, 0.9]}
    >>> read_panel(pd.DataFrame(table | {"weight": [9, 5]}), weights="rank").to_frame().round(2)
      expert quantity     opinion  weight
    0      A      rho  0.1 to 0.5    0.67
    1      B      rho  0.4 to 0.9    0.33
    """
    table = read_table(source, Vocabulary(PANEL_COLUMNS, ("expert",)), Format(decimal, encoding, sheet, columns))
    _check_columns(table)
    emit([*table.notes, *_unused_numbers(table)])
    statements = _statements(table)
    by_quantity: dict[tuple[str, str], list[Statement]] = {}
    for said in statements:
        peers = by_quantity.setdefault((said.quantity, said.period), [])
        if any(peer.expert == said.expert for peer in peers):
            raise said.error(f"expert {said.expert} speaks twice on {said.quantity}. Keep one of the rows.")
        peers.append(said)
    ratings = {(said.expert, said.panel, said.period): said.weight for said in statements if said.weight >= 0}
    weighted = []
    for peers in by_quantity.values():
        # In a shared panel, an expert's weight need be written only once.
        for position, said in enumerate(peers):
            if said.panel and np.isnan(said.weight):
                peers[position] = replace(said, weight=ratings.get((said.expert, said.panel, said.period), np.nan))
        shares = _shares(peers, weights)
        weighted += [replace(said, weight=float(share)) for said, share in zip(peers, shares, strict=True)]
    return Panel(tuple(weighted))


def as_panel(source: "Panel | Source | None") -> Panel:
    if source is None:
        return Panel(())
    return source if isinstance(source, Panel) else read_panel(source)


def _check_columns(table: SourceTable) -> None:
    if "quantity" not in table or not (("low" in table and "high" in table) or ("mean" in table and "sd" in table)):
        raise InputError(
            f"{table.source} has the columns {listing(table.cells)}. "
            "A panel needs expert, quantity, and either low and high, or mean and sd."
        )
    table.require_rows("Give a row for each opinion.")
    if len(table) > _MOST_OPINIONS:
        raise too_large(table.source, f"{_MOST_OPINIONS:,} opinions")
    for column in table.cells:
        # A misspelt option would be dropped without a word.
        if column not in PANEL_COLUMNS and get_close_matches(plain_word(column), PANEL_COLUMNS, 1, 0.8):
            advice = choices(plain_word(column), PANEL_COLUMNS)
            raise InputError(f"{table.source} has the unknown column {column!r}. {advice}")


def _unused_numbers(table: SourceTable) -> list[DataWarning]:
    others = [column for column in table.cells if column not in PANEL_COLUMNS]
    numeric = [column for column in others if pd.Series(table.text(column)).str.fullmatch(r"[\d.,%]+").all()]
    message = f"{table.source}: {listing(numeric)} is not used. If it rates the experts, rename it to weight."
    return [DataWarning(message, "column-unused")] if numeric and "weight" not in table else []


def _statements(table: SourceTable) -> list[Statement]:
    words = {name: table.text(name) for name in ("expert", "quantity", "family", "panel")} | {
        "period": table.labels("period")
    }
    numbers = {name: table.numbers(name) for name in _NUMBERS}
    statements, modes = [], _modes(table)
    for row in range(len(table)):
        given = {name: float(column[row]) for name, column in numbers.items() if not np.isnan(column[row])}
        expert, quantity, family, panel, period = (column[row] for column in words.values())
        weight = given.pop("weight", np.nan)
        try:
            if not expert or not quantity:
                raise InputError(f"the {'quantity' if expert else 'expert'} is missing. Name it on every row.")
            if weight < 0:
                raise InputError(f"the weight is {weight:g}. Give zero or more.")
            opinion = _opinion(given, plain_word(family) or None)
        except InputError as error:
            raise table.error(row, str(error)) from None
        name = quantity_name(quantity) + f"[{modes[row]}]" * bool(modes[row])
        statements.append(Statement(expert, name, opinion, weight, panel, period, table.place(row)))
    return statements


def _modes(table: SourceTable) -> np.ndarray:
    """Each row's failure mode. Beside bounds, a column of fractions under that header holds most likely values."""
    values, unreadable = table.parsed("mode")
    are_values = not unreadable.any() and bool((np.nan_to_num(values) % 1 > 0).any())
    return np.full(len(table), "", dtype=object) if are_values or "mode" not in table else mode_labels(table, "mode")


def quantity_name(written: str) -> str:
    """A quantity as models name it. What is in brackets names a column or a system, and keeps its case."""
    name, bracket, rest = written.partition("[")
    return plain_word(name).replace("-", "_") + bracket + rest.strip()


def _opinion(given: dict[str, float], family: str | None) -> Bounds | Moments:
    stated = given.keys() & {"low", "high", "mean", "sd"}
    if stated == {"low", "high"}:
        return bounds_from(**given, family=family)
    if stated == {"mean", "sd"} and "coverage" not in given:
        return moments_from(**given, family=family)
    raise InputError(f"this row gives {listing(given) or 'no numbers'}. Give low and high, or else mean and sd.")


def _shares(peers: Sequence[Statement], weights: Weights) -> np.ndarray:
    ratings = np.array([said.weight for said in peers])
    if isinstance(weights, Mapping):
        ratings = np.array([_earlier_weight(said, weights, len(peers)) for said in peers])
    elif weights is not None and str(weights) not in WEIGHT_RULES:
        raise InputError(f"{option('weights')} is {weights!r}. {choices(str(weights), WEIGHT_RULES)}")
    elif weights == "equal" or len(peers) == 1 or (weights is None and np.isnan(ratings).all()):
        ratings = np.ones(len(peers))
    elif np.isnan(ratings).any():
        said = peers[int(np.isnan(ratings).argmax())]
        raise said.error(
            f"expert {said.expert} has no weight on {said.quantity}. Give one, or use {option('weights', 'equal')}."
        )
    elif weights == "rank":
        ratings = pd.Series(ratings).rank().to_numpy()
    if not ratings.sum() > 0:
        raise peers[0].error(f"every weight on {peers[0].quantity} is zero. Give some expert a weight.")
    return ratings / ratings.sum()


def _earlier_weight(said: Statement, weights: Mapping[str, Mapping[str, float]], peers: int) -> float:
    if peers == 1:
        return 1.0
    earlier = weights.get(said.quantity)
    if not isinstance(earlier, Mapping) or said.expert not in earlier:
        raise said.error(
            f"the earlier weights have none for expert {said.expert} on {said.quantity}. "
            f"Take them from a fit with the same experts, or use {option('weights', 'equal')}."
        )
    if (weight := finite_number(f"The weight of {said.expert} on {said.quantity}", earlier[said.expert])) < 0:
        raise said.error(f"the earlier weight of expert {said.expert} is {weight:g}. Give zero or more.")
    return weight


def panel_about(panel: Panel, quantities: Collection[str]) -> Panel:
    return replace(panel, statements=tuple(said for said in panel.statements if said.quantity in quantities))
