"""The part of the schema that says which keys switch something on.

It stands alone so that a board can idle those pins first, before it loads anything else.
"""

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

# For each list of outputs: its pins' keys, and what each adds to the output's name in a simulation.
SWITCHED = {
    "relay": {"pin": "", "off_pin": ".off"},
    "shutter": {"up_pin": ".up", "down_pin": ".down"},
}


def switched_pins(config: dict) -> "Iterator[tuple[str, int, bool]]":
    """The name and number of each, and whether it is active low."""
    for section, keys in SWITCHED.items():
        for output in config.get(section, ()):
            for key, suffix in keys.items():
                if key in output:
                    name = "%s%s" % (output.get("name"), suffix)
                    yield name, output[key], output.get("active_low", False)
