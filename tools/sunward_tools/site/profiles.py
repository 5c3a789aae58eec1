"""Board profiles: which pins a board has, which to keep off, and which to use by default."""

import tomllib
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from ..errors import UserError, suggestion
from ..paths import BOARDS


@dataclass(frozen=True)
class Profile:
    """What the tools know of one kind of board, from its file in boards/."""

    name: str
    title: str
    chip: str  # This is the name that MicroPython reports.
    firmware: str  # This is the board's name on the MicroPython download page.
    wifi: bool
    gpio: list[int]
    defaults: dict[str, Any]
    led: str | None = None  # This names the pin of the built-in LED.
    input_only: list[int] = field(default_factory=list)
    refuse: list[dict[str, Any]] = field(default_factory=list)
    warn: list[dict[str, Any]] = field(default_factory=list)
    # These list the pins that each bus can use. An empty list means that any pins will do.
    i2c: list[dict[str, list[int]]] = field(default_factory=list)
    uart: list[dict[str, list[int]]] = field(default_factory=list)
    shared_pwm: list[list[int]] = field(default_factory=list)
    filesystem: dict[str, int] | None = None
    noisy_with_wifi: list[int] = field(default_factory=list)
    pwm_channels: int = 16
    adc: list[int] = field(default_factory=list)
    adc_without_wifi: list[int] = field(default_factory=list)
    # The ADC reads flat below the first and above the second, in per cent of 3.3 V.
    adc_range: list[float] = field(default_factory=lambda: [0, 100])
    noisy_with_adc: list[int] = field(default_factory=list)
    # An ESP32's heap grows at need, and past this size it takes the memory that Wi-Fi needs.
    heap_beside_wifi_bytes: int | None = None

    def refusal(self, pin: int) -> str | None:
        """Why a GPIO cannot be used, or None if it can."""
        for group in self.refuse:
            if pin in group["pins"]:
                return str(group["reason"])
        return None if self.gpio[0] <= pin <= self.gpio[1] else "there is no such pin"

    def warning(self, pin: int) -> str | None:
        """Why a GPIO is better avoided, or None if it is fine."""
        return next((group["reason"] for group in self.warn if pin in group["pins"]), None)

    def usable_pins(self) -> list[int]:
        """Every GPIO number that a site may use."""
        return [pin for pin in range(self.gpio[1] + 1) if not self.refusal(pin)]


def profile_names() -> list[str]:
    """The name of every board that has a profile."""
    return sorted(path.stem for path in BOARDS.glob("*.toml"))


def _read(name: str) -> dict[str, Any]:
    values = tomllib.loads((BOARDS / f"{name}.toml").read_text(encoding="utf-8"))
    return {**_read(values.pop("like")), **values} if "like" in values else values


@cache
def load_profile(name: str) -> Profile:
    """The profile of a board. "Pico W" and "pico_w" both find pico-w. Raises UserError."""
    names = {known.replace("-", ""): known for known in profile_names()}
    known = names.get("".join(filter(str.isalnum, name.lower())))
    if not known:
        options = names.values()
        raise UserError(
            f"must be one of {', '.join(options)}, not {name!r}{suggestion(name, options)}"
        )
    return Profile(name=known, **_read(known))
