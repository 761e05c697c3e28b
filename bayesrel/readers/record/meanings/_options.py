"""What a user may say about how to read a record."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from bayesrel._errors import InputError
from bayesrel._options import Reading
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.data._words import plain_word
from bayesrel.readers.record.meanings._codes import checked_mapping, event_word
from bayesrel.readers.record.meanings._filter import Condition, conditions_from
from bayesrel.readers.tables._headers import named_columns
from bayesrel.readers.tables._open import Format, Source

LAYOUTS = ("events", "spells", "wide", "lives", "counts")


class Place(NamedTuple):
    """A further table's place, and the event of all its rows. Without a source it is in the record's own workbook."""

    source: "Source | None"
    sheet: str | None = None
    event: str | None = None


@dataclass(frozen=True)
class Options(Reading):
    """The options for reading, with the columns that the model will use."""

    by: str | None = None
    covariates: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.layout is not None and self.layout not in LAYOUTS:
            raise InputError(f"{option('layout')} is {self.layout!r}. {choices(str(self.layout), LAYOUTS)}")

    @cached_property
    def named(self) -> dict[str, tuple[str, ...]]:
        return named_columns(self.columns)

    @cached_property
    def meanings(self) -> dict[str, str]:
        return checked_mapping(self.events)

    @cached_property
    def conditions(self) -> list[Condition]:
        return conditions_from(self.where)

    @cached_property
    def kept(self) -> set[str]:
        """The headers that have a use in the model, so that the reader gives them no role."""
        return {plain_word(str(name)) for name in (*self.covariates, self.by) if name}

    @property
    def format(self) -> Format:
        return Format(self.decimal, self.encoding, drop_bad_rows=self.drop_bad_rows, is_ragged=self.layout == "wide")

    @property
    def table_format(self) -> Format:
        """The options for a reader that takes one table."""
        return Format(self.decimal, self.encoding, self.sheet, self.columns, self.drop_bad_rows)

    @cached_property
    def additions(self) -> list[Place]:
        return [_addition(item) for item in listed_additions(self.add)]

    @property
    def register_place(self) -> Place | None:
        return None if self.register is None else place_of(self.register)

    @property
    def has_other_tables(self) -> bool:
        return bool(self.additions) or self.register is not None


def listed_additions(add: object) -> list[Any]:
    is_pair = isinstance(add, tuple) and len(add) == 2 and isinstance(add[1], str) and event_word(add[1])
    return [] if add is None else list(add) if isinstance(add, list | tuple) and not is_pair else [add]


def place_of(given: object) -> Place:
    """Return the place of a DataFrame, FILE, FILE:SHEET or :SHEET."""
    if isinstance(given, pd.DataFrame):
        return Place(given)
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"Cannot read a {type(given).__name__} as a table. Give a path or a DataFrame.")
    text = os.fspath(given)
    file, colon, sheet = text.rpartition(":")
    # No sheet has a slash in its name, but what follows a drive's letter does.
    if not colon or not sheet or os.path.exists(text) or "/" in sheet or "\\" in sheet:
        return Place(text)
    return Place(file or None, sheet)


def _addition(item: object) -> Place:
    event = None
    if isinstance(item, tuple) and len(item) == 2:
        item, event = item
    elif isinstance(item, str) and "=" in item and not os.path.exists(item):
        item, _, event = item.rpartition("=")
    if event is not None and not event_word(event):
        raise InputError(f"{option('add')}: {event!r} is no event. Give failure, pm, pm-NAME, start, end or installed.")
    return place_of(item)._replace(event=event and event_word(event))
