"""Run a task of this project, in an environment that it sets up in .venv. It needs only Python 3.11 or later.

    python tasks.py demo       analyse a pump's six failures, and write the page
    python tasks.py app        open the app
    python tasks.py test       all but the slow tests; further words go to pytest
    python tasks.py quick      the tests for the inner loop; or those named
    python tasks.py lint       ruff, mypy, and the rules on imports
    python tasks.py docs       the manual, in build/manual
    python tasks.py notebooks  execute the notebooks; with --save, keep their outputs
    python tasks.py lowest     a quick tour on the lowest versions that pyproject.toml allows
    python tasks.py install    only set up the environment

The environment variable VENV names another folder for the environment.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
QUICK = ["tests/test_quick_tour.py", "tests/test_conventions.py", "tests/data", "tests/priors"]
QUICK += ["tests/processes/test_likelihood.py", "tests/processes/test_catalogue.py", "tests/inference/test_process.py"]


class Environment:
    def __init__(self, name: str) -> None:
        self.folder = ROOT / name
        self.programs = self.folder / ("Scripts" if os.name == "nt" else "bin")

    def run(self, program: str, *words: str, **variables: str) -> None:
        """Run one of the environment's programs, and stop if it fails."""
        path = f"{self.programs}{os.pathsep}{os.environ.get('PATH', '')}"
        command = [str(self.programs / program), *words]
        if status := subprocess.run(command, cwd=ROOT, env=os.environ | variables | {"PATH": path}).returncode:
            sys.exit(status)

    def install(self, *wanted: str) -> None:
        """Install the package, unless that has been done since pyproject.toml last changed."""
        done = self.folder / ".installed"
        if done.exists() and done.stat().st_mtime >= (ROOT / "pyproject.toml").stat().st_mtime:
            return
        subprocess.run([sys.executable, "-m", "venv", self.folder], check=True)
        self.run("python", "-m", "pip", "install", "--quiet", "--no-compile", *wanted)
        # pip would byte-compile on one core, and every library's own tests too. A file that fails does no harm.
        compiling = ["-m", "compileall", "-qq", "-j", "0", "-x", r"[/\\]tests[/\\]", self.folder, ROOT / "bayesrel"]
        subprocess.run([self.programs / "python", *compiling], check=False)
        done.touch()


def lowest() -> None:
    """Numba's version is part of what is compiled, so this has a cache of its own. The linters need newer libraries."""
    environment = Environment(".venv-lowest")
    environment.folder.mkdir(exist_ok=True)
    constraints = environment.folder / "constraints.txt"
    constraints.write_bytes(subprocess.check_output([sys.executable, ROOT / "tests" / "lowest_versions.py"]))
    for_tests = ["hypothesis", "odfpy", "openpyxl", "pytest", "xlwt"]
    environment.install("--constraint", str(constraints), "--editable", ".[dask]", *for_tests)
    tour = ["-q", "-W", "ignore", "tests/test_quick_tour.py"]
    environment.run("pytest", *tour, BAYESREL_CACHE_DIR=str(environment.folder / "cache"))


def main(task: str = "", *words: str) -> None:
    pytest = ["pytest", "-q", "-n", "auto", "--maxprocesses", "4", "--dist", "worksteal", "-m", "not slow"]
    commands = {
        "demo": [["bayesrel", "demo", *words]],
        "app": [["bayesrel", "app", *words]],
        "test": [["bayesrel", "warm-up"], [*pytest, *words]],
        "quick": [[*pytest, *(words or QUICK)]],
        "lint": [["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports"]],
        "docs": [["mkdocs", "build"]],
        "notebooks": [["python", "notebooks/execute.py", *words]],
        "install": [],
    }
    if task == "lowest":
        return lowest()
    if task not in commands:
        sys.exit(__doc__)
    environment = Environment(os.environ.get("VENV", ".venv"))
    environment.install("--editable", ".[dev]")
    for command in commands[task]:
        # The theme's notice about MkDocs 2 does not apply: pyproject.toml keeps to 1.x.
        environment.run(*command, NO_MKDOCS_2_WARNING="1")
    return None


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Python 3.11 or later is needed.")
    try:
        main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
