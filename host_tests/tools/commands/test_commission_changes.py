"""`commission` writing its findings into the site file."""

import codecs
import tomllib

import pytest

from raw_repl import commission_with
from sunward_tools.site import load_site

HEAD = '# Home\n[site]\nlatitude = 40\nlongitude = 0\ntimezone = "UTC"\n'
DOORS = """
[[shutter]]
name = "front"
travel_s = 10

[[shutter]]    # by the shed
name = "back"
Up-Pin = "GP8"    # brown
down_pin = 9
travel_s = 10
"""
SWAPPED = DOORS.replace('"GP8"', "9").replace("down_pin = 9", "down_pin = 8")
# The front door is skipped, and the back door runs the wrong way.
BACK_IS_CROSSED = ["n", "y", "r"]


@pytest.fixture
def site(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(HEAD + DOORS)
    return path


def scripted(site, monkeypatch, answers):
    waiting = iter(answers)

    def person(_board, _question):
        for answer in waiting:
            return answer() if callable(answer) else answer
        raise EOFError

    code, out, _ = commission_with(site, monkeypatch, person)
    assert [path.name for path in site.parent.iterdir()] == ["site.toml"]
    return code, out


@pytest.mark.parametrize(("mark", "newline"), [(b"", "\n"), (codecs.BOM_UTF8, "\r\n")])
def test_only_the_values_change(site, monkeypatch, mark, newline):
    site.write_bytes(mark + (HEAD + DOORS).replace("\n", newline).encode())
    site.chmod(0o640)
    mode = site.stat().st_mode
    code, _ = scripted(site, monkeypatch, [*BACK_IS_CROSSED, "y"])
    assert code == 0 and site.stat().st_mode == mode
    assert site.read_bytes() == mark + (HEAD + SWAPPED).replace("\n", newline).encode()


@pytest.mark.parametrize("last", [[], ["n"], [""]], ids=["end of input", "no", "Enter"])
def test_without_a_yes_it_says_what_to_change_by_hand(site, monkeypatch, last):
    code, out = scripted(site, monkeypatch, BACK_IS_CROSSED + last)
    assert code == 0 and site.read_text() == HEAD + DOORS
    assert 'In the [[shutter]] named "back":\n  up_pin = 9\n  down_pin = 8\n' in out
    assert "\n[[shutter]]" not in out and "by hand" in out


def test_a_new_key_goes_above_the_comments_that_end_its_section(site, monkeypatch):
    relay = '[[relay]]\nname = "lamp"\n{}\n# [[relay]]\n# name = "pump"\n'
    site.write_text(HEAD + relay.format(""))
    scripted(site, monkeypatch, ["y", "r", "y"])
    assert site.read_text() == HEAD + relay.format("active_low = true\n")


@pytest.mark.parametrize(
    "tracker",
    [
        "[tracker]\n",
        "[tracker]\ndeadband = 1\n\n# The end\n",
        "[tracker]\nazimuth = { pin = 16 }    # pan\nelevation = { angle = [0, 180], pin = 17 }\n",
        "[tracker]\nazimuth.pin = 16\nelevation.pin = 17\nazimuth.pulse_us = [600, 2400]\n",
        "[tracker.azimuth]\npin = 16\n",
        "[tracker.azimuth]\npin = 16\n[system]\n[tracker.elevation]\npin = 17\n",
        "[tracker]\n[system]\n[tracker.elevation]\npin = 17\n",
        "[Tracker]\n[Tracker.Elevation]\nANGLE = [0, 180]\n",
    ],
)
def test_reversed_servos_in_each_layout(site, monkeypatch, tracker):
    site.write_text(HEAD + tracker)
    expected = load_site(site, False).config
    expected["tracker"]["azimuth"]["angle"] = [270, 90]
    expected["tracker"]["elevation"]["angle"] = [180, 0]
    code, out = scripted(site, monkeypatch, "yryry")
    assert code == 0, out
    assert load_site(site, False).config == expected
    assert site.read_text().count("#") == (HEAD + tracker).count("#")


def test_outputs_in_an_inline_list(site, monkeypatch):
    site.write_text('relay = [{ name = "a" }, { name = "b" }]\n' + HEAD)
    scripted(site, monkeypatch, "nyry")
    assert tomllib.loads(site.read_text())["relay"][1] == {"name": "b", "active_low": True}


def test_a_file_that_needs_repairs_is_left_alone(site, monkeypatch):
    text = HEAD + DOORS.replace('"front"', "front")
    site.write_text(text)
    code, out = scripted(site, monkeypatch, [*BACK_IS_CROSSED, "y"])
    assert code == 1 and "not strict TOML" in out and "up_pin = 9" in out
    assert site.read_text() == text


def test_a_file_that_was_edited_meanwhile_is_left_alone(site, monkeypatch):
    edited = HEAD + DOORS.replace("back", "side")

    def edit_and_agree():
        site.write_text(edited)
        return "y"

    code, out = scripted(site, monkeypatch, [*BACK_IS_CROSSED, edit_and_agree])
    assert code == 1 and "was edited while this ran" in out and site.read_text() == edited


def test_a_failed_write_loses_neither_the_file_nor_the_findings(site, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    code, out = scripted(site, monkeypatch, [*BACK_IS_CROSSED, "y"])
    assert code == 1 and "No space" in out and "up_pin = 9" in out
    assert site.read_text() == HEAD + DOORS
