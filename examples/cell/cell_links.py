"""The way to one station, on each fieldbus. A link connects when it is first used, and again after
it has been closed. Every failure is an OSError."""

import os
import struct
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

import cell_ethernet_ip
import cell_profinet

PROCESS_DATA = 4
# A cyclic connection has the timeout that a drive has on Modbus.
TIMEOUT_MS = 500

CyclicStation = cell_ethernet_ip.Station | cell_profinet.Station


def checked(call: Callable[[], Any]) -> Any:
    """The class of a reply has another name in each release of pymodbus."""
    try:
        reply = call()
    except ModbusException as error:
        raise ConnectionError(str(error)) from error
    if reply.isError():
        raise ConnectionError(f"exception {reply.exception_code}")
    return reply


class ModbusLink:
    def __init__(self, host: str, port: int) -> None:
        self.client = ModbusTcpClient(host, port=port, retries=0)

    def swap_words(self, words: Sequence[int]) -> Sequence[int]:
        call = partial(
            self.client.readwrite_registers,
            read_address=PROCESS_DATA,
            read_count=len(words),
            write_address=PROCESS_DATA,
            values=list(words),
            device_id=0,
        )
        return list(checked(call).registers)

    def swap_bits(self, bits: Sequence[bool], count: int) -> Sequence[bool]:
        checked(lambda: self.client.write_coils(0, list(bits)))
        # The reply is padded to whole bytes.
        return list(checked(lambda: self.client.read_discrete_inputs(0, count=count)).bits[:count])

    def close(self) -> None:
        self.client.close()  # type: ignore[no-untyped-call]


class CyclicLink:
    """`order` is the byte order of a word, as `struct` writes it."""

    def __init__(self, connect: Callable[[int, int, int], CyclicStation], order: str) -> None:
        self.connect, self.order = connect, order
        self.station: CyclicStation | None = None

    def swap(self, outputs: bytes, input_bytes: int) -> bytes:
        self.station = self.station or self.connect(len(outputs), input_bytes, TIMEOUT_MS)
        return self.station.exchange(outputs)

    def swap_words(self, words: Sequence[int]) -> Sequence[int]:
        layout = struct.Struct(f"{self.order}{len(words)}H")
        return layout.unpack(self.swap(layout.pack(*words), layout.size))

    def swap_bits(self, bits: Sequence[bool], count: int) -> Sequence[bool]:
        """The cabinet's bits fit one word each way, with the first in bit 0 of byte 0."""
        outputs = sum(bit << at for at, bit in enumerate(bits)).to_bytes(2, "little")
        inputs = int.from_bytes(self.swap(outputs, 2), "little")
        return [inputs >> at & 1 == 1 for at in range(count)]

    def close(self) -> None:
        if self.station:
            self.station.close()
        self.station = None


def link_to(name: str, ports: Mapping[str, str]) -> ModbusLink | CyclicLink:
    """Takes the fieldbus that the station has among the ports."""
    if address := ports.get(f"{name}.profinet"):
        interface, mac = os.environ.get("PLC_INTERFACE", "plc0"), address.split()[1]
        return CyclicLink(partial(cell_profinet.Station, (interface, mac)), ">")
    if address := ports.get(f"{name}.ethernet_ip"):
        return CyclicLink(partial(cell_ethernet_ip.Station, host_and_port(address)), "<")
    return ModbusLink(*host_and_port(ports[f"{name}.modbus"]))


def host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    return host, int(port)
