"""Reading answers to questions whose truth the analyst knows."""

from collections import Counter
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from bayesrel._errors import DataWarning, InputError, emit
from bayesrel._spelling import option
from bayesrel._text import choices, listing
from bayesrel.data._words import plain_word
from bayesrel.priors.experts._cooke import ScoredAnswers
from bayesrel.priors.laws._elicit import Quantiles
from bayesrel.readers.experts._answer_files import (
    SHARED_COLUMNS,
    Sources,
    names_under,
    quantile_columns,
    read_answer_tables,
    with_answers_left_out,
)
from bayesrel.readers.tables._files import too_large
from bayesrel.readers.tables._headers import Vocabulary
from bayesrel.readers.tables._open import Format, Source, read_table
from bayesrel.readers.tables._source_table import SourceTable

SCORING_COLUMNS = SHARED_COLUMNS | {
    "quantity": (),
    "truth": ("realisation", "realization", "true_value"),
    "scale": (),
    "text": ("wording",),
}
_BOUNDS = {"low": 0.05, "median": 0.5, "high": 0.95}
_SCALES = {"linear": "linear", "uni": "linear", "uniform": "linear", "log": "log", "logarithmic": "log"}
_MOST_EXPERTS, _MOST_ANSWERS = 300, 30_000


def read_questions(source: Source, how: Format) -> SourceTable:
    """Read a table with a row for each question, or several."""
    table = read_table(source, Vocabulary(SCORING_COLUMNS, ("question",)), how)
    table.require_rows("Give a row for each question.")
    return with_answers_left_out(table)


def settled_by_question(tables: Sequence[SourceTable], column: str) -> dict[str, Any]:
    """Return what a column says of each question, on any of its rows. They must agree."""
    found: dict[str, tuple[Any, str]] = {}
    for table in tables:
        cells = table.numbers(column) if column == "truth" else names_under(table, column)
        for row, (question, written) in enumerate(zip(names_under(table, "question"), table.text(column), strict=True)):
            if not question or not written:
                continue
            cell = _scale_named(table, row, written) if column == "scale" else cells[row]
            first, place = found.setdefault(question, (cell, table.place(row)))
            if first != cell:
                shown = [f"{each:.15g}" if column == "truth" else each for each in (cell, first)]
                raise table.error(
                    row, f"question {question} has two {column}s: {shown[0]} here, and {shown[1]} in {place}. Keep one."
                )
    return {question: cell for question, (cell, _) in found.items()}


def _scale_named(table: SourceTable, row: int, written: str) -> str:
    if plain_word(written) not in _SCALES:
        raise table.error(row, f"the scale is {written!r}. {choices(plain_word(written), ('linear', 'log'))}")
    return _SCALES[plain_word(written)]


def read_scored_answers(sources: Sources, truths: Source | None, how: Format) -> ScoredAnswers:
    tables = read_answer_tables(sources, Vocabulary(SCORING_COLUMNS, ("expert",)), how)
    with_truths = [*tables, *([] if truths is None else [read_questions(truths, Format(how.decimal, how.encoding))])]
    known, scales = (settled_by_question(with_truths, column) for column in ("truth", "scale"))
    on_log_scale = {question for question in known if scales.get(question) == "log"}
    for table in with_truths:
        _refuse_zeros(table, ["truth"], on_log_scale)
    levels, answers, notes = _answers_in(tables, on_log_scale)
    questions = [question for question in dict.fromkeys(question for question, _ in answers) if question in known]
    if not questions:
        raise InputError(
            f"No question that was answered in {listing(table.source for table in tables)} has a truth. Add a column "
            f"truth, or give {option('truths', 'FILE')} with the same names of questions."
        )
    experts = [*dict.fromkeys(name for table in tables for name in names_under(table, "expert") if name)]
    if len(experts) > _MOST_EXPERTS or len(experts) * len(questions) > _MOST_ANSWERS:
        raise too_large(tables[0].source, f"{_MOST_EXPERTS} experts, and {_MOST_ANSWERS:,} answers")
    missing, is_log = np.full(len(levels), np.nan), np.array([question in on_log_scale for question in questions])
    quantiles = np.array([[answers.get((question, expert), missing) for expert in experts] for question in questions])
    values = np.array([known[question] for question in questions])
    quantiles[is_log], values[is_log] = np.log(quantiles[is_log]), np.log(values[is_log])
    if unanswered := [question for question in known if question not in questions]:
        message = f"No expert answered {listing(unanswered)}, so its truth is not used. Check the questions' names."
        notes.append(DataWarning(message, "question-unanswered"))
    notes = [*(note for table in with_truths for note in table.notes), *notes, *_misspelt(answers, questions)]
    return ScoredAnswers(tuple(experts), tuple(questions), levels, quantiles, values, is_log, tuple(notes))


def _misspelt(answers: Collection[tuple[str, str]], scored: Sequence[str]) -> list[DataWarning]:
    """Warn of each expert who skipped a scored question, and alone answered one of nearly that name."""
    times_answered, notes = Counter(question for question, _ in answers), []
    for question, expert in answers:
        if question in scored or times_answered[question] > 1:
            continue
        skipped = {plain_word(other): other for other in scored if (other, expert) not in answers}
        for close in get_close_matches(plain_word(question), skipped, n=1, cutoff=0.8):
            message = (
                f"Expert {expert} answered {question}, which has no truth and is not scored, and skipped "
                f"{skipped[close]}. If these are one question, give them one name."
            )
            notes.append(DataWarning(message, "question-misspelt"))
    return notes


def _refuse_zeros(table: SourceTable, columns: Sequence[str], on_log_scale: set[str]) -> None:
    questions = names_under(table, "question")
    for column in columns:
        for row in np.flatnonzero(table.numbers(column) <= 0).tolist():
            if questions[row] in on_log_scale:
                raise table.error(
                    row,
                    f"{table.header(column)} is {table.text(column)[row]}, but question {questions[row]} is on a log "
                    "scale, which has no zero. Give a value above zero, or make its scale linear.",
                )


def _columns_by_level(table: SourceTable) -> dict[float, str]:
    columns = {level: name for name, level in _BOUNDS.items() if name in table}
    columns |= {level: name for name, level in quantile_columns(table).items()}
    if "question" not in table or len(columns) < 3:
        raise InputError(
            f"{table.source} has the columns {listing(table.cells)}. Scoring needs expert, question, and three or more "
            "quantiles such as q05, q50 and q95."
        )
    return dict(sorted(columns.items()))


def _answers_in(
    tables: Sequence[SourceTable], on_log_scale: set[str]
) -> tuple[np.ndarray, dict[tuple[str, str], np.ndarray], list[DataWarning]]:
    """Return the levels, each whole answer by question and expert, and what was left out."""
    levels, answers, partial = list(_columns_by_level(tables[0])), dict[tuple[str, str], np.ndarray](), []
    for table in tables:
        if list(columns := _columns_by_level(table)) != levels:
            raise InputError(f"{table.source} has other quantiles than {tables[0].source}. Ask all experts the same.")
        _refuse_zeros(table, list(columns.values()), on_log_scale)
        values = np.column_stack([table.numbers(column) for column in columns.values()])
        words = zip(*(names_under(table, column) for column in ("question", "expert", "quantity")), strict=True)
        for row, (question, expert, quantity) in enumerate(words):
            given = ~np.isnan(values[row])
            if not given.any() or (quantity and not question):
                continue
            try:
                if not question or not expert:
                    raise InputError(f"the {'question' if expert else 'expert'} is missing. Name it on every row.")
                if (question, expert) in answers:
                    raise InputError(f"expert {expert} answers {question} twice. Keep one of the rows.")
                Quantiles(tuple(zip(np.array(levels)[given].tolist(), values[row, given].tolist(), strict=True)))
            except InputError as error:
                raise table.error(row, str(error)) from None
            if given.all():
                answers[question, expert] = values[row]
            else:
                partial.append(table.place(row))
    message = f"An answer that lacks a quantile counts as not given: {listing(partial)}."
    return np.array(levels), answers, [DataWarning(message, "answer-incomplete")] if partial else []


def read_scoring_questions(source: Source) -> list[dict[str, str]]:
    """Read each `question` with its `text`, `unit` and `scale`, and without its truth."""
    table = read_questions(source, Format())
    emit(table.notes)
    texts, units, scales = (settled_by_question([table], column) for column in ("text", "unit", "scale"))
    table.refuse((names := names_under(table, "question")) == "", "the question is missing", "Name it on every row.")
    return [
        {"question": name, "text": texts.get(name, name), "unit": units.get(name, ""), "scale": scales.get(name, "")}
        for name in dict.fromkeys(names)
    ]
