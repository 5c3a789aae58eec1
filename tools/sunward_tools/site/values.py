"""Numbers, coordinates and times as people type them."""

import re
import unicodedata
from datetime import UTC, date, datetime, tzinfo

from sunward.sky.sun import END, FIRST

from ..errors import UserError

_DECIMAL = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d{1,2})?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([, '_]\d{3})+(\.\d*)?")
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"([+-]?) ?{_PART} ?(?:°|deg|d|:)?"
    rf"(?:(?<=\D) ?{_PART} ?(?:'|m|:)?(?:(?<=\D) ?{_PART} ?(?:\"|'')?)?)?"
)
# Text that is copied from a web page may also hold characters of no width, which are dropped.
_LOOKALIKES = str.maketrans("º˚′’‘´″”“−–", "°°''''\"\"\"--", "\u200b\u200e\u200f\u2060\ufeff")


def plain_text(text: str) -> str:
    """Text in lower case, with single spaces, and plain signs in place of their lookalikes."""
    return " ".join(unicodedata.normalize("NFKC", text.translate(_LOOKALIKES)).lower().split())


def number(text: str, low: float, high: float) -> float:
    """Reads a number that may have a decimal comma, grouped thousands, or a trailing ° or %.

    The range from `low` to `high` is not enforced. It only settles whether "1,500" is 1.5 or 1500.
    """
    plain = plain_text(text).removesuffix("°").removesuffix("%").strip()
    readings = []
    if _DECIMAL.fullmatch(plain):
        readings.append(float(plain.replace(",", ".")))
    if _GROUPED.fullmatch(plain):
        readings.append(float(re.sub("[, '_]", "", plain)))
    if not readings:
        raise UserError(f"must be a number, not {text!r}")
    fitting = [value for value in readings if low <= value <= high]
    if len(fitting) > 1:
        raise UserError(
            f"the comma in {text!r} is ambiguous: write {fitting[0]:g} or {fitting[1]:g}"
        )
    return (fitting or readings)[0]


def coordinate(text: str, sides: str) -> float:
    """Reads a latitude (`sides` is "NS") or a longitude ("EW") as signed decimal degrees."""
    # In 47d22m12s the s is seconds, not south.
    plain = re.sub(r"(m ?[\d.,]+)s", r'\1"', plain_text(text))
    word = re.match(r"[a-z]+", plain) or re.search(
        r"(?<![a-z])(?:[nsewo]|north|south|east|west)$", plain
    )
    side = ""
    if word and word[0] in ("n", "s", "e", "w", "north", "south", "east", "west"):
        side = word[0][0].upper()
        plain = (plain[: word.start()] + plain[word.end() :]).strip()
    found = _SEXAGESIMAL.fullmatch(plain)
    if not found:
        raise UserError(f"cannot read {text!r}: write degrees as 59.3293 or 59°19'45\"{sides[0]}")
    if side and side not in sides:
        raise UserError(f"{text!r} must be {sides[0]} or {sides[1]}: are the coordinates swapped?")
    if side and found[1] == "-":
        raise UserError(f"{text!r} is ambiguous: give a minus sign or {side}, not both")
    parts = [float(part.replace(",", ".")) for part in found.groups()[1:] if part]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise UserError(
            f"{text!r} needs minutes and seconds below 60, and a fraction only at the end"
        )
    degrees = sum(part / 60**i for i, part in enumerate(parts))
    most = 90 if sides == "NS" else 180
    if degrees > most:
        raise UserError(f"must be from -{most} to {most}, not {text.strip()}")
    return round(-degrees if found[1] == "-" or side == sides[1] else degrees, 7)


def instant(text: str, zone: tzinfo = UTC) -> int:
    """Unix seconds for an ISO 8601 time. Without an offset it is a time in `zone`."""
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise UserError(f"cannot read the time {text!r}: write it as 2026-06-21T12:00Z") from None
    if 1899 <= moment.year <= 2101:
        t = int((moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp() // 1)
        if FIRST <= t < END:
            return t
    raise UserError(f"{text} is outside the years 1900 to 2100")


def calendar_date(text: str) -> date:
    """Reads an ISO 8601 date from 1900 to 2100. Raises UserError."""
    try:
        day = date.fromisoformat(text.strip())
    except ValueError:
        raise UserError(f"cannot read the date {text!r}: write it as 2026-06-21") from None
    if not 1900 <= day.year <= 2100:
        raise UserError(f"{text} is outside the years 1900 to 2100")
    return day
