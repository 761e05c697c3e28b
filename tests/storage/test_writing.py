"""A failing disk or stream gives a clear error, and loses nothing else."""

import errno
import io
import json
import os
import stat
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

import bayesrel as br
from bayesrel._writing import require_writable, write_whole
from bayesrel.cli import app
from bayesrel.inference._fit import Fit
from bayesrel.processes._posterior import Posterior
from tests.command_line import DATA, assert_refused, run
from tests.helpers import fit, quiet

resource = pytest.importorskip("resource")
NOBODY = 65534
SIMULATE = "simulate --model minimal --fix shape=1 --fix scale=1 --horizon 900 --seed 1"
FIT = "fit {pump} --model minimal --sampler direct --draws 20 --seed 1"


@contextmanager
def file_size_limit(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@contextmanager
def ordinary_user():
    """Root may write anywhere."""
    is_root = os.getuid() == 0
    if is_root:
        os.setresuid(NOBODY, NOBODY, 0)
    try:
        yield
    finally:
        if is_root:
            os.setresuid(0, 0, 0)


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old").write_text("old")
    return tmp_path / "old"


def assert_untouched(old):
    assert (old.read_text(), list(old.parent.iterdir())) == ("old", [old])


@pytest.mark.parametrize("writer", ["fit", "wear fit", "report"])
def test_a_limit_on_file_size_leaves_the_old_file(writer, old):
    with quiet():
        if writer == "wear fit":
            result = br.fit_wear(DATA["bearing_wear"], sampler="direct", draws=20, seed=1)
        elif writer == "fit":
            result = fit(DATA["pump"], "minimal", sampler="direct", draws=20)
        else:
            result = br.forecast(None, "minimal", fixed={"shape": 2, "scale": 50}, horizon=100, seed=1)
    with pytest.raises(br.InputError, match=r"too large.*ulimit"), file_size_limit(4096):
        br.report(result, old) if writer == "report" else result.save(old)
    assert_untouched(old)


def test_a_full_disk_leaves_the_old_file(old, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(br.InputError, match=r"No space left.*Free some space"):
        write_whole(old, "new")
    assert_untouched(old)


def test_results_are_shown_though_their_file_fails(old):
    for command, key in ((FIT, "parameters"), (SIMULATE, "seed")):
        with file_size_limit(4096):
            result = run(command + " --out {old} --json", old=old)
        assert (result.exit_code, key in json.loads(result.stdout)) == (2, True)
        assert f"Error: Cannot write {old}: File too large" in result.stderr
        assert_untouched(old)


def test_a_failed_save_does_not_cost_the_report(tmp_path, monkeypatch):
    def refused(*_):
        raise br.InputError("Cannot write it.")

    monkeypatch.setattr(Fit, "save", refused)
    monkeypatch.setattr("bayesrel.reporting.outputs._html.figure_of", lambda *_: {"caption": "", "svg": ""})
    assert run(FIT + " --out {at}/fit.nc --report {at}/fit.html", at=tmp_path).exit_code == 2
    assert "</html>" in (tmp_path / "fit.html").read_text()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("n" * 300, "shorter name"),
        ("n" * 300 + "/fit", "shorter name"),
        ("missing/fit", "folder that exists"),
        ("old/fit", "folder that exists"),
        ("astray", "folder that exists"),
        ("loop", "Mend the link"),
        ("pipe", "ordinary file"),
        (".", "ordinary file"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_path_is_refused_before_the_fit(name, message, old, tmp_path, monkeypatch):
    (tmp_path / "loop").symlink_to("loop")
    (tmp_path / "astray").symlink_to("missing/fit")
    os.mkfifo(tmp_path / "pipe")
    monkeypatch.setattr(Posterior, "require_free", lambda *_: pytest.fail("the fit began"))
    for command in (f"{FIT} --out", f"{FIT} --report", f"{SIMULATE} --out", "degradation fit {bearing_wear} --out"):
        assert_refused(command + " {path}", message, path=tmp_path / name)
    with pytest.raises(br.InputError, match=message):
        write_whole(tmp_path / name, "new")


@pytest.mark.parametrize("name", ["", "new/", "a\0b"])
def test_what_names_no_file_is_refused(name):
    with pytest.raises(br.InputError, match="not the name of a file"):
        write_whole(name, "new")


@pytest.mark.parametrize(("locked", "message"), [("old", "read-only"), (".", "folder writable")])
def test_what_is_read_only_is_refused(locked, message):
    with ordinary_user(), tempfile.TemporaryDirectory() as folder:
        old = Path(folder, "old")
        old.write_text("old")
        Path(folder, locked).chmod(0o555)
        for attempt in (require_writable, lambda path: write_whole(path, "new")):
            with pytest.raises(br.InputError, match=message):
                attempt(old)
        assert_untouched(old)


def test_the_longest_name_that_the_disk_allows(tmp_path):
    path = tmp_path / ("n" * os.pathconf(tmp_path, "PC_NAME_MAX"))
    write_whole(path, "new")
    assert path.read_text() == "new"


def test_a_file_keeps_its_permissions_and_a_new_one_follows_the_umask(old, tmp_path):
    old.chmod(0o606)
    os.utime(old, (0, 0))
    if os.getuid() == 0:
        os.chown(old, NOBODY, NOBODY)
    owners, umask = (old.stat().st_uid, old.stat().st_gid), os.umask(0o027)
    try:
        write_whole(old, "new")
        write_whole(tmp_path / "new", "new")
    finally:
        os.umask(umask)
    assert (old.read_text(), mode_of(old), mode_of(tmp_path / "new")) == ("new", 0o606, 0o640)
    assert (old.stat().st_uid, old.stat().st_gid) == owners
    assert old.stat().st_mtime > 0


@pytest.mark.parametrize("target", ["old", "not yet"])
def test_writing_goes_through_symbolic_links(target, old, tmp_path):
    (tmp_path / "links").mkdir()
    (first := tmp_path / "links/first").symlink_to("second")
    (second := tmp_path / "links/second").symlink_to(f"../{target}")
    write_whole(first, "new")
    assert (first.is_symlink(), second.is_symlink(), (tmp_path / target).read_text()) == (True, True, "new")


def closed_stream():
    stream = io.TextIOWrapper(io.BytesIO())
    stream.close()
    return stream


def exit_status(command):
    with pytest.raises(SystemExit) as ended:
        app(command.format(**DATA).split())
    return ended.value.code


@pytest.mark.parametrize("missing", [lambda: None, closed_stream], ids=["none", "closed"])
def test_work_goes_on_without_standard_streams(missing, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stderr", missing())
    monkeypatch.setattr(sys, "stdout", shown := io.StringIO())
    assert exit_status("fit {pump} --model minimal --sampler direct --draws 20 --seed 1 --json") in (0, 3)
    assert exit_status("fit nowhere.csv") == 2
    assert json.loads(shown.getvalue())["seed"] == 1  # with no message among the results
    monkeypatch.setattr(sys, "stdout", missing())
    assert [exit_status(command) for command in ("--help", SIMULATE, f"{SIMULATE} --out {tmp_path}/a.csv")] == [0] * 3
    assert br.read_history(tmp_path / "a.csv").exposure == 900
    assert fit(DATA["pump"], "minimal", draws=20).diagnostics.sampler == "nuts"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_full_standard_output_is_an_error_that_does_not_cost_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stderr", told := io.StringIO())
    with open("/dev/full", "w") as full:
        monkeypatch.setattr(sys, "stdout", full)
        assert exit_status(f"{FIT} --out {tmp_path}/fit.nc") == 2
    assert "standard output: No space left" in told.getvalue()
    assert br.load(tmp_path / "fit.nc").seed == 1


def test_a_reader_that_leaves_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "bayesrel", "--version"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")
