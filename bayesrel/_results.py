"""What every result can do: show itself, from its page.

Results are made below the layers that word, save and draw them. `from_later_layer` is the one way up.
"""

import os
from functools import cached_property
from importlib import import_module
from typing import Any


def from_later_layer(layer: str, name: str) -> Any:
    """Return a function of a layer that imports the caller's, for a documented method such as `Fit.save`."""
    return getattr(import_module(f"bayesrel.{layer}"), name)


class Result:
    """A result. Its text in a terminal, in a notebook and in a report all come from one page."""

    @cached_property
    def _page(self) -> Any:
        return from_later_layer("reporting", "page_for")(self)

    @property
    def findings(self) -> Any:
        """What it comes to, in words."""
        return list(self._page.findings)

    def __repr__(self) -> str:
        return str(from_later_layer("reporting", "as_text")(self._page))

    def _repr_html_(self) -> str:
        return str(from_later_layer("reporting", "as_html")(self._page))


class WithTables(Result):
    """A result that a planner can hand on."""

    def to_excel(self, path: "str | os.PathLike[str]") -> None:
        """Write a workbook: the work list first, if there is one, and then every table, whole."""
        from_later_layer("reporting", "write_workbook")(path, page_of(self))


def page_of(result: Result) -> Any:
    """Return a result's page, which is made only once."""
    return result._page  # noqa: SLF001
