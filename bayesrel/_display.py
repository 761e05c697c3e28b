"""How results print in Python and in notebooks."""

from abc import ABC, abstractmethod
from html import escape
from typing import TYPE_CHECKING

from bayesrel._text import number, printable

if TYPE_CHECKING:
    import pandas as pd


class Result(ABC):
    """A result that prints as a title, a table and a few sentences."""

    @abstractmethod
    def _parts(self) -> "tuple[str, pd.DataFrame, list[str]]": ...

    def __repr__(self) -> str:
        title, table, notes = self._parts()
        return printable("\n".join([title, table.to_string(float_format=_cell, na_rep="-"), *notes]))

    def _repr_html_(self) -> str:
        title, table, notes = self._parts()
        paragraphs = "".join(f"<p>{escape(note)}</p>" for note in notes)
        body = f"<p><b>{escape(title)}</b></p>{table.to_html(float_format=_cell, na_rep='-')}{paragraphs}"
        # Notebooks would typeset whatever lies between two dollar signs in users' names.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def parts_of(result: Result) -> "tuple[str, pd.DataFrame, list[str]]":
    """Its title, table and notes."""
    return result._parts()  # noqa: SLF001


def _cell(value: float) -> str:
    return number(value, 4)
