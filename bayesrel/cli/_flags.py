"""The package's options, spelt as flags."""

import shlex
from collections.abc import Mapping

from bayesrel._spelling import Spelling

_SINGULAR = {"columns": "column", "events": "event"}


class Flags(Spelling):
    def option(self, name: str, value: object = None) -> str:
        return shlex.join(flag_words(name, value))

    def command(self, function: str) -> str:
        return f"bayesrel {function}"


def flag_words(name: str, value: object = None) -> list[str]:
    """As a shell would pass them."""
    flag = "--" + _SINGULAR.get(name, name).replace("_", "-")
    if isinstance(value, Mapping):
        return [word for key, own in value.items() for word in (flag, f"{key}={own}")]
    return (
        [flag] if value is None or value is True else [flag, f"{value:g}" if isinstance(value, float) else str(value)]
    )
