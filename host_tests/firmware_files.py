"""Firmware files for tests, made without the tables of the code that checks them."""

import hashlib
import struct

from esptool import bin_image

# These are from boot/uf2.h in the Pico SDK.
RP2040_FAMILY, ABSOLUTE_FAMILY, RP2350_ARM_FAMILY = 0xE48BFF56, 0xE48BFF57, 0xE48BFF59
# Each board's name on the download page, and its name for itself, from MicroPython's ports.
PICOS = {
    "pico": ("RPI_PICO", "Raspberry Pi Pico with RP2040"),
    "pico-w": ("RPI_PICO_W", "Raspberry Pi Pico W with RP2040"),
    "pico2": ("RPI_PICO2", "Raspberry Pi Pico2 with RP2350"),
    "pico2-w": ("RPI_PICO2_W", "Raspberry Pi Pico 2 W with RP2350"),
}
ESPS = {
    "esp32": ("ESP32_GENERIC", bin_image.ESP32FirmwareImage),
    "esp32-s3": ("ESP32_GENERIC_S3", bin_image.ESP32S3FirmwareImage),
    "esp32-c3": ("ESP32_GENERIC_C3", bin_image.ESP32C3FirmwareImage),
}


def uf2_block(address, page, number, total, family):
    words = 0x0A324655, 0x9E5D5157, 0x2000, address, 256, number, total, family
    return struct.pack("<8I", *words) + page.ljust(476, b"\0") + struct.pack("<I", 0x0AB16F30)


def uf2_file(program, family):
    starts = range(0, len(program), 256)
    return b"".join(
        uf2_block(0x10000000 + at, program[at : at + 256], number, len(starts), family)
        for number, at in enumerate(starts)
    )


def esp_image(kind, text):
    """An image from esptool, with one segment that is mapped from flash and one for RAM."""
    image, rom = kind(), kind.ROM_LOADER
    iram = next(start for start, _, name in rom.MEMORY_MAP if name == "IRAM")
    parts = {rom.DROM_MAP_START + 0x20: text, iram: bytes(range(100))}
    image.segments = [bin_image.ELFSection(b"part", at, data, 0) for at, data in parts.items()]
    return image.save(None)


def partition_table():
    """MicroPython's partitions-4MiBplus.csv, as ESP-IDF's gen_esp32part.py writes it."""
    rows = [
        (1, 2, 0x9000, 0x6000, b"nvs"),
        (1, 1, 0xF000, 0x1000, b"phy_init"),
        (0, 0, 0x10000, 0x1F0000, b"factory"),
    ]
    table = b"".join(struct.pack("<2sBBLL16sL", b"\xaa\x50", *row, 0) for row in rows)
    return table + b"\xeb\xeb" + b"\xff" * 14 + hashlib.md5(table).digest()


def firmware_file(board, version="1.28.0"):
    """A small file that is laid out as the official one for `board`."""
    banner = f"MicroPython v{version} on 2026-04-06\0".encode()
    if board in ESPS:
        kind = ESPS[board][1]
        flash = b"\xff" * kind.ROM_LOADER.BOOTLOADER_FLASH_OFFSET + esp_image(kind, b"bootloader")
        flash = flash.ljust(0x8000, b"\xff") + partition_table()
        flash = flash.ljust(0x10000, b"\xff") + esp_image(kind, banner)
        return flash[kind.ROM_LOADER.BOOTLOADER_FLASH_OFFSET :]
    # The names straddle two blocks, as they may in a real file.
    program = (bytes(220) + banner + PICOS[board][1].encode()).ljust(20_000, b"\0")
    if "2" not in board:
        return uf2_file(program, RP2040_FAMILY)
    erratum_block = uf2_block(0x10FFFF00, b"\xef" * 256, 0, 2, ABSOLUTE_FAMILY)
    return erratum_block + uf2_file(program, RP2350_ARM_FAMILY)
