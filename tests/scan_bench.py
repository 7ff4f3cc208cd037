"""A daemon on the scan clock, and the rigs and masters that its tests share."""

import struct
from contextlib import ExitStack, closing

import can
import can_client
import modbus_client
import pytest
import serial_client
from vdrive import Client

from harness import CONTROL, ROOT

SCAN = "scan=10ms"
BUSES = {"fieldbus": "modbus", "sbus": "can0", "rs485": "line0"}
# Enable, and 1500 rpm. The ramp takes 2 s for 3000 rpm, which is 7.5 digits a millisecond.
RUN, DIGITS_PER_MS = [6, 7500, 0], 7.5


def drives(*names, port="modbus = 0", source="fieldbus"):
    """Enabled drives, in whose `port` line `{n}` counts from 1."""
    return CONTROL + "".join(
        f"""
[[drive]]
name = '{name}'
model = 'movidrive-b'
{port.replace("{n}", str(n))}
inputs = {{ DI00 = 1, DI01 = 1, DI03 = 1 }}
parameters = {{ P100 = '{source}', P101 = '{source}' }}
"""
        for n, name in enumerate(names, 1)
    )


def on_sbus(*names):
    bus = "[[sbus]]\nname = 'can0'\nsocketcand = 0\n"
    return drives(*names, port="sbus = { bus = 'can0', address = {n} }", source="sbus") + bus


class Bench:
    """A daemon on the scan clock, with its API and the masters that a test connects."""

    def __init__(self, daemon, cleanup):
        self.daemon, self.keep = daemon, cleanup.enter_context
        self.api = self.keep(closing(Client(daemon.ready["http"])))

    def modbus(self, name="d"):
        client = modbus_client.connect(self.daemon.ports[f"{name}.modbus"])
        return modbus_client.ModbusDrive(self.keep(client))

    def can(self):
        return self.keep(can_client.connect("socketcand", self.daemon.ports["can0.socketcand"]))

    def master(self, source):
        if source == "fieldbus":
            return self.modbus()
        if source == "sbus":
            return can_client.SbusDrive(self.can())
        return serial_client.SerialDrive(self.keep(serial_client.connect(self.line())))

    def line(self):
        return f"socket://{self.daemon.ports['line0.tcp']}"

    def speeds(self, *names):
        return [self.api[f"{name}.speed"] for name in names]


@pytest.fixture
def bench(serve):
    with ExitStack() as cleanup:

        def start(text, *arguments, clock=SCAN):
            return Bench(serve(text, *arguments, clock=clock), cleanup)

        yield start


@pytest.fixture
def cell_modules(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples/cell")


def frame(identifier, *words):
    data = struct.pack(f">{len(words)}H", *words)
    return can.Message(arbitration_id=identifier, data=data, is_extended_id=False)


def failure_of(drive):
    with pytest.raises(RuntimeError) as failure:
        drive.exchange(RUN)
    return str(failure.value)
