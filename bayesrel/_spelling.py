"""Options and commands, spelt as the caller would write them. The command line puts in its own spelling."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

# What Python says where the command line has a flag that no argument is named after.
_IN_PYTHON = {
    "future_stress": "stress=",
    "json": "the result in Python",
    "out": "fit.save",
    "workbook": "to_excel",
    "pm_plan": "policy= and setting=",
    "scheduler": "executor=",
}


class Spelling:
    """How Python spells options and commands."""

    def option(self, name: str, value: object = None) -> str:
        if name in _IN_PYTHON:
            return _IN_PYTHON[name]
        if isinstance(value, Mapping) and ... in value.values():
            return f"{name}={{{', '.join(f'{_quoted(key)}: ...' for key in value)}}}"
        if value is None or isinstance(value, bool):
            return f"{name}={'' if value is None else value}"
        return f"{name}={_quoted(value)}"

    def entry(self, name: str, key: str) -> str:
        return f"{name}[{_quoted(key)}]"

    def command(self, function: str) -> str:
        return f"br.{function}"


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)


class NamedOption(NamedTuple):
    """An option that a message speaks of, with any value that it gives it."""

    name: str
    value: object


_spelling = Spelling()
_named: dict[str, NamedOption] = {}  # each option that a message has named, by its words there


def option(name: str, value: object = None) -> str:
    """Spell an argument of a public function for a message, with a value if one is given.

    >>> option("failure_cost"), option("columns", {"time": "Meter"})
    ('failure_cost=', 'columns={"time": "Meter"}')
    """
    words = _spelling.option(name, value)
    _named[words] = NamedOption(name, value)
    return words


def options_in(message: str) -> dict[str, NamedOption]:
    """Return each option that a message speaks of, by its words there, in their order."""
    found = {}
    for words in sorted((words for words in _named.copy() if words in message), key=len, reverse=True):
        if said := re.search(rf"(?<![\w-]){re.escape(words)}(?![\w-])", message):
            found[said.start()] = words
            message = message.replace(words, " " * len(words))
    return {found[at]: _named[found[at]] for at in sorted(found)}


def entry(name: str, key: str) -> str:
    """Spell one entry of an argument that is a dict.

    >>> entry("fixed", "rho"), option("fixed", {"rho": ...})
    ('fixed["rho"]', 'fixed={"rho": ...}')
    """
    words = _spelling.entry(name, key)
    _named[words] = NamedOption(name, None)
    return words


def command(function: str) -> str:
    """Spell a public function for a message."""
    return _spelling.command(function)


def current_spelling() -> Spelling:
    return _spelling


@contextmanager
def spelt(spelling: Spelling) -> Iterator[None]:
    global _spelling
    before, _spelling = _spelling, spelling
    try:
        yield
    finally:
        _spelling = before
