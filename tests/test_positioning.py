"""The ready positioning program of the built-in rig, under a pymodbus client."""

import subprocess
import sys

import modbus_client
import positioning_plc

from harness import ROOT

STORY = [
    "referenced at 0 mm",
    "jogged past 50 mm",
    "positioned at 1000 mm",
    "on the limit switch: fault 29",
    "moved clear",
    "referenced again, and positioned at 20 mm",
]


def test_the_example_in_lockstep(serve):
    daemon, told = serve(None, "--free-ports"), []
    with modbus_client.connect(daemon.ports["axis4.modbus"]) as client:
        axis = positioning_plc.Axis(modbus_client.ModbusDrive(client), daemon.step)
        positioning_plc.shift(axis, told.append)
    assert told == STORY
    daemon.step(1000)
    # The zero pulse left of the cam is at 0, and 20 mm are two turns.
    assert daemon.api.get("axis4.machine_position") == 8192


def test_the_example_in_real_time(serve):
    daemon = serve(None, "--free-ports", clock="realtime")
    command = [sys.executable, ROOT / "examples/positioning_plc.py", daemon.ports["axis4.modbus"]]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.stdout.splitlines() == STORY, result.stderr
