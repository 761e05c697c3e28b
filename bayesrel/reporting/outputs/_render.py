"""Pages as terminal text and as JSON."""

import io
import json
import math
import numbers
import re
from collections.abc import Mapping
from typing import Any, TextIO

import numpy as np
import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bayesrel._text import number, printable
from bayesrel.reporting._page import Page

_WIDEST_PROSE = 100
_UNLIMITED = 10_000
_FIGURE = re.compile(r"([-+\d.e ±%]|to|inf|never|unstable)+")


def as_json(facts: Mapping[str, Any]) -> str:
    """Write strict JSON, in which a number that is missing or infinite is null."""
    return json.dumps(_plain(facts), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if callable(value):
        return _plain(value())
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(entry) for entry in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_text(page: Page) -> str:
    """Render a page as Python prints a result: as for a terminal, with its warnings."""
    print_page(page, text := io.StringIO())
    lines = [line.rstrip() for line in text.getvalue().splitlines()]
    return "\n".join([*lines, *(printable(f"Warning: {warning}") for warning in page.warnings)])


def print_page(page: Page, file: TextIO | None = None) -> None:
    console = Console(file=file, highlight=False, force_jupyter=False, width=_WIDEST_PROSE if file else None)
    for position, section in enumerate(page.on_screen):
        if position:
            console.print()
        console.print(_text(section.title, "bold"), soft_wrap=True)
        if section.table is not None:
            # Wider than any screen, since a number cut short to fit would be a wrong number.
            Console(file=file, highlight=False, force_jupyter=False, width=_UNLIMITED).print(_table(section.table))
        for line in section.lines:
            for part in _text(line).wrap(console, min(console.width, _WIDEST_PROSE)):
                part.rstrip()
                console.print(part, soft_wrap=True)


def _text(words: str, style: str = "") -> Text:
    # Text, unlike a string, is never read as markup.
    return Text(printable(words).replace("\n", " "), style=style)


def table_columns(frame: pd.DataFrame) -> list[tuple[str, bool, list[str]]]:
    """Return each column, the index first: its heading, whether it holds words, and its cells."""
    columns = [(name or "", frame.index.get_level_values(at)) for at, name in enumerate(frame.index.names)]
    return [
        (
            str(name).rstrip(),
            any(isinstance(c, str) and not _FIGURE.fullmatch(c) for c in cells),
            [*map(cell_text, cells)],
        )
        for name, cells in [*columns, *frame.items()]
    ]


def _table(frame: pd.DataFrame) -> Table:
    table, columns = (
        Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True),
        table_columns(frame),
    )
    for name, wordy, _ in columns:
        table.add_column(_text(name), justify="left" if wordy else "right")
    for row in zip(*(cells for _, _, cells in columns), strict=True):
        table.add_row(*map(_text, row))
    return table


def cell_text(cell: object) -> str:
    return number(float(cell), 4) if isinstance(cell, numbers.Real) and not isinstance(cell, int) else str(cell)
