"""A saved fit holds no cell that its model does not use, and no default name costs a user their own file."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import bayesrel as br
from bayesrel.data.failures._costs import recorded_costs
from tests.command_line import assert_refused, run
from tests.helpers import fit, quiet

LOG = """system,time,event,mode,load,cost,Fitter,Remarks
A,10,failure,gland,2,100,Ms Secret,Secret one
A,25,failure,shaft,2,ask Secret,Mr Secret,Secret two
A,Secret guess,failure,shaft,2,90,Mr Secret,
A,40,end,,2,,Ms Secret,
B,15,failure,gland,5,$300,Mr Secret,Secret three
B,30,failure,shaft,5,200,Mr Secret,
B,50,end,,5,,Ms Secret,
"""
QUICK = "--drop-bad-rows --sampler direct --draws 50 --seed 1"


@pytest.fixture
def log(tmp_path):
    (path := tmp_path / "log.csv").write_text(LOG)
    return path


@pytest.mark.parametrize(
    ("options", "columns"),
    [
        ("", ["cost"]),
        ("--covariate LOAD --borrow {at}/sister.csv", ["load", "cost"]),
        ("--mode gland --borrow {at}/sister.csv", ["mode", "cost"]),
        ("--modes --covariate load", ["mode", "load", "cost"]),
    ],
)
def test_only_what_the_model_uses_is_saved(log, options, columns):
    (log.parent / "sister.csv").write_text(LOG.replace("Secret guess", "33").replace("A,10", "A,12"))
    run(f"fit {{log}} {QUICK} {options} --out {{at}}/fit.nc", log=log, at=log.parent)
    content, loaded = (log.parent / "fit.nc").read_bytes(), br.load(log.parent / "fit.nc")
    assert (b"Secret" in content, b"gland" in content) == (False, "mode" in columns)
    assert list(loaded.history.to_frame())[3:] == columns
    costs = [100, 300] if "--mode " in options else [100, 200, 300]
    assert sorted(recorded_costs(loaded.history).of_any_failure) == costs


def test_pages_and_checkpoints_hold_no_unused_cell(log):
    run(f"fit {{log}} {QUICK} --report {{at}}/fit.html", log=log, at=log.parent)
    run(f"fit {{log}} {QUICK} --by system --workers 1 --checkpoint {{at}}/batch.jsonl", log=log, at=log.parent)
    for name in ("fit.html", "batch.jsonl"):
        assert "Secret" not in (log.parent / name).read_text()


def test_a_saved_warning_does_not_quote_an_unused_cell(log):
    with quiet():
        record = br.read_history(log, drop_bad_rows=True)
    record = replace(record, warnings=(br.DataWarning("Is Fitter, such as Ms Secret, the system A?", "rival"),))
    fit(record, "minimal", sampler="direct", draws=50).save(log.parent / "fit.nc")
    assert b"Secret" not in (log.parent / "fit.nc").read_bytes()
    assert str(br.load(log.parent / "fit.nc").warnings[0]) == "Is Fitter, such as …, the system A?"


def test_saving_an_older_file_again_drops_its_unused_columns(tmp_path):
    old = br.load(Path(__file__).parents[1] / "saved" / "format3-repair-arviz0.nc")
    old.save(tmp_path / "fit.nc")
    again = br.load(tmp_path / "fit.nc")
    assert set(list(again.history.to_frame())[3:]) <= {*old.model.columns, "earlier_failures"}
    assert again.sample.log_likelihood == pytest.approx(old.sample.log_likelihood)


def test_nuls_in_cells_are_padding(tmp_path):
    rows = pd.DataFrame({"system": ["A\0", "A", "B\0\0"], "time": [5, 9, 7], "duty\0": ["wet\0", "wet", "dry"]})
    with quiet():
        fit(rows.assign(note="a\0b"), br.RepairModel(covariates="duty"), draws=50).save(tmp_path / "fit.nc")
    loaded = br.load(tmp_path / "fit.nc").history
    assert (loaded.systems, set(loaded.to_frame()["duty"])) == (("A", "B"), {"wet", "dry"})


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("analyze {pump}", "pump.html"),
        ("report {pump}", "pump.html"),
        ("experts form", "form.html"),
        ("demo", "bayesrel-demo.html"),
    ],
)
def test_a_default_name_never_takes_the_place_of_a_users_file(tmp_path, monkeypatch, command, name):
    monkeypatch.chdir(tmp_path)
    Path(name).write_text("<html>My notes. Made with bayesrel 0.1.0.</html>")
    assert_refused(command, f"{name} exists, and is not a page as bayesrel wrote it")
    assert Path(name).read_text().startswith("<html>My notes")


@pytest.mark.parametrize(
    ("command", "option", "name"),
    [("experts form", "--out", "form.html"), ("report {pump} --sampler direct --draws 50", "--report", "pump.html")],
)
def test_our_own_page_is_replaced_unless_it_was_edited(tmp_path, monkeypatch, command, option, name):
    monkeypatch.chdir(tmp_path)
    page = Path(name)
    page.write_text("Mine")
    run(f"{command} {option} {name}")
    run(command)
    # The last release wrote no checksum.
    page.write_text(page.read_text().rpartition("<!--")[0])
    run(command)
    assert "<!-- bayesrel sha256" in page.read_text()
    page.write_text(page.read_text().replace("<body>", "<body>My notes"))
    assert_refused(command, f"give {option} {name} to replace it")


def test_a_secure_scheduler_needs_certificates():
    pytest.importorskip("distributed")
    assert_refused("fit {compressors} --by system --scheduler tls://127.0.0.1:1", "needs TLS, which is not set up")
