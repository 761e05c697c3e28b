"""Tables as CSV that is safe to open in a spreadsheet."""

import os
import re
import tempfile
from pathlib import Path

import pandas as pd

from bayesrel._errors import InputError
from bayesrel._text import printable

_FORMULA = re.compile(r"[=+\-@\t\r]")
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")


def as_csv(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    words = table.select_dtypes(exclude="number").map(_as_text)
    return str(table.assign(**words).rename(columns=_as_text).to_csv(index=False, lineterminator="\n"))


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    return printable("'" + cell if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell)


def write_whole(path: Path, content: bytes) -> None:
    """Write a file so that an interruption leaves whatever was there before."""
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".bayesrel-") as folder:
            draft = Path(folder) / "draft"
            draft.write_bytes(content)
            os.replace(draft, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None
