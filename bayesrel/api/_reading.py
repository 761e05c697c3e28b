"""Reading records, panels, cases and saved fits."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

from bayesrel import decisions, readers, storage
from bayesrel._errors import InputError
from bayesrel._options import DataReading, Flag, OrderReading, Reading, Source, TableReading
from bayesrel._spelling import command
from bayesrel.api import inputs
from bayesrel.api._arguments import RecordFile
from bayesrel.api._public import public

if TYPE_CHECKING:
    from bayesrel import Case, Cycles, History, Inspection, Panel, Record, ShockRecord, StressLog, WearReadings

Period = Annotated[str | None, Flag("year|quarter|month", "For work orders: take the periods from the calendar.")]


@public("source")
def read(source: Source, how: Reading, by: str | None = None) -> "Record":
    """Read a CSV file, a workbook or a DataFrame as the record that it holds: failures, cycles, wear or stress.

    For a file that is new to you, `inspect` shows what is made of it, and which options it needs.

    Parameters
    ----------
    source
        A path or a DataFrame. A log of failures has the columns ``system, time, event``.
        ``date`` or ``gap`` may stand for ``time``. Without ``system`` there is one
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
        Leave out rows that repeat another in every cell, or that cannot be read. The ledger counts them.
    by
        For `fit_by`: a column of classes, within each of which the systems have their own names.
    sheet, date_order, decimal, encoding
        For a file that leaves them in doubt. The order is ``"dmy"``, ``"mdy"`` or ``"ymd"``.

    Returns
    -------
    Record
        For failures, a `History`. Its `ledger` tells what became of every sheet, column and row.

    Raises
    ------
    InputError
        If a row cannot be read, or the file has two readings. The message names the row and the remedy.

    Examples
    --------
    >>> import pandas as pd, bayesrel as br
    >>> log = pd.DataFrame({"asset": "P1", "date": ["2021-03-19", "2021-03-25"], "status": ["closed", "void"]})
    >>> assets = pd.DataFrame({"asset": ["P1", "P2"], "installed": "2021-03-01"})
    >>> br.read(log, where="status!=void", register=assets, observed_to="2021-03-31")
    <History: 2 systems, 1 failure, exposure 60 days>
    """
    return inputs.record(source, how, by=by)


@public("source")
def read_history(source: Source, how: Reading, by: str | None = None) -> "History":
    """Read a table as a record of failures, whatever else it may look like. The arguments are those of `read`."""
    return inputs.record(source, how, "failures", by)


@public("source")
def read_cycles(source: Source, how: OrderReading, period: Period = None) -> "Cycles":
    """Read a table of ``period, uptime, repair_time``, or ``period, availability``, for `availability`.

    It also makes cycles of dated work orders that have a time of restoring, or a downtime. Periods that are numbers
    go in their order, others in the table's.

    Parameters
    ----------
    source, time_unit, columns, drop_bad_rows, sheet, decimal, encoding, reading
        As for `read`.
    period
        For work orders: ``"year"``, ``"quarter"`` or ``"month"`` takes the periods from the calendar.
    events, where, add, register, observed_from, observed_to, date_order, drop_duplicates
        For work orders, as for `read`.

    Examples
    --------
    >>> import pandas as pd, bayesrel as br
    >>> br.read_cycles(pd.DataFrame({"period": [10, 9], "uptime": [30, 25], "repair_time": [1, 2]})).periods
    ('9', '10')
    >>> orders = pd.DataFrame({"date": ["2024-03-01", "2024-03-21"], "restored": ["2024-03-03", "2024-03-22"]})
    >>> cycles = br.read_cycles(orders, period="year", observed_from="2024-02-20", observed_to="2024-03-31")
    >>> cycles.frame["uptime"].tolist()
    [10.0, 18.0, 9.0]
    """
    return inputs.cycles(source, how, period)


@public("source")
def read_wear(source: Source, how: DataReading, by: str | None = None) -> "WearReadings":
    """Read a table of ``system, time, value`` for `fit_wear`, with the options of `read`.

    An optional column ``stress`` gives the share of the time since the reading before that was spent stressed.
    An optional column ``event`` is as for `read_shocks`: a shock or service without a value is not a reading.
    After a replacement, or wear that falls back to new, the tag names the new part, and the old is ``TAG (part 1)``.
    `by` names a column that sorts the units into classes, which the frame then has as ``class``.

    Examples
    --------
    >>> import pandas as pd, bayesrel as br
    >>> br.read_wear(pd.DataFrame({"time": [0, 100, 250], "value": [0, 0.4, 1.1]}))
    <WearReadings: 1 unit, 3 readings>
    """
    return inputs.record(source, how, "wear", by)


@public("source")
def read_stress(source: Source, how: DataReading) -> "StressLog":
    """Read a log of calm and stressed spells for `fit_stress`, with the options of `read`.

    The table has ``state, duration``, or ``start, end, state``, or a row ``time, state`` for each change; and
    optionally ``system``. Like spells that follow each other merge. A log's last spell is unfinished, unless a
    column ``ended`` says otherwise.

    Examples
    --------
    >>> import pandas as pd, bayesrel as br
    >>> br.read_stress(pd.DataFrame({"state": ["calm", "calm", "stressed"], "duration": [30, 12, 5]}))
    <StressLog: 1 system, 1 calm and 1 stressed spell>
    """
    return inputs.record(source, how, "stress")


@public("source")
def read_shocks(source: Source, how: DataReading) -> "ShockRecord":
    """Read a table of ``system, time, value, event`` for `fit_shocks`, with the options of `read`.

    The event is empty on a plain reading, or ``service``. On a unit's last row it may be ``shock``, ``worn``,
    ``replaced`` or ``end``. The value may be empty beside an event, and ``stress`` is as for `read_wear`.

    Examples
    --------
    >>> import pandas as pd, bayesrel as br
    >>> br.read_shocks(pd.DataFrame({"time": [0, 5, 7], "value": [0, 0.4, None], "event": ["", "", "shock"]}))
    <ShockRecord: 1 unit, 1 shock>
    """
    return inputs.record(source, how, "shocks")


@public("source", warns=False)
def inspect(source: RecordFile, how: Reading, by: str | None = None) -> "Inspection":
    """Show what the reader makes of a record: each column's role, the rows left out, and the codes it does not know.

    Parameters
    ----------
    source, reading, **options
        As for `read`.

    Returns
    -------
    Inspection
        Even if the record cannot be read; its `problem` then says why.

    Raises
    ------
    InputError
        If a file cannot be opened as a table, or an option is unknown.

    Examples
    --------
    >>> import pandas as pd, bayesrel as br
    >>> log = pd.DataFrame({"asset": "P1", "time": [18, 30, 82], "event": ["BRK", "PAINT", "BRK"], "crew": "day"})
    >>> found = br.inspect(log)
    >>> found.ledger.columns
    {'asset': 'system', 'time': 'time', 'event': 'event', 'crew': 'unused'}
    >>> [(each.code, each.count, each.guess) for each in found.unknown_codes]
    [('BRK', 2, 'failure'), ('PAINT', 1, 'drop')]
    """
    if isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".nc"):
        raise InputError(f"{source} is a saved fit. {command('report')} shows how its record was read.")
    return readers.inspection_of(source, inputs.reading_options(how, by))


@public("source")
def read_panel(source: Any, how: TableReading, weights: Any = None, time_unit: str | None = None) -> "Panel":
    """Read experts' opinions from a CSV file, a workbook or a DataFrame; or from a list or a folder of them.

    Parameters
    ----------
    source
        A table of ``expert, quantity`` and an answer. That is ``low, high``, perhaps with ``median`` or
        ``most_likely``; or quantiles such as ``q05, q50, q95``; or ``mean, sd``; or a spec under ``prior``. Optional
        columns: ``unit, weight, source, family, coverage, range_low, range_high, panel, period``, and ``mode`` for an
        opinion of one failure mode.
    weights
        ``"equal"``; ``"given"``, the ``weight`` column normalised; ``"rank"``, its ranks normalised; the result of
        `score_experts`, or a table that it reads; a table or dict of weights by expert; or the `Fit.expert_weights` of
        an earlier fit. By default, given where there are any, else equal.
    time_unit
        The unit to convert opinions to, where no record has one. An opinion with a unit needs one or the other.
    columns, sheet, decimal, encoding
        As for `read`.

    Examples
    --------
    >>> import pandas as pd, bayesrel as br
    >>> table = {"expert": ["A", "B"], "quantity": "rho", "low": [0.1, 0.4], "high": [0.5, 0.9]}
    >>> br.read_panel(pd.DataFrame(table | {"weight": [9, 5]}), weights="rank").to_frame().round(2)
      expert quantity     opinion  weight
    0      A      rho  0.1 to 0.5    0.67
    1      B      rho  0.4 to 0.9    0.33
    """
    return inputs.panel(source, how, weights, time_unit)


def read_case(source: "Case | Mapping[str, Mapping[str, Any]] | str | os.PathLike[str]") -> "Case":
    """Read and check a case, from a TOML file or a dict of its tables: wear, stress, shocks, costs and policy.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.read_case({"wear": {"shape": 0.1, "rate": 7, "failure_level": 2}}).wear["rate"]
    7.0
    """
    if isinstance(source, decisions.Case):
        return source
    if isinstance(source, Mapping):
        return decisions.case_from(source, "the case")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Cannot read a {type(source).__name__} as a case. Give a path or a dict of tables.")
    return decisions.case_from(readers.read_toml(source), os.fspath(source))


def load(path: "str | os.PathLike[str]", *, pieces: Sequence[Any] = ()) -> Any:
    """Open a fit that `Fit.save` or the command line wrote, under any supported ArviZ.

    Parameters
    ----------
    pieces
        Your own `Baseline` and `Effect` classes, if the model has any. A saved fit holds no code, and imports none.

    Raises
    ------
    InputError
        If the file is damaged, or a piece is missing or has changed since the fit was saved.

    Examples
    --------
    >>> import tempfile, bayesrel as br
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     br.fit(br.datasets.load("software"), "minimal", sampler="direct", seed=7).save(f"{folder}/fit.nc")
    ...     br.load(f"{folder}/fit.nc").seed
    7
    """
    return storage.read_fit(path, pieces)
