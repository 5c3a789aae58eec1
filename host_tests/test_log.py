"""The log on flash: what outlasts a reset, and how often it is written."""

import pytest

from support import DAY, HOUR, Run, config_of, on_both, override, status, unix

START = unix("2027-06-21T10:00Z")
LAMP = config_of(relay=[{"name": "lamp"}])
FROST = {"name": "frost", "sensor": "ds18b20", "pin": 21, "below": 1}
MOST_WRITES_A_DAY = 96  # as docs/deploying.md says


def log(at_s):
    return at_s, "send", {"do": "log"}


def dated(answer, why="asked for"):
    """The second from the start and the state of each event that has this reason."""
    pairs = zip(answer["times"], answer["events"], strict=True)
    return [(t and t - START, state) for t, (_, _, state, reason) in pairs if reason == why]


def toggles(count, gap_s, first_s=10):
    return [override(first_s + gap_s * n, "lamp", ("on", "off")[n % 2]) for n in range(count)]


@on_both
def test_events_outlast_a_power_cut_with_their_dates_and_appear_once(runtime):
    actions = [*toggles(2, 20), log(45), (50, "power_cut", HOUR), override(3700, "lamp", "on")]
    before, after = Run(LAMP, START, 3750, [*actions, log(3740)], runtime).replies
    assert dated(before) == [(10, "on"), (30, "off")]
    assert dated(after) == [(10, "on"), (30, "off"), (3700, "on")]
    assert [event[1:3] for event in after["events"]].count(["board", "started"]) == 2
    assert [after["time"] - event[0] for event in after["events"]] == after["times"]
    assert set(after["utc_offsets_s"]) == {7200}


def test_each_event_has_the_offset_of_its_own_date():
    actions = [override(10, "lamp", "on"), (50, "power_cut", 200 * DAY), log(200 * DAY + 90)]
    [answer] = Run(LAMP, START, 200 * DAY + 100, actions).replies
    assert (answer["utc_offsets_s"][0], answer["utc_offsets_s"][-1]) == (7200, 3600)


def test_a_board_that_has_lost_the_time_still_dates_what_came_before():
    actions = [override(10, "lamp", "on"), (50, "power_cut", 10), (55, "flat_battery")]
    [answer] = Run(LAMP, START, 100, [*actions, override(70, "lamp", "off"), log(90)]).replies
    agos_s = [event[0] for event in answer["events"]]
    assert dated(answer) == [(10, "on"), (None, "off")] and agos_s == sorted(agos_s, reverse=True)


@pytest.mark.parametrize("ending", ["crash", "ctrl_c"])
def test_the_last_moments_before_a_crash_or_a_deployment_are_kept(ending):
    actions = [override(20, "lamp", "on"), (21, ending), (30, "power_cut", 1), log(40)]
    [answer] = Run(LAMP, START, 50, actions).replies
    assert dated(answer) == [(20, "on")]
    assert any("simulated crash" in state for _, _, state, _ in answer["events"]) == (
        ending == "crash"
    )


@pytest.mark.parametrize("steps", range(3))
def test_a_cut_at_any_step_of_a_write_loses_no_earlier_event(steps):
    actions = [*toggles(2, 20), (33, "power_cut_in_write", steps, 5)]
    actions += [override(2 * HOUR, "lamp", "auto"), (2.5 * HOUR, "power_cut", 5)]
    run = Run(LAMP, START, 3 * HOUR, [*actions, log(2.6 * HOUR)])
    found = dated(run.replies[0])
    assert len(run.of("boot")) == 3 and (found[0], found[-1]) == ((10, "on"), (2 * HOUR, "auto"))


def test_a_busy_day_keeps_to_the_bound_and_the_last_fifty():
    actions = [*toggles(1400, 60), (DAY - 20, "power_cut", 1), log(DAY - 10)]
    run = Run(LAMP, START, DAY, actions)
    [answer] = run.replies
    assert 72 <= len(run.of("append")) <= MOST_WRITES_A_DAY and len(answer["events"]) == 50
    assert dated(answer) == [(10 + 60 * n, ("on", "off")[n % 2]) for n in range(1376, 1400)]
    rotated = [event.value for event in run.of("write") if "log" in event.subject]
    assert rotated and max(text.count("\n[") for text in rotated) < 100


@pytest.mark.parametrize("has_time", [True, False])
def test_a_loop_of_resets_keeps_to_the_bound(has_time):
    cuts = [(60 * n, "power_cut", 1) for n in range(1, 240)]
    run = Run(LAMP if has_time else config_of(clock={}), START, 4 * HOUR, cuts)
    assert 20 <= len(run.of("append")) <= 24 + 4 * 3


def test_a_fault_is_written_at_once_when_other_events_must_wait():
    actions = [*toggles(60, 10), (700, "measure", "frost", None), (740, "power_cut", 1)]
    actions += [(740.5, "measure", "frost", 9), log(760)]
    config = config_of(relay=[{"name": "lamp"}], input=[FROST])
    [answer] = Run(config, START, 770, actions).replies
    assert "fault" in [name for _, name, _, _ in answer["events"]] and dated(answer)[-1][0] == 600


def test_nothing_is_written_while_a_motor_runs():
    config = config_of(shutter=[{"name": "door", "travel_s": 30}])
    run = Run(config, START, 120, [override(60, "door", "close")], shutters_at=100)
    runs = run.spans_s("door.up") + run.spans_s("door.down")
    writes_s = [event.ms / 1000 for event in run.of("append")]
    assert writes_s[-1] > 90 and not any(on < at_s < off for at_s in writes_s for on, off in runs)


def test_a_full_flash_delays_the_log_and_loses_nothing():
    actions = [(8, "flash_full", True), *toggles(2, 20), (100, "flash_full", False)]
    run = Run(LAMP, START, 1400, [*actions, (1300, "power_cut", 1), log(1350)])
    assert dated(run.replies[0]) == [(10, "on"), (30, "off")]


@pytest.mark.parametrize("text", ["[", "[1]\n[[],1,2,3]\n#7\n", "\0\0\0", '#["a", 1]\n'])
def test_a_damaged_file_stops_nothing(text):
    actions = [override(10, "lamp", "on"), (2 * HOUR, "power_cut", 1), log(2 * HOUR + 20)]
    run = Run(LAMP, START, 3 * HOUR, actions, files={"sunward-log.txt": text})
    assert len(run.of("boot")) == 2 and dated(run.replies[0]) == [(10, "on")]


@on_both
def test_the_last_fault_outlasts_a_power_cut(runtime):
    actions = [(20, "measure", "frost", None), (60, "measure", "frost", 9), status(90)]
    actions += [(100, "power_cut", 5), status(130)]
    before, after = Run(config_of(input=[FROST]), START, 140, actions, runtime).replies
    assert before["last_fault"][0].startswith("frost: ") and after["faults"] == []
    assert after["last_fault"] == before["last_fault"]
