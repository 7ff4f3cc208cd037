"""A PLC that commands the MQx of transfer/rig.toml, whose program runs two MOVIMOT drives.

python transfer_plc.py [HOST:PORT]
"""

import sys
import time
from collections.abc import Callable

from modbus_client import ModbusDrive, connect

SCAN_MS = 20
RAMP_MS = 500
PATIENCE_MS = 10_000
OUTPUT_STAGE_ON = 1


def command(module: ModbusDrive, percent: int, wait: Callable[[int], None]) -> None:
    """Scans until both belts run, or with 0 per cent, until both stand."""
    wanted = OUTPUT_STAGE_ON if percent else 0
    for _ in range(PATIENCE_MS // SCAN_MS):
        infeed, outfeed, silent = module.exchange([1 if percent else 0, percent, RAMP_MS])
        if silent:
            raise RuntimeError("a belt does not answer")
        if infeed & OUTPUT_STAGE_ON == outfeed & OUTPUT_STAGE_ON == wanted:
            return
        wait(SCAN_MS)
    raise TimeoutError(f"the status words stay at {infeed:#06x} and {outfeed:#06x}")


if __name__ == "__main__":
    with connect(*sys.argv[1:]) as connection:
        for speed, news in ((50, "both belts run"), (0, "both belts stand")):
            command(ModbusDrive(connection), speed, lambda ms: time.sleep(ms / 1000))
            print(news)
