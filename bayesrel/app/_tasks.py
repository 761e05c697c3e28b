"""The work that the app's worker does. Each task takes a kept analysis, and runs in the folder of its files."""

import json
import shlex
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import bayesrel as br
from bayesrel._errors import InputError, gathering_warnings
from bayesrel._flags import flag_words
from bayesrel._progress import progress
from bayesrel._results import page_of
from bayesrel.app._reading import reading_of
from bayesrel.app._settings import COSTS, REPLACING
from bayesrel.app._shelf import ANSWERS, PAGE, READ, WORKBOOK, Kept
from bayesrel.data.failures._cutting import event_moments, watched_ages
from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History, other_columns
from bayesrel.data.failures._mode_names import mode_labels
from bayesrel.decisions.ensemble._today import present_ages
from bayesrel.reporting.findings._advice import roughly
from bayesrel.reporting.findings._budgets import horizon_in_words
from bayesrel.reporting.outputs._html import TEMPLATES, figure_of, report_parts, write_parts
from bayesrel.reporting.plots._story import Story

_OF_THE_QUESTION = {*COSTS, *REPLACING, "parts"}  # what can change with no new fit
_MOST_EVENTS, _MOST_COLUMNS = 500, 6


class _Latest(NamedTuple):
    """The last analysis: what its fits depend on, what was asked of it, and its figures."""

    basis: str
    asked: set[str]
    analysis: "br.Analysis"
    messages: list[str]
    drawn: dict[Any, Any]


_latest: list[_Latest] = []


def warm_up() -> None:
    """Load, or on a first run compile, what an analysis needs, while the user chooses a file."""
    with suppress(Exception), gathering_warnings():
        record = br.History.from_times([3, 5, 6], end=7)
        br.optimize(
            br.forecast(record, "ara-inf", horizon=1, sampler="direct", draws=100),
            failure_cost=9,
            pm_cost=1,
            policy="periodic",
        )
        figure_of("timeline", record, True)


def read(kept: Kept) -> None:
    with progress("Reading the file"):
        kept.keep_result(READ, reading_of(kept))


def answer(kept: Kept) -> None:
    """Analyse the record, and keep the answers, the page and the workbook."""
    keywords = kept.keywords()
    asked = {name: keywords[name] for name in keywords.keys() & _OF_THE_QUESTION}
    basis = json.dumps(
        [kept.key, kept.record, {name: keywords[name] for name in keywords.keys() - asked}], sort_keys=True
    )
    # An analysis that is asked again keeps whatever is left unsaid, so a field that was cleared takes a new one.
    earlier = next(
        (each for each in _latest if each.basis == basis and each.asked <= asked.keys() and each.analysis.ensemble),
        None,
    )
    with gathering_warnings() as doubts:
        analysis = br.analyze(earlier.analysis, **asked) if earlier else br.analyze(kept.record, **keywords)
    with progress("Drawing the page"):
        page, drawn = page_of(analysis), earlier.drawn if earlier else {}
        of_reading = earlier.messages if earlier else [str(each) for each in doubts if each not in analysis.warnings]
        _latest[:] = [_Latest(basis, set(asked), analysis, of_reading, drawn)]
        parts = report_parts(page, [*dict.fromkeys([*of_reading, *map(str, (*doubts, *page.warnings))])], drawn)
        commands = _commands(kept.record, keywords)
    # Past here nothing can cancel, so the three files tell of one run.
    analysis.to_excel(kept.folder / WORKBOOK)
    write_parts(kept.folder / PAGE, f"{kept.name}: reliability report", parts, commands[:1])
    html = TEMPLATES.get_template("outputs/contents.html").render(parts, live=True)
    kept.keep_result(ANSWERS, {"html": html, "commands": commands, **_outlooks(analysis)})


def _commands(record: str, keywords: dict[str, Any]) -> list[str]:
    """Return the command and the Python that give the same analysis."""
    typed = {name: repr(value) if isinstance(value, float) else value for name, value in keywords.items()}
    words = [word for name, value in typed.items() for word in flag_words(name, value)]
    arguments = "".join(f"    {name}={value!r},\n" for name, value in keywords.items())
    return [
        shlex.join(["bayesrel", "analyze", record, *words]),
        f"import bayesrel as br\n\nanalysis = br.analyze(\n    {record!r},\n{arguments})",
    ]


def _outlooks(analysis: "br.Analysis") -> dict[str, Any]:
    """Return what lies ahead of each system and mode, for their own pages."""
    if (forecast := analysis.forecast) is None or not (isinstance(analysis.data, History) and analysis.data.is_log):
        return {"system": {}, "mode": {}}
    wanted = ["expected_failures", "failures_low", "failures_high", "reliability", "expected_cost"]
    tables = {"system": forecast.systems, "mode": forecast.modes}
    found = {name: json.loads(table.filter(wanted).to_json(orient="index")) for name, table in tables.items()}
    return found | {"horizon": forecast.horizon, "within": horizon_in_words(forecast)}


def story(kept: Kept, kind: str, name: str) -> dict[str, Any]:
    """Describe one system or one mode: its events, the latest first, and their picture with what is to come."""
    with gathering_warnings():
        history = br.read_history(kept.record, **kept.reading())
    events, table, answers = history.events, history.table, kept.result(ANSWERS) or {}
    assert table is not None
    if kind == "system":
        is_its = np.array(history.systems, dtype=object)[events.system] == name
    else:
        is_its = (mode_labels(table, history.mode_column or "")[events.row] == name) & (events.code == FAILURE)
    if not is_its.any():
        raise InputError(f"The record has no {kind} {name}.")
    ahead, now = answers.get(kind, {}).get(name), present_ages(history)
    times, mean = events.time - now[events.system], ahead and ahead["expected_failures"]
    span = (
        None
        if ahead is None or None in ahead.values()
        else (ahead.get("failures_low", mean), mean, ahead.get("failures_high", mean))
    )
    opens = (watched_ages(history)[0] - now)[events.system[is_its] if kind == "system" else slice(None)].min()
    failures, pms = times[is_its & (events.code == FAILURE)], times[is_its & (events.code > FAILURE)]
    shown = Story(failures, pms, opens, history.time_unit, answers.get("horizon", 0.0), span)
    actions = np.flatnonzero(is_its & (events.code >= FAILURE))
    return {
        "figure": figure_of("story", shown, True),
        "outlook": _outlook_in_words(ahead, answers.get("within", "")) if span else "It has no forecast.",
        "count": len(actions),
        "columns": _event_columns(history, actions[np.argsort(-times[actions], kind="stable")][:_MOST_EVENTS]),
    }


def _outlook_in_words(ahead: Any, within: str) -> str:
    said = f"Expect about {roughly(ahead['expected_failures'])} failures {within}"
    said += (
        f", with 9 chances in 10 of {ahead['failures_low']:,} to {ahead['failures_high']:,}."
        if "failures_low" in ahead
        else "."
    )
    return said + (f" They will cost about {roughly(ahead['expected_cost'])}." if "expected_cost" in ahead else "")


def _event_columns(history: History, chosen: np.ndarray) -> dict[str, list[str]]:
    events, table = history.events.take(chosen), history.table
    assert table is not None
    ages = {f"Age ({history.time_unit})" if history.time_unit else "Age": [f"{age:,.6g}" for age in events.time]}
    when = {"Date": history.zone.dates(event_moments(history)[chosen])} if history.calendar else ages
    found = when | {
        "System": [history.systems[at] for at in events.system],
        "What": [("failure", *history.pm_kinds)[code] for code in events.code],
    }
    others = [column for column in other_columns(history) if table.header(column) not in found][:_MOST_COLUMNS]
    return found | {table.header(column): table.take(events.row).text(column).tolist() for column in others}


def experts_form(kept: Kept) -> bytes:
    """Return a form to send to colleagues, in the record's unit."""
    with gathering_warnings(), tempfile.TemporaryDirectory() as folder:
        unit = br.read(kept.record, **kept.reading()).time_unit
        br.expert_form(path := Path(folder) / "form.html", time_unit=unit)
        return path.read_bytes()
