"""Builds Wi-Fi, NTP, MQTT and the page's server."""

from machine import unique_id

from .. import const
from ..net.wifi import Wifi

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..app import App


def network(app: "App", config: dict) -> None:
    """Adds Wi-Fi to the loop, with those of the page, NTP and MQTT that the site has."""
    kind, clock, own = Wifi, config["clock"], config["wifi"].get("access_point")
    if own:
        from ..net.access_point import AccessPoint

        kind = AccessPoint
        if "password" not in config["wifi"]:
            raise ValueError("an access point needs a password: run `sunward deploy`")
    wifi, board_id = kind(app, config["wifi"]), "".join(["%02x" % byte for byte in unique_id()])
    app.tasks.append(wifi)
    if "web" in config and "password" not in config["web"]:
        app.add_problem("web: has no password, so it is off: run `sunward deploy`")
    elif "web" in config:
        from ..net.web import Web

        wifi.hostname = "sunward-" + board_id[-6:]
        app.tasks.append(Web(app, wifi, config["web"]))
    if clock["ntp"] and not own:
        from ..net.ntp import NtpSource

        app.tasks.append(
            NtpSource(wifi, clock.get("ntp_server", "pool.ntp.org"), clock["ntp_port"])
        )
    if "mqtt" in config:
        from ..net.broker import Broker
        from ..net.topics import Topics

        topics = Topics(app, config["mqtt"], board_id)
        app.tasks.append(Broker(wifi, config["mqtt"], topics))
