"""What became of every sheet, column and row."""

from dataclasses import asdict

import pandas as pd

from bayesrel._spelling import option
from bayesrel._text import counted, number
from bayesrel.data._ledger import Ledger, ledger_lines, mode_lines, remark_lines
from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History
from bayesrel.readers.record._inspect import NO_GUESS, OTHER_WORK, Inspection
from bayesrel.readers.record.meanings._codes import EVENT_WORDS
from bayesrel.reporting._page import Page, Section, data_facts, record_line, record_plots

_SYSTEMS_SHOWN, _FAILURES_SHOWN, _CODES_SHOWN, _LONGEST_EXAMPLE = 5, 6, 30, 40


def ledger_sections(ledger: Ledger) -> list[Section]:
    if not ledger.tables:
        return []
    columns = [
        Section(
            f"Read: {table.source} ({counted(table.rows, 'row')}; {table.purpose})",
            pd.Series(table.columns, dtype=object).rename_axis("column").to_frame("role"),
        )
        for table in ledger.tables
    ]
    told = {"Failure modes": mode_lines(ledger), "How it was read": remark_lines(ledger)}
    columns += [Section(title, lines=lines) for title, lines in told.items() if lines]
    return [*columns, Section("Left out", lines=ledger_lines(ledger) or ["No row and no sheet."])]


def reading_account(history: History) -> str:
    """Tell what was read, and what the reader did."""
    return "\n".join([record_line(history), *remark_lines(history.ledger), *ledger_lines(history.ledger)])


def inspection_page(found: Inspection, next_command: str | None = None) -> Page:
    history, sections = found.history, ledger_sections(found.ledger)
    if history and history.unmatched_words:
        sections.append(
            Section("The commonest words in failures that fit no mode", lines=[", ".join(history.unmatched_words)])
        )
    facts = {
        "data": data_facts(history) if history else found.ledger.to_dict(),
        "first_systems": [],
        "unknown_codes": [asdict(code) for code in found.unknown_codes],
        "problem": found.problem,
        "next_command": next_command,
    }
    if history and not history.is_log:
        first = history.to_frame().head(_SYSTEMS_SHOWN)
        facts["first_systems"] = first.astype(object).where(first.notna(), None).to_dict("records")
        shown = first.set_index(first.columns[0]).fillna("")
        sections.append(Section("The first rows, as understood", shown, [record_line(history)]))
    elif history:
        first = _first_systems(history)
        facts["first_systems"] = first.reset_index().to_dict("records")
        shown = first.assign(
            first_failures=[", ".join(number(age, 5) for age in ages) for ages in first["first_failures"]]
        )
        shown.columns = shown.columns.str.replace("_", " ")
        sections.append(Section("The first systems, as understood", shown, [record_line(history)]))
    if found.unknown_codes:
        sections.append(_unknown_codes(found))
    if next_command:
        sections.append(Section("Next", command=next_command))
    elif found.suggested:
        guesses = ", ".join(option(name, value) for name, value in found.suggested.items())
        sections.append(Section("Next", lines=[f"Check these guesses, and give {guesses}"]))
    elif found.problem:
        sections.append(Section("It cannot be read yet", lines=[found.problem]))
    return Page(sections, facts, found.warnings, record_plots(history) if history else [])


def _first_systems(history: History) -> pd.DataFrame:
    intervals, rows = history.intervals, {}
    for at, name in enumerate(history.systems[:_SYSTEMS_SHOWN]):
        of_system, opens = intervals.system == at, intervals.window_age[intervals.window_system == at]
        failures = intervals.time[of_system & (intervals.action == FAILURE)]
        rows[name] = {
            "from_age": opens[0],
            "to_age": intervals.time[of_system][-1],
            "windows": len(opens),
            "failures": len(failures),
            "pm": int((intervals.action[of_system] > FAILURE).sum()),
            "first_failures": failures[:_FAILURES_SHOWN].tolist(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("system")


def _unknown_codes(found: Inspection) -> Section:
    codes = found.unknown_codes[:_CODES_SHOWN]
    rows = {
        code.code or "(empty)": (
            code.count,
            code.guess,
            code.first_place.rpartition(", ")[2],
            code.example[:_LONGEST_EXAMPLE],
        )
        for code in codes
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["rows", "guess", "first at", "for example"])
    lines = [f"The meanings in the command below are guesses: check each, and write {EVENT_WORDS} or drop."]
    if OTHER_WORK in table["guess"].to_numpy():
        lines.append(f"{OTHER_WORK} is work that may be maintenance: the fit finds out what it does.")
    if NO_GUESS in table["guess"].to_numpy():
        lines.append(f"Tools disagree on the codes marked {NO_GUESS}, so put your own meaning in its place.")
    if more := len(found.unknown_codes) - len(codes):
        lines.append(f"It takes {counted(more, 'rarer code')} as {OTHER_WORK}; {option('json')} lists them.")
    return Section(f"Codes under {codes[0].column} that have no meaning yet", table.rename_axis("code"), lines)
