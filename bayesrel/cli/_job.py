"""A command is a public function with flags for its options, and a few of its own for what to write."""

import inspect
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import cached_property, wraps
from pathlib import Path
from typing import Any

from bayesrel._errors import InputError
from bayesrel._options import Argument, Reading
from bayesrel._spelling import option
from bayesrel._text import name_from
from bayesrel.api import inputs
from bayesrel.api._public import options_of
from bayesrel.cli._run import Show, check_outputs, refuse_foreign_page, running
from bayesrel.cli._typing import flag_of, flags_of, for_typer, value_of


@dataclass(frozen=True)
class Job:
    """What was typed for the options of a public function."""

    function: Callable[..., Any]
    declared: Mapping[str, inspect.Parameter]
    typed: Mapping[str, Any]

    @classmethod
    def of(cls, function: Callable[..., Any], typed: Mapping[str, Any]) -> "Job":
        return cls(function, flags_of([function]), typed)

    def without(self, names: Collection[str]) -> "Job":
        return replace(self, typed={name: value for name, value in self.typed.items() if name not in names})

    @cached_property
    def options(self) -> dict[str, Any]:
        """The Python values of what was typed."""
        options = {name: value_of(self.declared[name], typed) for name, typed in self.typed.items()}
        for role, headers in options.get("columns", {}).items():
            if len(headers) > 1 and not options.keys() & {"add", "register", "reading"}:
                raise InputError(f"{option('columns')} is given twice for {role}. Keep one.")
        return options

    def run(self, function: Callable[..., Any] | None = None, unwanted: str = "", **more: Any) -> Any:
        """Call the command's function, or another of its functions. `unwanted` says why that lacks some options."""
        function = function or self.function
        for name in self.typed.keys() - options_of(function).keys():
            raise InputError(f"{option(name)} {unwanted}")
        return getattr(function, "in_full", function)(**self.options, **more)

    @property
    def main_file(self) -> Path | None:
        for name, typed in self.typed.items():
            if isinstance(flag := flag_of(self.declared[name]), Argument) and flag.names_files:
                return Path(typed[0] if isinstance(typed, list) else typed)
        return None

    @property
    def files(self) -> list[str]:
        """All that the command reads."""
        named = [typed for name, typed in self.typed.items() if flag_of(self.declared[name]).names_files]
        words = [word for typed in named for word in (typed if isinstance(typed, list) else [typed, *typed.split(",")])]
        how = {each.name: self.options[each.name] for each in fields(Reading) if each.name in self.options}
        in_folders = [file for word in words if os.path.isdir(word) for file in inputs.files_in_folder(word)]
        return [*words, *in_folders, *inputs.files_of(Reading(**how))]

    def show(self, as_json: bool, report: Path | None = None) -> None:
        """Run the function, and show its result."""
        with self.showing(as_json, report) as show:
            show(self.run())

    @contextmanager
    def showing(
        self, as_json: bool, report: Path | None = None, out: Path | None = None, suffix: str = ".nc", usual: str = ""
    ) -> Iterator[Show]:
        """Check where the command will write, and then run its work.

        `suffix` is the one that `out` must have. `usual` names the report to write if the user names none.
        """
        title = f"{name_from(self.main_file.stem)}: reliability report" if self.main_file else "Reliability report"
        page = report or (Path(usual) if usual else None)
        with running(as_json, page, out, title) as show:
            if page or out:
                check_outputs([("--report", page), ("--out", out)], self.files, suffix)
            if page and not report:
                refuse_foreign_page(page, "--report")
            yield show


def runs(*functions: Callable[..., Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the flags of these functions, and hand it a `Job` for the first."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        declared, of_first = flags_of(functions), options_of(functions[0])
        flags = [for_typer(each, each.default is each.empty and name in of_first) for name, each in declared.items()]

        @wraps(command)
        def typed(**given: Any) -> None:
            values = {flag.name: (given.pop(flag.name), flag.default) for flag in flags}
            changed = {name: value for name, (value, usual) in values.items() if _is_typed(value, usual)}
            command(Job(functions[0], declared, changed), **given)

        parameters = [*flags, *list(inspect.signature(command).parameters.values())[1:]]
        typed.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        typed.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return typed

    return decorate


def _is_typed(value: Any, usual: Any) -> bool:
    return value is not None and value != [] and str(value) != str(usual)
