"""Runs a drive over RS-485 with pyserial.

python serial_client.py [PATH | socket://HOST:PORT]
"""

import struct
import sys
from collections.abc import Sequence
from functools import reduce
from operator import xor

import serial
from tour import tour

REQUEST, RESPONSE = 0x02, 0x1D
ACYCLIC_PARAMETER = 0x86


def connect(where: str = "socket://127.0.0.1:4850") -> serial.Serial:
    return serial.serial_for_url(where, 9600, parity=serial.PARITY_EVEN, timeout=10)


class SerialDrive:
    timeout_index = 8599

    def __init__(self, line: serial.Serial, address: int = 1) -> None:
        self.line = line
        self.address = address

    def ask(self, kind: int, data: bytes) -> bytes:
        request = bytes([REQUEST, self.address, kind]) + data
        self.line.write(request + bytes([reduce(xor, request)]))
        answer = self.line.read(len(request) + 1)
        if answer[:3] != bytes([RESPONSE, self.address, kind]) or reduce(xor, answer) != 0:
            raise RuntimeError(f"bad answer: {answer.hex(' ') or 'none'}")
        return answer[3:-1]

    def exchange(self, words: Sequence[int]) -> list[int]:
        """Types 1, 3 and 5 are cyclic, with one, two and three words."""
        layout = struct.Struct(f">{len(words)}H")
        return list(layout.unpack(self.ask(2 * len(words) - 1, layout.pack(*words))))

    def service(self, request: bytes) -> bytes:
        return self.ask(ACYCLIC_PARAMETER, request)


if __name__ == "__main__":
    with connect(*sys.argv[1:]) as connection:
        tour(SerialDrive(connection))
