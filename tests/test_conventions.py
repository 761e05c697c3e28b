"""Rules that hold across the source: how options are spelt, and that warnings have codes."""

import ast
import inspect
import re
from pathlib import Path

import pytest
import typer

import bayesrel as br
from bayesrel._flags import flag_words
from bayesrel._spelling import Spelling
from bayesrel.cli import app

PACKAGE = Path(br.__file__).parent
NODES = [
    (path.relative_to(PACKAGE), node)
    for path in PACKAGE.rglob("*.py")
    for node in ast.walk(ast.parse(path.read_bytes()))
]
CALLS = [(path, node) for path, node in NODES if isinstance(node, ast.Call) and isinstance(node.func, ast.Name)]
SPELT = {
    call.args[0].value
    for _, call in CALLS
    if call.func.id in ("option", "entry") and isinstance(call.args[0], ast.Constant)
}


def flags_of(command):
    own = {flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)}
    return own.union(*map(flags_of, getattr(command, "commands", {}).values()))


def test_only_the_command_line_knows_a_flag():
    flags = [call for _, call in CALLS if call.func.id in ("Flag", "Argument")]
    helps = {node for call in flags for node in ast.walk(call)}
    texts = [(path, node.value) for path, node in NODES if isinstance(node, ast.Constant) and node not in helps]
    texts = [(path, text) for path, text in texts if not {"cli", "_flags.py"} & set(path.parts)]
    assert [found for found in texts if re.search(r"(?<![\w-])--[a-z]", str(found[1]))] == []


def test_each_option_in_a_message_is_a_real_flag():
    flags = flags_of(typer.main.get_command(app))
    assert len(SPELT) > 40
    assert [name for name in SPELT if flag_words(name)[0] not in flags] == []


def test_each_option_in_a_message_is_a_real_argument():
    functions = [*(getattr(br, name) for name in br.__all__), br.Fit.remaining_life]
    takers = [each for each in functions if inspect.isfunction(each) or each is br.RepairModel]
    arguments = {name for function in takers for name in inspect.signature(function).parameters}
    named = {word for name in SPELT for word in re.findall(r"(\w+)=", Spelling().option(name))}
    assert named - arguments == set()


def test_every_warning_has_a_code():
    made = [(str(path), call) for path, call in CALLS if call.func.id.endswith("Warning")]
    assert len(made) > 50
    assert [(path, call.lineno) for path, call in made if len(call.args) + len(call.keywords) < 2] == []


def test_python_is_told_of_arguments():
    with pytest.raises(br.InputError, match="Give failure_cost= and pm_cost="):
        br.optimize(None, "minimal")
    with pytest.raises(br.InputError, match=re.escape('fixed["rho"] is 2')):
        br.prior_table(br.datasets.load("pump"), "ara1", fixed={"rho": 2})


def test_an_error_tells_a_program_its_option_and_its_remedies():
    with pytest.raises(br.InputError) as refused:
        br.forecast(br.datasets.load("pump"), horizon=5, pm_every=3, policy="periodic")
    assert (refused.value.option, refused.value.remedies) == ("pm_every", [("policy", "periodic"), ("setting", None)])
    with pytest.raises(br.InputError) as refused:
        br.forecast(br.datasets.load("pump"))
    assert (refused.value.option, refused.value.remedies) == (None, [("horizon", None), ("until", None)])
    with pytest.raises(br.InputError) as refused:
        br.forecast(None, "minimal", {"shap": "between(1,3)"}, horizon=1)
    assert refused.value.option == "priors"
