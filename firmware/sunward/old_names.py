"""Import paths of earlier releases. Only a program that uses one loads this."""

import sys

from . import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from types import ModuleType

MOVED = {
    "start": "supervisor",
    "requests": "api",
    "api_plans": "api.plans",
    "api_sightings": "api.sightings",
    "control.grammar": "schedule.grammar",
    "control.plan": "schedule.plan",
    "control.shade": "schedule.shade",
    "control.window": "schedule.window",
    "control.button": "outputs.button",
    "control.latch": "outputs.latch",
    "control.output": "outputs.output",
    "control.relay": "outputs.relay",
    "control.shutter": "outputs.shutter",
    "control.calibration": "tracker.calibration",
    "control.drive": "motion.drive",
    "control.foresight": "tracker.flips",
    "control.frames": "tracker.orientation",
    "control.keep_out": "tracker.keep_out",
    "control.mount": "tracker.mount",
    "control.targets": "tracker.targets",
    "control.tracker": "tracker.tracker",
    "control.wind": "tracker.wind",
    "tracker.drive": "motion.drive",
    "tracker.duty": "motion.duty",
    "tracker.feedback": "motion.feedback",
    "tracker.linkage": "motion.linkage",
    "outputs.locks": "compat.locks",
    "outputs.override": "compat.override",
    "startup.motors": "compat.motor",
    "tracker.motor": "compat.motor",
    "tracker.motor_run": "compat.motor_run",
    "tracker.reckoning": "compat.motor",
    "tracker.stroke": "compat.stroke",
}


def _load(path: str) -> "ModuleType":
    __import__("sunward." + path)
    return sys.modules["sunward." + path]


def forward(name: str, scope: dict) -> None:
    """Fills the stub that stands at an old path. MicroPython has no hook for a missing module.

    `name` and `scope` are the stub's `__name__` and `globals()`. A stub for a whole package
    gets each of its modules.
    """
    stub = name.partition(".")[2]
    for old, new in MOVED.items():
        package, _, leaf = old.rpartition(".")
        if old == stub:
            module = _load(new)
            scope.update({key: getattr(module, key) for key in dir(module) if key[0] != "_"})
        elif package == stub:
            scope[leaf] = sys.modules["sunward." + old] = _load(new)
