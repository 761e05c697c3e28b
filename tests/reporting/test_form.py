"""The form, as an expert meets it in a real browser."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.priors.laws._elicit import Quantiles
from bayesrel.processes.repair.model._quantities import domain_of
from tests.command_line import assert_refused, facts
from tests.helpers import quiet

NAME, QUESTION = '=1+1, "<img src=x onerror=alert(1)>" Zoë', "</script><b>@age</b> $x$"
PHONE = {"width": 360, "height": 700}


@pytest.fixture
def opened(browser, tmp_path):
    """Writes a form and opens it, offline and at a phone's width. Any fault of its script fails the test."""
    context, faults = browser.new_context(offline=True, viewport=PHONE), []

    def open_form(*model, **options):
        br.expert_form(tmp_path / "form.html", *model, **options)
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.goto((tmp_path / "form.html").as_uri())
        return page

    yield open_form
    context.close()
    assert faults == []


def answer(page, place, low, median, high):
    box = page.locator("fieldset").nth(place)
    for name, value in (("q05", low), ("q95", high), ("q50", median)):
        box.locator(f"[name={name}]").fill(str(value))
    box.locator("[name=q50]").blur()
    return box


def test_by_keyboard_alone_from_the_form_to_a_fit(opened, tmp_path):
    truths = pd.DataFrame({"question": [QUESTION, "-b"], "truth": [7654.321, 3], "scale": ["log", ""]})
    page = opened("brown-proschan", about="<i>pump", time_unit="years", questions=truths)
    assert "7654" not in page.content()
    assert (page.title(), page.locator("legend").nth(3).inner_text()) == ("Your opinion of the <i>pump", QUESTION)
    for typed in [NAME, "1", "6", "2,5", "", "", "", "10%", "0.6", "0.3", "100", "9000", "800", "-2", "5", "1", ""]:
        page.keyboard.press("Tab")
        page.keyboard.type(typed)
    with page.expect_download() as saved:
        page.keyboard.press("Enter")
    saved.value.save_as(path := tmp_path / "answers" / saved.value.suggested_filename)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert page.locator("img, i, legend b").count() == 0
    rows = pd.read_csv(path)
    assert (rows["expert"][0], rows["question"].dropna().tolist()) == ("'" + NAME, [QUESTION, "'-b"])
    truths.to_csv(tmp_path / "truths.csv", index=False)
    assert facts("experts score {at}/answers --truths {at}/truths.csv", at=tmp_path)["experts"][NAME]["answered"] == 2
    command = "fit {pump} --model bp --time-unit months --experts {at}/answers --sampler direct --draws 300"
    found = facts(command, at=tmp_path)
    assert list(found["experts"]) == ["mttf", "p_perfect"]
    assert found["priors"]["mttf"][0]["median"] == pytest.approx(30, rel=0.03)
    assert found["priors"]["p_perfect"][0]["low"] == pytest.approx(0.1, rel=0.1)


def test_the_curve_that_it_draws_is_the_one_that_elicit_fits(opened):
    page = opened("ara1", quantities=["mttf", "rho"])
    for place, quantity, *values in [
        (0, "mttf", 10, 21, 40),
        (0, "mttf", 1, 80, 100),
        (0, "mttf", 2, 60, 3000),
        (0, "mttf", 0, 5, 30),
        (1, "rho", 0.1, 0.3, 0.6),
        (1, "rho", 0, 0.8, 1),
    ]:
        box = answer(page, place, *values)
        low, median, high = values
        elicited = facts(f"elicit {low} {high} --median {median} --quantity {quantity}")["quantiles"]
        quartiles = re.findall(r"(?:under|over) ([\d.]*\d)", box.locator(".readback").inner_text())
        assert [*map(float, quartiles)] == pytest.approx([elicited["25%"], elicited["75%"]], rel=0.005)
        axis = box.locator("svg").evaluate("svg => ({...svg.dataset})")
        across, down = np.array(re.split("[ ,]", box.locator(".curve").get_attribute("points")), float).reshape(-1, 2).T
        spaced = np.geomspace if axis["byLog"] == "true" else np.linspace
        grid = spaced(float(axis["first"]), float(axis["last"]), len(across) - 1)
        chances = np.diff(br.between(low, high, median=median).distribution(domain_of(quantity)).cdf(grid))
        assert np.allclose(1 - down[1:-1] / down[0], chances / chances.max(), atol=1e-3)


@pytest.mark.parametrize("quantity", ["mttf", "rate", "p_perfect", "growth"])
@pytest.mark.slow
def test_it_chooses_the_same_law_for_any_answers(opened, quantity):
    rng, domain = np.random.default_rng(5), domain_of(quantity)
    lines = np.cumsum(
        np.column_stack([rng.normal(-2, 2, 60), np.exp(rng.normal(-0.5, 1, (60, 1)) + rng.normal(0, 0.4, (60, 2)))]),
        axis=1,
    )
    answers = lines if domain.low < 0 else np.exp(lines) if domain.high > 1 else stats.logistic.cdf(lines)
    laws = [Quantiles(tuple(zip((0.05, 0.5, 0.95), row.tolist(), strict=True))).distribution(domain) for row in answers]
    levels = [0.01, 0.25, 0.75, 0.99]
    found = opened().evaluate(
        "([cases, range]) => cases.map(([values, points]) => points.map(lawThrough(values, range).cdf))",
        [
            [[row.tolist(), law.quantile(levels).tolist()] for row, law in zip(answers, laws, strict=True)],
            {"low": domain.low, "high": domain.high, "isRate": domain.is_rate},
        ],
    )
    assert len({law.family for law in laws}) > 1
    assert np.abs(np.array(found) - levels).max() < 1e-3


@pytest.mark.parametrize(
    ("repair", "baseline", "size", "values"),
    [
        ("ara-inf", "weibull", "mttf", (8, 14, 25)),
        ("ara1", "gamma", "b10", (2, 4, 8)),
        ("brown-proschan", "lognormal", "reliability[10]", (0.4, 0.6, 0.8)),
    ],
)
@pytest.mark.slow
def test_what_it_reads_back_is_the_prior_predictive(opened, repair, baseline, size, values):
    page = opened(model := br.RepairModel(repair, baseline), about="pump", quantities=[size])
    answer(page, 0, *values)
    page.locator("#implied p").first.wait_for()
    text = page.locator("#implied").inner_text()
    with quiet():
        draws = br.prior_predictive(model, {size: br.between(*values[::2], median=values[1])}, horizon=60, seed=1).draws
    short = float(re.search(r"1 chance in 4 that a new pump lasts under ([\d.]+) months", text)[1])
    usual = int(re.search(r"about (\d+) failures in its first five years", text)[1])
    # Both are simulated: 1,000 draws here and 2,000 there, and the page rounds to two digits.
    assert (draws["first_failure"] < short).mean() == pytest.approx(0.25, abs=0.07)
    assert (draws["failures"] < usual).mean() - 0.08 < 0.5 < (draws["failures"] <= usual).mean() + 0.08


def test_it_catches_bad_answers_and_saves_none_of_them(opened):
    page = opened("ara1")
    page.locator("#expert").fill("A")
    for place, values, message in [
        (0, (10, 50, 40), "out of order"),
        (0, (10, "1,000", 4000), "Is 1,000 1000, or 1?"),
        (0, (10, "twenty", 40), "plain number"),
        (0, (10, "", 40), "all three"),
        (2, ("10%", "50%", "150%"), "from 0 to 1"),
    ]:
        box = answer(page, place, *values)
        page.get_by_role("button", name="Save my answers").click()
        assert message in box.get_by_role("alert").inner_text()
        assert "Not saved" in page.get_by_role("status").inner_text()
        assert page.evaluate("document.activeElement.getAttribute('aria-invalid')") == "true"
        answer(page, place, "", "", "")


def test_answers_outlive_a_reload_and_a_change_asks_for_another_save(opened, tmp_path):
    page = opened("ara1")
    page.locator("#expert").fill(NAME)
    answer(page, 0, "1,125", "1.200", "2.000.000").get_by_role("button", name="1.1250").click()
    page.get_by_role("button", name="1200").click()
    assert "Read as 1.125, 1200, 2000000" in page.locator(".readback").first.inner_text()
    answer(page, 2, 0, 0, "20%")
    page.reload()
    with page.expect_download() as saved:
        page.get_by_role("button", name="Save my answers").click()
    saved.value.save_as(path := tmp_path / "answers.csv")
    assert br.pool_experts(path).opinions.xs("rho")["high"].item() == pytest.approx(0.2, abs=0.01)
    answer(page, 0, 1, 2, 3)
    assert "Save again" in page.get_by_role("status").inner_text()
    assert page.locator("#copy").is_hidden()
    page.locator("#expert").fill("")
    page.locator("#load").set_input_files(path)
    page.get_by_text("Loaded 2 of 3").wait_for()
    assert [page.locator(box).first.input_value() for box in ("#expert", "[name=q05]")] == [NAME, "1.1250"]


def test_a_second_round_shows_the_answers_and_no_names(opened, tmp_path):
    rows = {"expert": ["Expert-B", "Expert-A"], "quantity": "mttf", "low": [4, 1], "high": [9, 3], "unit": "years"}
    page = opened(second_round=pd.DataFrame(rows), time_unit="months")
    assert "Expert-" not in (tmp_path / "form.html").read_text("utf-8")
    assert re.search(r"12 \S [\d.]+ \S 36; 48 \S [\d.]+ \S 108", page.locator("fieldset").inner_text())
    assert page.locator("line.other").count() == 2


@pytest.mark.parametrize(
    ("options", "asked"),
    [
        ("--model ara1 --pm bp", ["mttf", "shape", "rho", "p_perfect_pm"]),
        ("--baseline exponential --quantity reliability[12.0]", ["reliability[12]"]),
        ("--baseline log-linear --model minimal", ["rate", "growth"]),
    ],
)
def test_it_asks_about_the_models_parameters(options, asked, tmp_path):
    assert list(facts("experts form --out {at}/form.html " + options, at=tmp_path)["questions"]) == asked


def test_a_form_that_no_fit_could_take_is_refused(tmp_path):
    assert_refused("experts form --out {at}/f.html --quantity p_perfect", "cannot ask about p_perfect", at=tmp_path)
    assert_refused("experts form --out {at}/f.html --quantity mttf --quantity b10", "takes only one", at=tmp_path)
    assert_refused("experts form --out {at}/f.html --model bp --second-round {pump_panel}", "--time-unit", at=tmp_path)
