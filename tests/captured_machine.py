"""Runs a drive of a daemon as a PLC would, while real tools capture the bus.

python captured_machine.py modbus|sbus|rs485|realtime

It writes its captures and `skew.txt` into the current folder. But for `realtime`, the daemon has
the manual clock, and is stepped to the wall time before each request. So a stalled computer loses
no simulated time, and the captured times are the daemon's but for the time of one exchange. The
longest of these is the skew, and a run with too much of it is done again.
"""

import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from tour import READ, RESET, RUN, STATUS, WRITE_TO_RAM, parameter
from vdrive import Client

from harness import Daemon, eventually, rig

RAPID_STOP = 0x0000
SPEED, HEAT_SINK, RAMP_DOWN, STOP_RAMP = 8318, 8327, 8471, 8476
MODBUS_PORT = 5020
TIMEOUTS = "P883 = 1\nP812 = 1\nP819 = 1\nP833 = 'rapid-fault'"
# The second ramp is like the first, so the input that selects it changes a status bit alone.
SETTINGS = f"{TIMEOUTS}\nP134 = 2\nP601 = 'ramp-set'"
POLL_S = 0.02
# The default tolerance covers this much, with the 5 ms of the slow buses.
GOOD_SKEW_MS = 80
MOST_RUNS = 4


def machine(source, ports=""):
    return rig(source, SETTINGS, sbus=ports)


class Plc:
    def __init__(self, drive, api):
        self.drive, self.api = drive, api
        self.start = time.monotonic()
        self.stepped_ms = self.skew_ms = 0

    def now_ms(self):
        return round(1000 * (time.monotonic() - self.start))

    def ask(self, request):
        now_ms = self.now_ms()
        if self.api and now_ms > self.stepped_ms:
            self.api.step(now_ms - self.stepped_ms)
        self.stepped_ms = now_ms
        request()
        self.skew_ms = max(self.skew_ms, self.now_ms() - now_ms)

    def repeat(self, seconds, *requests):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            for request in requests:
                self.ask(request)
            time.sleep(POLL_S)

    def send(self, seconds, control, rpm):
        self.repeat(seconds, lambda: self.drive.exchange([control, 5 * rpm, 0]))

    def reading(self, index):
        return lambda: parameter(self.drive, READ, index)

    def live(self):
        """Start, change a setting, slow down, fall silent but for reads, and reset the timeout."""
        self.send(0.5, RAPID_STOP, 0)
        self.send(2, RUN, 1500)
        self.ask(lambda: parameter(self.drive, WRITE_TO_RAM, STOP_RAMP, 3000))
        self.ask(self.reading(RAMP_DOWN))
        self.ask(self.reading(HEAT_SINK))
        self.send(1, RUN, 900)
        self.repeat(2.5, self.reading(STATUS), self.reading(SPEED))
        self.send(0.5, RAPID_STOP, 0)
        self.send(0.5, RESET, 0)


@contextmanager
def capturing(command, path, send_mark):
    """A tool has begun, and has written all, once a mark that is sent then is in its file."""

    def await_mark(mark):
        def is_written():
            send_mark(mark)
            time.sleep(0.1)
            written = path.read_bytes() if path.exists() else b""
            return mark in written or mark.hex().upper().encode() in written

        # In the emulator that provides vcan, tshark takes longer than `eventually` waits.
        deadline = time.monotonic() + 300
        while not is_written():
            assert tool.poll() is None and time.monotonic() < deadline, f"{command} is deaf"

    path.unlink(missing_ok=True)
    with subprocess.Popen(command, shell=True) as tool:
        try:
            await_mark(b"begin...")
            yield
            await_mark(b"end.....")
        finally:
            tool.terminate()


def tshark(interface, name, send_mark, keep=""):
    return capturing(f"exec tshark -q -i {interface} {keep} -w {name}", Path(name), send_mark)


def on_modbus(daemon, stack):
    import modbus_client

    marks = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    marks.bind(("127.0.0.1", 0))
    stack.enter_context(
        tshark("lo", "modbus.pcapng", lambda mark: marks.sendto(mark, marks.getsockname()))
    )
    client = stack.enter_context(modbus_client.connect(daemon.ports["d.modbus"]))
    return modbus_client.ModbusDrive(client)


def on_sbus(_, stack):
    import can
    import can_client

    bus = stack.enter_context(can_client.connect("socketcan", "vcan0"))

    def send_mark(mark):
        bus.send(can.Message(arbitration_id=0x7E1, data=mark, is_extended_id=False))

    stack.enter_context(tshark("vcan0", "sbus.pcapng", send_mark))
    stack.enter_context(capturing("exec candump -L vcan0 >sbus.log", Path("sbus.log"), send_mark))
    return can_client.SbusDrive(bus)


class LoggedLine:
    """A serial port that writes a timed hex log, as a sniffer on the line would."""

    def __init__(self, line, log):
        self.line, self.log = line, log

    def note(self, direction, data):
        print(f"{time.time():.6f} {direction} {data.hex(' ')}", file=self.log)
        return data

    def write(self, data):
        self.line.write(self.note("TX", data))

    def read(self, count):
        return self.note("RX", self.line.read(count))


def on_rs485(daemon, stack):
    import serial_client

    line = stack.enter_context(serial_client.connect(f"socket://{daemon.ports['line0.tcp']}"))
    return serial_client.SerialDrive(LoggedLine(line, stack.enter_context(open("rs485.log", "w"))))


# The rig, the way to the drive, and the daemon's clock.
BUSES = {
    "modbus": (
        machine("fieldbus").replace("modbus = 0", f"modbus = {MODBUS_PORT}"),
        on_modbus,
        "manual",
    ),
    "sbus": (machine("sbus", "socketcan = 'vcan0'"), on_sbus, "manual"),
    "rs485": (machine("rs485"), on_rs485, "manual"),
    "realtime": (machine("rs485"), on_rs485, "realtime"),
}


def run(text, connect, clock):
    """Returns how far the daemon's time can have been from the captured one."""
    with ExitStack() as stack:
        daemon = Daemon(Path.cwd(), text, ["--clock", clock])
        stack.callback(daemon.stop)
        api = stack.enter_context(closing(Client(daemon.ready["http"])))
        eventually(lambda: api.get("d.state"))
        drive = connect(daemon, stack)
        lost_before = daemon.metric("vdrive_cycles_lost_total") if clock == "realtime" else 0
        plc = Plc(drive, api if clock == "manual" else None)
        plc.live()
        lost = daemon.metric("vdrive_cycles_lost_total") if clock == "realtime" else 0
        return plc.skew_ms + round(lost - lost_before)


if __name__ == "__main__":
    for _ in range(MOST_RUNS):
        if (skew_ms := run(*BUSES[sys.argv[1]])) <= GOOD_SKEW_MS:
            break
    Path("skew.txt").write_text(str(skew_ms))
