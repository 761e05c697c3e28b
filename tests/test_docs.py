"""The examples in the README and the manual run, and say what the text says. `tasks.py docs` checks the links."""

import contextlib
import functools
import io
import re
import shutil
from decimal import Decimal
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
SIMULATES = re.compile(rf"{SAMPLES.pattern}|analyze|backtest|replace|degradation (policy|life)")
FIGURE = re.compile(r"((?:over |under )?\d(?:[\d,]*\d)?(?:\.\d+)?(?:e[+-]?\d+)?%?)")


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
        # The two samplers draw from one posterior, so the quicker will do.
        is_seeded = "--seed" not in command and SIMULATES.match(command)
        result = run(command + " --sampler direct" * bool(SAMPLES.match(command)) + " --seed 1" * bool(is_seeded))
        assert result.exit_code == 0, result.stderr
        assert result.stdout
        printed += result.stdout
    return printed


def run_python(text, names):
    with quiet(), contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(compile(text, "example", "exec"), names)
    return printed.getvalue()


def agrees(quoted, printed, is_simulated):
    """Tell whether two figures are the same, up to the rounding of the quoted one and any Monte Carlo error.

    With 4,000 draws, a probability has a standard error under a point. A figure in a long tail has one of about 3%.
    """
    ours, theirs = (Decimal(re.sub(r"over |under |[,%]", "", figure)) for figure in (quoted, printed))
    rounding = Decimal(10) ** ours.as_tuple().exponent
    if not is_simulated:
        return abs(ours - theirs) <= rounding / 2
    return abs(ours - theirs) <= max(rounding, 5 if quoted.endswith("%") else ours / 10)


def is_quoted_from(quoted, printed, is_simulated):
    """Tell whether a passage is in what was printed, in any layout, with the same words and with figures that agree."""
    pieces, text = FIGURE.split(" ".join(quoted.replace("─", " ").split())), " ".join(printed.replace("─", " ").split())
    pattern = FIGURE.pattern.join(map(re.escape, pieces[::2]))
    return any(
        all(agrees(ours, theirs, is_simulated) for ours, theirs in zip(pieces[1::2], found.groups(), strict=True))
        for found in re.finditer(pattern, text)
    )


def test_a_figure_that_is_off_is_caught():
    printed = "It saves 3.4, or 40%,\nover 1,200 days."
    assert is_quoted_from("saves 3.5, or 43%, over 1,200 days", printed, True)
    assert not any(is_quoted_from(each, printed, True) for each in ("saves 4.4, or 40%", "saves 3.4, or 50%"))
    assert not is_quoted_from("saves 3.5", printed, False)


@pytest.fixture
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(br.datasets.path("pump").parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pm, "sample", functools.partial(pm.sample, draws=1000, tune=500, cores=1, progressbar=False))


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
    names, printed, is_simulated = {"__name__": "example"}, "", False
    for language, file_name, text in fences(page):
        if file_name:
            Path(file_name).write_text(text, "utf-8")
        if language == "text" and printed:
            for part in text.split("\n...\n"):
                assert is_quoted_from(part, printed, is_simulated), f"Quoted:\n{part}\nPrinted:\n{printed}"
        is_simulated = language == "python" or any(map(SIMULATES.match, commands(text)))
        printed = run_commands(text) if language == "sh" else run_python(text, names) if language == "python" else ""


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_examples_import_nothing_private(page):
    assert [block for block in blocks(page, "python") if re.search(r"(from|import) bayesrel\.(\w+\.)*_", block)] == []


@pytest.mark.parametrize(
    ("page", "language", "files"),
    [
        ("tutorials/first-decision.md", "csv", ["bayesrel/datasets/pump.csv", "bayesrel/datasets/pump_panel.csv"]),
        ("reference/panels.md", "csv", ["bayesrel/datasets/priors/rated_experts.csv"]),
        ("reference/models.md", "toml", ["bayesrel/datasets/models/overhauled.toml"]),
        ("how-to/modes.md", "toml", ["bayesrel/datasets/models/compressor_modes.toml"]),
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
