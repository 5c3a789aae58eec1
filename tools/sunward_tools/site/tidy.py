"""Brings keys and values to their one spelling. Judging them is left to the firmware's check."""

import re
import unicodedata
from typing import Any

from sunward.config import schema
from sunward.schedule.grammar import plain_form

from ..errors import UserError, suggestion
from . import values
from .findings import Findings
from .holidays import holiday_dates
from .spells import scheduled

_FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)
_SIDES = {"latitude": "NS", "longitude": "EW"}
_SYNONYMS = {"lat": "latitude", "lon": "longitude", "lng": "longitude", "tz": "timezone"}


def tidy_table(
    path: str, table: dict[str, Any], keys: dict, findings: Findings, hidden: tuple[str, ...]
) -> dict[str, Any]:
    """A copy that holds only known keys. `hidden` ones are not a person's to set."""
    tidied: dict[str, Any] = {}
    known = [name for name in keys if name not in hidden]
    for written, value in table.items():
        name = re.sub(r"[\s-]+", "_", written.strip().lower())
        key = path + name
        if name not in known:
            hint = suggestion(_SYNONYMS.get(name, name), [*known, *([] if path else ["board"])])
            if name == "board":
                hint = " (board goes at the top, before any [section])"
            findings.problem(path + written[:60], f"unknown key{hint}")
        elif name in tidied:
            findings.problem(key, "is given twice, in different letter case")
        else:
            try:
                tidied[name] = _tidy(key, value, keys[name], findings, hidden)
            except UserError as error:
                findings.problem(key, str(error))
    return tidied


def _tidy(
    key: str, value: Any, spec: schema.Key, findings: Findings, hidden: tuple[str, ...]
) -> Any:
    kind, limits = spec.kind, spec.limits
    name = key.rpartition(".")[2]
    if kind == schema.TABLE:
        if not isinstance(value, dict):
            raise UserError(f"must be a table of keys, such as [{key}]")
        return tidy_table(f"{key}.", value, limits, findings, hidden)
    if kind == schema.TABLES:
        tables = [value] if isinstance(value, dict) else value
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise UserError(f"must be written as [[{key}]] sections")
        keys, most = limits
        if len(tables) > most:
            raise UserError(f"there are {len(tables)}, and the limit is at most {most}")
        return [
            tidy_table(f"{key}[{i}].", table, keys, findings, hidden)
            for i, table in enumerate(tables, 1)
        ]
    if name in _SIDES and type(value) in (int, float, str):
        return values.coordinate(
            f"{value:.7f}" if isinstance(value, float) else str(value), _SIDES[name]
        )
    if kind == schema.PAIRS and isinstance(value, list):
        return [
            [_number(item, limits) for item in pair] if isinstance(pair, list) else pair
            for pair in value
        ]
    if kind == schema.NUMBERS:
        return [_number(item, limits) for item in (value if isinstance(value, list) else [value])]
    if kind in (schema.OUTPUT, schema.INPUT):
        if isinstance(value, str):
            value = re.sub(r"(?i)^\s*(gpio|gp|io)\s*", "", value)
        return _number(value, (0, 99))
    if kind == schema.DATES:
        return holiday_dates(value, findings)
    if kind == schema.COMMAND:
        word = {True: "on", False: "off"}[value] if isinstance(value, bool) else str(value)
        return " ".join(word.lower().rstrip("% ").split())
    if kind == schema.OR_FOLLOW and str(value).strip().lower() == "follow":
        return "follow"
    if kind in (schema.NUMBER, schema.WHOLE, schema.OR_FOLLOW):
        return _number(value, limits)
    if kind == schema.FLAG:
        return _FLAGS.get(str(value).strip().lower(), value)
    if kind == schema.WINDOWS:
        texts = value if isinstance(value, list) else [value]
        return [plain_window(text) if isinstance(text, str) else text for text in texts]
    if kind == schema.CHOICE:
        return _choice("none" if value is False else str(value), limits)
    if name in ("password", "ssid", "user"):
        return value
    if name in ("host", "ntp_server", "country") and isinstance(value, str):
        value = value.upper() if name == "country" else value.lower()
    text = str(value) if type(value) is int and name != "timezone" else value
    return unicodedata.normalize("NFC", text.strip()) if isinstance(text, str) else text


def plain_window(text: str) -> str:
    """In the plain form, so that a board need not load the other spellings."""
    text = " ".join(text.lower().split())
    try:
        return plain_form(unicodedata.normalize("NFC", text))
    except ValueError:
        return text  # the check quotes it as it was written


def match_input_names(config: dict[str, Any]) -> None:
    """Spells each as its input does, since a board cannot fold the case of every letter."""
    names = {str(each.get("name")).lower(): each.get("name") for each in config.get("input", [])}
    outputs = [config.get("tracker", {}), *(output for _, output, _ in scheduled(config))]
    for output in outputs:
        tables = (*output.get("lock", []), output.get("shade", {}))
        for table, key in ((output, "hold_when"), *((table, "when") for table in tables)):
            if isinstance(table.get(key), str):
                table[key] = names.get(table[key].lower(), table[key])
    for _, _, windows in scheduled(config):
        for i, text in enumerate(windows):
            if found := isinstance(text, str) and re.fullmatch(r"(.*? if (?:not )?)(.+)", text):
                windows[i] = f"{found[1]}{names.get(found[2], found[2])}"


def _number(value: Any, limits: tuple) -> Any:
    if isinstance(value, str):
        value = values.number(value, limits[0], limits[1])
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _choice(text: str, options: tuple[str, ...]) -> str:
    for option in options:
        if option.replace("-", "") == re.sub(r"[\s_-]", "", text.lower()):
            return option
    raise UserError(
        f"must be one of {', '.join(options)}, not {text[:60]!r}{suggestion(text, options)}"
    )
