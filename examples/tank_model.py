"""A plant model of your own, in lockstep with a drive: one call for each step of the model.

A pump fills a tank that drains through a valve. The level sensor slows the pump down.
"""

from collections.abc import Iterator
from pathlib import Path

from vdrive import Client, Daemon

STEP_MS = 10
HEIGHT_M = 2.0
RISE_M_PER_TURN = 0.008
DRAIN_PER_S = 0.1
TORQUE_NM_PER_M = 2.0


def fill(rig: Client, seconds: int) -> Iterator[tuple[float, float]]:
    """Yields the level in m and the pump's speed in rpm after each second."""
    level_m = 0.0
    for _ in range(seconds):
        for _ in range(1000 // STEP_MS):
            to_drive = {
                "pump.AI1": 10 * (1 - level_m / HEIGHT_M),
                "pump.load_torque": TORQUE_NM_PER_M * level_m,
            }
            rpm = float(rig.step(STEP_MS, set=to_drive, get="pump.speed")["pump.speed"])
            level_m += (RISE_M_PER_TURN * rpm / 60 - DRAIN_PER_S * level_m) * STEP_MS / 1000
        yield level_m, rpm


if __name__ == "__main__":
    with Daemon(Path(__file__).with_name("tank.toml")) as daemon:
        for second, (level_m, rpm) in enumerate(fill(daemon, 20), 1):
            print(f"{second:2} s  {level_m:.3f} m  {rpm:4.0f} rpm")
