"""Alerts from MicroPython's Unix port to a real server on 127.0.0.1, with and without TLS."""

import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import trustme

from support import STOCKHOLM, override, wait_for

pytestmark = pytest.mark.long
SITE = {
    "site": STOCKHOLM | {"name": "Hönshus"},
    "relay": [{"name": "lamp"}],
    "clock": {"rtc": "ds3231", "ntp": False},
}


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        status = self.server.statuses.pop(0) if body and self.server.statuses else 200
        self.server.heard.append((self.command, self.path, body.partition(" (")[0], status))
        self.send_response(status)
        self.end_headers()

    do_GET = do_POST

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    started = []

    def start(certificate=None, statuses=()):
        each = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        each.heard, each.statuses = [], list(statuses)
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            certificate.configure_cert(context)
            each.socket = context.wrap_socket(each.socket, server_side=True)
        threading.Thread(target=each.serve_forever).start()
        started.append(each)
        return each

    yield start
    for each in started:
        each.shutdown()
        each.server_close()


def test_a_post_outlasts_an_outage_and_a_refusal_and_is_not_repeated(device, server):
    ntfy = server(statuses=[503])
    url = f"http://127.0.0.1:{ntfy.server_port}"
    actions = [(7, "network", "access_point", False), override(8, "lamp", "on")]
    actions += [(8.2, "network", "access_point", True)]
    alerts = {"url": f"{url}/topic", "also": "lamp", "heartbeat_url": f"{url}/ping"}
    board = device(actions, alerts=alerts, **SITE)
    wait_for(lambda: any(heard[0] == "POST" and heard[3] == 200 for heard in ntfy.heard))
    accepted_ms = board.events[-1].ms
    wait_for(lambda: board.events[-1].ms > accepted_ms + 3000)
    assert ntfy.heard[:1] == [("GET", "/ping", "", 200)]
    assert [heard for heard in ntfy.heard if "lamp" in heard[2]] == [
        ("POST", "/topic", "Hönshus: lamp: on", status) for status in (503, 200)
    ]


def test_https_checks_the_certificate(device, server, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    certificates = {
        "right": authority.issue_cert("localhost"),
        "for another name": authority.issue_cert("other.example"),
        "from a stranger": trustme.CA().issue_cert("localhost"),
    }
    servers, boards = {}, {}
    for name, certificate in certificates.items():
        servers[name] = server(certificate)
        url = f"https://localhost:{servers[name].server_port}/topic"
        alerts = {"url": url, "also": "lamp", "ca_file": str(tmp_path / "ca.pem")}
        boards[name] = device([override(5, "lamp", "on")], alerts=alerts, **SITE)
    right = servers.pop("right")
    wait_for(lambda: right.heard, boards["right"].said)
    assert right.heard == [("POST", "/topic", "Hönshus: lamp: on", 200)]
    for name, wrong in servers.items():
        wait_for(lambda name=name: "alerts: not sent" in boards[name].said())
        assert wrong.heard == [] and "certificate" in boards[name].said()
