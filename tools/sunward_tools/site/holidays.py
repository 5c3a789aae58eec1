"""`site.holidays`: a list of dates, or a region that is expanded here."""

import time
from datetime import date, datetime
from typing import Any

from ..errors import UserError
from . import values
from .findings import Findings

_YEARS = 10


def _of_region(region: str, first_year: int) -> list[date]:
    import holidays

    country, _, part = region.strip().replace("_", "-").partition("-")
    try:
        known = holidays.country_holidays(country.upper()).subdivisions
        parts = {name.lower(): name for name in known}
        if part and part.lower() not in parts:
            raise UserError(
                f"{country.upper()} has no region {part!r}; there are: {', '.join(known) or 'none'}"
            )
        years = range(first_year, first_year + _YEARS + 1)
        return list(holidays.country_holidays(country.upper(), parts.get(part.lower()), years))
    except NotImplementedError:
        raise UserError(
            f'{region!r} is no known region: write one such as "DE-BY", or a list of dates'
        ) from None


def holiday_dates(value: Any, findings: Findings) -> list[str]:
    """The ISO dates for `site.holidays`, which is a list of dates or a region such as "DE-BY"."""
    today = date.fromtimestamp(time.time())
    if isinstance(value, str) and value.strip()[:1].isalpha():
        # A holiday at a weekend changes nothing, so it is left out to save the board's heap.
        days = [day for day in _of_region(value, today.year) if day.weekday() < 5]
        last = date(today.year + _YEARS, 12, 31)
    else:
        items = value if isinstance(value, list) else [value]
        days = [
            item.date() if isinstance(item, datetime) else values.calendar_date(str(item))
            for item in items
        ]
        last = max(days, default=today)
    if last < today:
        findings.warn("site.holidays", f"ran out on {last}")
    else:
        findings.notes.append(f"The holidays run out after {last}: deploy again before then.")
    return sorted({day.isoformat() for day in days})
