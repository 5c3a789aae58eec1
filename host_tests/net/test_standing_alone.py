"""A network that fails must not reach the outputs. Virtual time; no real socket is opened."""

import json

import pytest

from sunward_tools.sim import simulation
from support import Run, assert_spans, command, config_of, on_both, status, unix

START = unix("2026-06-21T10:00Z")
ONLINE = {"board": "pico-w", "wifi": {"ssid": "home"}, "mqtt": {"host": "homeassistant.local"}}
WINDOWS = [f"12:{minute:02} to 12:{minute + 2:02}" for minute in range(1, 30, 5)]


@on_both
@pytest.mark.parametrize(
    ("name", "value", "fault"),
    [
        ("access_point", False, "wifi: cannot join"),
        ("dns", False, "no answer"),
        ("ntp", False, "ntp: no answer"),
        ("silent_broker", True, "does not answer"),
        ("silent_broker", False, "refuses"),
    ],
)
def test_outputs_switch_on_time_whatever_is_gone(runtime, name, value, fault):
    config = config_of(
        relay=[{"name": "lamp", "on": WINDOWS}],
        shutter=[{"name": "door", "travel_s": 50, "open": WINDOWS}],
        **ONLINE,
    )
    run = Run(config, START, 1900, [(0, "network", name, value)], runtime)
    assert_spans(run.spans_s("lamp"), [(at_s, at_s + 120) for at_s in range(60, 1800, 300)], 0.2)
    assert len(run.of("boot")) == 1 and fault in run.said
    running = run.spans_s("door.up") + run.spans_s("door.down")
    slow = [event.ms / 1000 for kind in ("dns", "join", "connect") for event in run.of(kind)]
    assert slow and not any(on < at_s < round(off, 3) for at_s in slow for on, off in running)


def test_wifi_backs_off_and_rejoins():
    actions = [
        (100, "network", "access_point", False),
        (2000, "network", "access_point", True),
        status(2400),
    ]
    run = Run(config_of(board="esp32", wifi={"ssid": "home"}), START, 2500, actions)
    joins_s = [event.ms / 1000 for event in run.of("join")][1:]
    assert [b - a for a, b in zip(joins_s, joins_s[1:], strict=False)][:6] == pytest.approx(
        [15, 30, 60, 120, 240, 300], abs=1
    )
    assert run.replies[0]["parts"]["wifi"]["state"] == "joined" and run.replies[0]["faults"] == []


def test_wifi_that_is_up_but_carries_nothing_is_joined_again():
    run = Run(
        config_of(board="esp32", wifi={"ssid": "home"}),
        START,
        10000,
        [(0, "network", "dns", False)],
    )
    assert len(run.of("join")) == 2


@on_both
@pytest.mark.parametrize("start", [START, unix("2036-02-07T06:28:10Z"), unix("2077-01-01T00:00Z")])
def test_ntp_gives_the_time_and_sets_the_chip(runtime, start):
    run = Run(
        config_of(board="pico-w", wifi={"ssid": "home"}),
        start,
        60,
        [(0, "flat_battery"), status(50.5)],
        runtime,
    )
    assert (run.replies[0]["source"], run.replies[0]["time"]) == ("ntp", start + 50)
    assert len(run.of("chip_set")) == 1 and [event.subject for event in run.of("dns")] == [
        "pool.ntp.org"
    ]


def test_the_gps_outranks_ntp():
    config = config_of(clock={"gps": True}, board="pico-w", wifi={"ssid": "home"})
    run = Run(config, START, 8000, [(0, "network", "ntp_error_s", 500), status(7900)])
    assert run.replies[0]["time"] == pytest.approx(START + 7900, abs=1)


def test_without_wifi_nothing_of_the_network_is_imported():
    sim = simulation.simulation(
        simulation.scenario_for(config_of(tracker={}), START, 10), lambda _: None
    )
    sim.run()
    loaded = set(sim.modules["sys"].modules)
    assert "sunward.tracker.tracker" in loaded
    assert not [
        name
        for name in loaded
        if any(part in name for part in ("net", "shutter", "nmea", "config"))
    ]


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
