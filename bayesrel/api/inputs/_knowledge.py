"""Priors, panels and borrowed records, from the options that give them."""

import json
import os
from dataclasses import replace
from typing import Any

from bayesrel import storage
from bayesrel._errors import DataWarning, InputError, emit
from bayesrel._options import Knowledge, Priors, Reading, TableReading
from bayesrel._results import Result
from bayesrel._spelling import command, option
from bayesrel.api.inputs._records import opened, panel_columns, reading_options
from bayesrel.data.failures._history import History
from bayesrel.inference._modes import ModeFits
from bayesrel.priors._borrowed import borrowed_from
from bayesrel.priors._prior_set import USUAL_DOUBT, PriorSet, prior_set_from
from bayesrel.priors.experts._expert_groups import Pooling
from bayesrel.priors.experts._panel import Panel
from bayesrel.readers.experts._answer_files import answer_files_in
from bayesrel.readers.experts._panel import read_opinions
from bayesrel.readers.record._record import read_failures
from bayesrel.readers.tables._files import read_bytes, read_text
from bayesrel.readers.tables._open import Format

_OF_ONE_FILE = ("sheet", "add", "register", "layout", "observed_from", "observed_to", "in_service")


def prior_set(given: Priors, reading: TableReading | None = None, kind: str = "failures") -> PriorSet:
    """Check all that is known from outside a record of this kind. Further files are read as the record is."""
    knowledge, reading = Knowledge(**vars(given)), reading or Reading()
    columns, experts = panel_columns(reading, kind), Panel(())
    if knowledge.experts is not None:
        how = TableReading(columns or None, knowledge.experts_sheet, reading.decimal, reading.encoding)
        experts = panel(knowledge.experts, how, knowledge.weights, getattr(reading, "time_unit", None))
    elif columns:
        raise InputError(f"{option('columns')} {min(columns)} is for a panel. Give one with {option('experts')}.")
    elif unused := knowledge.given.keys() & {"weights", "pooling"}:
        raise InputError(f"{option(max(unused))} needs a panel. Give one with {option('experts')}.")
    sister = None if knowledge.borrow is None else _sister_record(knowledge.borrow, reading)
    known = prior_set_from(
        knowledge.priors,
        knowledge.fixed,
        experts,
        Pooling(knowledge.pooling, knowledge.correlation),
        borrowed_from(sister, knowledge.borrow_weight),
    )
    if knowledge.doubt and not (known.priors or experts.statements or sister):
        raise InputError(f"{option('doubt')} needs something to doubt: a panel, a prior or a borrowed record.")
    return replace(known, doubt=knowledge.doubt or 0.0)


def for_pool(prior_set: PriorSet, given: Knowledge) -> PriorSet:
    """Add the doubt that advice from the pool takes, unless the user has set it."""
    return replace(prior_set, doubt=USUAL_DOUBT) if given.doubt is None else prior_set


def panel(source: Any, how: TableReading | None = None, weights: Any = None, time_unit: str | None = None) -> Panel:
    """Read a panel, unless it is one already."""
    if isinstance(source, Panel):
        if weights is not None:
            raise InputError(f"{option('weights')}: the panel has its weights. Give them to {command('read_panel')}.")
        return source
    return read_opinions(source, table_format(how or TableReading()), _earlier_weights(weights), time_unit)


def files_in_folder(folder: str) -> list[str]:
    """Return the files that a folder of experts' answers stands for."""
    return list(map(str, answer_files_in(folder)))


def table_format(how: TableReading) -> Format:
    return Format(how.decimal, how.encoding, how.sheet, how.columns)


def _earlier_weights(given: Any) -> Any:
    """Take the weights out of a saved fit, or out of the JSON of a fit or of scores. Other kinds are the reader's."""
    if not isinstance(given, str | os.PathLike):
        return given
    name, start = os.fspath(given).lower(), read_bytes(given).lstrip()[:4] if os.path.isfile(given) else b""
    if name.endswith(".nc") or start == b"\x89HDF":
        if isinstance(fit := storage.read_fit(given, ()), ModeFits):
            raise InputError(f"{option('weights')} {given} has a fit for each failure mode. Give the fit of one.")
        return dict(fit.expert_weights)
    if not (name.endswith(".json") or start.startswith(b"{")):
        return given
    text = read_text(given)
    try:
        experts = (facts := json.loads(text))["experts"]
        if "equal_pool" in facts:
            return {expert: float(scores["weight"]) for expert, scores in experts.items()}
        return {name: {expert: float(w["posterior"]) for expert, w in said.items()} for name, said in experts.items()}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{option('weights')} {given} holds no updated weights. Give the JSON of a fit with {option('experts')}, "
            f"under {option('pooling', 'latent')}; or that of the experts' scores."
        ) from None


def _sister_record(source: Any, reading: TableReading) -> History:
    """Read a borrowed record as the user's own is read, but for the options that can only be about one file."""
    if isinstance(source := opened(source, reading), History | Result):
        return source if isinstance(source, History) else source.history  # type: ignore[attr-defined]
    cleared: dict[str, Any] = dict.fromkeys(_OF_ONE_FILE)
    shared = replace(reading_options(reading), **cleared)
    try:
        record = read_failures(source, shared)
    except InputError as error:
        try:
            # It may have the standard headers, where the user's own record needed to be told of its columns.
            record = read_failures(source, replace(shared, columns=None))
        except InputError:
            raise InputError(
                f"{option('borrow')}: {error} If it needs other options than your record, give a saved fit of it."
            ) from None
    emit(DataWarning(f"The borrowed record: {warning}", warning.code) for warning in record.warnings)
    return record
