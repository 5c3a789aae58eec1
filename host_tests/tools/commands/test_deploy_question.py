"""`deploy` asks before it installs a `hold` lock that a wind stow outranks."""

import io

import pytest

from sunward_tools.device import port
from sunward_tools.errors import UserError
from support import command

SITE = """
[site]
latitude = 40
longitude = 0
timezone = "UTC"
[[input]]
name = "gate"
sensor = "contact"
pin = 21
[tracker]
"""
WIND = "wind = { pin = 22 }\n"
LOCK = 'lock = { when = "gate", value = "hold" }\n'
REACHED = "it looked for the board"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def deploy(tmp_path, monkeypatch):
    def find(_):
        raise UserError(REACHED)

    def run(tracker, stdin, *flags):
        (tmp_path / "site.toml").write_text(SITE + tracker)
        monkeypatch.setattr("sys.stdin", stdin)
        return command("deploy", tmp_path / "site.toml", *flags)

    monkeypatch.setattr(port, "find", find)
    return run


@pytest.mark.parametrize(
    ("typed", "goes_on"),
    [("y\n", True), (" YES\n", True), ("\n", False), ("n\n", False), ("yes, but\n", False)],
)
def test_only_a_plain_yes_goes_on(deploy, typed, goes_on):
    code, out, err = deploy(WIND + LOCK, Terminal(typed))
    assert "even while gate is on. Deploy anyway? [y/N]" in out and "hold_when" in err
    assert code == 1 and (REACHED in err) == goes_on


@pytest.mark.parametrize("stdin", [Terminal(""), io.StringIO("y\n"), None])
def test_with_nobody_to_ask_it_stops(deploy, stdin):
    code, _, err = deploy(WIND + LOCK, stdin)
    assert code == 1 and "nobody to ask" in err and "--yes" in err and REACHED not in err


@pytest.mark.parametrize(
    ("tracker", "flags"), [(WIND + LOCK, ["--yes"]), (LOCK, []), (WIND + 'hold_when = "gate"', [])]
)
def test_otherwise_it_asks_nothing(deploy, tracker, flags):
    _, out, err = deploy(tracker, None, *flags)
    assert out == "" and REACHED in err
