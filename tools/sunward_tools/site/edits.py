"""Windows that were edited on a board, and how they get into the site file."""

import json
from pathlib import Path
from typing import Any

import tomlkit

from ..errors import UserError
from .rewriting import NotStrictToml, key_as_written, rewrite, set_key, table_at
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


def write_edits(path: Path, config: dict[str, Any], edits: dict[str, list[str]]) -> None:
    """Writes edited windows into the site file, and keeps its comments and layout.

    The file is replaced only if the result is valid. Otherwise this raises UserError.
    """

    def change(document: tomlkit.TOMLDocument) -> None:
        for place, output, _ in scheduled(config):
            if output["name"] in edits:
                _put(table_at(document, place), window_key(place), edits[output["name"]])

    try:
        rewrite(path, change)
    except NotStrictToml as error:
        raise UserError(f"{error}. Put these in by hand:{listing(edits)}") from None


def _put(table: Any, key: str, texts: list[str]) -> None:
    old = table.get(key_as_written(table, key))
    if not isinstance(old, list):
        set_key(table, key, texts[0] if len(texts) == 1 else texts)
        return
    # The list is changed item by item, so that the comments within it stay.
    for i, text in enumerate(texts):
        if i >= len(old):
            old.append(text)
        elif plain_window(old[i]) != plain_window(text):
            old[i] = text
    while len(old) > len(texts):
        del old[-1]
