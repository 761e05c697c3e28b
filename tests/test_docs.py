"""The examples in the README and the manual run, and say what the text says."""

import re
import shutil
from pathlib import Path

import pytest

import bayesrel as br
from tests.command_line import run
from tests.helpers import quiet

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def commands(page):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    return [line.removeprefix("bayesrel ") for line in lines if line.startswith("bayesrel ")]


def with_examples(examples):
    """The pages that have some. Only the README's are quick enough for every run."""
    return [
        pytest.param(page, id=page.name, marks=[] if page.name == "README.md" else pytest.mark.slow)
        for page in PAGES
        if examples(page)
    ]


@pytest.fixture
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(br.datasets.path("pump").parent, tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "models", tmp_path / "models")
    monkeypatch.chdir(tmp_path)


def run_python(page):
    names = {"__name__": "example"}
    with quiet():
        for block in blocks(page, "python"):
            exec(compile(block, page.name, "exec"), names)
    return names


@pytest.mark.parametrize("page", with_examples(lambda page: blocks(page, "python")))
def test_python_examples_run(page, beside_the_examples):
    assert run_python(page)["br"] is br


@pytest.mark.parametrize("page", with_examples(commands))
def test_commands_run_on_the_bundled_files(page, beside_the_examples):
    for command in commands(page):
        # The examples are about the options, so the quicker sampler will do.
        samples = re.match("fit|compare|forecast|optimize|availability|report|degradation fit", command)
        result = run(command + " --sampler direct --draws 300 --seed 1" * bool(samples))
        assert result.exit_code == 0, result.stderr
        assert result.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_import_nothing_private(page):
    assert [block for block in blocks(page, "python") if re.search(r"(from|import) bayesrel\.(\w+\.)*_", block)] == []


def test_quoted_files_match_the_real_ones():
    assert blocks(ROOT / "docs" / "experts.md", "csv") == [(ROOT / "priors" / "rated_experts.csv").read_text()]
    assert (ROOT / "models" / "overhauled.toml").read_text().endswith(*blocks(ROOT / "docs" / "models.md", "toml"))
    assert (ROOT / "models" / "compressor_modes.toml").read_text().endswith(*blocks(ROOT / "docs" / "modes.md", "toml"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_pages(page):
    targets = re.findall(r"\]\(([\w/.]+\.(?:md|png|ipynb))", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_lists_every_public_name():
    text = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert [name for name in br.__all__ if f"`{name}`" not in text or not getattr(br, name).__doc__] == []
