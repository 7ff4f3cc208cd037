"""A PLC that references, jogs and positions the built-in axis4, hits a limit switch and recovers.

python positioning_plc.py [HOST:PORT]
"""

import struct
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

from modbus_client import ModbusDrive, connect

SCAN_MS = 10
RAMP_MS = 500
PATIENCE_MS = 30_000

ENABLE, RESET, START, JOG_CW, JOG_CCW = 0x0006, 0x0040, 0x0100, 0x0200, 0x0400
JOG, REFERENCE, AUTOMATIC = 0x0800, 0x1000, 0x1800
TURNING, REFERENCED, IN_POSITION, FAULT, CW_LIMIT = 0x01, 0x04, 0x08, 0x20, 0x40


@dataclass
class Status:
    word: int
    mm: int

    def has(self, bits: int) -> bool:
        return self.word & bits == bits


class Axis:
    def __init__(self, drive: ModbusDrive, wait: Callable[[int], None]) -> None:
        self.drive, self.wait = drive, wait

    def until(
        self, done: Callable[[Status], bool], control: int, mm: int = 0, rpm: int = 1500
    ) -> Status:
        """Sends the same six words in every scan, until the status is as wanted."""
        packed = struct.pack(">Hi3H", ENABLE | control, mm, rpm, RAMP_MS, RAMP_MS)
        for _ in range(PATIENCE_MS // SCAN_MS):
            words = self.drive.exchange(struct.unpack(">6H", packed))
            status = Status(*struct.unpack(">Hi", struct.pack(">3H", *words[:3])))
            if done(status):
                return status
            self.wait(SCAN_MS)
        raise TimeoutError(f"the axis stays at status {status.word:#06x}; ask `vdrive why`")

    def stop(self) -> Status:
        return self.until(lambda status: not status.has(TURNING), 0)

    def reference(self) -> Status:
        self.until(lambda status: not status.has(REFERENCED), REFERENCE | START)
        return self.until(
            lambda status: status.has(REFERENCED) and status.mm == 0, REFERENCE | START
        )

    def go(self, mm: int) -> Status:
        # "In position" still tells of the last target for a scan or two, so check the place too.
        return self.until(lambda it: it.has(IN_POSITION) and it.mm == mm, AUTOMATIC | START, mm)


def shift(axis: Axis, tell: Callable[[str], None]) -> None:
    tell(f"referenced at {axis.reference().mm} mm")

    axis.until(lambda status: status.mm >= 50, JOG | JOG_CW, rpm=600)
    axis.stop()
    tell("jogged past 50 mm")
    tell(f"positioned at {axis.go(1000).mm} mm")

    fault = axis.until(lambda status: status.has(FAULT | CW_LIMIT), JOG | JOG_CW, rpm=300).word >> 8
    axis.stop()
    tell(f"on the limit switch: fault {fault}")

    # The reset makes the drive move clear, and costs it its reference.
    axis.until(lambda status: not status.word & (FAULT | CW_LIMIT), JOG | RESET)
    axis.stop()
    tell("moved clear")
    axis.until(lambda status: status.mm <= 100, JOG | JOG_CCW, rpm=2400)
    axis.stop()
    axis.reference()
    tell(f"referenced again, and positioned at {axis.go(20).mm} mm")


if __name__ == "__main__":
    with connect(sys.argv[1] if sys.argv[1:] else "127.0.0.1:5024") as connection:
        shift(Axis(ModbusDrive(connection), lambda ms: time.sleep(ms / 1000)), print)
