"""The page in headless Chromium, against the simulated board and through `sunward dashboard`."""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import Error, expect, sync_playwright

from served import Served
from support import EXAMPLES, config_of, free_port, place, sun_events, unix, wait_for

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed (apt install chromium)"),
]
# Nothing but 127.0.0.1 can be reached.
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
MARKUP = "<img src=x onerror=alert(1)>"
expect.set_options(timeout=30000)


@contextlib.contextmanager
def serving(*words):
    """Runs `sunward`, and gives the page's address."""
    command = [sys.executable, "-m", "sunward_tools", *map(str, words)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        try:
            process.address = next(
                found[0] for line in process.stdout if (found := re.search(r"http://\S+", line))
            )
            yield process
        finally:
            process.kill()


@pytest.fixture
def page():
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(
            viewport={"width": 360, "height": 760}, device_scale_factor=2, timezone_id="Asia/Tokyo"
        )
        errors = []
        page.on("pageerror", errors.append)
        page.on(
            "dialog",
            lambda dialog: dialog.accept() if dialog.type == "confirm" else errors.append(dialog),
        )
        yield page
        browser.close()
    assert errors == []


def visit(page, address):
    outcomes = []

    def loads():
        try:
            outcomes.append(page.goto(address).status)
        except Error as error:
            outcomes.append(error.message)
        return outcomes[-1] == 200

    wait_for(loads, lambda: outcomes[-5:])


def card(page, name):
    return page.locator("section", has=page.get_by_role("heading", name=name, exact=True))


def assert_accessible(page, picture):
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        results = Axe().run(page)
        assert results.violations_count == 0, results.generate_report()
        if folder := os.environ.get("SUNWARD_SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{picture}-{scheme}.png"), full_page=True)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_visit_to_the_simulated_example(page, tmp_path):
    (rise, fall), (_, dusk) = (
        [
            time.strftime("%H:%M", time.gmtime(t + late_s + 30))
            for [t] in sun_events(place(51.5, -0.12), unix("2027-02-10T00:00Z"), 24, horizon)
        ]
        for horizon, late_s in ((-0.833, 0), (-6, 600))
    )
    site = tmp_path / "site.toml"
    site.write_text(
        (EXAMPLES / "phone.toml").read_text(encoding="utf-8").replace("8080", str(free_port())),
        encoding="utf-8",
    )
    with serving(
        "simulate",
        site,
        "--realtime",
        "--start",
        "2027-02-10T10:30",
        "--at",
        "+0",
        "input Frost -2",
    ) as board:
        address, password = board.address.split("#")
        visit(page, address)
        page.get_by_label("Password").fill("a guess")
        page.keyboard.press("Enter")
        expect(page.get_by_text("Wrong password")).to_be_visible()
        assert_accessible(page, "sign-in")
        page.keyboard.type(password + "\n")
        door, heater, light = (card(page, name) for name in ("Door", "Water heater", "Hen light"))
        expect(page.locator("#clock")).to_contain_text("10:3")
        expect(card(page, "Sun")).to_contain_text(f"Rises {rise}, sets {fall}")
        expect(door.locator(".state")).to_have_text("Open")
        expect(door.locator(".timeline")).to_have_attribute("aria-label", f"{rise} to {dusk}.")
        expect(door).to_contain_text(f"Next change {dusk[:4]}")
        expect(heater).to_contain_text("Locked (on) by Frost")
        expect(page.locator("#inputs")).to_contain_text("On, -2.0 °C")
        expect(heater.locator(".timeline")).to_be_visible()
        assert_accessible(page, "phone")
        page.set_viewport_size({"width": 900, "height": 760})
        assert_accessible(page, "wide")
        page.set_viewport_size({"width": 360, "height": 760})

        heater.get_by_label("Water heater: off").press("Enter")
        expect(heater.get_by_role("status").first).to_have_text(
            "Water heater is locked (on) by Frost"
        )
        light.get_by_label("Lasting").select_option("900")
        for _ in range(4):
            light.get_by_role("slider").press("ArrowRight")
        expect(light.locator(".state")).to_have_text("20 %")
        expect(light).to_contain_text("Automatic again 10:4")
        expect(light.get_by_role("slider")).to_be_focused()  # the polling has not taken it away
        light.get_by_label("Hen light: auto").press("Space")
        expect(light.locator(".state")).to_have_text("Off")
        expect(page.locator("#events")).to_contain_text("Hen light: 20 (asked for)")

        light.get_by_text("Edit the windows").press("Enter")
        expect(light.get_by_role("textbox")).to_have_value("sunset - 16h to sunrise")
        light.get_by_role("textbox").fill(f"10:00 to {MARKUP}")
        expect(light.locator(".spells")).to_contain_text(f"found '<', in '10:00 to {MARKUP}'")
        light.get_by_role("textbox").fill("10 am to 11:15 am")
        expect(light.locator(".spells")).to_have_text("10:00 to 11:15.")
        card(page, "Tracker").get_by_text("Jog and calibrate").click()
        assert_accessible(page, "editing")
        light.get_by_role("button", name="Save").click()
        expect(light.locator(".state")).to_have_text("70 %")

        board.kill()
        expect(page.get_by_text("The board does not answer. What you see is from")).to_be_visible()
        assert_accessible(page, "offline")


def test_the_clock_and_the_tracker_through_the_dashboard(page):
    board = Served(
        config_of(tracker={"speed_deg_s": 180}, relay=[{"name": MARKUP}], clock={}),
        unix("2026-01-01T00:00Z"),
        1,
    )
    try:
        with serving(
            "dashboard", "--port", board.port, "--web-port", 0, "--no-browser"
        ) as dashboard:
            page.clock.install(time=unix("2027-06-21T10:00Z"))
            visit(page, dashboard.address)
            expect(page.get_by_text("does not know the time")).to_be_visible()
            expect(card(page, MARKUP).locator(".state")).to_have_text("Off")
            assert "#" not in page.url and page.locator("img").count() == 0
            page.get_by_text("Set it from this device").click()
            expect(page.locator("#clock")).to_contain_text("12:0")
            tracker = card(page, "Tracker")
            expect(tracker.locator(".next")).to_contain_text("At 16")
            tracker.get_by_text("Jog and calibrate").click()
            tracker.get_by_label("First axis up").click()
            expect(tracker.locator(".state")).to_have_text("Jog")
            page.wait_for_timeout(7000)  # longer than a jog lasts by itself
            tracker.get_by_text("Record a sighting").click()
            expect(tracker.locator(".fit")).to_contain_text("1 sighting. No new fit")
            base = dashboard.address.partition("#")[0]
            assert page.request.post(base + "api", data={"do": "status"}).status == 401
            assert page.request.get(base, headers={"Host": "evil.example"}).status == 403
            page.goto("about:blank")
            wait_for(lambda: is_tracking(board))
    finally:
        board.stop()


def is_tracking(board):
    board.sim.do_send({"do": "status"})
    return any('"state": "track"' in str(event.value) for event in board.events[-2:])
