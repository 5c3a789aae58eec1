"""The files that `mip install` may have put on a board.

mip keeps no record of what it installed, so Sunward's files are told from the user's by name.
"""

from ..paths import FIRMWARE_PACKAGE

# The modules of earlier releases, by folder. Each folder also had an `__init__.py`.
_RELEASED_MODULES = {
    "": "api api_plans api_sightings app control crash device editing old_names "
    "requests start supervisor task",
    "/clock": "calendar chip_source gps_source keeper nmea zone zone_rule",
    "/config": "axis_rules input_rules output_pins rules schema validate",
    "/control": "button calibration drive foresight frames grammar keep_out latch mount "
    "output plan relay shade shutter targets tracker wind window",
    "/drivers": "analog anemometer clock_chip console ds18b20 guard i2c led low_power motor "
    "pins pwm storage",
    "/inputs": "input sensors signal",
    "/net": "access_point broker connect discovery http mqtt ntp topics udp web wifi",
    "/outputs": "button dimmer latch locks output override relay shutter slats wall_switch",
    "/schedule": "clauses following grammar plan scatter seasonal shade spelling window",
    "/sky": "day path series sun",
    "/startup": "assemble inputs load motors network reset switched tracker",
    "/tracker": "calibration drive duty feedback flips keep_out linkage motor motor_drive "
    "motor_run mount orientation reckoning stroke targets tracker wind",
}


def mip_files(library: str) -> set[str]:
    """The paths of this release's source files and of all earlier ones, installed in `library`."""
    released = {
        f"{library}{folder}/{name}.py"
        for folder, names in _RELEASED_MODULES.items()
        for name in ["__init__", *names.split()]
    }
    current = [*FIRMWARE_PACKAGE.rglob("*.py"), *FIRMWARE_PACKAGE.rglob("*.html")]
    return released | {
        f"{library}/{path.relative_to(FIRMWARE_PACKAGE).as_posix()}" for path in current
    }
