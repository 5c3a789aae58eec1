import os
from functools import reduce
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sunward.clock.nmea import NmeaReader
from support import command, csv_rows, evaluate, on_both, unix

NOON = unix("2026-06-21T12:00:00Z")
# RMC with a fix, RMC without, and the first fix: as listed with the captures.
CAPTURES = {
    "gr601-w": (9, 0, "2013-10-24 14:32:52"),
    "navisys-gr701w": (0, 0, None),
    "rx210": (40, 22, "2016-04-03 18:41:02"),
    "ublox-neo-m9n-nmea": (61, 0, "2020-07-11 22:37:45"),
    "ublox-zed-f9t-ubx_nmea_l5": (9, 0, "2025-07-31 19:33:34"),
    "quectel-l76k-nmea": (150, 0, "2026-08-05 05:52:34"),
    "mtk-3301": (4, 7, "2008-08-23 08:14:36"),
    "bu353-glonass": (9, 10, "2014-05-26 08:14:11"),
    "tn200": (0, 19, None),
    "haicom-305N": (68, 6, "2007-04-08 09:53:04"),
    "bt451": (13, 4, "2009-12-09 15:25:05"),
    "gp-320fw-2019-04-07-coldboot": (1, 15, "2019-04-07 00:03:45"),
}


def rmc(
    time="120000.00",
    date="210626",
    status="A",
    talker="GP",
    place="3351.000,S,15112.000,E",
    tail=",A",
):
    body = f"{talker}RMC,{time},{status},{place},0.0,,{date},,{tail}".encode()
    return b"$%s*%02X\r\n" % (body, reduce(lambda a, b: a ^ b, body))


def times(data, not_before=0):
    return [fix[0] for fix in NmeaReader(not_before).feed(data)]


@on_both
@pytest.mark.parametrize("name", CAPTURES)
def test_real_captures_in_chunks_of_any_size(runtime, name):
    if not os.environ.get("SUNWARD_NMEA"):
        pytest.skip("set SUNWARD_NMEA to a folder with gpsd's captures")
    data = Path(os.environ["SUNWARD_NMEA"], f"{name}.log").read_bytes()
    script = f"""
from sunward.clock.nmea import NmeaReader
data = {data!r}
for size in (1, 2, 7, 64, 119, 1000, len(data)):
    reader, fixes = NmeaReader({unix("2005-01-01T00:00Z")}), []
    for i in range(0, len(data), size):
        fixes += reader.feed(data[i : i + size])
    print((len(fixes), reader.counts["no_fix"], fixes[0][0] if fixes else None))
"""
    with_fix, without, first = CAPTURES[name]
    assert evaluate(runtime, script) == [(with_fix, without, first and unix(first + "Z"))] * 7


@pytest.mark.parametrize("talker", ["GP", "GN", "GL", "GA", "BD", "GB", "QZ"])
@pytest.mark.parametrize("tail", ["", ",A", ",D,V", ",A,V,,more"])
def test_any_talker_and_trailing_fields(talker, tail):
    assert NmeaReader().feed(rmc(talker=talker, tail=tail)) == [(NOON, -33.85, 151.2)]


def test_a_leap_second_and_midnight():
    data = rmc("235959", "311226") + rmc("235960", "311226") + rmc("000000", "010127")
    midnight = unix("2027-01-01T00:00Z")
    assert times(data) == [midnight - 1, midnight - 1, midnight]


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (rmc(status="V", date="060180"), "no_fix"),
        (rmc(tail=",N"), "no_fix"),
        (rmc().replace(b"1200", b"1300"), "checksum"),
        (rmc()[:30], "torn"),
        (rmc(tail="," * 100), "too_long"),
        (rmc(date="310226"), "malformed"),
        (rmc(time="250000"), "malformed"),
        (rmc(place="9100.0,N,00000.0,E"), "malformed"),
        (rmc(place=",,,"), "malformed"),
        (rmc(talker="PG"), "other"),
        (b"$\xff\x00\x01\x02\x03\x04", "noise"),
    ],
)
def test_what_is_dropped_says_why_and_spoils_nothing(data, reason):
    reader = NmeaReader()
    assert [fix[0] for fix in reader.feed(data + rmc())] == [NOON]
    assert {name: count for name, count in reader.counts.items() if count} == {reason: 1, "fix": 1}


@pytest.mark.parametrize(("date", "moved"), [("210626", 0), ("051106", 1), ("220387", 1)])
def test_week_rollover(date, moved):
    reader = NmeaReader(unix("2026-01-01T00:00Z"))
    assert reader.feed(rmc(date=date))[0][0] == NOON
    assert reader.counts["rollover"] == moved


PIECES = st.sampled_from([b"$", b"*", b",", b"$GPRMC,", b"\r\n", rmc(), rmc()[:40], b"*00"])


@given(st.lists(PIECES | st.binary(max_size=150)).map(b"".join), st.integers(1, 200))
def test_no_stream_raises_and_chunking_changes_nothing(data, size):
    whole, parts = NmeaReader(), NmeaReader()
    data += rmc()
    fixes = [fix for i in range(0, len(data), size) for fix in parts.feed(data[i : i + size])]
    assert fixes == whole.feed(data) and parts.counts == whole.counts
    assert fixes[-1][0] == NOON


@given(st.lists(st.text("0123456789.-+_ ANSEWe", max_size=11), min_size=5, max_size=5))
def test_no_field_with_a_good_checksum_gives_an_impossible_fix(fields):
    sentence = rmc(
        fields[0] or "120000", fields[1] or "210626", place="{},N,{},{}".format(*fields[2:])
    )
    for t, latitude, longitude in NmeaReader().feed(sentence):
        assert t > 0 and abs(latitude) <= 90 and abs(longitude) <= 180


def test_hours_of_binary_leave_the_heap_flat():
    script = f"""
import gc
from sunward.clock.nmea import NmeaReader
reader, seed, pool = NmeaReader(), 1, bytearray(5000)
for i in range(len(pool)):
    seed = (seed * 75 + 74) % 65537
    pool[i] = seed & 255 if seed & 255 not in (10, 13) else 0
pool = bytes(pool) + b"$GPRMC," + b"9" * 700 + {rmc().strip()!r}
def hour():
    for i in range(14400):
        reader.feed(pool[i * 977 % len(pool) :][:240])
    gc.collect()
    return gc.mem_alloc()
print([hour() for _ in range(4)])
"""
    [heap] = evaluate("float32", script)
    assert max(heap) - min(heap) < 256


def test_the_gps_command(tmp_path):
    capture = tmp_path / "capture.log"
    capture.write_bytes(
        rmc(status="V") + rmc()[:20] + rmc(date="051106") + rmc().replace(b"S", b"N")
    )
    assert csv_rows("gps", capture, "--not-before", "2026-01-01") == [
        {"utc": "2026-06-21T12:00:00Z", "latitude": "-33.850000", "longitude": "151.200000"}
    ]
    out = command("gps", capture)[1]
    assert all(text in out for text in ("2006-11-05", "had no fix", "torn", "wrong checksum"))
    assert command("gps", tmp_path / "none")[0] == 1
