"""Reading a failure record."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from bayesrel._errors import emit
from bayesrel._writing import FilePath
from bayesrel.data._history import History
from bayesrel.readers.record._options import Options
from bayesrel.readers.record._reading_file import with_reading_file
from bayesrel.readers.record._record import read_record
from bayesrel.readers.record._sources import open_sources
from bayesrel.readers.tables._open import Source


def read_history(
    source: Source,
    *,
    columns: Mapping[str, str | Sequence[str] | None] | None = None,
    events: Mapping[Any, str] | None = None,
    where: str | Sequence[str] | Mapping[str, object] | None = None,
    add: "Source | tuple[Source, str] | Sequence[Source | tuple[Source, str]] | None" = None,
    register: "Source | None" = None,
    observed_from: object = None,
    observed_to: object = None,
    in_service: str | Sequence[str] | None = None,
    time_unit: str | None = None,
    reading: "FilePath | None" = None,
    layout: str | None = None,
    ties: str | None = None,
    merge_within: float | str | None = None,
    meter_restarts: bool = False,
    drop_duplicates: bool = False,
    drop_bad_rows: bool = False,
    by: str | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> History:
    """Read a history from a CSV file, a workbook or a DataFrame with the columns ``system, time, event``.

    For a file that is new to you, `inspect` shows what is made of it, and which options it needs.

    Parameters
    ----------
    source
        A path or a DataFrame. ``date`` or ``gap`` may stand for ``time``. Without ``system`` there is one
        system; without ``event`` every row is a failure.
    columns
        The header for each role, as in ``{"time": "Meter", "restored": "Back"}``. None switches a role off.
        If tables head one role differently, give a list.
    events
        What each code means, as in ``{"PM01": "failure", "*": "drop"}``. ``"*"`` is every other unknown code.
    where
        Which rows to keep: ``"Status!=Cancelled"``, ``"Type=CM,EM"``, a list of such, or ``{"Type": ["CM", "EM"]}``.
    add
        More rows of the record: a DataFrame, ``"FILE"`` or ``"FILE:SHEET"``, or a list of them.
        ``"FILE=pm"`` or ``(frame, "pm")`` gives every row that event.
    register
        A table with a row for each system, named as for `add`: ``installed`` or ``entry``, perhaps ``retired``
        or ``end``, and covariates. A system that is only there never failed, and counts.
    observed_from, observed_to
        The date or age at which observation began and ended, for systems with no row that says so. By
        default a dated record runs from its first date to its last, and later rows are left out.
    in_service
        Systems that still run, though their record ends long before the others'. ``"*"`` is all of them.
    time_unit
        The unit to count in, days by default for dates. For ages whose header names no unit, it is only a label.
    reading
        A TOML file of these options, as `Inspection.save_reading` writes. Those given here come first.
    layout
        ``"events"``, ``"spells"``, ``"wide"``, ``"lives"`` or ``"counts"``, if the headers leave it in doubt.
    ties
        ``"spread"``, the default, spreads failures of one system at the same time over the record's last digit;
        ``"merge"`` counts them once.
    merge_within
        Count a system's failures of one mode once if they follow each other this closely: a time, or one such as
        ``"30min"``. The default is an hour where gaps are a week or more, and 0 keeps them all.
    meter_restarts
        Where dated readings fall, add the reading before the fall to all later ones.
    drop_duplicates, drop_bad_rows
        Leave out rows that repeat another in every cell, or that cannot be read. They are counted in a warning.
    by
        For `fit_by`: a column of classes, within each of which the systems have their own names.
    sheet, date_order, decimal, encoding
        For a file that leaves them in doubt. The order is ``"dmy"``, ``"mdy"`` or ``"ymd"``.

    Returns
    -------
    History
        Its `ledger` tells what became of every sheet, column and row.

    Raises
    ------
    InputError
        If a row cannot be read, or the file has two readings. The message names the row and the remedy.

    Examples
    --------
    >>> import pandas as pd
    >>> log = pd.DataFrame({"asset": "P1", "date": ["2021-03-19", "2021-03-25"], "status": ["closed", "void"]})
    >>> assets = pd.DataFrame({"asset": ["P1", "P2"], "installed": "2021-03-01"})
    >>> read_history(log, where="status!=void", register=assets, observed_to="2021-03-31")
    <History: 2 systems, 1 failure, exposure 60 days>
    """
    given = Options(**{name: value for name, value in locals().items() if name not in ("source", "reading")})
    history = history_with(source, with_reading_file(given, reading))
    emit(history.warnings)
    return history


def history_with(source: Source, options: Options) -> History:
    return read_record(open_sources(source, options), options)


def as_history(source: "History | Source", covariates: Collection[str] = ()) -> History:
    if isinstance(source, History):
        return source
    history = history_with(source, Options(covariates=tuple(covariates)))
    emit(history.warnings)
    return history
