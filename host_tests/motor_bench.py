"""A single-axis tracker on one motor, for tests that judge by where its panel really is."""

import json

from sunward_tools.testing import tracking
from support import Run, config_of, place, unix

MADRID = place(40.42, -3.70, "Europe/Madrid")
MIDNIGHT, NOON = unix("2027-03-21T00:15Z"), unix("2027-03-21T12:22Z")
NAME = "tracker.rotation"
TIMED = {
    "drive": "motor",
    "forward_pin": 10,
    "reverse_pin": 11,
    "angle": [-45, 45],
    "travel_s": 120,
    "end_stops": True,
}
PULSES, POT = {"pulse_pin": 20, "counts": 1800}, {"pot_pin": 26, "pot": [85, 15]}
SWITCHES = {"end_stops": False, "first_switch_pin": 18, "last_switch_pin": 19}
WIND = {"wind": {}}
GALE = "input", 22, 0  # This closes the wind switch, and puts no load on the motor.
ANEMOMETER = {"wind": {"sensor": "pulse"}}


def sections(axis=None, **tracker):
    rotation = {key: value for key, value in (TIMED | (axis or {})).items() if value is not None}
    return {"tracker": {"mount": "single-axis", "rotation": rotation, **tracker}}


def motor(
    axis, start, seconds, actions=(), at=50, known=True, tracker=None, more=None, damage=0, **extras
):
    """A run from `at` per cent of the stroke, which the board has stored if it is `known`.
    It may do `damage` so many times."""
    state = json.dumps({"version": 1, "values": {f"{NAME}.position": at} if known else {}})
    config = config_of(MADRID, **sections(axis, **(tracker or {})), **(more or {}))
    files = {"sunward-state.json": state}
    run = Run(config, start, seconds, actions, files=files, positions={NAME: at}, **extras)
    # After a crash, it coasts on while the board writes down what happened.
    crashed = any("crash" in each for each in actions)
    done = [e.subject for e in run.of("damage") if not (crashed and "flash" in e.subject)]
    assert len(done) == damage, done
    assert "stopped:" not in run.said, run.said
    return run


def angle(run, at_s, name=NAME):
    return float(tracking.true_angles(run.events, name, at_s))


def angles(run, from_s=0):
    """Every angle at which the panel started or stopped."""
    return [e.value for e in run.of("angle") if e.ms >= 1000 * from_s] or [angle(run, from_s)]


def runs(run, name=NAME, after_s=0):
    spans = run.spans_s(f"{name}.forward") + run.spans_s(f"{name}.reverse")
    return sorted(span for span in spans if span[0] >= after_s)


def pauses_s(spans):
    return [after[0] - before[1] for before, after in zip(spans, spans[1:], strict=False)]


def reports(run):
    """The angle and the faults in each status."""
    statuses = [reply for reply in run.replies if "parts" in reply]
    return [(each["parts"][NAME]["angle"], "; ".join(each["faults"])) for each in statuses]


def jog(at_s, *angles):
    return at_s, "send", {"do": "jog", "angles": list(angles)}
