"""proton_peer.py send|check HOST:PORT ADDRESS: Qpid Proton as an independent sender and receiver of typed messages.

`check` takes as many messages as `send` sends, and fails unless Proton's decoder finds the same types and values.
"""

import sys
from uuid import UUID

from proton import (
    UNDESCRIBED, Array, Data, Delivery, Described, Handler, Message, byte, char, decimal32, decimal64, decimal128,
    float32, int32, short, symbol, timestamp, ubyte, uint, ulong, ushort,
)
from proton.reactor import Container

HEADER, PROPERTIES, DATA, SEQUENCE, VALUE, FOOTER = 0x70, 0x73, 0x75, 0x76, 0x77, 0x78
AN_ID = UUID("123e4567-e89b-12d3-a456-426614174000")


def sections(*pairs):
    """What Proton's Message cannot hold, straight from its encoder."""
    encoded = b""
    for code, value in pairs:
        data = Data()
        data.put_object(Described(ulong(code), value))
        encoded += data.encode()
    return encoded


def message(**fields):
    return Message(**fields).encode()


MESSAGES = [
    message(
        durable=True, priority=7, ttl=3600, id=AN_ID, user_id=b"guest", address="to", subject="eu", reply_to="back",
        correlation_id=ulong(2**64 - 1), content_type="text/plain", content_encoding="identity",
        creation_time=1700000000, group_id="g", group_sequence=3, reply_to_group_id="rg",
        annotations={symbol("x-opt-n"): byte(5)}, properties={"n": short(5), "id": 2**53 + 1}, body="grüße 😀",
    ),
    message(body=[ubyte(255), ushort(65535), uint(200), ulong(1), byte(-128), short(-1), int32(-5), 5, -(2**63)]),
    message(body=[float32(0.1), 1.0, 0.5, -0.0, float("nan"), float("inf"), float32("-inf")]),
    message(body=[None, True, AN_ID, timestamp(-1), symbol("s"), char("é"), b"\xff\x00", b"text"]),
    message(body=[decimal32(0x32800001), decimal64(0xB1800000000002EE), decimal128(b"\x30\x3e" + bytes(13) + b"\x01")]),
    message(body=[Array(UNDESCRIBED, Data.SHORT, 1, 2), Array(symbol("d"), Data.SYMBOL, symbol("a"))]),
    message(body=Described(symbol("acme:point"), [1.5, Described(ulong(9), "x")])),
    message(body={"b": "first", "10": "second", "9": "third", "__proto__": {symbol("k"): "v"}}),
    message(body={int32(1): "one", AN_ID: None}),
    message(body=b"\xff\x00", inferred=True),
    message(subject="no body"),
    sections((DATA, b"a"), (DATA, b"\xff"), (FOOTER, {symbol("x-opt-f"): True})),
    sections((SEQUENCE, [int32(1)]), (SEQUENCE, ["two"])),
    sections((VALUE, None)),
]


def tree(data):
    kind = data.type()
    if kind not in (Data.DESCRIBED, Data.ARRAY, Data.LIST, Data.MAP):
        return Data.type_name(kind), repr(data.get_object())
    label = (Data.type_name(kind), data.get_array()[1:] if kind == Data.ARRAY else None)
    members = []
    data.enter()
    while data.next():
        members.append(tree(data))
    data.exit()
    return label, members


def meaning(encoded):
    """Each section as a tree of types and values, less the absent fields that an encoder is free to leave out."""
    found = []
    while encoded:
        data = Data()
        encoded = encoded[data.decode(encoded):]
        data.rewind()
        data.next()
        code = int(data.get_object().descriptor)
        value = tree(data)[1][1]
        if code in (HEADER, PROPERTIES):
            found += [(code, index, field) for index, field in enumerate(value[1]) if field[0] != "null"]
        else:
            found.append((code, value))
    return found


class Peer(Handler):
    def __init__(self, sending, url, address):
        self.sending, self.url, self.address = sending, url, address
        self.sent = 0
        self.results = []

    def on_reactor_init(self, event):
        connection = event.container.connect(self.url, reconnect=False, allowed_mechs="ANONYMOUS")
        if self.sending:
            event.container.create_sender(connection, self.address)
        else:
            event.container.create_receiver(connection, self.address).flow(len(MESSAGES))

    def on_link_flow(self, event):
        while self.sending and event.link.credit and self.sent < len(MESSAGES):
            event.link.delivery(str(self.sent))
            event.link.stream(MESSAGES[self.sent])
            event.link.advance()
            self.sent += 1

    def on_delivery(self, event):
        delivery = event.delivery
        if self.sending:
            self.results.append(delivery.remote_state == Delivery.ACCEPTED)
        elif delivery.readable and not delivery.partial:
            got, expected = meaning(event.link.recv(delivery.pending)), meaning(MESSAGES[len(self.results)])
            if got != expected:
                print(f"expected {expected}\n     got {got}", file=sys.stderr)
            self.results.append(got == expected)
            delivery.update(Delivery.ACCEPTED)
        else:
            return
        delivery.settle()
        if len(self.results) == len(MESSAGES):
            event.connection.close()

    def on_link_remote_close(self, event):
        event.connection.close()


peer = Peer(sys.argv[1] == "send", *sys.argv[2:])
Container(peer).run()
print(f"{sum(peer.results)} of {len(MESSAGES)}")
sys.exit(0 if sum(peer.results) == len(MESSAGES) else 1)
