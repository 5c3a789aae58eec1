"""`commission --servo-ends`, judged against servos that differ from what the site file says."""

import re

import numpy as np
import pytest

from raw_repl import commission_with
from sunward_tools.site import load_site
from support import command

HEAD = '[site]\nlatitude = 40\nlongitude = 0\ntimezone = "UTC"\n'
SITE = """[tracker]
azimuth = { pin = 16, pulse_us = [500, 2500], angle = [90, 270] }    # pan
elevation = { pin = 17, pulse_us = [500, 2500], angle = [0, 180] }
"""
AZIMUTH, ELEVATION = 16, 17
# By pin: the pulses at a real servo's two stops, and the angles there.
SHORT_AND_REVERSED = {AZIMUTH: ([600, 2400], [262, 98]), ELEVATION: ([400, 2600], [-15, 195])}


def pulses(board, pin):
    return [event for event in board.events if event.kind == "pulse" and event.subject == pin]


class Installer:
    """A person who steps each servo towards the angle that is asked for, and reads a compass."""

    def __init__(self, servos):
        self.servos = servos

    def angle(self, pulse_us):
        return np.interp(pulse_us, *self.servos[self.pin])

    def __call__(self, board, question):
        if "Send" in question:
            self.pin = AZIMUTH if "azimuth" in question else ELEVATION
            self.wanted = list(self.ranges[self.pin])
        if "At what angle" in question:
            self.wanted.pop(0)
            angle = self.angle(pulses(board, self.pin)[-1].value)
            return f"{angle % 360 if self.pin == AZIMUTH else angle:.1f}°"
        if re.fullmatch(r" +\d+ µs: ", question):
            return self.step(round(pulses(board, self.pin)[-1].value))
        return "y"

    def step(self, now_us):
        shortest, longest = self.servos[self.pin][0]
        steps = [us for us in (0, 5, -5, 100, -100) if shortest <= now_us + us <= longest]
        best = min(steps, key=lambda us: abs(self.angle(now_us + us) - self.wanted[0]))
        return f"{best:+}" if best else "ok"


@pytest.fixture
def visit(tmp_path, monkeypatch):
    def run(person, text=SITE):
        site = tmp_path / "site.toml"
        site.write_text(HEAD + text)
        if isinstance(person, Installer):
            tracker = load_site(site, False).config["tracker"]
            axes = (tracker["azimuth"], tracker["elevation"])
            person.ranges = {each["pin"]: each.get("limits", each["angle"]) for each in axes}
        code, out, board = commission_with(site, monkeypatch, person, "--servo-ends")
        assert all(not each[-1].value for pin in (16, 17) if (each := pulses(board, pin)))
        return code, out, board, load_site(site, False).config["tracker"]

    return run


def typing(*answers):
    waiting = list(answers)

    def person(_board, _question):
        if not waiting:
            raise EOFError
        return waiting.pop(0)

    return person


def test_the_written_ends_describe_the_real_servos(visit):
    code, _, _, tracker = visit(Installer(SHORT_AND_REVERSED))
    assert code == 0
    assert (tracker["azimuth"]["pulse_us"], tracker["azimuth"]["angle"]) == ([600, 2400], [262, 98])
    # 0° and 180° are 15/210 of the way in from each stop.
    assert tracker["elevation"]["pulse_us"] == pytest.approx([557, 2443], abs=3)
    assert tracker["elevation"]["angle"] == pytest.approx([0, 180], abs=0.3)


def test_after_its_first_move_a_servo_keeps_to_the_sites_speed(visit):
    _, _, board, _ = visit(Installer(SHORT_AND_REVERSED))
    ms, widths = np.array([(e.ms, e.value) for e in pulses(board, AZIMUTH) if e.value]).T
    deg_s = np.abs(np.diff(widths)) * 0.09 / (np.diff(ms) / 1000)
    assert widths[0] == widths[-1] == 1500 and 5 < deg_s.max() <= 10


def test_a_compass_bearing_is_counted_as_the_site_file_counts(visit):
    servos = SHORT_AND_REVERSED | {AZIMUTH: ([600, 2400], [-82, 82])}
    *_, tracker = visit(Installer(servos), SITE.replace("[90, 270]", "[-90, 90]"))
    assert tracker["azimuth"]["angle"] == [-82, 82]


def test_limits_park_and_stow_stay_within_the_new_range(visit):
    text = SITE.replace("[90, 270]", "[90, 270], limits = [95, 240]") + "park = [95, 10]\n"
    code, _, _, tracker = visit(Installer(SHORT_AND_REVERSED), text)
    assert code == 0 and tracker["park"] == pytest.approx([98, 10], abs=0.5)
    assert tracker["azimuth"]["limits"] == pytest.approx([98, 240], abs=0.5)
    assert tracker["azimuth"]["pulse_us"] == pytest.approx([841, 2400], abs=5)


def test_mistakes_move_nothing_and_are_explained(visit):
    first = ["", "ok", "-100", "", "1500", "", "left", "ok", "east", "200", "120"]
    second = ["-60", "ok", "+100", "", "ok", ""]
    code, out, board, tracker = visit(typing("y", "", *first, *second, "n", "y"))
    assert code == 0 and out.count("Type a step such as") == 4
    for words in ("still at the middle", "must be a number", "not near 90°", "the other way"):
        assert words in out
    assert tracker["azimuth"]["pulse_us"] == [1300, 1640]
    assert tracker["azimuth"]["angle"] == [120, 270] and not pulses(board, ELEVATION)


def test_the_pulse_stays_within_what_a_site_may_have(visit):
    _, out, board, tracker = visit(typing("y", "", "-100", *[""] * 14, "q", "n"))
    assert min(e.value for e in pulses(board, AZIMUTH) if e.value) == 300
    assert "from 300 to 3000" in out and tracker["azimuth"]["pulse_us"] == [500, 2500]


def test_the_end_of_input_releases_the_servo_and_writes_nothing(visit):
    code, out, board, tracker = visit(typing("y", "", "-100", "ok"))
    assert code == 1 and "nothing more is moved" in out and pulses(board, AZIMUTH)
    assert tracker["azimuth"]["pulse_us"] == [500, 2500]


def test_the_hold_contact_stops_a_step_half_way(visit):
    def person(board, question):
        world = board.sim.board
        if "µs" in question:
            world.at(world.ms + 500, lambda: world.drive_input(21, 0))
            return "+100"
        return "y"

    key = 'hold_when = "key"\n[[input]]\nname = "key"\nsensor = "contact"\npin = 21\n'
    _, out, board, _ = visit(person, SITE + key)
    assert "Stopped: key holds the tracker" in out and not pulses(board, ELEVATION)
    assert max(event.value for event in pulses(board, AZIMUTH)) == pytest.approx(1550, abs=4)


def test_a_site_with_no_servo_is_refused_before_the_board_is_stopped(tmp_path):
    (tmp_path / "site.toml").write_text(HEAD)
    code, _, err = command("commission", tmp_path / "site.toml", "--servo-ends", "--port", "x")
    assert code == 1 and "has none" in err
