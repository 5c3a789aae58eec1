"""The page shows the `warning` of an answer where it shows a refusal."""

import shutil
import threading

import pytest
from playwright.sync_api import expect, sync_playwright

from sunward_tools.device.dashboard import Dashboard, page_address
from support import Run, config_of, status

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed (apt install chromium)"),
]
LOOPBACK_ONLY = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def test_a_warning_is_shown_until_a_command_has_none():
    config = config_of(shutter=[{"name": "door", "travel_s": 2}], clock={})
    [found] = Run(config, "2027-06-21T12:00Z", 10, [status(8)]).replies

    def board(request):
        if request["do"] == "override":
            return {"warning": "door is limited to 80 %"} if request["value"] == "close" else {}
        return found if request["do"] == "status" else {"error": "not in this test"}

    with Dashboard(0, "a-password", board) as server, sync_playwright() as driver:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page = driver.chromium.launch(executable_path=CHROMIUM, args=LOOPBACK_ONLY).new_page()
        page.goto(page_address(server.server_port, "a-password"))
        page.locator("#outputs .opener").click()
        page.locator(".buttons [data-word=close]").click()
        expect(page.locator("#outputs .said.bad")).to_have_text("Door is limited to 80 %.")
        page.locator(".buttons [data-word=open]").click()
        expect(page.locator("#outputs .said:not(.bad)")).to_have_text("Received")
        server.shutdown()
