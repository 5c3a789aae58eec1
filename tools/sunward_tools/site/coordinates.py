"""A latitude and a longitude in one piece of text, as maps and encyclopaedias copy them."""

import re
from collections.abc import Iterator
from urllib.parse import unquote_plus

from ..errors import UserError
from . import values

Place = tuple[float, float]  # Degrees north, and degrees east.

_EXAMPLE = "write the latitude and then the longitude, as -33.87, 151.21"
_LONGEST_PAIR = 200
_SAME_PLACE_DEG = 0.02  # A rounded copy of a place is within a minute of arc of it.
_HEMISPHERE = re.compile(r"(?<![a-z])(?:[nsew]|north|south|east|west)(?![a-z])")
_LABELS = re.compile(r"lat(?:itude)? ?[:=]? ?(.*?) ?(?:lon|long|longitude|lng) ?[:=]? ?([^a-z].*)")
# Two values may be parted by punctuation, by a space, or by nothing but a hemisphere's letter.
_BOUNDARY = re.compile(r" ?[,;/] ?| |(?<=[nsew])(?=\d)|(?<=[\d°'\"])(?=[nsew] ?\d)")
_NUMBER = r"([+-]?\d+(?:\.\d+)?)"
_KNOWN_MAP = re.compile(r"geo:|https?://([\w-]+\.)*(google|goo|apple|bing|openstreetmap|osm)\b")
# Where a link holds a place. A marker comes before the centre of the view, which may be far off.
_IN_LINKS = (
    rf"!3d{_NUMBER}!4d{_NUMBER}",
    rf"[?&]mlat={_NUMBER}&mlon={_NUMBER}",
    rf"[?&](?:q|query|coordinate)={_NUMBER}, ?{_NUMBER}",
    rf"/(?:place|search)/{_NUMBER}, ?{_NUMBER}",
    rf"^geo:(?!0,0\?){_NUMBER}, ?{_NUMBER}",
    rf"[?&](?:ll|center|cp)={_NUMBER}[,~]{_NUMBER}",
    rf"/@{_NUMBER},{_NUMBER}",
    rf"#map=[\d.]+/{_NUMBER}/{_NUMBER}",
)


def read_place(text: str) -> Place:
    """Reads a pair of coordinates. Raises UserError unless they can be read in exactly one way."""
    plain = values.plain_text(text).removeprefix("coordinates:").strip()
    if re.match(r"geo:|https?://", plain):
        return _from_link(unquote_plus(plain))
    if len(plain) > _LONGEST_PAIR:
        raise UserError(f"is too long: {_EXAMPLE}")
    if re.fullmatch(r"[+-]?\d+(,\d+| [\d.,]+)", plain):
        raise UserError(f"{text!r} is ambiguous, since it could be a latitude alone: {_EXAMPLE}")
    forms = plain.split(" / ")
    if len(forms) > 1 and all(len(re.findall(r"[\d.,]+", form)) > 1 for form in forms):
        # Wikipedia copies one place in up to three forms, each from its hidden markup.
        try:
            places = [_from_pair(form) for form in forms]
        except UserError:
            return _from_pair(plain)
        if any(max(each) - min(each) > _SAME_PLACE_DEG for each in zip(*places, strict=True)):
            raise UserError(f"{text!r} holds more than one place")
        return places[0]
    return _from_pair(plain)


def _from_link(link: str) -> Place:
    # Some maps put the longitude first under the same names, so only known ones are read.
    if not _KNOWN_MAP.match(link):
        raise UserError(f"only Google, Apple, Bing and OpenStreetMap links are read: {_EXAMPLE}")
    for pattern in _IN_LINKS:
        found = set(re.findall(pattern, link))
        if len(found) > 1:
            raise UserError(f"that link holds more than one place: {_EXAMPLE}")
        if found:
            return _place(*found.pop())
    raise UserError(f"that link holds no coordinates: {_EXAMPLE}")


def _from_pair(plain: str) -> Place:
    plain = plain.strip("()[]{}<> ")
    if labelled := _LABELS.fullmatch(plain):
        return _place(labelled[1].rstrip(",; "), labelled[2])
    # In 47d22m12s the s is seconds, not south.
    plain = re.sub(r"(m ?[\d.,]+)s", r'\1"', plain)
    places, errors = set(), []
    for first, second in _splits(plain):
        try:
            places.add(_place(first, second))
        except UserError as error:
            errors.append(error)
    if len(places) > 1:
        options = " or ".join(f'"{north}, {east}"' for north, east in sorted(places))
        raise UserError(f"{plain!r} is ambiguous: write {options}")
    if places:
        return places.pop()
    raise errors[0] if len(errors) == 1 else UserError(f"cannot read {plain!r}: {_EXAMPLE}")


def _splits(plain: str) -> Iterator[tuple[str, str]]:
    """Each way to cut the text into two values."""
    for boundary in _BOUNDARY.finditer(plain):
        halves = plain[: boundary.start()], plain[boundary.end() :]
        letters = [len(_HEMISPHERE.findall(half)) for half in halves]
        numbers = [len(re.findall(r"\d+(?:[.,]\d+)?", half)) for half in halves]
        if not all(numbers) or max(letters) > 1:
            continue
        # A bare space or comma also occurs within a value, so there the halves must match in form.
        alike = letters == [1, 1] or (letters == [0, 0] and numbers[0] == numbers[1])
        if alike or boundary[0] not in ("", " ", ","):
            yield halves


def _place(first: str, second: str) -> Place:
    """Reads two values. The latitude is the first, unless their letters say otherwise."""
    letters = [found[0] for half in (first, second) for found in _HEMISPHERE.findall(half)]
    if len(letters) == 2 and letters[0] in "ew" and letters[1] in "ns":
        first, second = second, first
    try:
        latitude = values.coordinate(first, "NS")
    except UserError as error:
        if str(error).startswith("must be"):
            raise UserError(f"the latitude comes first, and {error}") from None
        raise
    try:
        return latitude, values.coordinate(second, "EW")
    except UserError as error:
        raise UserError(
            f"the longitude {error}" if str(error).startswith("must be") else str(error)
        ) from None
