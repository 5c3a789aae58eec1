"""The firmware on MicroPython's Unix port, against Mosquitto and an NTP server on 127.0.0.1."""

import json
import re
import socket
import subprocess
import sys

import pytest

from support import ROOT, status, unix, wait_for

pytestmark = pytest.mark.long
BASE = "sunward/000000000001"
NAME = 'Küche / "Süd" +#1 100%'
LEVEL = 'Küche %2F "Süd" %2B%231 100%25'
SITE = {
    "tracker": {"speed_deg_s": 180, "stow": [200, 70], "wind": {"trigger_s": 1}},
    "relay": [{"name": NAME, "on": "sunset to 23:00"}],
    "shutter": [{"name": "door", "travel_s": 1, "dead_time_ms": 300}],
}


def configs(broker):
    return {topic: json.loads(data) for topic, data in broker.heard if topic.endswith("/config")}


def summary(broker):
    return json.loads(broker.latest(f"{BASE}/status") or "{}")


def test_discovery_commands_and_the_last_will(broker, device):
    board = device(mqtt=broker.settings, **SITE)
    wait_for(lambda: summary(broker) and any("problem" in topic for topic in configs(broker)))
    found = configs(broker)
    kinds = {
        topic.split("/")[1]: entity
        for topic, entity in found.items()
        if "-" not in topic.split("/")[3]
    }
    assert all(
        re.fullmatch(r"homeassistant/\w+/[\w-]+/[\w-]+/config", topic, re.ASCII) for topic in found
    )
    assert len({entity["unique_id"] for entity in found.values()}) == len(found) == 28
    for entity in found.values():
        available = entity.get("availability_topic") or entity["availability"][0]["topic"]
        assert broker.latest(available) == "online"
        assert broker.latest(entity.get("state_topic", available))
        for key in re.findall(r"value_json\.(\w+)", entity.get("value_template", "")):
            assert key in json.loads(broker.latest(entity["state_topic"]))
    assert summary(broker)["next_change"] == "2026-06-21T20:08:10Z"
    assert summary(broker)["sun_elevation"] == pytest.approx(53.1, abs=0.1)

    switch, cover, select = kinds["switch"], kinds["cover"], kinds["select"]
    assert switch["name"] == NAME and switch["command_topic"] == f"{BASE}/{LEVEL}/set"
    for topic, payload, answer, expected in (
        (switch["command_topic"], "ON", switch["state_topic"], "ON"),
        (switch["command_topic"], "auto", switch["state_topic"], "OFF"),
        (cover["command_topic"], "CLOSE", cover["state_topic"], "closed"),
        (cover["set_position_topic"], "40", cover["position_topic"], "40"),
        *(
            (select["command_topic"], mode, select["state_topic"], mode)
            for mode in select["options"][::-1]
        ),
    ):
        broker.client.publish(topic, payload)
        broker.expect(answer, expected)
    assert board.values(NAME) == ["off", "on", "off"]

    broker.heard.clear()
    broker.client.publish("homeassistant/status", "online")
    wait_for(lambda: configs(broker) == found and summary(broker))

    board.stop()
    broker.expect(f"{BASE}/availability", "offline")
    late = []
    client = broker.listen(f"{BASE}/+/position", late)
    wait_for(lambda: late == [(f"{BASE}/door/position", b"40")])  # retained
    client.loop_stop()


def test_bad_commands_are_ignored_and_counted_and_none_defeats_the_wind(broker, device):
    broker.client.publish(f"{BASE}/{LEVEL}/set", "ON", retain=True)
    board = device([(0, "input", 22, 0)], mqtt=broker.settings, **SITE)
    broker.expect(f"{BASE}/tracker/state", "stow")
    for name, payload in (
        (LEVEL, "ON" + " " * 300000),
        (LEVEL, "ON" + " " * 20),
        (LEVEL, b"\xff\xfe"),
        (LEVEL, ""),
        ("door", "101"),
        ("door", "-1"),
        ("hall", "ON"),
    ):
        broker.client.publish(f"{BASE}/{name}/set", payload)
    broker.client.publish(f"{BASE}/tracker/set", "park")
    for word in ("CLOSE", "OPEN") * 10:
        broker.client.publish(f"{BASE}/door/set", word)
    broker.client.publish(f"{BASE}/door/set", "50")
    broker.expect(f"{BASE}/door/position", "50")
    wait_for(lambda: summary(broker)["ignored_commands"] == 8, lambda: summary(broker))
    assert board.values(NAME) == ["off"] and broker.latest(f"{BASE}/tracker/state") == "stow"
    assert board.values("tracker.azimuth")[-1] == pytest.approx(1722, abs=1)
    motor = [change.value for change in board.changes if change.name.startswith("door.")][2:]
    assert motor == ["on", "off"] * (len(motor) // 2)


def test_a_broker_killed_and_restarted(broker, device):
    board = device(mqtt=broker.settings, relay=[{"name": "lamp"}])
    broker.expect(f"{BASE}/lamp/state", "OFF")
    broker.stop()
    wait_for(lambda: "refuses" in board.said(), board.said)
    broker.start()
    broker.expect(f"{BASE}/lamp/state", "OFF")
    broker.client.publish(f"{BASE}/lamp/set", "ON")
    broker.expect(f"{BASE}/lamp/state", "ON")
    wait_for(lambda: len(configs(broker)) == 13)


@pytest.mark.parametrize(
    ("greeting", "fault"), [(b"", "does not answer"), (b"\x20\x02\0\0", "gone silent")]
)
def test_a_broker_that_accepts_and_then_says_nothing(device, greeting, fault):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        mqtt = {"host": "127.0.0.1", "port": server.getsockname()[1], "keepalive_s": 5}
        board = device(mqtt=mqtt, relay=[{"name": "lamp", "on": "12:00:17 to 13:00"}])
        with server.accept()[0] as connection:
            connection.sendall(greeting)
            wait_for(lambda: fault in board.said() and "on" in board.values("lamp"), board.said)
    assert board.changes[-1].t == pytest.approx(board.start + 17, abs=2)


def test_a_wrong_password(broker, device):
    board = device(mqtt={**broker.settings, "password": "sésame2"})
    wait_for(lambda: "wrong user name or password" in board.said(), board.said)
    assert broker.heard == []


def test_the_keep_alive_keeps_an_idle_session(broker, device):
    board = device([status(16)], mqtt={**broker.settings, "keepalive_s": 5, "prefix": "garden/été"})
    wait_for(lambda: "#sunward" in board.said())
    assert [data for topic, data in broker.heard if topic == "garden/été/availability"] == [
        b"online"
    ]


@pytest.mark.parametrize(
    ("host", "authority"), [("localhost", "ca"), ("localhost", "stranger"), ("127.0.0.1", "ca")]
)
def test_tls_verifies_the_certificate_and_the_name(broker, device, host, authority):
    tls = {
        "host": host,
        "port": broker.tls_port,
        "ca_file": str(broker.folder / f"{authority}.pem"),
    }
    board = device(mqtt=broker.settings | tls)
    if (host, authority) == ("localhost", "ca"):
        broker.expect(f"{BASE}/availability", "online")
    else:
        wait_for(lambda: "certificate" in board.said(), board.said)
        assert broker.heard == []


def test_one_retained_message_stows_fifty_devices_while_ten_are_offline(broker, device):
    def start(number):
        away = [(0, "network", "access_point", False), (15, "network", "access_point", True)]
        actions = away * (number >= 40)
        return device(
            actions,
            serial=number,
            mqtt=broker.settings | {"discovery": False},
            tracker=SITE["tracker"],
        )

    boards = [start(number) for number in range(40)]
    for number in range(40):
        broker.expect(f"sunward/{number:012x}/availability", "online")
    boards += [start(number) for number in range(40, 50)]
    wait_for(lambda: all(board.values("tracker.elevation")[1:] for board in boards))
    broker.client.publish("sunward/fleet/tracker/set", "stow", retain=True).wait_for_publish()
    assert not any(broker.latest(f"sunward/{number:012x}/availability") for number in range(40, 50))
    for board in boards:
        wait_for(
            lambda board=board: board.values("tracker.elevation")[-1] == pytest.approx(1278, abs=1)
        )


def test_an_acl_that_denies_reading_is_noticed_and_the_documented_one_is_enough(broker, device):
    documented = re.search(
        r"(?s)```text\n(user sunward.*?)```", (ROOT / "docs/network.md").read_text(encoding="utf-8")
    )[1]
    rules = [
        documented.replace("user sunward", "user me").replace("e6614103e7452d2f", f"{serial:012x}")
        for serial in (1, 2)
    ]
    broker.restart_with_acl(rules[0] + rules[1].replace("readwrite", "write"))
    allowed, denied = (
        device([status(18)], serial, mqtt=broker.settings, **SITE) for serial in (1, 2)
    )
    wait_for(lambda: "#sunward" in allowed.said() and "#sunward" in denied.said())
    assert "check its ACL" in denied.said() and "mqtt:" not in allowed.said()


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        ({}, None),
        ({1: b"\0"}, "not synchronised"),
        ({0: b"\xe4"}, "not synchronised"),
        ({40: bytes(8)}, "no time"),
        ({24: b"replayed"}, "no answer"),
    ],
)
def test_ntp_replies_are_validated(device, ntp_server, spoil, fault):
    first = unix("2040-01-01T00:00Z")
    clock = {"ntp_server": "localhost", "ntp_port": ntp_server(first, spoil)}
    board = device([status(11)], clock=clock)
    wait_for(lambda: "#sunward" in board.said())
    reply = json.loads(board.said().partition("#sunward ")[2])
    if fault:
        assert reply["time"] is None and fault in reply["faults"][0]
    else:
        assert reply["source"] == "ntp" and 10 <= reply["time"] - first < 60


@pytest.mark.parametrize("tls", [False, True])
def test_simulate_in_real_time_joins_a_broker(broker, tls):
    settings = broker.settings | (
        {"host": "localhost", "port": broker.tls_port, "ca_file": "ca.pem"} if tls else {}
    )
    site = broker.folder / "site.toml"
    lines = [f"{key} = {json.dumps(value)}" for key, value in settings.items()]
    site.write_text(
        "\n".join(
            [
                'board = "esp32"',
                "[[relay]]",
                'name = "a"',
                "[wifi]",
                'ssid = "b"',
                "[mqtt]",
                'prefix = "p"',
                *lines,
            ]
        )
    )
    words = [
        sys.executable,
        "-m",
        "sunward_tools",
        "simulate",
        site,
        "--realtime",
        "--csv",
        "--hours",
        "0.03",
    ]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        try:
            broker.expect("p/a/state", "OFF")
            broker.client.publish("p/a/set", "ON")
            assert [process.stdout.readline().split(",")[-1] for _ in range(3)] == [
                "value\n",
                "off\n",
                "on\n",
            ]
        finally:
            process.kill()
