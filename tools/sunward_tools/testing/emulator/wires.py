"""Connects the simulator's clock chip and GPS to the emulated RP2040's controllers."""

from collections.abc import Callable
from typing import Any

from ...sim.world.chips import ClockChip
from ...sim.world.gps import Receiver


def attach_chip(bus: Any, chip: ClockChip, now_ms: Callable[[], int]) -> None:
    """Puts `chip` on an I2C controller. `now_ms` brings the simulated world up to date."""
    written, latched = bytearray(), bytearray()

    def connect(address: int, reading: int) -> None:
        now_ms()
        if reading and written:
            latched[:] = chip.read(written[0], 256)  # The length is not known until it ends.
        written.clear()
        bus.complete_connect(address == chip.address and not chip.bus_error)

    def write(byte: int) -> None:
        written.append(byte)
        bus.complete_write(True)

    def stop() -> None:
        if len(written) > 1:
            chip.write(written[0], bytes(written[1:]))
            written.clear()
        bus.complete_stop()

    bus.on_connect, bus.on_write_byte, bus.on_stop = connect, write, stop
    bus.on_read_byte = lambda _: bus.complete_read(latched.pop(0))


def attach_gps(port: Any, clock: Any, gps: Receiver, now_ms: Callable[[], int]) -> None:
    """Feeds the receiver's sentences to a UART, paced by alarms on the emulator's `clock`."""
    sent_ms = 0

    def feed() -> None:
        nonlocal sent_ms
        data = gps.sent(sent_ms, sent_ms := now_ms(), 32)
        for byte in data if port.enabled else b"":
            port.feed_byte(byte)
        # At 9600 baud, 4 ms brings the four bytes at which the UART's FIFO raises its interrupt.
        alarm.schedule(4e6 if data else 20e6)

    alarm = clock.create_alarm(feed)
    alarm.schedule(1e6)
