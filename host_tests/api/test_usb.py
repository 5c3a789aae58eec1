"""Answers over USB that cannot be printed whole."""

import json

import pytest

from sunward_tools.sim.world.scenario import Simulation
from support import Run, config_of, status, unix

START = unix("2027-06-21T10:00Z")
SITE = config_of(board="esp32", wifi={"ssid": "home"}, relay=[{"name": "lamp"}])


def whole_answers(run):
    lines = [event.value for event in run.of("print") if event.value.endswith("}")]
    return [json.loads(line.removeprefix("#sunward ")) for line in lines if "#sunward" in line]


@pytest.mark.parametrize("do", ["status", "day"])  # One takes a step, and the other many.
def test_an_answer_that_finds_no_heap_is_refused_and_the_board_carries_on(do, monkeypatch):
    dumps = json.dumps

    def short_of_heap(value, **options):
        if value in ("parts", "tenths_deg") and not failed:
            failed.append(value)
            raise MemoryError
        return dumps(value, **options)

    failed = []
    monkeypatch.setattr(json, "dumps", short_of_heap)
    run = Run(SITE, START, 40, [(10, "send", {"do": do, "id": 7}), status(30)])
    refused, later = whole_answers(run)
    assert refused == {"error": "the answer is too large", "id": 7}
    assert later["uptime_s"] == 30 and later["faults"] == []


def test_a_pc_that_stops_reading_does_not_bring_the_watchdog(monkeypatch):
    works = Simulation._print

    def stalled(self, *words, end="\n"):
        if self.board.ms < 25_000:
            self.board.sleep(500)
        works(self, *words, end=end)

    monkeypatch.setattr(Simulation, "_print", stalled)
    run = Run(SITE, START, 40, [(10, "send", {"do": "day"}), status(30)])
    assert whole_answers(run)[-1]["uptime_s"] == 30
