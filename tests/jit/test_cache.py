"""Whatever happens to a cache, the answer is the same."""

import ctypes
import errno
import os
import shutil
import struct
import subprocess
import sys

import numba
import pytest

from bayesrel._jit import _addresses, _cache, _compile, _folders

FACTOR = 1234.5678
SIGNATURE = numba.float64(numba.float64)
pwd = pytest.importorskip("pwd")


def scaled(value):
    return FACTOR * value


# Only the package's own functions are cached.
scaled.__module__ = "bayesrel._text"


def as_kernel(value=2.0):
    """The answer, and whether its code came from the disk."""
    compiled = _compile.kernel(scaled)
    return compiled(value), bool(compiled.stats.cache_hits)


def as_cfunc(value=2.0):
    compiled = _addresses._piece.__wrapped__(scaled, SIGNATURE)  # noqa: SLF001
    return ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(compiled.address)(value), bool(compiled.cache_hits)


COMPILED, CACHED = (2 * FACTOR, False), (2 * FACTOR, True)
both_kinds = pytest.mark.parametrize("run", [as_kernel, as_cfunc])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESREL_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def disk_is_full(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


@both_kinds
def test_a_damaged_file_is_rebuilt(run, folder):
    assert (run(), run()) == (COMPILED, CACHED)
    (file,) = files_in(folder)
    for damaged in (b"", file.read_bytes()[:200], b"garbage" * 50):
        file.write_bytes(damaged)
        assert (run(), run()) == (COMPILED, CACHED)


@both_kinds
def test_damaged_machine_code_that_still_unpickles_is_not_run(run, folder):
    run()
    (file,) = files_in(folder)
    damaged = file.read_bytes().replace(struct.pack("d", FACTOR), struct.pack("d", 7.0))
    assert damaged != file.read_bytes()
    file.write_bytes(damaged)
    assert (run(), run()) == (COMPILED, CACHED)


def test_each_signature_and_each_version_of_the_source_has_its_own_code(folder, monkeypatch):
    assert (as_kernel(2), as_kernel(2.0), as_cfunc()) == (COMPILED, COMPILED, COMPILED)
    assert (as_kernel(2), as_kernel(2.0), as_cfunc()) == (CACHED, CACHED, CACHED)
    monkeypatch.setattr(_cache, "_source_key", lambda module: "edited")
    assert as_kernel() == COMPILED


@both_kinds
def test_a_full_disk_costs_only_time(run, folder, monkeypatch):
    monkeypatch.setattr(os, "replace", disk_is_full)
    assert (run(), run()) == (COMPILED, COMPILED)
    assert not files_in(folder)


def test_the_cache_may_turn_unwritable_between_import_and_first_call(folder):
    compiled = _compile.kernel(scaled)
    folder.write_text("a file")
    assert compiled(2.0) == 2 * FACTOR


@both_kinds
@pytest.mark.parametrize("depth", [0, 1])
def test_a_file_in_place_of_a_folder(run, depth, folder):
    run()
    blocked = files_in(folder)[0].parents[depth]
    shutil.rmtree(blocked)
    blocked.write_text("a file")
    assert (run(), run()) == (COMPILED, COMPILED)


@both_kinds
def test_no_home_folder(run, tmp_path, monkeypatch):
    for name in ("HOME", "XDG_CACHE_HOME", "BAYESREL_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pwd, "getpwuid", {}.__getitem__)
    monkeypatch.chdir(tmp_path)
    assert (run(), _folders.cache_folder("checkpoints"), list(tmp_path.iterdir())) == (COMPILED, None, [])


@pytest.mark.slow
@pytest.mark.parametrize("home", ["none", "a file", "blocked caches"])
def test_nuts_a_save_and_a_report_need_no_home(home, tmp_path):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("HOME", "XDG_", "MPL"))}
    environment |= {"BAYESREL_CACHE_DIR": str(_folders.cache_folder("")), "TMPDIR": str(tmp_path / "temporary")}
    (tmp_path / "temporary").mkdir()
    for name in ("file", ".cache", ".pytensor"):
        (tmp_path / name).touch()
    if home != "none":
        environment["HOME"] = str(tmp_path / "file" if home == "a file" else tmp_path)
    script = f"""
import os, pwd
pwd.getpwuid = {{}}.__getitem__
import bayesrel as br
fit = br.fit(br.datasets.load("pump"), "ara1", draws=50, seed=1)
fit.save({str(tmp_path / "fit.nc")!r})
br.report(fit, {str(tmp_path / "fit.html")!r})
print(fit.diagnostics.sampler, os.environ.get("HOME"))
"""
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, f"nuts {environment.get('HOME')}\n"), done.stderr
    assert not list((tmp_path / "temporary").iterdir())
