"""Neither `check` nor the board shows a Wi-Fi or MQTT password."""

import json

import pytest

from support import Run, command, config_of, status, unix

START = unix("2026-06-21T10:00Z")
SITE = """
board = "pico-w"
[wifi]
ssid = "home"
password = "hunter2"
[mqtt]
host = "broker"
user = "me"
password_env = "SECRET"
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("", "", '"ssid"'),
        ('"hunter2"', "hunter2", "not valid TOML"),
        ('"hunter2"', '"hunter2\\q"', "not valid TOML"),
        ('"hunter2"', '["hunter2"]', "in quotes"),
        ('"hunter2"', f'"{"hunter2" * 30}"', "128"),
        ("password = ", "pasword = ", "did you mean password?"),
        ('"SECRET"', '"hunter2"', "not set"),
        ('"broker"', '"mqtt://me:hunter2@broker"', "no scheme"),
        ("pico-w", "pico", "no radio"),
        ('user = "me"', "tls = true", "ca_file"),
        ('user = "me"', 'ca_file = "site.toml"', "not a certificate"),
        ('user = "me"', 'prefix = "a/#"', "no + or #"),
    ],
)
def test_check_never_shows_a_password(tmp_path, monkeypatch, old, new, message):
    monkeypatch.setenv("SECRET", "hunter2")
    (tmp_path / "site.toml").write_text(SITE.replace(old, new))
    said = "".join(command("check", tmp_path / "site.toml", "--json")[1:])
    assert message in said and "hunter2" not in said


def test_the_board_never_shows_a_password():
    config = config_of(
        board="pico-w",
        wifi={"ssid": "a", "password": "hunter2"},
        mqtt={"host": "b", "user": "c", "password": "hunter2"},
    )
    broken = json.dumps({**config, "wifi": {"ssid": 5, "password": ["hunter2"]}})
    for extras in ({}, {"files": {"sunward.json": broken}}):
        run = Run(config, START, 100, [status(90)], **extras)
        assert run.replies[0]["faults"] and "hunter2" not in run.said
