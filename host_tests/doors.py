"""A simulated door with end switches, and what its tests ask of a run."""

import json

from support import Run, config_of, place, unix

LONDON = place(51.5, -0.12, "Europe/London")
NIGHT, NOON = unix("2026-12-21T23:00Z"), unix("2026-12-21T12:00Z")
DUSK = unix("2026-12-21T16:00Z") - 20  # It closes 20 s into a run that starts here.
OPEN_PIN, CLOSED_PIN = 18, 19
BOTH = {"open_switch_pin": OPEN_PIN, "closed_switch_pin": CLOSED_PIN}
ONLY_CLOSED = {"closed_switch_pin": CLOSED_PIN}


def door(start, at, actions, seconds=120, runtime="cpython", stored=True, inputs=(), **keys):
    """A door that takes 20 s. It starts `at` per cent open, and knows that if it is `stored`."""
    shutter = {"name": "door", "travel_s": 20, "open": "08:00 to 16:00", **keys}
    config = config_of(LONDON, shutter=[shutter], input=list(inputs))
    values = {"door.position": at} if stored else {}
    files = {"sunward-state.json": json.dumps({"version": 1, "values": values})}
    actions = [*actions, (seconds - 0.5, "look", "door")]
    return Run(config, start, seconds, actions, runtime, shutters_at=at, files=files)


def runs(run):
    """Each as its start and its length in seconds, negative for down."""
    found = [(on, off - on) for on, off in run.spans_s("door.up")]
    return sorted(found + [(on, on - off) for on, off in run.spans_s("door.down")])


def told(run):
    """The state and the number of faults in each status."""
    return [(reply["parts"]["door"]["state"], len(reply["faults"])) for reply in run.replies]


def ends_at(run):
    """Where the door really is at the end."""
    return run.of("position")[-1].value[0]
