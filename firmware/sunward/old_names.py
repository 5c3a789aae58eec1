"""Import paths of earlier releases. Only a program that uses one loads this."""

import sys

MOVED = {
    "start": "supervisor",
    "requests": "api",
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
    "control.drive": "tracker.drive",
    "control.foresight": "tracker.flips",
    "control.frames": "tracker.orientation",
    "control.keep_out": "tracker.keep_out",
    "control.mount": "tracker.mount",
    "control.targets": "tracker.targets",
    "control.tracker": "tracker.tracker",
    "control.wind": "tracker.wind",
}


def forward(name: str, scope: dict) -> None:
    """Fills the stub that stands at an old path. MicroPython has no hook for a missing module."""
    stub = name.split(".")[1]
    for old, new in MOVED.items():
        head, _, leaf = old.partition(".")
        if head == stub:
            __import__("sunward." + new)
            module = sys.modules["sunward." + new]
            if leaf:
                scope[leaf] = sys.modules["sunward." + old] = module
            else:
                scope.update({key: getattr(module, key) for key in dir(module) if key[0] != "_"})
