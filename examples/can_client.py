"""Runs a drive over the SBus with python-can.

python can_client.py [socketcand HOST:PORT | slcan socket://HOST:PORT | socketcan vcan0]
"""

import struct
import sys
from collections.abc import Sequence

import can
from tour import tour


def connect(interface: str = "socketcand", where: str = "127.0.0.1:29536") -> can.BusABC:
    if interface == "socketcand":
        host, port = where.rsplit(":", 1)
        return can.Bus("can0", interface, host=host, port=int(port), tcp_tune=True)
    if interface == "slcan":
        return can.Bus(where, interface, bitrate=500_000, sleep_after_open=0)
    return can.Bus(where, interface)


class SbusDrive:
    timeout_index = 8602

    def __init__(self, bus: can.BusABC, address: int = 1) -> None:
        self.bus = bus
        self.base = 8 * address

    def ask(self, identifier: int, data: bytes) -> bytes:
        """A drive answers on the next identifier."""
        self.bus.send(can.Message(arbitration_id=identifier, data=data, is_extended_id=False))
        while (answer := self.bus.recv(timeout=10)) is not None:
            if answer.arbitration_id == identifier + 1:
                return bytes(answer.data)
        raise TimeoutError(f"no answer to identifier {identifier}")

    def exchange(self, words: Sequence[int]) -> list[int]:
        layout = struct.Struct(f">{len(words)}H")
        return list(layout.unpack(self.ask(self.base + 3, layout.pack(*words))))

    def service(self, request: bytes) -> bytes:
        return self.ask(self.base + 515, request)


if __name__ == "__main__":
    with connect(*sys.argv[1:]) as connection:
        tour(SbusDrive(connection))
