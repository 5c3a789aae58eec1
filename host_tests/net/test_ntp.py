"""The NTP client, and how `init` chooses its server. In virtual time."""

import pytest

from support import (
    HOUR,
    Run,
    command,
    config_of,
    on_both,
    status,
    unix,
)

START = unix("2026-06-21T10:00Z")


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


@pytest.mark.parametrize(
    ("spoil", "fault", "asks_again"),
    [
        ({1: [0], 12: list(b"DENY")}, "forbids", False),
        ({1: [0], 12: list(b"RSTR")}, "forbids", False),
        ({1: [0], 12: list(b"RATE")}, "refuses", True),
        ({8: [14, 16]}, "not sure", True),
        ({4: [0, 60]}, "not sure", True),
    ],
)
def test_ntp_replies_that_may_not_be_followed(spoil, fault, asks_again):
    run = Run(
        config_of(board="pico-w", wifi={"ssid": "a"}, clock={}),
        START,
        3 * HOUR,
        [(0, "network", "ntp_spoil", spoil), status(2 * HOUR)],
    )
    assert run.replies[0]["time"] is None and fault in run.replies[0]["faults"][0]
    assert (len(run.of("ntp")) > 1) == asks_again


@pytest.mark.parametrize(
    ("words", "line"),
    [(["--ntp-server", "fritz.box"], 'ntp_server = "fritz.box"'), ([], "ntp = false")],
)
def test_init_writes_the_users_choice_of_server(tmp_path, words, line):
    assert command("init", tmp_path / "s.toml", "--lat", 52, "--lon", 13, "--wifi", "home", *words)[
        ::2
    ] == (0, "")
    assert line in (tmp_path / "s.toml").read_text(encoding="utf-8")
