"""Builds Wi-Fi, NTP and MQTT."""

from .. import const
from ..net.wifi import Wifi

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..app import App


def network(app: "App", config: dict) -> None:
    wifi, clock = Wifi(app, config["wifi"]), config["clock"]
    app.tasks.append(wifi)
    if clock["ntp"]:
        from ..net.ntp import NtpSource

        app.tasks.append(
            NtpSource(wifi, clock.get("ntp_server", "pool.ntp.org"), clock["ntp_port"])
        )
    if "mqtt" in config:
        from machine import unique_id

        from ..net.broker import Broker
        from ..net.topics import Topics

        topics = Topics(app, config["mqtt"], "".join(["%02x" % byte for byte in unique_id()]))
        app.tasks.append(Broker(wifi, config["mqtt"], topics))
