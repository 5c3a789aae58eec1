"""Windows that were edited on a board, and how they get into the site file."""

import codecs
import json
import os
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from ..errors import UserError
from . import load_site
from .spells import scheduled, window_key
from .tidy import plain_window


def differing(config: dict[str, Any], edits: dict[str, list[str]]) -> dict[str, list[str]]:
    """The edits that the site file does not have already."""
    own = {output["name"]: texts for _, output, texts in scheduled(config)}
    return {
        name: texts
        for name, texts in edits.items()
        if name not in own or list(map(plain_window, own[name])) != list(map(plain_window, texts))
    }


def listing(edits: dict[str, list[str]]) -> str:
    """The edits as indented lines for a message, each after a newline."""
    return "".join(
        f"\n  {name}: {json.dumps(texts, ensure_ascii=False)}" for name, texts in edits.items()
    )


def _key(table: Any, name: str) -> str:
    """The key `name` in the letter case that the file uses."""
    return next((key for key in table if key.strip().lower() == name), name)


def write_edits(path: Path, config: dict[str, Any], edits: dict[str, list[str]]) -> None:
    """Writes edited windows into the site file, and keeps its comments and layout.

    The file is replaced only if the result is valid. Otherwise this raises UserError.
    """
    data = path.read_bytes()
    try:
        text = data.decode("utf-8-sig")
        document = tomlkit.parse(text.replace("\r\n", "\n"))
    except (UnicodeDecodeError, TOMLKitError):
        raise UserError(
            f"{path} is not strict TOML in UTF-8, so it is left alone. "
            f"Put these in by hand:{listing(edits)}"
        ) from None
    for place, output, _ in scheduled(config):
        if output["name"] in edits:
            section, _, number = place.rstrip("]").partition("[")
            tables: Any = document[_key(document, section)]
            table = tables[int(number) - 1] if isinstance(tables, list) else tables
            _put(table, _key(table, window_key(place)), edits[output["name"]])
    written = document.as_string().replace("\n", "\r\n" if "\r\n" in text else "\n")
    draft = path.resolve().with_name(f".{path.name}.new")
    try:
        # The draft may hold passwords, so it gets the original's permissions before any text.
        draft.touch(path.stat().st_mode)
        draft.write_bytes(codecs.BOM_UTF8 * data.startswith(codecs.BOM_UTF8) + written.encode())
        load_site(draft, whole_year=False)
        os.replace(draft, path.resolve())
    except UserError as error:
        raise UserError(
            f"{path} is left alone, because with the edits it{str(error).removeprefix(str(draft))}"
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def _put(table: Any, key: str, texts: list[str]) -> None:
    old = table.get(key)
    if not isinstance(old, list):
        table[key] = texts[0] if len(texts) == 1 else texts
        return
    # The list is changed item by item, so that the comments within it stay.
    for i, text in enumerate(texts):
        if i >= len(old):
            old.append(text)
        elif plain_window(old[i]) != plain_window(text):
            old[i] = text
    while len(old) > len(texts):
        del old[-1]
