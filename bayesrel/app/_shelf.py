"""Kept analyses. Each is a folder with the user's files, what they said of them, and the latest answers."""

import hashlib
import json
import re
import secrets
import shutil
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from bayesrel._errors import InputError
from bayesrel._writing import write_whole
from bayesrel.app._settings import READING, keywords_of

FORMAT = 1
STATE, FILES, READ, ANSWERS, PAGE, WORKBOOK = (
    "analysis.json",
    "files",
    "reading.json",
    "answers.json",
    "page.html",
    "tables.xlsx",
)
_KEY = re.compile(r"[0-9a-f]{12}")
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_RESERVED = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)\d")  # on Windows


@dataclass
class Kept:
    """What the user has given for one analysis.

    Attributes
    ----------
    record, files
        Names in its folder of files: the export's, and the others' by their use.
    settings
        What was typed in each field.
    sheets, columns, events
        The use of each sheet, the header for each role, and the meaning of each code.
    """

    folder: Path
    name: str
    record: str
    seed: int
    files: dict[str, list[str]] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    sheets: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    events: dict[str, str] = field(default_factory=dict)
    changed: float = 0.0

    @property
    def key(self) -> str:
        return self.folder.name

    def save(self) -> None:
        self.changed = time.time()
        state = {name: value for name, value in asdict(self).items() if name != "folder"}
        write_whole(self.folder / STATE, json.dumps({"format": FORMAT, **state}, indent=1))

    def add_file(self, given_name: str, content: bytes) -> str:
        """Keep a file under a name that is safe on any disk and that no other has; and return that name."""
        stem, dot, suffix = re.split(r"[/\\]", given_name)[-1].rpartition(".")
        if not dot or (suffix := f".{suffix.lower()}") not in _SUFFIXES:
            raise InputError(f"{given_name or 'That'} is not a table. Choose a CSV file or a workbook.")
        stem = re.sub(r"[^\w\- ]", "_", stem).strip("- ")[:60] or "table"
        name, copies = f"{stem}{'_' if _RESERVED.fullmatch(stem) else ''}{suffix}", 1
        while (self.folder / FILES / name).exists():
            name = f"{stem}-{(copies := copies + 1)}{suffix}"
        write_whole(self.folder / FILES / name, content)
        return name

    def reading(self) -> dict[str, Any]:
        """Return the keywords for reading the record."""
        found = keywords_of({name: typed for name, typed in self.settings.items() if name in READING})
        sheets = {use: [sheet for sheet, its in self.sheets.items() if its == use] for use in self.sheets.values()}
        added = [f":{sheet}={use}" for use in ("pm", "failure") for sheet in sheets.get(use, ())]
        registers = [*self.files.get("register", ()), *(f":{sheet}" for sheet in sheets.get("register", ()))]
        more = {
            "columns": self.columns,
            "events": self.events,
            "sheet": next(iter(sheets.get("record", ())), None),
            "add": [*added, *(f"{name}=pm" for name in self.files.get("pm_list", ()))],
            "register": next(iter(registers), None),
            "mode_words": next(iter(self.files.get("mode_words", ())), None),
        }
        return found | {name: value for name, value in more.items() if value}

    def keywords(self) -> dict[str, Any]:
        """Return all the keywords of `analyze`."""
        more = {"parts": next(iter(self.files.get("parts", ())), None), "experts": self.files.get("experts")}
        return (
            keywords_of(self.settings)
            | self.reading()
            | {name: value for name, value in more.items() if value}
            | {"seed": self.seed}
        )

    def stamp(self, result: str) -> str:
        """Return a fingerprint of all that one of its results depends on."""
        settings = {
            name: typed for name, typed in self.settings.items() if typed and (result != READ or name in READING)
        }
        given = self.record, self.files, settings, self.sheets, self.columns, self.events
        return hashlib.sha256(json.dumps(given, sort_keys=True).encode()).hexdigest()

    def result(self, name: str) -> dict[str, Any] | None:
        """Return the latest result of one kind. It can be made again, so one that cannot be read is as none."""
        try:
            found: dict[str, Any] = json.loads((self.folder / name).read_bytes())
        except (OSError, ValueError):
            return None
        return found if isinstance(found, dict) and found.get("format") == FORMAT else None

    def keep_result(self, name: str, result: dict[str, Any]) -> None:
        write_whole(self.folder / name, json.dumps({"format": FORMAT, "stamp": self.stamp(name), **result}))


class Shelf:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot keep analyses in {folder}: {error.strerror}. Name another folder.") from None

    def new(self, name: str, file_name: str, content: bytes, like: Kept | None = None) -> Kept:
        """Keep an export: by itself, or with the other files and the settings of an earlier analysis."""
        kept = Kept(self.folder / secrets.token_hex(6), name, "", secrets.randbits(31))
        try:
            kept.folder.mkdir(mode=0o700)
            (kept.folder / FILES).mkdir()
            kept.record = kept.add_file(file_name, content)
            if like:
                kept.settings, kept.sheets, kept.columns, kept.events = map(
                    dict, (like.settings, like.sheets, like.columns, like.events)
                )
                kept.files = {
                    use: [kept.add_file(each, (like.folder / FILES / each).read_bytes()) for each in names]
                    for use, names in like.files.items()
                }
            kept.save()
        except BaseException:
            shutil.rmtree(kept.folder, ignore_errors=True)
            raise
        return kept

    def open(self, key: str) -> Kept:
        """Raise LookupError if there is no such analysis, and InputError if it cannot be read."""
        if not _KEY.fullmatch(key) or not (path := self.folder / key / STATE).is_file():
            raise LookupError(key)
        try:
            state = json.loads(path.read_bytes())
            if state.pop("format") <= FORMAT:
                return Kept(path.parent, **state)
        except (ValueError, TypeError, KeyError, AttributeError):
            raise InputError(f"{path} is damaged. The files beside it are untouched: drop them in again.") from None
        raise InputError(f"{path} was kept by a newer bayesrel. Upgrade to open it.")

    def contents(self) -> tuple[list[Kept], list[str]]:
        """Return the analyses, the latest first; and why any others cannot be opened."""
        found, problems = [], []
        for path in self.folder.glob(f"*/{STATE}"):
            try:
                found.append(self.open(path.parent.name))
            except LookupError:
                continue
            except InputError as error:
                problems.append(str(error))
        return sorted(found, key=lambda kept: -kept.changed), problems
