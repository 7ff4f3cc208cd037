"""A PLC that gives orders to the IPOS program batch/batch.ipc, in process data of their own.

python batch_plc.py [HOST:PORT]
"""

import sys
import time
from collections.abc import Callable

from modbus_client import PROCESS_DATA, ModbusDrive, connect
from tour import FAULT_BIT, RUN

SCAN_MS = 10
INCREMENTS_PER_TURN = 4096


def order(
    drive: ModbusDrive, strokes: int, rpm: int, ms: int, wait: Callable[[int], None]
) -> float:
    """Scans until the order is done, and returns the motor's position in turns."""
    last = drive.client.read_holding_registers(PROCESS_DATA + 1, device_id=0).registers[0]
    number = (last + 1) % 0x8000
    while True:
        status, finished, _, high, low = drive.exchange([RUN, number, strokes, rpm & 0xFFFF, ms])
        if status & FAULT_BIT:
            raise RuntimeError(f"fault {status >> 8}")
        if finished == number:
            increments = int.from_bytes((high << 16 | low).to_bytes(4), signed=True)
            return increments / INCREMENTS_PER_TURN
        wait(SCAN_MS)


if __name__ == "__main__":
    with connect(*sys.argv[1:]) as connection:
        for speed in (600, -600):
            turns = order(ModbusDrive(connection), 3, speed, 200, lambda ms: time.sleep(ms / 1000))
            print(f"3 strokes at {speed} rpm: at {round(turns)} turns")
