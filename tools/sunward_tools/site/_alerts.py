"""The [alerts] section: its secrets and certificates, and what `check` says of it."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from sunward.config._url import split_url

from .findings import Findings
from .network import check_address, read_ca_file, read_secret
from .profiles import Profile

URL_KEYS = ("url", "heartbeat_url")


def resolve(config: dict[str, Any], folder: Path, findings: Findings) -> None:
    """Puts URLs from the environment, and certificates from their files, into `config`."""
    if "alerts" not in config:
        return
    alerts = config["alerts"]
    if not any(key in alerts or f"{key}_env" in alerts for key in URL_KEYS):
        findings.problem("alerts.url", "is missing: give it, url_env or a heartbeat's URL")
    for key in URL_KEYS:
        read_secret("alerts", alerts, key, findings)
        if isinstance(alerts.get(key), str):
            alerts[key] = alerts[key].strip()
            with suppress(ValueError):  # The firmware's check reports it.
                check_address(f"alerts.{key}", split_url(alerts[key])["host"], findings)
    for key in ("ca", "heartbeat_ca"):
        if f"{key}_file" in alerts:
            read_ca_file("alerts", alerts, key, folder, findings)


def https_keys(config: dict[str, Any]) -> list[str]:
    """Those of `URL_KEYS` that a valid site reaches by TLS."""
    alerts = config.get("alerts", {})
    return [key for key in URL_KEYS if key in alerts and split_url(alerts[key])["tls"]]


def review(config: dict[str, Any], profile: Profile, findings: Findings) -> None:
    """Warns of alerts that may never arrive."""
    if "alerts" not in config:
        return
    if config["wifi"]["access_point"]:
        findings.warn(
            "alerts",
            "can reach only a server on the board's own network, because wifi.access_point is true",
        )
    for key in https_keys(config)[:1] if profile.chip == "ESP32" else ():
        findings.warn(
            f"alerts.{key}",
            "is https, and TLS may not fit in a classic ESP32's memory: watch `status` for a "
            "fault, or use http on your own network, an S3 or a Pico W",
        )
