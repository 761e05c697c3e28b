"""Options and commands, spelt as the caller would write them. The command line puts in its own spelling."""

import json
from collections.abc import Iterator
from contextlib import contextmanager


class Spelling:
    """Python's."""

    def option(self, name: str, value: object = None) -> str:
        if value is None or isinstance(value, bool):
            return f"{name}={'' if value is None else value}"
        return f"{name}={json.dumps(value, ensure_ascii=False, default=str)}"

    def command(self, function: str) -> str:
        return f"br.{function}"


_spelling = Spelling()


def option(name: str, value: object = None) -> str:
    """An argument of a public function, with a value if one is given, for a message.

    >>> option("failure_cost"), option("columns", {"time": "Meter"})
    ('failure_cost=', 'columns={"time": "Meter"}')
    """
    return _spelling.option(name, value)


def command(function: str) -> str:
    """A public function, for a message."""
    return _spelling.command(function)


@contextmanager
def spelt(spelling: Spelling) -> Iterator[None]:
    global _spelling
    before, _spelling = _spelling, spelling
    try:
        yield
    finally:
        _spelling = before
