"""The public functions, and the commands that are made from them."""

import builtins
import inspect
import warnings

import pytest
import typer

import bayesrel as br
from bayesrel._results import Result
from bayesrel.cli import app
from bayesrel.reporting.pages._results import _PAGES
from tests.command_line import facts
from tests.helpers import quiet
from tests.records import csv_file

FUNCTIONS = {
    "analyze": "analyze analyze_by",
    "fit": "fit fit_by",
    "simulate": "simulate prior_predictive",
    "degradation fit": "fit_wear fit_by",
    "degradation compare": "compare_wear",
    "degradation stress": "fit_stress",
    "degradation shocks": "fit_shocks",
    "degradation life": "wear_life",
    "degradation policy": "wear_policy",
    "experts form": "expert_form",
    "experts show": "pool_experts",
    "experts score": "score_experts",
    "warm-up": "warm_up",
}
OF_OUTPUT = {"json", "report", "out", "save_reading", "show_priors", "prior_predictive"}
ORDERS = "Tag,Hours,Job,Site / A,30,BRK,N / A,70,BRK,N / A,90,BRK,S / A,100,end,N"


def commands(group, path=()):
    for name, command in group.commands.items():
        yield from commands(command, (name,)) if hasattr(command, "commands") else [(" ".join((*path, name)), command)]


@pytest.mark.parametrize(
    ("name", "command"), [each for each in commands(typer.main.get_command(app)) if each[0] not in ("app", "demo")]
)
def test_python_takes_every_option_of_a_command(name, command):
    functions = [getattr(br, function) for function in FUNCTIONS.get(name, name).split()]
    taken = {option for function in functions for option in inspect.signature(function).parameters}
    assert {option.name for option in command.params} - OF_OUTPUT <= taken


def test_python_and_the_command_line_give_one_answer(tmp_path):
    log = csv_file(tmp_path, ORDERS)
    typed = facts("mle {log} --column event=Job --event BRK=failure --where Site=N --baseline exponential", log=log)
    given = br.mle(log, columns={"event": "Job"}, events={"BRK": "failure"}, where="Site=N", baseline="exponential")
    assert given.parameters.at["rate", "estimate"] == typed["parameters"]["rate"]["estimate"] == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("pump", br.History), ("cycles", br.Cycles), ("bearing_wear", br.WearReadings), ("stress_log", br.StressLog)],
)
def test_read_tells_the_kind_and_analyze_opens_the_file_once(name, kind, monkeypatch):
    path, opened, plain_open = str(br.datasets.path(name)), [], builtins.open
    monkeypatch.setattr(
        builtins, "open", lambda file, *more, **how: opened.append(file) or plain_open(file, *more, **how)
    )
    with quiet():
        assert isinstance(br.analyze(path, seed=1).data, kind)
        assert opened.count(path) == 1
        assert isinstance(br.read(path), kind)


def test_a_warning_is_issued_once_at_the_callers_line(tmp_path):
    log = csv_file(tmp_path, "time / 5 / 5 / 20 / 40")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        record = br.read(log)
        br.mle(record, "minimal")
        br.mle(log, "minimal")
    tied = [entry.filename for entry in caught if entry.message.code == "ties-spread"]
    assert tied == [__file__] * 2


def test_options_that_could_change_nothing_are_refused():
    with pytest.raises(br.InputError, match="where=: the record has been read already"):
        br.trend(br.datasets.load("pump"), where="system=1")
    with pytest.raises(TypeError, match="Did you mean horizon"):
        br.forecast(horizont=1)


def test_a_bad_row_is_an_error_with_its_line(tmp_path):
    with pytest.raises(br.InputError) as caught:
        br.read(csv_file(tmp_path, "time / 5 / soon / 9"))
    assert (caught.value.code, caught.value.row) == ("bad-row", 3)


def test_every_result_has_a_page():
    results = [name for name in br.__all__ if inspect.isclass(kind := getattr(br, name)) and issubclass(kind, Result)]
    assert set(results) == {name for name in _PAGES if " of " not in name}


def test_a_result_shows_its_page_in_a_notebook_with_names_as_text():
    record = br.History.from_times({"<b>$A$": [10, 30]}, end=50)
    ahead = br.forecast(record, "minimal", fixed={"shape": 1, "scale": 20}, horizon=20, seed=1)
    html = ahead._repr_html_()
    assert "<td" in html
    assert "&lt;b&gt;$A$" in html
    assert "<b>$A$" not in html
    assert ahead.findings[0].question == "How many failures?"
    assert "How many failures?" in repr(ahead)
