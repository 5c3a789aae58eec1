"""What arrives from the network, however it is cut or spoiled."""

import contextlib

from hypothesis import given
from hypothesis import strategies as st

from sunward.net import mqtt
from sunward.net.udp import first_address


class Stream:
    def __init__(self, data, size):
        self.data, self.size = data, size

    def read(self, count):
        chunk, self.data = self.data[: min(count, self.size)], self.data[min(count, self.size) :]
        return chunk or None


def packets(data, size):
    link = mqtt.Connection(Stream(data, size))
    while packet := link.receive():
        assert len(link._received) <= 2 * mqtt.MOST_PACKET_BYTES + 5
        if packet[0]:
            yield packet


@given(st.integers(1, 700))
def test_packets_in_any_chunks_with_an_oversized_one_between(size):
    data = (
        b"\x20\x02\0\0"
        + b"\x30\xa0\x8d\x06"
        + b"\x30" * 100000
        + b"\xd0\0"
        + b"\x31\x80\x01"
        + bytes(128)
    )
    assert list(packets(data, size)) == [
        (0x20, b"\0\0"),
        (0x30, None),
        (0xD0, b""),
        (0x31, bytes(128)),
    ]


@given(st.binary(max_size=3000), st.integers(1, 700))
def test_garbage_raises_nothing_but_oserror(data, size):
    with contextlib.suppress(OSError):
        assert all(body is None or body in data for _, body in packets(data, size))
    assert (first_address(data) or "0.0.0.0").count(".") == 3


def test_a_dns_answer_behind_an_alias():
    head = (
        bytes.fromhex("1234 8180 0001 0002 0000 0000") + b"\3www\1a\0" + bytes.fromhex("0001 0001")
    )
    alias = bytes.fromhex("c00c 0005 0001 0000003c 0004 0162 c010")
    reply = head + alias + bytes.fromhex("c023 0001 0001 0000003c 0004 7f000001")
    assert first_address(reply) == "127.0.0.1"
    assert [first_address(reply[:cut]) for cut in range(len(reply))] == [None] * len(reply)
