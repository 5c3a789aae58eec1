"""The commands that talk to a running board, against a simulated one on a local socket."""

import json
import select
import socket
import subprocess
import sys
import threading

import pytest

from sunward_tools.commands.status import describe
from sunward_tools.sim import simulation
from support import EXAMPLES, Run, command, config_of, status, unix

START = unix("2027-06-21T05:00Z")


class Served:
    """Runs about twenty times as fast as the wall clock."""

    def __init__(self, config):
        self.server = socket.create_server(("127.0.0.1", 0))
        self.port = f"socket://127.0.0.1:{self.server.getsockname()[1]}"
        self.clients, self.events, self.done = [], [], False
        self.sim = simulation.simulation(simulation.scenario_for(config, START, 1e6), self.hear)
        self.sim.board.at(0, self.poll)
        self.thread = threading.Thread(target=self.sim.run, daemon=True)
        self.thread.start()

    def hear(self, event):
        self.events.append(event)
        if event.kind == "print" and self.clients:
            self.clients[-1].sendall(event.value.encode() + b"\r\n")

    def poll(self):
        self.sim.board.at(self.sim.board.ms + 100, self.sim.finish if self.done else self.poll)
        for ready in select.select([self.server, *self.clients[-1:]], [], [], 0.005)[0]:
            if ready is self.server:
                self.clients.append(ready.accept()[0])
            elif data := ready.recv(4096):
                self.sim.board.console += data
            else:
                self.clients.remove(ready)
                ready.close()

    def __call__(self, *words):
        return command(*words, "--port", self.port)


@pytest.fixture
def board():
    relay = {"name": "Küche", "on": "sunset to 23:30"}
    served = Served(config_of(tracker={"speed_deg_s": 90}, relay=[relay]))
    yield served
    served.done = True
    served.thread.join()
    served.server.close()
    assert sum(event.kind == "boot" for event in served.events) == 1  # it was never stopped


def test_status_overrides_and_setting_the_time(board):
    out = board("status")[1]
    for part in (
        "2027-06-21 07:00",
        "following the clock chip",
        "elevation 21.",
        "off, next change 2027-06-21 22:08",
        "power on",
    ):
        assert part in out
    assert "on, overridden" in board("override", "Küche", "ON", "--minutes", "30")[1]
    assert "there are: Küche, tracker" in board("override", "hall", "on")[2]
    assert "takes auto, off, on" in board("override", "Küche", "dim")[2]
    assert "2027-06-22 23:00" in board("set-time", "--time", "2027-06-22T21:00Z")[1]
    assert "deployment date" in board("set-time", "--time", "2020-01-01T00:00Z")[2]
    assert "ambiguous" in board("set-time", "--time", "2027-06-22T21:00")[2]
    assert json.loads(board("status", "--json")[1])["parts"]["Küche"]["state"] == "on"


def test_calibrating_across_visits(board, monkeypatch):
    def visit(*lines):
        answers = iter(lines)
        monkeypatch.setattr("builtins.input", lambda _: next(answers))
        return board("calibrate")[1]

    for hour in ("08", "11", "14"):
        board("set-time", "--time", f"2027-06-21T{hour}:00Z")
        # The sun is found four degrees short of where a true base would have it.
        out = visit("?", "2", "aaa", "d", "r", "q")
        assert ("at least three" in out) == (hour != "14")
    stored = json.loads(board.sim.flash.files["sunward-calibration.json"])["values"]
    assert len(stored["sightings"]) == 3 and stored["fit"]["heading"] == pytest.approx(4, abs=1.5)
    assert "No new fit" in visit("40", "ww", "r", "u", "q")
    assert "calibrated" in board("status")[1]
    visit("clear", "q")
    assert "calibrated" not in board("status")[1]


def test_a_time_beyond_a_change_of_the_clocks_has_its_own_offset():
    config = config_of(relay=[{"name": "a", "on": "mon: 08:00 to 09:00"}])
    [found] = Run(config, "2027-03-26T12:00Z", 30, [status(20)]).replies
    assert "next change 2027-03-29 08:00:00+02:00" in describe(found)


def test_a_closed_pipe_is_not_blamed_on_the_cable(board):
    words = [
        sys.executable,
        "-u",
        "-m",
        "sunward_tools",
        "override",
        "Küche",
        "on",
        "--port",
        board.port,
    ]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_one_move_is_not_plural():
    words = [EXAMPLES / "garden.toml", "--start", "2026-12-21T00:00", "--hours", 0.1]
    assert "Tracker: 1 move." in command("simulate", *words)[1]
