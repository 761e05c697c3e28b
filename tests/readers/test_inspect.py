"""The ledger, `inspect`, and files of options."""

import shlex
import shutil

import pandas as pd
import pytest

import bayesrel as br
from tests import command_line
from tests.command_line import facts, run
from tests.helpers import fit
from tests.records import assert_refused, csv_file, read

STATION = (
    "{book} --sheet Orders --add {book}:Services=pm --register {book}:Register --observed-to 2024-12-31 "
    "--event BRK=failure --event MOD=drop --where Status!=Cancelled --column 'restored=Back in service'"
)
RAW = "Start date,Asset,Text,PMType / " + " / ".join(
    f"2020-{month:02}-13,{'AB'[month % 2]},job {month},{kind}"
    for month, kind in enumerate(["PM01"] * 7 + ["PM02"] * 3 + ["odd one"], start=1)
)


@pytest.fixture
def book(tmp_path):
    return shutil.copy(br.datasets.path("pump_station"), tmp_path)


def test_following_what_inspect_prints_leads_to_a_fit(tmp_path):
    first = facts("inspect {log}", log=csv_file(tmp_path, RAW))
    listed = [(each["code"], each["count"], each["guess"]) for each in first["unknown_codes"]]
    assert listed == [("PM01", 7, "failure"), ("PM02", 3, "pm"), ("odd one", 1, "pm-other")]
    second = run(first["next_command"].removeprefix("bayesrel "))
    program, *words = shlex.split(second.stdout.splitlines()[-1])
    assert (program, words[0]) == ("bayesrel", "analyze")
    data = facts(shlex.join(["fit", *words[1:]]) + " --sampler direct --draws 300 --seed 1")["data"]
    assert (data["failures"], data["pm"], data["dropped"]) == (6, 4, 0)
    assert data["columns"] == {"Start date": "date", "Asset": "system", "Text": "unused", "PMType": "event"}


def test_every_row_of_the_bundled_workbook_is_accounted_for(book):
    data = facts(f"inspect {STATION}", book=book)["data"]
    orders, services, register = data["tables"]
    assert orders["rows"] == data["failures"] + sum(each["count"] for each in orders["dropped"])
    assert (services["rows"], register["rows"], data["skipped_sheets"]) == (data["pm"], data["systems"], [])
    assert [(each["why"], each["count"]) for each in orders["dropped"]] == [
        ("event 'MOD'", 2),
        ("not Status!=Cancelled", 3),
    ]


def test_the_clean_table_and_the_saved_options_give_the_same_record(book, tmp_path):
    assert (
        run(
            f"inspect {STATION} --out {{0}}/clean.csv --save-reading {{0}}/how.toml".replace("{0}", str(tmp_path)),
            book=book,
        ).exit_code
        == 0
    )
    next_month = shutil.move(book, tmp_path / "next.xlsx")
    again, clean = read(next_month, reading=tmp_path / "how.toml"), br.read_history(tmp_path / "clean.csv")
    assert (again, clean.time_unit) == (clean, "days")
    assert "Duty" in clean.to_frame()
    later = facts("trend {book} --reading {how} --observed-to 2025-01-01", book=next_month, how=tmp_path / "how.toml")
    assert later["data"]["exposure"] == again.exposure + 7


def test_paths_in_a_file_of_options_start_from_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "options").mkdir()
    csv_file(tmp_path, "time / 5 / 9"), csv_file(tmp_path, "time / 7", "pm.csv")
    br.inspect("log.csv", add="pm.csv=pm", columns={"count": None}).save_reading("options/how.toml")
    monkeypatch.chdir(tmp_path / "options")
    assert br.read_history("../log.csv", reading="how.toml") == br.History.from_times([5, 9], pm=[7])


@pytest.mark.parametrize(
    ("text", "pattern"),
    [("were = 'a=b'", "Did you mean where"), ("add = 3", "must be a list"), ("[", "not valid TOML")],
)
def test_a_faulty_file_of_options_is_refused(tmp_path, text, pattern):
    assert_refused(csv_file(tmp_path, "time / 5"), pattern, reading=csv_file(tmp_path, text, "how.toml"))


def test_a_record_that_cannot_be_read_still_shows_its_ledger(tmp_path):
    result = run(
        "inspect {log} --out {out}", log=csv_file(tmp_path, "Asset,Age,Crew / A,soon,x"), out=tmp_path / "a.csv"
    )
    assert (result.exit_code, (tmp_path / "a.csv").exists()) == (2, False)
    assert "unused" in result.stdout
    assert "line 2: time is 'soon'" in result.stderr
    found = br.inspect(pd.DataFrame({"Age": ["<b>"]}))
    assert (found.history, found.ledger.columns) == (None, {"Age": "time"})
    assert "&lt;b&gt;" in found._repr_html_()


def test_no_output_takes_the_place_of_an_added_table(tmp_path):
    log, more = csv_file(tmp_path, "time / 5"), csv_file(tmp_path, "time / 7", "pm.csv")
    command_line.assert_refused("inspect {log} --add {more}=pm --out {more}", "would be lost", log=log, more=more)


def test_reports_and_saved_fits_carry_the_ledger(tmp_path):
    log = csv_file(tmp_path, "system,time,event,<i>Status / A,5,failure,ok / A,7,failure,void / A,9,failure,ok")
    fitted = fit(read(log, where="<i>Status=ok"), "minimal", sampler="direct", draws=300)
    fitted.save(tmp_path / "fit.nc")
    opened = br.load(tmp_path / "fit.nc")
    assert opened.history.ledger == fitted.history.ledger
    br.report(opened, tmp_path / "page.html")
    assert "1 row (not &lt;i&gt;Status=ok): 3." in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("command", "header", "role"),
    [("availability {cycles}", "uptime", "uptime"), ("degradation fit {bearing_wear}", "system", "system")],
)
def test_other_kinds_of_table_have_a_ledger_too(command, header, role):
    assert facts(f"{command} --sampler direct --draws 300 --seed 1")["data"]["columns"][header] == role


def test_help_shows_the_common_options_first():
    text = run("fit --help").stdout
    assert text.index("--model") < text.index("Reading the file:") < text.index("--where") < text.index("--encoding")
