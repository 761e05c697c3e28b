"""A file of finished results, so that a batch that was killed can go on."""

import json
import os
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from bayesrel._errors import InputError
from bayesrel._jit._folders import cache_folder
from bayesrel._spelling import option

_MARK = "bayesrel_checkpoint"


class Journal:
    """A line of JSON for the seed, and then one for each result, under a key that stands for all its inputs."""

    def __init__(self, path: Path) -> None:
        self.path, self.seed, self.results = path, None, dict[str, dict[str, Any]]()
        self._read()

    def _read(self) -> None:
        path = self.path
        try:
            lines = path.read_bytes().splitlines() if path.exists() else []
        except OSError as error:
            raise InputError(
                f"{option('checkpoint')}: cannot read {path}: {error.strerror}. Choose another path."
            ) from None
        if lines and _MARK not in _parsed(lines[0]):
            raise InputError(
                f"{option('checkpoint')} {path} holds something else, which would be spoilt. Choose another name."
            )
        # A kill may have cut the last line short.
        for entry in map(_parsed, lines):
            if isinstance(entry.get("seed"), int):
                self.seed = entry["seed"]
            elif isinstance(entry.get("result"), dict):
                self.results[str(entry.get("key"))] = entry["result"]

    def begin(self, seed: int) -> None:
        self._append({_MARK: 1, "seed": seed})

    def keep(self, key: str, result: dict[str, Any]) -> None:
        self._append({"key": key, "result": result})

    def finish(self) -> None:
        """Close the journal, once every result has reached the user. A file that they named is theirs to keep."""

    @property
    def how_to_resume(self) -> str:
        return f"Run the same again to fit the rest; the checkpoint is {self.path}"

    def _append(self, entry: dict[str, Any]) -> None:
        try:
            with self.path.open("ab") as file:
                file.write((b"\n" if file.tell() else b"") + json.dumps(entry).encode())
        except OSError as error:
            raise InputError(
                f"Cannot write {os.fspath(self.path)}: {error.strerror}. Give another {option('checkpoint')}."
            ) from None


class CachedJournal(Journal):
    """One that the user did not ask for, so that no fault of its file may stop the batch."""

    def __init__(self, name: str) -> None:
        folder = cache_folder("checkpoints")
        self._in_cache, self._whole = folder is not None, True
        # Others can write to the temporary folder, so there the name must not be one that they can foresee.
        super().__init__(folder / f"{name}.jsonl" if folder else _temporary_folder() / f"bayesrel-{uuid4().hex}.jsonl")

    def finish(self) -> None:
        with suppress(OSError):
            self.path.unlink()

    @property
    def how_to_resume(self) -> str:
        if not self._whole:
            return (
                f"They could not all be kept, since {self.path} cannot be written. Run again with a "
                f"{option('checkpoint')}."
            )
        if not self._in_cache:
            return f"To fit the rest, run the same again with {option('checkpoint', os.fspath(self.path))}"
        return super().how_to_resume

    def _read(self) -> None:
        try:
            super()._read()
        except InputError:
            self.finish()

    def _append(self, entry: dict[str, Any]) -> None:
        try:
            self.path.touch(mode=0o600)
            super()._append(entry)
        except (OSError, InputError):
            self._whole = False


def _temporary_folder() -> Path:
    try:
        return Path(tempfile.gettempdir())
    except OSError:  # no folder can be written to, this one included
        return Path()


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return entry if isinstance(entry, dict) else {}
