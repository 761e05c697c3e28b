"""Running the command line in this process."""

import json
import shlex

from typer.testing import CliRunner

import bayesrel as br
from bayesrel.cli import app

DATA = {path.stem: path for path in br.datasets.path("pump").parent.glob("*.[cx]*")}
DATA["models"] = DATA["pump"].with_name("models")


def run(command, **paths):
    """`{pump}` and the like stand for the bundled files."""
    words = [word.format(**DATA, **paths) for word in shlex.split(command)]
    return CliRunner().invoke(app, words, catch_exceptions=False)


def facts(command, **paths):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    result = run(command + " --json", **paths)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=refuse)


def assert_refused(command, message, **paths):
    result = run(command, **paths)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
