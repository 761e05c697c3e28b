import shlex
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from bayesrel.cli import _options as options
from bayesrel.cli._flags import flag_words
from bayesrel.cli._groups import Output, Reading
from bayesrel.cli._run import BAD_INPUT, running, tell, typed


def inspect(
    file: options.HistoryFile,
    *,
    out: Annotated[Path | None, Option(metavar="FILE.csv", help="Write the clean table.")] = None,
    save_reading: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Keep the options for reading, to give as --reading next time.")
    ] = None,
    output: Output,
    reading: Reading,
) -> None:
    """Show how a record is read, and which options it needs."""
    with running(output.json, output.report, out, [file, reading], ".csv") as show:
        from bayesrel._errors import InputError
        from bayesrel.cli._reading import record_options
        from bayesrel.readers.record._inspect import inspection_of
        from bayesrel.reporting._ledger_page import inspection_page
        from bayesrel.storage._load import is_saved_fit

        if is_saved_fit(file):
            raise InputError(f"{file} is a saved fit. bayesrel report shows how its record was read.")
        if save_reading and save_reading.suffix.lower() != ".toml":
            raise InputError(f"--save-reading {save_reading} would not be what its name says. Name a .toml file.")
        found = inspection_of(file, record_options(reading))
        next_command = None
        if found.suggested:
            next_command = _again("inspect", found.suggested, ())
        elif found.history:
            next_command = _again("analyze", {}, ("--out", "--save-reading", "--report"))
        table = found.to_frame() if out and found.history else None
        show(inspection_page(found, next_command), table=table)
        if save_reading and found.history:
            found.save_reading(save_reading)
            tell(f"Saved the options as {save_reading}.")
        if found.history is None and (out or save_reading or not found.unknown_codes):
            tell(f"Error: {found.problem}")
            raise Exit(BAD_INPUT)


def _again(command: str, more: Mapping[str, object], dropped: Collection[str]) -> str:
    """The command as it was typed, under another name and with more options. `dropped` take a value each."""
    words, kept = iter(typed.get()[1:]), []
    for word in words:
        if word in dropped:
            next(words, None)
        elif word != "--json" and word.partition("=")[0] not in dropped:
            kept.append(word)
    return shlex.join(["bayesrel", command, *kept, *(word for name in more for word in flag_words(name, more[name]))])
