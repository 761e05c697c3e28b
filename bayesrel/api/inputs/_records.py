"""Records and saved fits, from whatever names them. Each file is opened once."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bayesrel import readers, storage
from bayesrel._errors import DataWarning, InputError, emit
from bayesrel._options import DataReading, OptionGroup, OrderReading, Reading, TableReading
from bayesrel._results import Result
from bayesrel._spelling import command, option
from bayesrel.data._record import Record
from bayesrel.data.failures._history import History
from bayesrel.readers.record.meanings._options import Options, place_of
from bayesrel.readers.record.meanings._reading_file import with_reading_file
from bayesrel.readers.tables._files import read_bytes
from bayesrel.readers.tables._headers import named_columns
from bayesrel.readers.tables._open import opened_content

_NETCDF = b"\x89HDF"
# The roles of a panel's columns. A record of failures has a mode of its own, and one of cycles a period.
_OF_PANEL = {"expert", "quantity", "low", "median", "high", "most_likely", "mean", "sd", "prior", "family", "coverage"}
_OF_PANEL |= {"range_low", "range_high", "unit", "weight", "source", "panel", "period", "mode"}
_READ_WITH = {"cycles": OrderReading, "wear": DataReading, "stress": DataReading, "shocks": DataReading}


def opened(source: Any, reading: TableReading | None = None) -> Any:
    """Open a path, as a saved fit or as a file of tables. Anything else is returned as it is."""
    if not isinstance(source, str | os.PathLike):
        return source
    if os.fspath(source).lower().endswith(".nc") or (content := read_bytes(source)).startswith(_NETCDF):
        return storage.read_fit(source, ())
    return opened_content(content, os.fspath(source), reading_options(reading or TableReading()).encoding)


def reading_options(reading: TableReading, by: str | None = None, covariates: Sequence[str] = ()) -> Options:
    """Return the reader's options, over those of any file of them."""
    options = Options(**vars(reading), by=by, covariates=covariates)
    return with_reading_file(options, options.reading)


def panel_columns(reading: TableReading, kind: str) -> dict[str, tuple[str, ...]]:
    """Return the named columns that are a panel's, beside a record of this kind."""
    of_record = {"failures": "mode", "cycles": "period"}.get(kind)
    return {
        role: headers for role, headers in named_columns(reading.columns).items() if role in _OF_PANEL - {of_record}
    }


def record(
    source: Any, reading: TableReading, kind: str | None = None, by: str | None = None, covariates: Sequence[str] = ()
) -> Any:
    """Read a record of one kind: failures, cycles, wear, stress or shocks. By default the table shows which."""
    if isinstance(source := opened(source, reading), Result):
        return _of_fit(source, reading, kind)
    if isinstance(source, Record):
        if kind not in (None, source.kind):
            raise InputError(f"This needs a record of {kind}, and was given one of {source.kind}.")
        refuse_settled("the record has been read already", "its file", _for_record(reading, source.kind))
        return source
    if kind is None:
        kind = readers.kind_of_record(source, options := reading_options(_for_record(reading, "failures")))
        for name in [name for name in options.given if name not in vars(_READ_WITH.get(kind, Reading)())]:
            raise InputError(
                f"{option(name)} is for a record of failures, and this looks like one of {kind}. Drop it; or, if it is "
                f"one of failures, give {option('layout', 'events')}."
            )
    found = readers.READERS[kind](source, reading_options(_for_record(reading, kind), by, covariates))
    emit(found.warnings)
    return found


def history(source: Any, reading: TableReading | None = None, covariates: Sequence[str] = ()) -> History:
    """Read a record of failures, in which these columns are to be covariates."""
    found: History = record(source, reading or Reading(), "failures", covariates=covariates)
    return found


def cycles(source: Any, reading: OrderReading, period: str | None) -> Any:
    """Read cycles, or make them of work orders with this calendar period."""
    if period is None or isinstance(source, Record):
        return record(source, reading, "cycles")
    found = readers.READERS["cycles"](opened(source, reading), reading_options(_for_record(reading, "cycles")), period)
    emit(found.warnings)
    return found


def _for_record(reading: TableReading, kind: str) -> TableReading:
    of_panel = panel_columns(reading, kind)
    if not of_panel:
        return reading
    return replace(reading, columns={r: h for r, h in named_columns(reading.columns).items() if r not in of_panel})


def _of_fit(fit: Any, reading: TableReading, kind: str | None) -> Record:
    refuse_settled("a saved fit has settled this", "the record", reading)
    found: Record = fit.history if hasattr(fit, "history") else getattr(fit, "data", fit)
    if not isinstance(found, Record) or kind not in (None, found.kind):
        raise InputError(
            f"This is a fit of another kind than {kind}. Wear goes with {command('fit_wear')}, failures with the rest."
        )
    emit(
        [DataWarning("Took only the record from the fit. Its model, priors and draws are not used.", "record-from-fit")]
    )
    return found


def refuse_settled(why: str, instead: str, options: OptionGroup, *allowed: str) -> None:
    """Refuse options that could change nothing."""
    for name in [name for name in options.given if name not in allowed]:
        raise InputError(f"{option(name)}: {why}. Drop it, or give {instead}.")


def files_of(reading: TableReading) -> list[str]:
    """Return the files that these options add to a record."""
    options = reading_options(reading)
    words = None if options.mode_words is None else place_of(options.mode_words)
    sources = [place.source for place in (*options.additions, options.register_place, words) if place]
    return [os.fspath(source) for source in sources if isinstance(source, str | os.PathLike)]
