"""Moves the master of gantry/rig.toml, and listens to what it tells its followers.

python gantry_plc.py [MODBUS_HOST:PORT SOCKETCAND_HOST:PORT]
"""

import sys
from collections.abc import Iterator

import can
import can_client
import modbus_client
from tour import RUN

POSITION_ID = 1024
INCREMENTS_PER_TURN = 4096
STEPS_PER_RPM = 5


def positions(bus: can.BusABC) -> Iterator[float]:
    """The master's, in turns."""
    while (frame := bus.recv(timeout=10)) is not None:
        if frame.arbitration_id == POSITION_ID:
            yield int.from_bytes(frame.data, "big", signed=True) / INCREMENTS_PER_TURN
    raise TimeoutError("the master is silent")


def main(modbus: str = "127.0.0.1:5020", socketcand: str = "127.0.0.1:29536") -> None:
    with can_client.connect("socketcand", socketcand) as bus, modbus_client.connect(modbus) as plc:
        master, heard = modbus_client.ModbusDrive(plc), positions(bus)
        start = next(heard)
        master.exchange([RUN, 600 * STEPS_PER_RPM])
        for goal in (5, 10):
            next(turns for turns in heard if turns >= start + goal)
            print(f"the master has made {goal} turns")
        master.exchange([0, 0])


if __name__ == "__main__":
    main(*sys.argv[1:])
