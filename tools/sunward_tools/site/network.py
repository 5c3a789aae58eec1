"""What the network sections need from outside the site file: passwords and a certificate."""

import base64
import ipaddress
import os
import re
import secrets
import ssl
from pathlib import Path
from typing import Any

from sunward.config.schema import SCHEMA, TEXT, Key

from .findings import Findings
from .profiles import Profile

_PEM = re.compile(rb"-----BEGIN CERTIFICATE-----(.*?)-----END", re.DOTALL)
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that look alike; twelve make 59 bits
SECTIONS = ("wifi", "mqtt", "web")


def _with_keys(section: str, *names: str) -> Key:
    table = SCHEMA[section]
    return Key(
        table.kind, {**table.limits, **dict.fromkeys(names, Key(TEXT, (1, 4096)))}, table.default
    )


# The board's keys, and those that only the PC understands.
SITE_SCHEMA = {
    **SCHEMA,
    "wifi": _with_keys("wifi", "password_env"),
    "web": _with_keys("web", "password_env"),
    "mqtt": _with_keys("mqtt", "password_env", "ca_file"),
}


def resolve(config: dict[str, Any], profile: Profile, folder: Path, findings: Findings) -> None:
    if "wifi" in config and not profile.wifi and findings.board_known:
        findings.warn("wifi", f"will not work: this board has no radio. Is it a {profile.name}-w?")
    for name in SECTIONS:
        _password(name, config.get(name, {}), findings)
    password = config.get("web", {}).get("password")
    if isinstance(password, str) and 0 < len(password) < 8:
        findings.warn(
            "web.password", "is short enough to guess: leave it out, and `deploy` makes one"
        )
    mqtt = config.get("mqtt", {})
    _address("mqtt.host", mqtt.get("host"), findings)
    _address("clock.ntp_server", config["clock"].get("ntp_server"), findings)
    if "ca_file" in mqtt:
        mqtt.setdefault("tls", True)
        try:
            mqtt["ca"] = _certificate(folder / str(mqtt.pop("ca_file")))
        except (OSError, ValueError) as error:
            findings.problem("mqtt.ca_file", str(getattr(error, "strerror", None) or error))
            mqtt["tls"] = False  # one message is enough
    elif mqtt.get("tls") is True:
        findings.problem(
            "mqtt.ca_file", "is missing: TLS needs the certificate that signed the broker's"
        )
        mqtt["tls"] = False


def with_passwords(config: dict[str, Any], kept: str | None = None) -> dict[str, Any]:
    """A copy in which the page and the access point have one: `kept`, or else a new one."""
    wifi = config.get("wifi", {})
    needing = ["web"] * ("web" in config) + ["wifi"] * bool(wifi.get("access_point"))
    needing = [name for name in needing if "password" not in config[name]]
    if not needing:
        return config
    groups = ("".join(secrets.choice(_LETTERS) for _ in range(4)) for _ in range(3))
    made = kept or "-".join(groups)
    return {
        **config,
        "made_password": made,
        **{name: {**config[name], "password": made} for name in needing},
    }


def _address(key: str, host: Any, findings: Findings) -> None:
    """No name ends in a number, so such a host must be an address, and one with a single
    reading."""
    if isinstance(host, str) and re.fullmatch(r"([\w-]+\.)*(\d+|0x[\da-f]+)", host):
        try:
            ipaddress.IPv4Address(host)
        except ValueError:
            findings.problem(key, "must be four numbers from 0 to 255, with no leading zeros")


def _password(name: str, section: dict[str, Any], findings: Findings) -> None:
    if "password_env" in section:
        # Its value is never shown: someone may have put the password itself there.
        variable = str(section.pop("password_env"))
        if "password" in section:
            findings.problem(f"{name}.password_env", "does not go with password")
        elif not os.environ.get(variable):
            findings.problem(
                f"{name}.password_env", "names an environment variable that is not set"
            )
        else:
            section["password"] = os.environ[variable]
    if not isinstance(section.get("password", ""), str):
        findings.problem(f"{name}.password", "must be text, in quotes")


def _certificate(path: Path) -> str:
    """As base64 DER, the form that every build of MicroPython reads."""
    with path.open("rb") as file:
        data = file.read(65536)
    found = _PEM.findall(data)
    if len(found) > 1:
        raise ValueError("holds several certificates: give only the one that signed the broker's")
    der = base64.b64decode(found[0]) if found else data
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=der)
    except (ssl.SSLError, ValueError):
        raise ValueError("is not a certificate in PEM or DER form") from None
    return base64.b64encode(der).decode()
