"""Runs a drive over Modbus TCP with pymodbus.

python modbus_client.py [HOST:PORT]
"""

import struct
import sys
from collections.abc import Sequence

from pymodbus.client import ModbusTcpClient
from tour import tour

PROCESS_DATA, PARAMETER_CHANNEL = 4, 0x200


def connect(where: str = "127.0.0.1:5020") -> ModbusTcpClient:
    host, port = where.rsplit(":", 1)
    return ModbusTcpClient(host, port=int(port), timeout=10)


class ModbusDrive:
    timeout_index = 8606

    def __init__(self, client: ModbusTcpClient) -> None:
        self.client = client

    def ask(self, address: int, words: Sequence[int]) -> list[int]:
        answer = self.client.readwrite_registers(
            read_address=address,
            read_count=len(words),
            write_address=address,
            values=list(words),
            device_id=0,
        )
        if answer.isError():
            raise RuntimeError(f"exception {answer.exception_code}")
        return list(answer.registers)

    def exchange(self, words: Sequence[int]) -> list[int]:
        return self.ask(PROCESS_DATA, words)

    def service(self, request: bytes) -> bytes:
        return struct.pack(">4H", *self.ask(PARAMETER_CHANNEL, struct.unpack(">4H", request)))


if __name__ == "__main__":
    with connect(*sys.argv[1:]) as connection:
        tour(ModbusDrive(connection))
