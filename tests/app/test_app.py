"""The app, over HTTP on the loopback: its guards, its questions, and what it keeps."""

import errno
import html
import http.client
import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import bayesrel as br
from bayesrel.app import _shelf
from bayesrel.app._server import serving
from tests.app.conftest import Client

PUMP = br.datasets.path("pump").read_text()
MARKUP = "<img src=x onerror=alert(1)>"
MONTH = "asset,date\n" + "".join(
    f"{name},2021-{month:02}-{day}\n" for month in range(1, 7) for name, day in (("A", 13), ("B", 24))
)


def folder_of(app, at):
    return app.running.folder / at.split("/")[-2]


def stamp(reply):
    return re.search(r'name="stamp" value="(\w+)"', reply.text)[1]


def test_only_its_own_pages_with_the_secret_get_anything(app):
    address = urlsplit(app.running.address)
    assert address.hostname == "127.0.0.1"
    assert app.ask("").status == app.ask("", headers={"Host": f"localhost:{address.port}"}).status == 200
    refused = [app.ask(url) for url in ("/", "/static/app.js", f"{address.path[:-2]}/")]
    refused += [app.ask("", headers={"Host": f"example.test:{address.port}"})]
    refused += [
        app.ask("new", {"example": "pump"}, headers={"Origin": origin}) for origin in ("http://example.test", "null")
    ]
    assert [reply.status for reply in refused] == [403] * 6
    assert not any(address.path.strip("/") in reply.text for reply in refused)
    assert "default-src 'none'" in app.ask("").headers["Content-Security-Policy"]
    assert app.running.folder.stat().st_mode & 0o077 == 0


def test_an_upload_past_the_limit_is_refused_before_it_is_read(app):
    address = urlsplit(app.running.address)
    connection = http.client.HTTPConnection(address.netloc)
    connection.request("POST", f"{address.path}new", headers={"Content-Length": str(600_000_000)})
    reply = connection.getresponse()
    assert (reply.status, b"500 MB" in reply.read()) == (413, True)
    connection.close()


def test_no_request_names_a_path(app, tmp_path):
    (tmp_path / "private.csv").write_text("asset\nsecret-name\n")
    at, reading = app.dropped("../../up: one=.csv", PUMP)
    assert [path.name for path in (folder_of(app, at) / "files").iterdir()] == ["up_ one_.csv"]
    named = dict.fromkeys(("register", "add", "reading", "experts", "parts", "model"), str(tmp_path / "private.csv"))
    app.ask(f"{at}read", {"stamp": stamp(reading), **named})
    assert "private" not in (folder_of(app, at) / "analysis.json").read_text()
    assert app.ask(f"{at}ask", {"pm": "own.toml"}).status == 400
    assert {app.ask(url).status for url in ("static/_guard.py", "static/..%2F_guard.py", "..%2F/answers")} <= {403, 404}


def test_a_wrong_file_says_so(app):
    before = len([*app.running.folder.iterdir()])
    assert "is not a table" in app.ask("new", file=("photo.png", b"\x89PNG")).text
    assert len([*app.running.folder.iterdir()]) == before
    assert "is empty" in app.dropped("empty.csv", "")[1].text


def test_an_ambiguous_file_is_a_question_with_a_button_for_each_answer(app):
    at, reading = app.dropped("log.csv", "asset,date\nA,01/02/2021\nA,03/04/2021\nA,05/06/2021\n")
    answers = re.findall(r'name="remedy" value="([^"]+)"', reading.text)
    assert "03/04/2021" in reading.text
    assert {"Order in dates: day, month, year", "Order in dates: month, day, year"} <= {*answers}
    chosen = {"stamp": stamp(reading), "remedy": "Order in dates: month, day, year"}
    assert "2021-01-02 to 2021-05-06" in app.settled(app.ask(f"{at}read", chosen)).text
    assert "out of date" in app.ask(f"{at}read", chosen).text


def test_a_log_that_passes_for_wear_is_put_right_with_one_button(app):
    at, reading = app.dropped("log.csv", "asset,time,value\nA,10,120\nA,25,300\nA,31,450\nB,12,80\nB,40,95\n")
    assert "read as a record of wear" in reading.text
    chosen = {"stamp": stamp(reading), "remedy": "Each row is: an event"}
    assert "<dt>Failures</dt><dd>5</dd>" in app.settled(app.ask(f"{at}read", chosen)).text


def test_the_command_and_the_python_give_the_answers_on_the_page(app):
    at, _ = app.dropped("pump.csv", PUMP)
    app.answered(at, failure_cost="5", pm_cost="1", horizon="24")
    page, folder = html.unescape(app.answered(at, failure_cost="20 to 40").text), folder_of(app, at)
    command, python = json.loads((folder / "answers.json").read_text())["commands"]
    (folder / "files" / "again.py").write_text(f"{python}\nprint(analysis.findings['What should we do?'][1])")
    typed, run = (
        subprocess.run(
            [sys.executable, *words], cwd=folder / "files", capture_output=True, text=True, check=True
        ).stdout
        for words in (["-m", *shlex.split(command), "--json"], ["again.py"])
    )
    assert run.strip() in page
    assert run.strip() in " ".join(json.loads(typed)["findings"])
    assert app.ask(f"{at}download?what=workbook").text.startswith("PK")
    assert "no mark between its thousands" in app.answered(at, failure_cost="1,200").text


def test_names_that_hold_markup_stay_text(app):
    at, reading = app.dropped(
        "log.csv", f"asset,time,{MARKUP}\n{MARKUP},5,{MARKUP}\n{MARKUP},9,</script>\n</script>,7,x\n"
    )
    app.ask(f"{at}rename", {"name": MARKUP})
    pages = [
        reading,
        app.answered(at),
        app.ask(f"{at}story?system=%3C/script%3E"),
        app.ask(""),
        app.ask(f"{at}download?what=page"),
    ]
    for page in pages:
        assert page.status == 200
        assert "<img src=x" not in page.text
        assert page.text.count("</script>") == page.text.count("<script")


def test_a_cancelled_run_and_a_dead_worker_say_so_and_the_next_run_works(app):
    at, _ = app.dropped("pump.csv", PUMP)
    app.ask(f"{at}ask", {"failure_cost": "10", "pm_cost": "1"})
    assert "You cancelled" in app.settled(app.ask(f"{at}cancel", {"task": "answer"})).text
    running = app.ask(f"{at}ask", {})
    while json.loads(app.ask(f"{at}progress?task=answer").text)["stage"] == "Starting":
        pass
    app.running.worker.process.kill()
    assert "calculations stopped" in app.settled(running).text
    assert "What to do" in (page := app.answered(at).text)
    assert 'value="10"' in page


def test_a_full_disk_loses_nothing(app, monkeypatch):
    at, _ = app.dropped("pump.csv", PUMP)
    before = {path: path.read_bytes() for path in app.running.folder.rglob("*") if path.is_file()}

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    for reply in (app.ask(f"{at}ask", {"horizon": "9"}), app.ask("new", file=("more.csv", PUMP.encode()))):
        assert "Free some space" in reply.text
    assert {path: path.read_bytes() for path in app.running.folder.rglob("*") if path.is_file()} == before


def test_next_months_export_is_read_the_same_way_and_leads_with_what_changed(app):
    at, reading = app.dropped("june.csv", MONTH)
    app.settled(
        app.ask(f"{at}read", {"stamp": stamp(reading), "observed_from": "2021-01-01", "observed_to": "2021-06-30"})
    )
    later = app.settled(app.ask(f"{at}export", file=("july.csv", f"{MONTH}A,2021-07-05\nB,2021-07-31\n".encode())))
    assert re.search(r'class="decision">\s*<dt>What changed</dt><dd>Since 2021-06-30, 2 failures came', later.text)
    assert "from 2021-01-01" in later.text
    app.ask(f"{at}delete", {})
    assert app.ask(f"{at}answers").status == 404
    assert app.ask(later.url).status == 200


@pytest.mark.parametrize("example", ["pump", "compressors", "fan_lives", "bearing_wear"])
def test_every_kind_of_record_goes_the_same_way(app, example):
    at = app.settled(app.ask("new", {"example": example})).url.removesuffix("reading")
    assert app.ask(f"{at}knowledge").status == 200
    page = app.answered(at).text
    assert 'class="answer"' in page
    for link in re.findall(r'href="(story[^"]+)"', page)[:1]:
        assert "Its history" in app.ask(at + link).text


def test_a_kept_analysis_of_each_format_opens_after_a_restart(tmp_path):
    saved = Path(__file__).parents[1] / "saved"
    assert sorted(path.name for path in saved.glob("app-format*")) == [
        f"app-format{n + 1}" for n in range(_shelf.FORMAT)
    ]
    shutil.copytree(saved / "app-format1", tmp_path / "0123456789ab")
    (tmp_path / "ba9876543210").mkdir()
    (tmp_path / "ba9876543210" / "analysis.json").write_text('{"format": 99}')
    for has_answers in (False, True):
        with serving(tmp_path) as running:
            app = Client(running)
            assert "North pumps" in app.ask("").text
            assert "newer bayesrel" in app.ask("").text
            assert ("start it again" not in app.ask("0123456789ab/answers").text) == has_answers
            assert "2 systems, 5 failures" in app.answered("0123456789ab/").text
