"""A PLC's state machine for one positioning axis on Modbus TCP. It never blocks within a scan.

After an alarm it stops the axis, drops its job, and waits until somebody acknowledges.

vdrive serve rig.toml
python plc.py [HOST PORT]
"""

import socket
import struct
import sys
import time
from enum import Enum, auto

SCAN_MS = 10
SILENCE_MS = 100
SPEED_RPM, RAMP_MS = 1500, 500

ENABLE, RESET, START, JOG, REFERENCE, AUTOMATIC = 0x06, 0x40, 0x100, 0x800, 0x1000, 0x1800
TURNING, REFERENCED, IN_POSITION, FAULT, LIMIT_SWITCHES = 0x01, 0x04, 0x08, 0x20, 0xC0

# Function 23 writes and reads the six words from register 4.
REQUEST = struct.Struct(">HHHBB4HB" + "HiHHH")
REPLY = struct.Struct(">9x" + "Hi6x")


class Link:
    """One request a scan. Its reply is picked up in a later one."""

    def __init__(self, address: tuple[str, int]) -> None:
        self.address = address
        self.socket: socket.socket | None = None
        self.received = b""

    def send(self, control: int, target_mm: int) -> None:
        head = 0, 0, REQUEST.size - 6, 0, 23, 4, 6, 4, 6, 12
        try:
            if self.socket is None:
                self.socket = socket.create_connection(self.address, SCAN_MS / 1000)
                self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.socket.setblocking(False)
            self.socket.sendall(
                REQUEST.pack(*head, control, target_mm, SPEED_RPM, RAMP_MS, RAMP_MS)
            )
        except OSError:
            self.close()

    def receive(self) -> tuple[int, int] | None:
        """The newest status word and position, if any have come."""
        try:
            while self.socket and (data := self.socket.recv(4096)):
                self.received += data
            self.close()
        except BlockingIOError:
            pass
        except OSError:
            self.close()
        newest = None
        while len(self.received) >= 6 and len(self.received) >= (size := 6 + self.received[5]):
            reply, self.received = self.received[:size], self.received[size:]
            newest = REPLY.unpack(reply) if size == REPLY.size else newest
        return newest

    def close(self) -> None:
        if self.socket:
            self.socket.close()
        self.socket, self.received = None, b""


class State(Enum):
    STARTING = auto()
    REFERENCING = auto()
    READY = auto()
    MOVING = auto()
    ALARM = auto()
    RESETTING = auto()


CONTROL = {
    State.STARTING: 0,
    State.REFERENCING: ENABLE | REFERENCE | START,
    State.READY: ENABLE | AUTOMATIC,
    State.MOVING: ENABLE | AUTOMATIC | START,
    State.ALARM: 0,
    State.RESETTING: ENABLE | JOG | RESET,
}


class Plc:
    def __init__(self, address: tuple[str, int]) -> None:
        self.link = Link(address)
        self.state, self.alarm = State.STARTING, ""
        self.status = self.position_mm = self.target_mm = 0
        self.silent_ms = self.state_ms = 0

    def move_to(self, mm: int) -> None:
        if self.state is State.READY:
            self.target_mm = mm
            self.enter(State.MOVING)

    def acknowledge(self) -> None:
        if self.state is State.ALARM:
            self.alarm = ""
            self.enter(State.RESETTING)

    def scan(self) -> None:
        self.silent_ms += SCAN_MS
        self.state_ms += SCAN_MS
        if reply := self.link.receive():
            (self.status, self.position_mm), self.silent_ms = reply, 0
        if self.state is not State.ALARM and (alarm := self.trouble()):
            self.alarm = alarm
            self.enter(State.ALARM)
        elif reply and (state := self.next_state()):
            self.enter(state)
        self.link.send(CONTROL[self.state], self.target_mm)

    def enter(self, state: State) -> None:
        self.state, self.state_ms = state, 0

    def trouble(self) -> str:
        if self.silent_ms > SILENCE_MS:
            return "no connection"
        # A reset takes a few scans to show.
        if self.status & FAULT and (self.state is not State.RESETTING or self.state_ms > 100):
            return f"fault {self.status >> 8}"
        return ""

    def next_state(self) -> State | None:
        is_at_rest = not self.status & (TURNING | FAULT | LIMIT_SWITCHES)
        is_referenced = bool(self.status & REFERENCED)
        # "In position" tells of the old target for a scan or two, so compare the place too.
        has_arrived = bool(self.status & IN_POSITION) and self.position_mm == self.target_mm
        match self.state:
            case State.STARTING | State.RESETTING if is_at_rest:
                return State.READY if is_referenced else State.REFERENCING
            case State.REFERENCING if is_referenced and is_at_rest:
                return State.READY
            case State.MOVING if has_arrived and is_at_rest:
                return State.READY
        return None


def main(host: str = "127.0.0.1", port: str = "5020") -> None:
    plc = Plc((host, int(port)))
    for target_mm in (None, 250, 20):
        if target_mm is not None:
            plc.move_to(target_mm)
        while plc.state not in (State.READY, State.ALARM):
            plc.scan()
            time.sleep(SCAN_MS / 1000)
        print(plc.alarm or f"at {plc.position_mm} mm")


if __name__ == "__main__":
    main(*sys.argv[1:])
