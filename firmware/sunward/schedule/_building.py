"""Builds plans from the configuration. A board needs this module only while it does so."""

from .. import const
from .plan import Plan
from .window import Edge, Window

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..task import Context
    from .shade import Shade


def window_texts(settings: dict) -> list[str]:
    """An output's windows as they were written."""
    return settings["on" if "on" in settings else "open"]


def window_from(arguments: list) -> Window:
    """A window that the PC has parsed.

    `arguments` are its days and the arguments of its two edges. If it has clauses, the further
    arguments of `Seasonal` follow.
    """
    days, start, end, *clauses = arguments
    window = Window(days, Edge(*start), Edge(*end))
    if not clauses:
        return window
    from .seasonal import Seasonal

    return Seasonal(window, *clauses)


def plan_from(context: "Context", settings: dict, windows: list[Window]) -> Plan:
    """The plan for an output's `settings` and its parsed `windows`."""
    full = settings.get("level", 1) if "on" in settings else 100
    shade = _shade(settings["shade"]) if settings.get("shade") else None
    return Plan(context, windows, settings["name"], round(settings["random_min"] * 60), full, shade)


def _shade(keys: dict) -> "Shade":
    if len(keys) == 3 and keys["position"] != "follow":
        from .shade import Shade

        return Shade(**keys)
    from .following import Following

    return Following(keys)
