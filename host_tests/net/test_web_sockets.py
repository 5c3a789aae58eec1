"""The server on MicroPython's Unix port, with real clients on 127.0.0.1."""

import json
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from sunward_tools.paths import PAGE
from support import free_port, wait_for

pytestmark = pytest.mark.long
HEAD = b"POST /api HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer a long secret\r\n"
HEAD += b"Content-Length: %d\r\n\r\n"


def talk(port, *parts, pause_s=0.0, listen=True):
    with socket.create_connection(("127.0.0.1", port), timeout=30) as client:
        answer = b""
        try:
            for part in parts:
                client.sendall(part)
                time.sleep(pause_s)
            while listen and (data := client.recv(65536)):
                answer += data
        except ConnectionError:
            pass
        return answer


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def request(**keys):
    body = json.dumps(keys).encode()
    return HEAD % len(body) + body


def test_no_client_keeps_a_shutter_from_stopping_on_time(device):
    port = free_port()
    door = {"name": "door", "travel_s": 20, "open_switch_pin": 18}
    board = device(
        web={"port": port, "password": "a long secret"},
        shutter=[door],
        clock={"rtc": "ds3231", "ntp": False},
        shutters_at=100,
    )
    wait_for(lambda: is_listening(port))
    assert talk(port, b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n").endswith(PAGE.read_bytes())
    assert b" 200 " in talk(port, request(do="override", name="door", value="50"))
    with ThreadPoolExecutor(12) as pool:
        stalled = pool.submit(talk, port, request(do="status")[:30])
        whole = request(do="log")
        torn = pool.submit(
            talk, port, *(whole[at : at + 9] for at in range(0, len(whole), 9)), pause_s=0.05
        )
        assert b" 200 " in torn.result()
        assert b" 413 " in talk(port, HEAD % 10**7) and b" 431 " in talk(
            port, b"GET /" + b"a" * 5000
        )
        talk(port, request(do="status")[:-4], listen=False)
        talk(port, b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n", listen=False)
        codes = set()
        while board.values("door.down") != ["off", "on", "off"]:
            codes |= {
                answer[9:12] for answer in pool.map(talk, [port] * 9, [request(do="status")] * 9)
            }
        assert b" 408 " in stalled.result() and {b"200"} <= codes <= {b"200", b"503", b""}
    on, off = (
        change.t
        for change in board.changes
        if change.name == "door.down" and change.t > board.start + 1
    )
    assert off - on == pytest.approx(10, abs=0.1)
    assert (
        json.loads(talk(port, request(do="status")).partition(b"\r\n\r\n")[2])["parts"]["door"][
            "state"
        ]
        == 50
    )


def test_real_clients_wait_for_nobody_and_stop_nothing(device):
    port = free_port()
    board = device(
        web={"port": port, "password": "a long secret"}, clock={"rtc": "ds3231", "ntp": False}
    )
    wait_for(lambda: is_listening(port))
    page = b"GET / HTTP/1.1\r\nHost: localhost\r\nAccept-Encoding: gzip\r\n\r\n"
    deep = b'{"do": "status", "id": %s}' % (b"[" * 2000 + b"]" * 2000)
    began_ms = board.events[-1].ms
    for _ in range(2):
        codes = [
            talk(port, each)[9:12] for each in (page, HEAD % len(deep) + deep, request(do="log"))
        ]
        assert codes == [b"200", b"400", b"200"]
    # Waiting out the send buffer even once would take over 10 s.
    assert board.events[-1].ms - began_ms < 10000
