"""The app and the pages, as people meet them in real browsers."""

import re
import shutil
import subprocess
import time

import pytest

import bayesrel as br

PHONE = {"width": 360, "height": 700}


def test_from_a_raw_workbook_to_a_plan_and_away(app, browser, tmp_path):
    context, faults = browser.new_context(viewport=PHONE), []
    page = context.new_page()
    page.set_default_timeout(120_000)
    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.append(message.text))

    def arrive(sign):
        """Wait until the page that bears this sign has wholly loaded."""
        sign.wait_for()
        page.wait_for_load_state()

    def press(name):
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        boxes = page.locator("input:not([type=hidden]), select, textarea")
        assert boxes.evaluate_all("(boxes) => boxes.every((box) => box.labels.length || box.ariaLabel)")
        page.get_by_role("button", name=name).focus()
        page.keyboard.press("Enter")

    page.goto(app.running.address)
    page.locator("input[type=file]").first.set_input_files(br.datasets.path("pump_station"))
    arrive(page.get_by_label("Orders", exact=True))
    for sheet, use in (("Orders", "record"), ("Services", "pm"), ("Register", "register")):
        page.get_by_label(sheet, exact=True).select_option(use)
    press("Use these sheets")
    arrive(page.get_by_label("Meaning of MOD"))
    page.get_by_label("Meaning of MOD").select_option("drop")
    press("Use these meanings")
    arrive(page.get_by_role("link", name="Record kept until"))
    page.get_by_role("link", name="Record kept until").click()
    page.get_by_label("Record kept until").fill("2024-12-31")
    press("Read it again")
    arrive(page.get_by_text("to 2024-12-31"))
    page.get_by_role("link", name="This is right").click()
    arrive(page.get_by_label("Cost of a failure"))
    page.get_by_label("Cost of a failure").fill("8000")
    page.reload()
    assert page.get_by_label("Cost of a failure").input_value() == "8000"
    page.get_by_label("Cost of a PM").fill("600")
    press("Get the answers")
    arrive(page.locator(".decision"))
    box = page.locator(".decision").bounding_box()
    assert box["y"] + box["height"] < PHONE["height"]
    assert "At 8,000 a failure" in page.inner_text("#findings")

    work = page.locator(".handover").first
    work.get_by_role("button", name="System").click()
    assert (names := work.get_by_role("link").all_inner_texts()) == sorted(names)
    work.get_by_role("searchbox").fill("p-107")
    assert work.get_by_role("link").all_inner_texts() == ["P-107"]
    work.get_by_role("link").click()
    arrive(page.get_by_role("heading", name="System P-107"))
    page.go_back()
    page.get_by_label("Cost of a failure").fill("20000")
    press("Update")
    arrive(page.get_by_text("At 20,000 a failure"))

    with page.expect_download() as saved:
        page.get_by_role("link", name="Save this page").click()
    saved.value.save_as(tmp_path / "page.html")
    page.goto((tmp_path / "page.html").as_uri())
    assert page.title() == "Pump station: reliability report"
    assert not re.search(r"--\w|“|posterior|\brho\b", page.inner_text("body"))
    # A plot's text is ten points high at its own size.
    assert (
        min(page.evaluate("[...document.querySelectorAll('.pictures img')].map((img) => img.width / img.naturalWidth)"))
        > 0.75
    )
    context.close()
    assert faults == []


def test_nothing_can_be_typed_before_the_script_that_keeps_it_has_come(app, browser):
    at, _ = app.dropped("pump.csv", br.datasets.path("pump").read_text("utf-8"))
    page, held = browser.new_page(), []
    page.route("**/app.js", lambda route: held.append(route), times=1)
    with page.expect_response("**/app.css"):
        page.goto(f"{at}knowledge", wait_until="commit")
    while not held:
        page.wait_for_timeout(10)
    assert page.locator("input").count() == 0
    held[0].continue_()
    page.wait_for_load_state()
    page.get_by_label("Cost of a failure").fill("8000")
    page.reload()
    assert page.get_by_label("Cost of a failure").input_value() == "8000"
    page.close()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_in_firefox_the_form_and_the_app_outlive_a_reload_and_save(app, tmp_path):
    if not (program := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("needs Firefox")
    marionette = pytest.importorskip("marionette_driver.marionette")
    (profile := tmp_path / "profile").mkdir()
    (profile / "user.js").write_text(
        f'user_pref("browser.download.folderList", 2);user_pref("browser.download.dir", "{tmp_path}");'
    )
    br.expert_form(tmp_path / "form.html")
    with subprocess.Popen([program, "--headless", "--marionette", "--profile", profile]) as process:
        try:
            firefox = marionette.Marionette()
            firefox.start_session()
            firefox.timeout.implicit = 120

            def find(selector):
                return firefox.find_element("css selector", selector)

            firefox.navigate((tmp_path / "form.html").as_uri())
            for selector, typed in (("#expert", "A"), ("[name=q05]", "10"), ("[name=q50]", "20"), ("[name=q95]", "50")):
                find(selector).send_keys(typed)
            firefox.navigate("about:blank")
            firefox.navigate((tmp_path / "form.html").as_uri())
            find("button[type=submit]").click()
            firefox.navigate(app.running.address)
            find("button[value=pump]").click()
            find("a.button[href=knowledge]").click()
            find("form[action=ask] button").click()
            assert "What to do" in find(".decision").text
            firefox.refresh()
            find("a[href='download?what=workbook']").click()
            wanted = [tmp_path / "answers-A.csv", tmp_path / "One pump with two experts.xlsx"]
            for _ in range(100):
                time.sleep(0.1 * (not all(path.exists() and path.stat().st_size for path in wanted)))
        finally:
            process.terminate()
    assert br.pool_experts(wanted[0]).opinions["median"].item() == pytest.approx(20, rel=0.05)
    assert wanted[1].read_bytes().startswith(b"PK")
