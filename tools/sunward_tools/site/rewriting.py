"""Changes a site file in place, and keeps its comments, layout and line endings."""

import codecs
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Table

from ..errors import UserError
from . import load_site
from .tidy import plain_key


class NotStrictToml(UserError):
    """The site file can be read only with repairs, so a rewrite could not keep it as it is."""


def rewrite(path: Path, change: Callable[[tomlkit.TOMLDocument], None]) -> None:
    """Applies `change` to the parsed site file, and replaces the file in one atomic step.

    Raises UserError, and leaves the file alone, unless the result is a valid site.
    """
    data = path.read_bytes()
    if not os.access(path, os.W_OK):
        raise UserError(f"{path} is read-only, so it is left alone")
    try:
        text = data.decode("utf-8-sig")
        document = tomlkit.parse(text.replace("\r\n", "\n"))
    except (UnicodeDecodeError, TOMLKitError):
        raise NotStrictToml(f"{path} is not strict TOML in UTF-8, so it is left alone") from None
    change(document)
    written = document.as_string().replace("\n", "\r\n" if "\r\n" in text else "\n")
    target = path.resolve()
    draft = target.with_name(f".{path.name}.new")
    try:
        draft.unlink(missing_ok=True)
        draft.touch(0o600)  # The text may hold passwords.
        with draft.open("wb") as file:
            file.write(codecs.BOM_UTF8 * data.startswith(codecs.BOM_UTF8) + written.encode())
            file.flush()
            os.fsync(file.fileno())
        load_site(draft, whole_year=False)
        shutil.copymode(target, draft)
        os.replace(draft, target)
    except UserError as error:
        raise UserError(
            f"{path} is left alone, because with the edits it{str(error).removeprefix(str(draft))}"
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def key_as_written(table: Any, name: str) -> str:
    """The key `name` as the file spells it, or `name` itself if the table lacks it."""
    return next((key for key in table if plain_key(key) == name), name)


def table_at(document: tomlkit.TOMLDocument, place: str) -> Any:
    """The table at a place such as "shutter[2]" or "tracker.azimuth". A missing one is added."""
    table: Any = document
    for part in place.split("."):
        name, _, number = part.rstrip("]").partition("[")
        key = key_as_written(table, name)
        if key not in table:
            set_key(table, key, tomlkit.inline_table())
        table = table[key]
        if isinstance(table, list):
            table = table[int(number) - 1]
    return table


def set_key(table: Any, name: str, value: Any) -> None:
    """Sets a key of a tomlkit table. A value of None removes the key."""
    key = key_as_written(table, name)
    if value is None:
        table.pop(key, None)
        return
    # tomlkit would add a key below the comments that end a section. Those often introduce the next
    # section, or are one that is commented out, so they are set aside and put back afterwards.
    body = table.value.body if isinstance(table, Table) and key not in table else []
    trailing = []
    while body and body[-1][0] is None:
        trailing.append(body.pop())
    table[key] = value
    body.extend(reversed(trailing))
