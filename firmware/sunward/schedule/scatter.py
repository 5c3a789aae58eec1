"""`random_min`: a shift for each day, which must not tear open what was joined."""


def shift_s(seed: int, day: int, most_s: int) -> int:
    """Scattered, but the same whenever it is worked out, so a reboot cannot change it."""
    mixed = seed + day
    for _ in range(3):
        mixed = (mixed ^ mixed >> 15) * 0x2C1B3C6D & 0xFFFFFFFF
    return (mixed ^ mixed >> 15) % (2 * most_s + 1) - most_s


def bridges(spans: list[tuple]) -> list[tuple]:
    """Spans for the gaps between those of a plan that, unshifted, would touch."""
    found = []
    for _, end, source, plain in spans:
        plain_start, plain_end = plain or (0, 0)
        for start, _, _, other in spans:
            if other and end < start:
                other_start, other_end = other
                if other_start <= plain_end and plain_start <= other_end:
                    found.append((end, start, source, None))
    return found
