"""What every command does around its work: warnings, errors, output and exit status."""

import os
import shlex
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from bayesrel import reporting
from bayesrel._errors import BayesrelWarning, InputError, gathering_warnings
from bayesrel._results import Result, page_of
from bayesrel._text import printable
from bayesrel._writing import require_writable, write_whole

if TYPE_CHECKING:
    import pandas as pd

    from bayesrel.inference._fit import Fit
    from bayesrel.inference._modes import ModeFits

BAD_INPUT, NOT_CONVERGED = 2, 3
_OTHER_KINDS = (".csv", ".html", ".json", ".nc", ".ods", ".pdf", ".png", ".toml", ".xls", ".xlsx")

typed: ContextVar[Sequence[str]] = ContextVar("typed", default=())


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def command_line(seed: object) -> str:
    """Return the command as it was typed, with the seed that it came to use."""
    words = ["bayesrel", *typed.get()]
    seeded = seed is None or any(word.partition("=")[0] == "--seed" for word in words)
    return shlex.join(words if seeded else [*words, "--seed", str(seed)])


@dataclass
class Show:
    """Shows a page with every warning given so far, and then writes whatever files were asked for."""

    as_json: bool
    report: Path | None
    out: Path | None
    title: str
    doubts: list[BayesrelWarning]
    converged: bool = True
    failed_writes: int = 0

    @property
    def messages(self) -> list[str]:
        """Every warning so far, once."""
        return list(dict.fromkeys(map(str, self.doubts)))

    def __call__(
        self,
        result: Result,
        fit: "Fit | ModeFits | None" = None,
        table: "pd.DataFrame | None" = None,
        write: Callable[[Path], None] | None = None,
        fits: "Mapping[Path, Fit] | None" = None,
    ) -> None:
        """Show a result. `out` is to hold `fit` or `table`; or `write` fills it; or `fits` take files of their own."""
        page = page_of(result)
        self.doubts += page.warnings
        messages, command = self.messages, command_line(page.facts.get("seed"))
        if self.as_json:
            print(reporting.as_json({**page.facts, "warnings": messages}))
        else:
            reporting.print_page(page)
        sys.stdout.flush()
        for message in messages:
            tell(f"Warning: {message}")
        # A command to paste comes last, where warnings cannot bury it.
        for section in [] if self.as_json else [section for section in page.sections if section.command]:
            print(f"\n{section.title}\n{printable(str(section.command))}")
        self.converged = bool(page.facts.get("diagnostics", {}).get("converged", True))
        if self.out and fit:
            with self._writing(f"Saved the fit as {self.out}."):
                replace(fit, command=command).save(self.out)
        for path, period_fit in (fits or {}).items():
            with self._writing(f"Saved the fit as {path}."):
                replace(period_fit, command=command).save(path)
        if self.out and table is not None:
            with self._writing(f"Wrote the table {self.out}."):
                write_whole(self.out, reporting.as_csv(table))
        if self.out and write:
            with self._writing(f"Wrote the tables {self.out}."):
                write(self.out)
        if self.report:
            with self._writing(f"Wrote the report {self.report}."):
                reporting.write_report(self.report, self.title, page, messages, command)
        if self.failed_writes:
            raise typer.Exit(BAD_INPUT)

    @contextmanager
    def _writing(self, done: str) -> Iterator[None]:
        """Write one file, and say so. One that cannot be written does not cost the next."""
        try:
            yield
        except InputError as error:
            self.failed_writes += 1
            tell(f"Error: {error}")
        else:
            tell(done)


@contextmanager
def running(as_json: bool, report: Path | None = None, out: Path | None = None, title: str = "") -> Iterator[Show]:
    """Run a command's work. Bad input ends it with a message and an exit status."""
    with warnings.catch_warnings(), gathering_warnings() as doubts:
        warnings.simplefilter("ignore")
        show = Show(as_json, report, out, title, doubts)
        try:
            yield show
        except InputError as error:
            # What the reader did or doubted is often the cause.
            for line in [*getattr(error, "__notes__", ()), *(f"Warning: {message}" for message in show.messages)]:
                tell(line)
            tell(f"Error: {error}")
            raise typer.Exit(BAD_INPUT) from None
    if not show.converged:
        raise typer.Exit(NOT_CONVERGED)


def refuse_foreign_page(path: Path, option: str) -> None:
    """Refuse to write a page under a name that the user did not choose, if a file of theirs has that name."""
    if path.exists() and not reporting.is_our_page(path):
        raise InputError(
            f"{path} exists, and is not a page as bayesrel wrote it, so it would be lost. Name another with {option}, "
            f"or give {option} {shlex.quote(str(path))} to replace it."
        )


def check_outputs(outputs: Sequence[tuple[str, Path | None]], inputs: Sequence[str], out_suffix: str = ".nc") -> None:
    """Refuse paths that cannot be written, or that name an input. Each comes with the flag that named it."""
    taken = set(map(os.path.realpath, inputs))
    for option, path in outputs:
        if path is None:
            continue
        if os.path.realpath(path) in taken:
            raise InputError(
                f"{option} {path} is also an input or an output, which would be lost. Choose another name."
            )
        require_writable(path)
        suffix, wanted = path.suffix.lower(), ".html" if option == "--report" else out_suffix
        if suffix != wanted and suffix in _OTHER_KINDS:
            raise InputError(f"{path} would not be what its name says. Name a {wanted} file.")
        taken.add(os.path.realpath(path))
