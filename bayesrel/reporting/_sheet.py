"""A table for a planner: plain headers, and a kind for each column by which a page or a workbook shows it."""

import math
from typing import Any, Literal, NamedTuple, TypeAlias

import pandas as pd

Kind: TypeAlias = Literal["text", "date", "amount", "count", "chance"]
_SMALL_CHANCE = 0.05


class Column(NamedTuple):
    header: str
    kind: Kind
    cells: Any  # dates are in ISO form

    @property
    def decimals(self) -> int:
        """How many an amount or a percentage needs, for a few digits in the column's typical cell."""
        sizes = pd.to_numeric(pd.Series([*self.cells], dtype=object), errors="coerce").abs()
        sizes = sizes[(sizes > 0) & (sizes < math.inf)]
        if self.kind == "chance":
            return int(sizes.median() < _SMALL_CHANCE)
        if self.kind != "amount" or (sizes % 1 == 0).all():
            return 0
        return min(max(1 - math.floor(math.log10(sizes.median())), 0), 8)

    def texts(self) -> list[str]:
        if self.kind in ("text", "date"):
            pattern = "{}"
        elif self.kind == "chance":
            pattern = f"{{:.{self.decimals}%}}"
        else:
            pattern = f"{{:,.{self.decimals}f}}"
        return ["" if pd.isna(cell) or cell in ("", math.inf) else pattern.format(cell) for cell in self.cells]


class Sheet(NamedTuple):
    """Columns, and the `title` that says what they are of when they are printed."""

    title: str
    columns: list[Column]

    def head(self, rows: int) -> pd.DataFrame:
        """Return the first rows as text, for a page."""
        shown = pd.DataFrame(
            {column.header: column._replace(cells=column.cells[:rows]).texts() for column in self.columns}
        )
        return shown.set_index(self.columns[0].header)
