"""A real Home Assistant and a real Mosquitto, judged by Home Assistant's own history of states."""

import json
import os
import socket
import subprocess
import threading
from itertools import groupby
from pathlib import Path

import pytest

from support import wait_for

pytestmark = pytest.mark.home_assistant
DOOR_SWITCHES = {"open_switch_pin": 18, "closed_switch_pin": 19}
SITE = {
    "clock": {"rtc": "ds3231", "ntp": False},
    "web": {"port": 8080, "password": "a long one"},
    "input": [
        {"name": "Wet", "sensor": "mqtt", "topic": "weather/rain", "above": 0.5, "off_delay_s": 0}
    ],
    "tracker": {"speed_deg_s": 180, "wind": {"sensor": "pulse"}},
    "dimmer": [{"name": "Tank", "pin": 6, "on": "20:00 to 21:00"}],
    "shutter": [
        {"name": "Door", "travel_s": 4, "device_class": "door", **DOOR_SWITCHES},
        {"name": "Blind", "travel_s": 3, "tilt_s": 1, "lock": {"when": "Wet", "value": "open"}},
    ],
}


class HomeAssistant:
    def __init__(self, folder, broker):
        self.folder, self.broker, self.lines = folder, broker, []

    def start(self):
        bridge = Path(__file__).with_name("home_assistant_bridge.py")
        words = [
            os.environ["SUNWARD_HOME_ASSISTANT"],
            bridge,
            self.folder,
            str(self.broker.port),
            "me",
            "sésame",
        ]
        self.process = subprocess.Popen(
            words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        begun = len(self.lines)
        self.reader = threading.Thread(
            target=lambda: [self.lines.append(json.loads(line)) for line in self.process.stdout]
        )
        self.reader.start()
        wait_for(lambda: {"started": True} in self.lines[begun:], lambda: self.lines[begun:])

    def stop(self):
        self.process.stdin.close()
        self.process.wait(60)
        self.reader.join()

    def call(self, service, entity=None, **data):
        print(
            json.dumps([service, {"entity_id": entity, **data}]),
            file=self.process.stdin,
            flush=True,
        )

    def changes(self, entity, since=0):
        return [line for line in self.lines[since:] if line.get("entity") == entity]

    def history(self, entity, since=0):
        return [
            state for state, _ in groupby(line["state"] for line in self.changes(entity, since))
        ]

    def expect(self, entity, state, **attributes):
        def stands():
            last = self.changes(entity)[-1:]
            return (
                last
                and last[0]["state"] == state
                and attributes.items() <= last[0]["attributes"].items()
            )

        wait_for(stands, lambda: f"{entity}: {self.changes(entity)[-3:] or self.lines[-9:]}")


@pytest.fixture
def home(broker, tmp_path):
    assert [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))] == [], (
        "it looks for the Internet: use `make test-home-assistant`"
    )
    (tmp_path / "configuration.yaml").write_text("")
    home = HomeAssistant(tmp_path, broker)
    home.start()
    yield home
    home.stop()
    logged = [line["log"] for line in home.lines if "log" in line]
    assert [
        text for text in logged if "components.network" not in text and "zlib" not in text
    ] == []
    assert not [line for line in home.lines if (line.get("state") or "").startswith("1970")]


@pytest.fixture
def board(broker, device):
    def start(relay="Lamp", actions=()):
        broker.client.publish("weather/rain", "0", retain=True)
        mqtt = broker.settings | {"name": "Yard", "keepalive_s": 5}
        return device(
            actions,
            shutters_at=100,
            mqtt=mqtt,
            relay=[{"name": relay, "on": "20:00 to 21:00"}],
            **SITE,
        )

    return start


def test_commands_and_a_lock(home, board, broker):
    board()
    home.expect("binary_sensor.yard_problem", "off")
    home.expect("sensor.yard_lamp_next_change", "2026-06-21T18:00:00+00:00")
    home.expect("sensor.yard_door_next_change", "unavailable")
    home.call("switch.turn_on", "switch.yard_lamp")
    home.expect("sensor.yard_lamp_control", "person")
    home.call("button.press", "button.yard_lamp_automatic")
    home.expect("sensor.yard_lamp_control", "schedule")
    assert home.history("switch.yard_lamp")[-3:] == ["off", "on", "off"]

    home.call("light.turn_on", "light.yard_tank", brightness_pct=40)
    home.expect("light.yard_tank", "on", brightness=102)
    home.call("light.turn_off", "light.yard_tank")
    home.expect("light.yard_tank", "off")

    home.expect("cover.yard_door", "open", device_class="door", current_position=100)
    since = len(home.lines)
    home.call("cover.close_cover", "cover.yard_door")
    home.expect("cover.yard_door", "closed", current_position=0)
    seen = [
        (line["state"], line["attributes"]["current_position"])
        for line in home.changes("cover.yard_door", since)
    ]
    seen = [each for each in seen if each != ("closing", 1)]  # the moment before its end switch
    assert seen == [*(("closing", position) for position in (100, 75, 50, 25, 0)), ("closed", 0)]

    home.call("cover.set_cover_position", "cover.yard_blind", position=50)
    home.call("cover.set_cover_tilt_position", "cover.yard_blind", tilt_position=40)
    home.expect(
        "cover.yard_blind",
        "open",
        current_position=50,
        current_tilt_position=40,
        device_class="blind",
    )
    broker.client.publish("weather/rain", "2.5")
    home.expect("binary_sensor.yard_wet", "on")
    home.expect("sensor.yard_wet_value", "2.5")
    home.expect("sensor.yard_blind_control", "lock")
    home.call("cover.close_cover", "cover.yard_blind")
    home.expect("sensor.yard_last_refusal", "Blind is locked (open) by Wet")

    home.call("select.select_option", "select.yard_tracker_mode", option="park")
    home.expect("sensor.yard_tracker_elevation", "90.0")
    home.call("switch.turn_on", "switch.yard_tracker_hold")
    home.expect("sensor.yard_tracker_activity", "hold")
    home.call("switch.turn_off", "switch.yard_tracker_hold")
    home.expect("sensor.yard_tracker_activity", "park")  # The command below the hold still stands.
    home.call("select.select_option", "select.yard_tracker_mode", option="track")
    home.expect("sensor.yard_tracker_activity", "track")
    home.call("devices")
    wait_for(lambda: any("devices" in line for line in home.lines))
    [[known]] = [line["devices"] for line in home.lines if "devices" in line]
    assert (known["model"], known["configuration_url"]) == (
        "Simulated board",
        "http://127.0.0.1:8080/",
    )


def test_a_jam_a_gale_a_reconnect_a_rename_and_a_restart(home, board):
    away = [(30, "network", "black_hole", True), (40, "network", "black_hole", False)]
    lamp_off = 35, "send", {"do": "override", "name": "Lamp", "value": "off"}
    first = board(actions=[(0, "jam", "Door", True), (8, "wind", 20), *away, lamp_off])
    home.expect("binary_sensor.yard_problem", "off")
    home.call("switch.turn_on", "switch.yard_lamp")
    since = len(home.lines)
    home.call("cover.close_cover", "cover.yard_door")
    home.expect("binary_sensor.yard_problem", "on")
    assert home.history("cover.yard_door", since)[-2:] == ["closing", "open"]
    home.expect("sensor.yard_tracker_activity", "wind stow")

    home.expect("switch.yard_lamp", "unavailable")
    since = len(home.lines)
    home.expect("switch.yard_lamp", "off")
    assert home.history("switch.yard_lamp", since) == ["off"]

    first.stop()
    board("Porch")
    home.expect("switch.yard_porch", "off")
    for entity in ("switch.yard_lamp", "button.yard_lamp_automatic", "sensor.yard_lamp_control"):
        home.expect(entity, None)

    home.stop()
    since = len(home.lines)
    home.start()
    wait_for(lambda: "off" in home.history("switch.yard_porch", since))
    assert not home.changes("switch.yard_lamp", since) and "on" not in home.history(
        "switch.yard_porch", since
    )
