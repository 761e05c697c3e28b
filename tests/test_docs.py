"""The examples in the README and the manual run, and say what the text says. `make docs` checks the manual's links."""

import contextlib
import functools
import io
import re
import shutil
from pathlib import Path

import pymc as pm
import pytest

import bayesrel as br
from tests.command_line import run
from tests.helpers import quiet

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
TOP_PAGES = sorted(ROOT.glob("*.md"))
PAGES = [*TOP_PAGES, *sorted(DOCS.rglob("*.md"))]
SAMPLES = re.compile(r"fit|compare|forecast|optimize|availability|report|degradation (fit|compare|stress|shocks)")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def fences(page):
    """Each fenced block's language, file name if it has one, and text."""
    return re.findall(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def blocks(page, language):
    return [text for its_language, _, text in fences(page) if its_language == language]


def commands(text):
    return [line.removeprefix("bayesrel ") for line in text.splitlines() if line.startswith("bayesrel ")]


def has_examples(page):
    return blocks(page, "python") or commands("".join(blocks(page, "sh")))


def run_commands(text):
    printed = ""
    for command in commands(text):
        # The examples are about the options, so the quicker sampler will do.
        result = run(command + " --sampler direct --draws 300 --seed 1" * bool(SAMPLES.match(command)))
        assert result.exit_code == 0, result.stderr
        assert result.stdout
        printed += result.stdout
    return printed


def run_python(text, names):
    with quiet(), contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(compile(text, "example", "exec"), names)
    return printed.getvalue()


def wording(text):
    """The words without their layout, or their figures, which move with the sampler and the machine."""
    return " ".join(re.sub(r"(over |under )?\d[\d.e+-]*", "#", text.replace("─", " ")).split())


@pytest.fixture
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(br.datasets.path("pump").parent, tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "models", tmp_path / "models")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pm, "sample", functools.partial(pm.sample, draws=100, tune=150, cores=1, progressbar=False))


@pytest.mark.parametrize(
    "page",
    [
        # Only the README is quick enough for every run.
        pytest.param(page, id=name_of(page), marks=[] if page.name == "README.md" else pytest.mark.slow)
        for page in PAGES
        if has_examples(page)
    ],
)
def test_examples_run_and_print_what_is_quoted(page, beside_the_examples):
    """A `text` block straight after an example quotes its output, with `...` for what is left out."""
    names, printed = {"__name__": "example"}, ""
    for language, file_name, text in fences(page):
        if file_name:
            Path(file_name).write_text(text, "utf-8")
        if language == "text" and printed:
            for part in text.split("\n...\n"):
                assert wording(part) in wording(printed)
        printed = run_commands(text) if language == "sh" else run_python(text, names) if language == "python" else ""


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_examples_import_nothing_private(page):
    assert [block for block in blocks(page, "python") if re.search(r"(from|import) bayesrel\.(\w+\.)*_", block)] == []


@pytest.mark.parametrize(
    ("page", "language", "files"),
    [
        ("tutorials/first-decision.md", "csv", ["bayesrel/datasets/pump.csv", "bayesrel/datasets/pump_panel.csv"]),
        ("reference/panels.md", "csv", ["priors/rated_experts.csv"]),
        ("reference/models.md", "toml", ["models/overhauled.toml"]),
        ("how-to/modes.md", "toml", ["models/compressor_modes.toml"]),
    ],
)
def test_quoted_files_match_the_real_ones(page, language, files):
    for quoted, file in zip(blocks(DOCS / page, language), files, strict=True):
        assert (ROOT / file).read_text("utf-8").endswith(quoted)


@pytest.mark.parametrize("page", TOP_PAGES, ids=name_of)
def test_links_from_outside_the_manual_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w/.-]+)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        assert (ROOT / target).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (ROOT / target).read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_picture_is_shown():
    shown = {name for page in PAGES for name in re.findall(r"pictures/([\w.-]+)\)", page.read_text("utf-8"))}
    assert shown == {path.name for path in (DOCS / "pictures").iterdir()}


def test_every_public_name_has_a_docstring_for_the_reference():
    public = [getattr(module, name) for module in (br, br.plots, br.datasets) for name in module.__all__]
    assert [each for each in public if not each.__doc__] == []
