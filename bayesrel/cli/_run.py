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
from typing import TYPE_CHECKING, Any

import typer

from bayesrel._errors import BayesrelWarning, InputError
from bayesrel._text import printable
from bayesrel.cli._groups import Experts, Reading

if TYPE_CHECKING:
    import pandas as pd

    from bayesrel.inference._fit import Fit
    from bayesrel.inference._modes import ModeFits
    from bayesrel.reporting._page import Page

BAD_INPUT, NOT_CONVERGED = 2, 3
_OTHER_KINDS = (".csv", ".html", ".json", ".nc", ".ods", ".pdf", ".png", ".toml", ".xls", ".xlsx")

typed: ContextVar[Sequence[str]] = ContextVar("typed", default=())


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def command_line(seed: object) -> str:
    """The command as it was typed, with the seed that it came to use."""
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
    caught: Sequence[warnings.WarningMessage]
    converged: bool = True
    failed_writes: int = 0

    def __call__(
        self,
        page: "Page",
        *more: "Page",
        fit: "Fit | ModeFits | None" = None,
        table: "pd.DataFrame | None" = None,
        write: Callable[[Path], None] | None = None,
        fits: "Mapping[Path, Fit] | None" = None,
        shortened: "Page | None" = None,
    ) -> None:
        """`fit` or `table` is what `out` is to hold; or else `write` fills it, or `fits` take files of their own.

        A terminal gets the `shortened` page, if there is one.
        """
        from bayesrel._writing import write_whole
        from bayesrel.reporting import _render
        from bayesrel.reporting._csv import as_csv

        pages = [page, *more]
        given = [*(entry.message for entry in self.caught), *(w for each in pages for w in each.warnings)]
        messages, command = list(dict.fromkeys(map(str, given))), command_line(page.facts.get("seed"))
        if self.as_json:
            print(_render.as_json({**page.facts, "warnings": messages}))
        else:
            sections = [
                section for each in [shortened or page, *more] for section in each.sections if not section.command
            ]
            # Where there are answers, the workings are left to the report.
            answers = [section for section in sections if section.role == "answer"]
            _render.print_page(replace(page, sections=[sections[0], *answers] if answers else sections))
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
        for path, own in (fits or {}).items():
            with self._writing(f"Saved the fit as {path}."):
                replace(own, command=command).save(path)
        if self.out and table is not None:
            with self._writing(f"Wrote the table {self.out}."):
                write_whole(self.out, as_csv(table))
        if self.out and write:
            with self._writing(f"Wrote the tables {self.out}."):
                write(self.out)
        if self.report:
            from bayesrel.reporting._html import write_report

            earlier = [fit.command] if fit and fit.command else []
            with self._writing(f"Wrote the report {self.report}."):
                write_report(self.report, self.title, pages, messages, [*earlier, command])
        if self.failed_writes:
            raise typer.Exit(BAD_INPUT)

    @contextmanager
    def _writing(self, done: str) -> Iterator[None]:
        """One file that cannot be written does not cost the next."""
        try:
            yield
        except InputError as error:
            self.failed_writes += 1
            tell(f"Error: {error}")
        else:
            tell(done)


@contextmanager
def running(
    as_json: bool,
    report: Path | None = None,
    out: Path | None = None,
    inputs: Sequence[Any] = (),
    out_suffix: str = ".nc",
    *,
    default_report: Path | None = None,
) -> Iterator[Show]:
    """Run a command's work, after checking where it will write.

    `inputs` are the files that are read, the main one first, and any options that name others. `default_report` is
    the page to write if the user names none.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", BayesrelWarning)
        title = f"Reliability report: {Path(inputs[0]).name}" if inputs and inputs[0] else "Reliability report"
        show = Show(as_json, report or default_report, out, title, caught)
        try:
            check_outputs([("--report", show.report), ("--out", out)], inputs, out_suffix)
            if default_report and not report:
                refuse_foreign_page(default_report, "--report")
            yield show
        except InputError as error:
            # What the reader doubted is often the cause.
            for message in dict.fromkeys(str(entry.message) for entry in caught):
                tell(f"Warning: {message}")
            tell(f"Error: {error}")
            raise typer.Exit(BAD_INPUT) from None
    if not show.converged:
        raise typer.Exit(NOT_CONVERGED)


def refuse_foreign_page(path: Path, option: str) -> None:
    """Refuse to write a page under a name that the user did not choose, if a file of theirs has that name."""
    from bayesrel.reporting._sealed import is_our_page

    if path.exists() and not is_our_page(path):
        raise InputError(
            f"{path} exists, and is not a page as bayesrel wrote it, so it would be lost. Name another with {option}, "
            f"or give {option} {shlex.quote(str(path))} to replace it."
        )


def _files_in(given: Any) -> list[Any]:
    from bayesrel.cli._reading import files_read

    if isinstance(given, Reading):
        return files_read(given)
    if isinstance(given, Experts):
        return _files_in([given.experts, given.weights, getattr(given, "borrow", None)])
    if isinstance(given, list):
        return [file for each in given for file in _files_in(each)]
    if given and os.path.isdir(given):
        from bayesrel.priors._answer_files import answer_files_in

        return answer_files_in(given)
    return [given] if given else []


def check_outputs(outputs: Sequence[tuple[str, Path | None]], inputs: Sequence[Any], out_suffix: str = ".nc") -> None:
    """Before the work, so that none is lost. Each path comes with the option that named it."""
    if not any(path for _, path in outputs):
        return
    from bayesrel._writing import require_writable

    taken = {os.path.realpath(file) for given in inputs for file in _files_in(given)}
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
