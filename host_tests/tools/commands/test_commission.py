"""`commission`, with its board-side code run against the simulated world."""

import json

import pytest

from raw_repl import commission_with
from support import printed_changes, wait_for

SITE = """
[site]
latitude = 40
longitude = 0
timezone = "UTC"
[clock]
rtc = "ds3231"
gps = true
[[relay]]
name = "lamp"
[[shutter]]
name = "door"
travel_s = 10
up_pin = 6
down_pin = 7
[tracker]
[tracker.azimuth]
drive = "motor"
forward_pin = 10
reverse_pin = 11
angle = [90, 270]
travel_s = 20
end_stops = true
FEEDBACK
"""


@pytest.fixture
def visit(tmp_path, monkeypatch):
    def run(feedback, person, prepare=lambda board: None):
        (tmp_path / "site.toml").write_text(SITE.replace("FEEDBACK", feedback))
        return commission_with(tmp_path / "site.toml", monkeypatch, person, prepare=prepare)

    return run


def attentive(board, question):
    if "Press Enter" in question:
        began_ms = board.sim.board.ms
        wait_for(lambda: board.sim.board.ms > began_ms + 500 and not board.driven())
    if "Did it turn clockwise" in question:
        return "y" if board.plant.position() > 50 else "r"
    return "y"


@pytest.mark.parametrize("crossed", [False, True])
@pytest.mark.parametrize(
    ("feedback", "key", "value"),
    [
        ("pulse_pin = 20\ncounts = 600", "counts", 600),
        ("pot_pin = 26\npot = [80, 20]", "pot", [80, 20]),
    ],
)
def test_it_measures_a_motor(visit, feedback, key, value, crossed):
    code, out, board = visit(
        feedback, attentive, lambda board: setattr(board.plant, "reversed", crossed)
    )
    assert code == 0 and "found, and says 2027-06-21" in out and "9600 baud, and has a fix" in out
    found = printed_changes(out)["[tracker.azimuth]"]
    # The simulated actuator is 3 % fast forwards, and 3.5 % slow in reverse.
    assert [found["travel_s"], found["reverse_travel_s"]] == pytest.approx(
        [20 / 1.03, 20 / 0.965], abs=0.2
    )
    assert (
        found[key] == pytest.approx(value, abs=1) and found.get("forward_pin", 10) == 10 + crossed
    )
    assert json.loads(board.sim.flash.files["sunward-state.json"])["values"] == {
        "tracker.azimuth.position": 0
    }
    assert board.plant.position() == 0 and not [e for e in board.events if e.kind == "damage"]


def test_nothing_moves_without_a_yes(visit):
    def missing(board):
        board.sim.wiring.chip.bus_error, board.sim.wiring.gps.baud = -1, 38400

    code, out, board = visit("duty = 1", lambda *_: "", missing)
    assert (
        code == 0
        and "NOT FOUND" in out
        and printed_changes(out) == {"[clock]": {"gps_baud": 38400}}
    )
    assert not [e for e in board.events if e.kind in ("level", "pulse") and e.value]


def test_what_is_wired_the_other_way_round(visit):
    _, out, _ = visit(
        "duty = 1",
        lambda _, question: "r" if "Did" in question else "n" if "azimuth" in question else "y",
    )
    assert printed_changes(out) == {
        'the [[relay]] named "lamp"': {"active_low": True},
        'the [[shutter]] named "door"': {"up_pin": 7, "down_pin": 6},
        "[tracker.elevation]": {"angle": [180, 0]},
    }


def test_a_person_who_leaves_during_a_run_stops_it(visit):
    def leaving(board, question):
        if "Press Enter" in question:
            wait_for(board.driven)
            raise EOFError
        return "y"

    code, out, _ = visit("duty = 1", leaving)
    assert code == 1 and "nothing more is moved" in out and "STOPPED" in out


def tracker_moved(board):
    """Whether the motor's relays or the servo were ever driven."""
    driven = {e.subject for e in board.events if e.kind in ("level", "pulse") and e.value}
    return bool(driven & {10, 11, 17})


@pytest.mark.parametrize(
    ("state", "held"),
    [
        ({"tracker.override": [3, None, None]}, True),
        ({"tracker.hold": [1813568509, None]}, True),
        ({"tracker.hold-in-doubt": True}, True),
        ({"tracker.override": [1, None, None], "tracker.hold": None}, False),
    ],
)
def test_it_asks_before_it_moves_a_tracker_that_is_held_for_service(visit, state, held):
    def stored(board):
        board.sim.flash.files["sunward-state.json"] = json.dumps({"version": 1, "values": state})

    def person(_, question):
        return "y" if "Send tracker.elevation" in question or "Did" in question else "n"

    code, _, board = visit("duty = 1", person, stored)
    assert code == 0 and tracker_moved(board) != held


@pytest.fixture
def with_hold_when(monkeypatch):
    monkeypatch.setitem(
        globals(), "SITE", SITE.replace("[tracker]", '[tracker]\nhold_when = "key"')
    )


KEY = '[[input]]\nname = "key"\npin = 21\n'


@pytest.mark.parametrize("is_open", [False, True])
def test_a_hold_when_contact_overrules_a_yes(visit, with_hold_when, is_open):
    def person(board, question):
        # The key is turned at the last moment, so an earlier reading would miss it.
        board.sim.board.drive_input(21, int(is_open and "tracker" in question))
        return "n" if "to its first end" in question else "y"

    code, out, board = visit(KEY + 'sensor = "contact"\nnormally_closed = true', person)
    assert code == 0 and tracker_moved(board) != is_open
    assert out.count("key holds the tracker") == 2 * is_open


def test_a_hold_when_contact_stops_a_servo_between_its_two_moves(visit, with_hold_when):
    def person(board, question):
        world = board.sim.board
        if "Send tracker.elevation" in question:
            world.at(world.ms + 500, lambda: world.drive_input(21, 0))
        return "y" if "Send" in question else "n"

    _, out, board = visit(KEY + 'sensor = "contact"', person)
    assert "Stopped: key holds the tracker" in out
    assert len([e for e in board.events if e.kind == "pulse" and e.value]) == 1


def test_it_asks_about_a_hold_when_that_it_cannot_read(visit, with_hold_when):
    def person(_, question):
        return "n" if "may be held by key" in question else "y"

    code, _, board = visit(KEY + 'sensor = "ds18b20"\nabove = 30', person)
    assert code == 0 and not tracker_moved(board)


@pytest.mark.parametrize(
    ("clock", "event", "said"),
    [
        ('"pcf8523"', ("rtc_ppm", 0), "found, and says 2027-06-21T10:00:01Z"),
        ('"ds3231"', ("rtc_ppm",), "STOPPED"),
        ('"ds3231"', ("flat_battery",), "battery"),
        ('"ds3231"', ("rtc_is", "pcf8523"), 'rtc = "pcf8523"'),
        ('"ds1307"', ("rtc_is", "pcf8563"), 'rtc = "pcf8563"'),
        ('"ds1302"\nce = 2\nclk = 3\ndat = 4', ("rtc_ppm", 0), "says 2027-06-21T10:00:01Z"),
        ('"ds1302"\nce = 2\nclk = 3\ndat = 4', ("chip", "bus_error", -1), "CLK on GPIO3"),
    ],
)
def test_the_clock_chip(tmp_path, monkeypatch, clock, event, said):
    site = tmp_path / "site.toml"
    site.write_text(SITE.partition("gps")[0].replace('"ds3231"', clock))

    def prepare(board):
        getattr(board.sim, "do_" + event[0])(*event[1:])

    code, out, board = commission_with(site, monkeypatch, lambda *_: "", prepare=prepare)
    assert code == 0 and said in out and board.damage() == []
