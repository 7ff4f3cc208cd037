"""What every example does with its drive: run it, tune it, let it time out, and reset it."""

import struct
import time
from collections.abc import Callable, Sequence
from typing import Protocol

STOP, RUN, RESET = 0x0002, 0x0006, 0x0040
FAULT_BIT = 0x0020
STEPS_PER_RPM = 5
READ, WRITE_TO_RAM = 0x31, 0x33
STATUS, RAMP_UP = 8310, 8470


class Drive(Protocol):
    timeout_index: int

    def exchange(self, words: Sequence[int]) -> list[int]:
        """Sends PO words and returns as many PI words."""

    def service(self, request: bytes) -> bytes:
        """Sends eight bytes on the parameter channel and returns the answer."""


def parameter(drive: Drive, service: int, index: int, value: int = 0) -> int:
    answer = drive.service(struct.pack(">BBHi", service, 0, index, value))
    if answer[0] & 0x80:
        raise RuntimeError(f"index {index} was refused with code {answer[4:].hex()}")
    return int.from_bytes(answer[4:], "big", signed=True)


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 20
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the drive did not get there; try `vdrive why`")
        time.sleep(0.01)


def tour(drive: Drive) -> None:
    speed = 1000 * STEPS_PER_RPM
    parameter(drive, WRITE_TO_RAM, RAMP_UP, 1500)
    print("ramp up:", parameter(drive, READ, RAMP_UP), "ms for 3000 rpm")
    wait_until(lambda: drive.exchange([RUN, speed, 0])[1] == speed)
    print("running at 1000 rpm")

    # Parameter reads do not feed the timeout, so they can watch it run out.
    parameter(drive, WRITE_TO_RAM, drive.timeout_index, 500)
    drive.exchange([RUN, speed, 0])
    wait_until(lambda: parameter(drive, READ, STATUS) & FAULT_BIT)
    print("went silent: fault", parameter(drive, READ, STATUS) >> 8)

    wait_until(lambda: not drive.exchange([STOP | RESET, 0, 0])[0] & FAULT_BIT)
    parameter(drive, WRITE_TO_RAM, drive.timeout_index, 0)
    wait_until(lambda: drive.exchange([STOP, 0, 0])[:2] == [0x0206, 0])
    print("reset and stopped")
