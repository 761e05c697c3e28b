"""Tables as CSV that is safe to open in a spreadsheet."""

import re

import pandas as pd

from bayesrel._text import printable
from bayesrel.data._table import FORMULA_START

_FORMULA = re.compile(FORMULA_START)
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")


def as_csv(table: pd.DataFrame) -> str:
    """Write a table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    words = table.select_dtypes(exclude="number").map(_as_text)
    return str(table.assign(**words).rename(columns=_as_text).to_csv(index=False, lineterminator="\n"))


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    return printable("'" + cell if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell)
