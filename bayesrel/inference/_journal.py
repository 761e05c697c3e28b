"""A file of finished results, so that a batch that was killed can go on."""

import json
import os
from pathlib import Path
from typing import Any

from bayesrel._errors import InputError

_MARK = "bayesrel_checkpoint"


class Journal:
    """A line of JSON for the seed, and then one for each result, under a key that stands for all its inputs."""

    def __init__(self, path: Path) -> None:
        self.path, self.seed, self.results = path, None, dict[str, dict[str, Any]]()
        try:
            lines = path.read_bytes().splitlines() if path.exists() else []
        except OSError as error:
            raise InputError(f"--checkpoint: cannot read {path}: {error.strerror}. Choose another path.") from None
        if lines and _MARK not in _parsed(lines[0]):
            raise InputError(f"--checkpoint {path} holds something else, which would be spoilt. Choose another name.")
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

    def _append(self, entry: dict[str, Any]) -> None:
        try:
            with self.path.open("ab") as file:
                file.write(b"\n" * bool(file.tell()) + json.dumps(entry).encode())
        except OSError as error:
            raise InputError(
                f"Cannot write {os.fspath(self.path)}: {error.strerror}. Give another --checkpoint."
            ) from None


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return entry if isinstance(entry, dict) else {}
