"""The daily jitter that `random_min` adds to windows."""

from .._heap import small_int


def shift_s(seed: int, day: int, most_s: int) -> int:
    """Returns a day's jitter, from -`most_s` to `most_s` seconds.

    The value is a hash of `seed` and the day number, so a reboot cannot change it.
    """
    mixed = seed + day
    for _ in range(3):
        mixed = (mixed ^ mixed >> 15) * 0x2C1B3C6D & 0xFFFFFFFF
    return small_int((mixed ^ mixed >> 15) % (2 * most_s + 1)) - most_s


def bridges(spans: list[tuple]) -> list[tuple]:
    """Returns spans that fill the gaps which jitter has opened between spans that would touch.

    Each span is (start, end, source, unshifted). The last item is the start and end without jitter,
    or a false value for a span that has none.
    """
    found = []
    for _, end, source, plain in spans:
        plain_start, plain_end = plain or (0, 0)
        for start, _, _, other in spans:
            if other and end < start:
                other_start, other_end = other
                if other_start <= plain_end and plain_start <= other_end:
                    found.append((end, start, source, None))
    return found
