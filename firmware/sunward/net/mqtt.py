"""The subset of MQTT 3.1.1 that a device needs (QoS 0), on a non-blocking socket."""

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# A packet is passed around as its first byte, which holds the type and flags, and its body.
CONNECT, CONNACK, PUBLISH, SUBSCRIBE, SUBACK, PINGREQ = 0x10, 0x20, 0x30, 0x82, 0x90, 0xC0
PINGRESP, UNSUBSCRIBE = 0xD0, 0xA2
RETAIN = 1
DEAF = "the broker passes on no commands: check its ACL"
MOST_PACKET_BYTES = 640
_READ_BYTES = const(256)  # A larger read would need larger free blocks, to join it to the last one.


def field(text: str) -> bytes:
    """Encodes a string as MQTT does: a two-byte length, then UTF-8."""
    data = text.encode()
    return len(data).to_bytes(2, "big") + data


def publish(topic: str, payload: str, retain: int = RETAIN) -> tuple[int, bytes]:
    """Returns a PUBLISH packet, which is retained unless `retain` is 0."""
    return PUBLISH | retain, field(topic) + payload.encode()


def subscribe(topics: list[str]) -> tuple[int, bytes]:
    """Returns a SUBSCRIBE packet for the topic filters, at QoS 0."""
    return SUBSCRIBE, b"\0\1" + b"".join([field(topic) + b"\0" for topic in topics])


def hello(
    client: str, keepalive_s: int, will_topic: str, user: str | None, password: str | None
) -> bytes:
    """Returns the body of CONNECT, for a clean session with "offline" as its retained will."""
    flags, body = 0x26, field(client) + field(will_topic) + field("offline")
    for flag, text in ((0x80, user), (0x40, password)):
        if text:
            flags, body = flags | flag, body + field(text)
    return field("MQTT") + bytes((4, flags)) + keepalive_s.to_bytes(2, "big") + body


class Connection:
    """Frames MQTT packets on a non-blocking stream.

    Memory stays bounded as long as the caller sends only when `unsent` is empty.
    """

    def __init__(self, stream: "Any") -> None:
        self.stream = stream
        self.unsent = self._received = b""
        self.cut = b""  # the start of the last body, if it was oversized
        self._skip = 0  # the bytes of the last packet that are still to be discarded

    def send(self, kind: int, body: bytes = b"") -> None:
        """Queues a packet for `flush`. `kind` is its first byte."""
        head, length = bytearray((kind,)), len(body)
        while length > 127:
            head.append(length & 127 | 128)
            length >>= 7
        head.append(length)
        self.unsent += bytes(head) + body

    def flush(self) -> None:
        """Writes as much of `unsent` as the stream takes without blocking."""
        if self.unsent:
            self.unsent = self.unsent[self.stream.write(self.unsent) or 0 :]

    def receive(self) -> tuple[int, bytes | None] | None:
        """Returns the next packet's first byte and body, or None if nothing has arrived.

        A packet over MOST_PACKET_BYTES has None for its body, and its start is left in `cut`. The
        result (0, None) means that bytes arrived but the packet is not complete. Raises OSError if
        the connection is closed or the peer does not speak MQTT.
        """
        packet = self._packet()
        if packet:
            return packet
        data = self.stream.read(_READ_BYTES)
        if data is None:
            return None
        if not data:
            raise OSError("the broker closed the connection")
        self._received += data
        return self._packet() or (0, None)

    def _packet(self) -> tuple[int, bytes | None] | None:
        """Takes the next packet from the bytes already received, if it is there."""
        data = self._received[self._skip :]
        self._skip -= len(self._received) - len(data)
        self._received, length = data, 0
        for at in range(1, len(data)):
            if at > 4:
                raise OSError("the broker does not speak MQTT")
            length |= (data[at] & 127) << 7 * (at - 1)
            if data[at] < 128:
                if len(data) <= at + min(length, MOST_PACKET_BYTES):
                    return None
                self.cut = data[at + 1 : at + 300] if length > MOST_PACKET_BYTES else b""
                self._skip = at + 1 + length
                return data[0], data[at + 1 : self._skip] if length <= MOST_PACKET_BYTES else None
        return None
