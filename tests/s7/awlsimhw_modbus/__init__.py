"""A hardware module that awlsim loads into its own process: one drive's six words on Modbus TCP.

PO1 to PO6 are QW 0 to QW 10, and PI1 to PI6 are IW 0 to IW 10. DRIVE_ADDRESS names the port.
"""

import os
import struct

from awlsim.core.hardware import AbstractHardwareInterface
from modbus_client import ModbusDrive, connect

WORDS = struct.Struct(">6H")


class HardwareInterface(AbstractHardwareInterface):
    name = "modbus"
    description = "One drive on Modbus TCP."

    def doStartup(self):
        self.drive = ModbusDrive(connect(os.environ["DRIVE_ADDRESS"]))
        self.inputs = bytes(WORDS.size)

    def doShutdown(self):
        self.drive.client.close()

    def readInputs(self):
        self.sim.cpu.storeInputRange(0, bytearray(self.inputs))

    def writeOutputs(self):
        outputs = WORDS.unpack(self.sim.cpu.fetchOutputRange(0, WORDS.size))
        self.inputs = WORDS.pack(*self.drive.exchange(outputs))
