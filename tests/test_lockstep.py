"""100 runs of send-then-step give one result. vcan/ has the same for SocketCAN."""

import os
import tty

import pytest

from harness import one_result, rig

CAN = "t00B40006{:04X}\r"


def telegram(word):
    return bytes([2, 0xFF, 3, 0, 6, word >> 8, word & 0xFF, 0xF8 ^ word >> 8 ^ word & 0xFF])


PORTS = {
    "can0.socketcand": ("sbus", lambda word: b"< send B 4 0 6 %X %X >" % divmod(word, 256)),
    "can0.slcan": ("sbus", lambda word: CAN.format(word).encode()),
    "line0.tcp": ("rs485", telegram),
    "d.modbus": (
        "fieldbus",
        lambda word: bytes.fromhex(f"0000 0000 000B 00 10 0004 0002 04 0006 {word:04X}"),
    ),
}
OPENING = {"can0.socketcand": b"< open can0 >", "can0.slcan": b"O\r"}


@pytest.mark.parametrize("port", PORTS)
def test_over_tcp(serve, port):
    source, message = PORTS[port]
    daemon = serve(rig(source))
    connection = daemon.connect(port)
    connection.sendall(OPENING.get(port, b""))
    one_result(daemon, lambda word: connection.sendall(message(word)))


@pytest.mark.parametrize(("port", "like"), [("can0.slcan",) * 2, ("line0.pty", "line0.tcp")])
def test_over_a_pty(serve, port, like):
    source, message = PORTS[like]
    daemon = serve(rig(source, sbus="slcan = 'can0.tty'"))
    with open(os.open(daemon.ports[port], os.O_RDWR | os.O_NOCTTY), "wb", buffering=0) as pty:
        pty.write(OPENING.get(port, b""))
        one_result(daemon, lambda word: pty.write(message(word)))


def test_over_a_pty_that_stands_in_for_a_serial_device(serve):
    master, slave = os.openpty()
    tty.setraw(slave)
    daemon = serve(rig("rs485", rs485=f"device = '{os.ttyname(slave)}'"))
    one_result(daemon, lambda word: os.write(master, telegram(word)))
    os.close(master)
    os.close(slave)
