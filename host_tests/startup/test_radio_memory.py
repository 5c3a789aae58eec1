"""An ESP32's heap and its radio take their memory from the same place."""

import pytest

from support import BERLIN, Run, config_of, override, status, unix

START = unix("2027-06-21T10:00Z")
LAMP = {"name": "lamp", "on": "00:00 to 24:00"}
TOO_LARGE = "the site is too large for this board's memory"


def site(board="esp32", **wifi):
    sections = {"relay": [LAMP], "wifi": {"ssid": "home", **wifi}}
    return config_of(BERLIN, {"rtc": "ds3231", "ntp": False}, board=board, **sections)


def short_of_heap(call, after_s=0, times=99):
    """A scenario's `attach`: while the radio has its memory, the lamp's pin raises MemoryError.

    `call` is "Pin" for making the pin as the lamp is built, or "value" for switching it.
    """

    def attach(sim):
        machine, network = sim.modules["machine"], sim.modules["network"]
        owner = machine if call == "Pin" else machine.Pin
        works, claim, claimed_at = getattr(owner, call), network.WLAN, []
        failures = []

        def wlan(which):
            claimed_at.append(sim.board.ms)
            return claim(which)

        def starved(*arguments, **options):
            if claimed_at and sim.board.ms >= 1000 * after_s and len(failures) < times:
                failures.append(sim.board.ms)
                claimed_at.clear()
                raise MemoryError
            return works(*arguments, **options)

        if call == "Pin":
            starved.__dict__.update({k: getattr(works, k) for k in dir(works) if k.isupper()})
        network.WLAN = wlan
        setattr(owner, call, starved)

    return attach


@pytest.mark.parametrize(("board", "first"), [("esp32", True), ("pico-w", False)])
def test_only_an_esp32_claims_its_radio_before_the_site_is_built(board, first):
    seen = []

    def attach(sim):
        claim = sim.modules["network"].WLAN

        def wlan(which):
            seen.append("sunward.outputs.relay" not in sim.modules["sys"].modules)
            return claim(which)

        sim.modules["network"].WLAN = wlan

    Run(site(board), START, 5, attach=attach)
    assert seen[0] == first


@pytest.mark.parametrize("wifi", [{}, {"access_point": True, "password": "a long secret"}])
def test_a_radio_with_no_memory_blames_the_site_and_the_outputs_carry_on(wifi):
    actions = [(0, "network", "radio_has_memory", False), status(600)]
    run = Run(site(**wifi), START, 610, actions)
    assert run.replies[0]["faults"] == [f"wifi: the radio failed (WiFi Out of Memory): {TOO_LARGE}"]
    [(on_s, off_s)] = run.spans_s("lamp")
    assert on_s < 2 and off_s == 610


@pytest.mark.parametrize("call", ["Pin", "value"])
def test_parts_that_the_radio_leaves_no_room_for_get_its_memory(call):
    run = Run(site(), START, 3610, [status(3600)], attach=short_of_heap(call))
    [found] = run.replies
    assert found["faults"] == [f"wifi: is off, because {TOO_LARGE}"]
    assert found["reset_cause"] == "restart after a fault" and found["uptime_s"] > 3590
    assert run.spans_s("lamp")[-1][0] < 5 and found["parts"]["lamp"]["state"] == "on"


def test_a_board_with_no_other_clock_keeps_wifi_for_the_time():
    sections = {"relay": [LAMP], "wifi": {"ssid": "home"}, "mqtt": {"host": "127.0.0.1"}}
    config = config_of(BERLIN, {"ntp_server": "127.0.0.1"}, board="esp32", **sections)
    run = Run(config, START, 70, [status(60)], attach=short_of_heap("Pin"))
    [found] = run.replies
    assert found["faults"] == [f"wifi: is used only for the time, because {TOO_LARGE}"]
    assert found["source"] == "ntp" and found["parts"]["lamp"]["state"] == "on"
    assert "mqtt" not in found["parts"]


def test_a_site_that_has_run_well_restarts_with_its_radio():
    actions = [override(3600, "lamp", "off"), status(3700)]
    run = Run(site(), START, 3710, actions, attach=short_of_heap("value", 3000, times=1))
    found = run.replies[-1]
    assert found["uptime_s"] < 100 and found["parts"]["wifi"]["state"] == "joined"


def test_later_crashes_count_once_and_safe_mode_ends_without_the_radio():
    crashes = [(60 * number, "crash") for number in range(1, 5)]
    actions = [*crashes, status(230), status(300), status(4000)]
    run = Run(site(), START, 4010, actions, attach=short_of_heap("Pin"))
    after_three, after_four, next_hour = (found["faults"] for found in run.replies)
    assert after_three == next_hour == [f"wifi: is off, because {TOO_LARGE}"]
    assert after_four == ["safe mode after 4 crashes: outputs are off"]


def test_a_power_cut_gives_the_radio_another_try():
    actions = [(100, "power_cut", 5), status(200)]
    run = Run(site(), START, 210, actions, attach=short_of_heap("value"))
    assert len([event for event in run.of("radio") if event.ms > 100_000]) == 1


def test_a_pico_w_does_not_restart_for_want_of_heap():
    actions = [override(60, "lamp", "off"), status(100)]
    run = Run(site("pico-w"), START, 110, actions, attach=short_of_heap("value", 50))
    assert "MemoryError" in run.said and run.replies[-1]["uptime_s"] >= 99
