"""What every command does around its work: warnings, errors, output and exit status."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from bayesrel._errors import BayesrelWarning, InputError
from bayesrel._text import printable

if TYPE_CHECKING:
    from bayesrel.reporting._page import Page

BAD_INPUT, NOT_CONVERGED = 2, 3


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


@contextmanager
def running(as_json: bool) -> Iterator[Callable[["Page"], None]]:
    """Yield the function that shows a page, with every warning given so far."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", BayesrelWarning)

        def show(page: "Page") -> None:
            from bayesrel.reporting import _render

            messages = list(dict.fromkeys(map(str, [*(entry.message for entry in caught), *page.warnings])))
            if as_json:
                print(_render.as_json({**page.facts, "warnings": messages}))
            else:
                _render.print_page(page)
            sys.stdout.flush()
            for message in messages:
                tell(f"Warning: {message}")

        try:
            yield show
        except InputError as error:
            tell(f"Error: {error}")
            raise typer.Exit(BAD_INPUT) from None
