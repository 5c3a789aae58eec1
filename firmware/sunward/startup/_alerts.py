"""Builds the alerts and the heartbeat."""

import binascii

from .. import const
from ..config._url import split_url
from ..net._alerts import Alerts, Heartbeat

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..app import App
    from ..net.wifi import Wifi


def _server(url: str, ca: str | None) -> dict:
    server = split_url(url)
    login = server["login"] and binascii.b2a_base64(server["login"]).decode().strip()
    return dict(server, ca=ca, login=login)


def add_alerts(app: "App", wifi: "Wifi", settings: dict) -> None:
    """Adds a part to the loop for each URL in the [alerts] `settings`."""
    ca = settings.get("ca")
    if "url" in settings:
        from ..net._notices import Notices

        notices = Notices(app, settings["also"])
        app.tasks.append(Alerts(wifi, _server(settings["url"], ca), notices))
    if "heartbeat_url" in settings:
        server = _server(settings["heartbeat_url"], settings.get("heartbeat_ca", ca))
        app.tasks.append(Heartbeat(wifi, server, round(60000 * settings["heartbeat_min"])))
    elif "url" not in settings:
        app.add_problem("alerts: has no URL, so it is off: run `sunward deploy`")
