"""RS-485 on a pty, on TCP and on a serial device."""

import array
import fcntl
import os
import select
import termios
import time
import tty
from pathlib import Path

import pytest
import serial

from harness import CONTROL, PATIENCE, eventually, expect, rig

h = bytes.fromhex
READ_P160 = h("02 02 86 31 00 21 29 00 00 00 00 BF")
P160 = h("1D 02 86 31 00 21 29 00 02 49 F0 1B")
TIOCGEXCL, TCGETS2 = 0x80045440, 0x802C542A


def at_address_2(**options):
    return rig("rs485", **options).replace("'line0', address = 1", "'line0', address = 2")


@pytest.fixture
def daemon(serve):
    return serve(at_address_2())


def port(daemon, **settings):
    return serial.Serial(daemon.ports["line0.pty"], 9600, timeout=PATIENCE, **settings)


def read(descriptor, count):
    data = b""
    while len(data) < count:
        assert select.select([descriptor], [], [], PATIENCE)[0]
        data += os.read(descriptor, count - len(data))
    return data


def test_the_pty_is_raw_for_a_client_that_sets_nothing(daemon):
    descriptor = os.open(daemon.ports["line0.pty"], os.O_RDWR | os.O_NOCTTY)
    # Line feed, carriage return, interrupt and XOFF, written to H0 and echoed.
    os.write(descriptor, h("02 02 86 33 00 2A F8 0A 0D 03 13 70"))
    assert read(descriptor, 12) == h("1D 02 86 33 00 2A F8 0A 0D 03 13 6F")
    os.close(descriptor)


@pytest.mark.parametrize(("parity", "stopbits"), [("E", 1), ("N", 1), ("O", 2)])
def test_a_client_can_open_it_again_and_again(daemon, parity, stopbits):
    for _ in range(20):
        with port(daemon, parity=parity, stopbits=stopbits) as line:
            line.write(READ_P160)
            assert line.read(12) == P160
    assert daemon.errors("pty") == 0


def test_reopening_is_cured_without_any_traffic(daemon):
    watcher = os.open(daemon.ports["line0.pty"], os.O_RDWR | os.O_NOCTTY)
    for _ in range(3):
        port(daemon, parity="E").close()
        eventually(lambda: termios.tcgetattr(watcher)[0] & termios.IGNBRK)
    os.close(watcher)


def test_an_unread_answer_does_not_reach_the_next_client(daemon):
    descriptor = os.open(daemon.ports["line0.pty"], os.O_RDWR | os.O_NOCTTY)
    os.write(descriptor, h("02 02 01 00 00 01"))
    assert select.select([descriptor], [], [], PATIENCE)[0]
    os.write(descriptor, READ_P160)
    daemon.step(0)
    assert read(descriptor, 12) == P160
    os.close(descriptor)


def test_the_exclusive_flag_of_a_dead_client_is_cleared(daemon):
    descriptor = os.open(daemon.ports["line0.pty"], os.O_RDWR | os.O_NOCTTY)
    fcntl.ioctl(descriptor, termios.TIOCEXCL)
    flag = array.array("i", [1])
    eventually(lambda: fcntl.ioctl(descriptor, TIOCGEXCL, flag) == 0 and flag[0] == 0)
    os.close(descriptor)


def test_a_pty_that_nobody_reads_blocks_nothing(daemon):
    with port(daemon) as line:
        line.write(20_000 * READ_P160)
        daemon.api.call("Step", duration_ms=10, frames=20_000)
    assert daemon.get("state") == 2


@pytest.mark.parametrize(
    "junk", ["ff 00 13", "02 02 86 31 00 21 29 00 00 00 00 00", "02 02 47", "02 02 84", "02"]
)
def test_the_next_telegram_is_found_after_junk(daemon, junk):
    with port(daemon) as line:
        line.write(h(junk) + READ_P160)
        assert line.read(12) == P160
    assert daemon.errors("pty") == 1


@pytest.mark.parametrize("kept", range(1, 12))
def test_an_aborted_request_is_not_glued_to_its_retry(daemon, kept):
    with port(daemon) as line:
        line.write(READ_P160[:kept])
        daemon.step(0)
        line.write(READ_P160)
        assert line.read(12) == P160
    assert daemon.errors("pty") == 1


def test_send_then_step_on_the_pty(daemon):
    with port(daemon) as line:
        for telegram, state in 50 * [("02 FF 01 00 06 FA", 4), ("02 FF 01 00 01 FD", 1)]:
            line.write(h(telegram))
            daemon.step(5)
            assert daemon.get("state") == state


def test_two_drives_collide_on_address_254(serve):
    second = "[[drive]]\nname = 'e'\nmodel = 'movitrac-b'\nrs485 = { bus = 'line0', address = 3 }"
    daemon = serve(at_address_2() + second)
    connection = daemon.connect("line0.tcp")
    connection.sendall(h("02 FE 01 00 00 FD") + READ_P160)
    expect(connection, P160)
    assert daemon.errors("tcp") == 1


def test_in_real_time_an_answer_takes_at_least_its_line_time(serve):
    connection = serve(at_address_2(), clock="realtime").connect("line0.tcp")
    start = time.monotonic()
    connection.sendall(READ_P160)
    expect(connection, P160)
    assert time.monotonic() - start >= 24 * 11 / 9600 + 0.00344


def test_pacing_can_be_switched_off(serve):
    connection = serve(at_address_2(rs485="pace = false"), clock="realtime").connect("line0.tcp")
    # With pacing, the last answer would come long after this test's time limit.
    connection.sendall(10_000 * READ_P160)
    expect(connection, 10_000 * P160)


def test_a_serial_device_and_its_loss(serve):
    master, slave = os.openpty()
    tty.setraw(slave)
    device = f"device = '{Path(os.ttyname(slave))}'\nbaud = 57600"
    daemon = serve(at_address_2(rs485=device))
    settings = array.array("I", fcntl.ioctl(slave, TCGETS2, bytes(44)))
    assert settings[-1] == 57600
    # The echo of a two-wire adapter is not a request.
    os.write(master, P160 + READ_P160)
    assert read(master, 12) == P160
    os.close(master)
    eventually(lambda: "the port is lost" in daemon.log.read_text())
    assert daemon.get("state") == 2
    os.close(slave)


def plug_in(link):
    """A serial adapter behind a link, as udev makes one. Returns the far end of its line."""
    master, slave = os.openpty()
    tty.setraw(slave)
    link.unlink(missing_ok=True)
    link.symlink_to(os.ttyname(slave))
    os.close(slave)
    return master


def test_a_serial_device_that_comes_back_is_opened_again(serve, tmp_path):
    first = plug_in(tmp_path / "adapter")
    daemon = serve(at_address_2(rs485="device = 'adapter'"))
    os.close(first)
    eventually(lambda: "cannot open" in daemon.log.read_text())
    second = plug_in(tmp_path / "adapter")
    eventually(lambda: daemon.metric("vdrive_bus_connections", port="device") == 1)
    os.write(second, READ_P160)
    assert read(second, 12) == P160
    os.close(second)


def test_the_echo_of_the_rig_s_own_request_is_not_served(serve, tmp_path):
    line = plug_in(tmp_path / "adapter")
    daemon = serve(f"""{CONTROL}
[[rs485]]
name = 'line'
device = 'adapter'

[[drive]]
name = 'head'
model = 'mqx'
rs485 = {{ bus = 'line' }}

[[drive]]
name = 'roller'
model = 'movimot'
rs485 = {{ bus = 'line', address = 1 }}
""")
    wire = b""
    for _ in range(1000):
        daemon.step(1)
        while select.select([line], [], [], 0)[0]:
            sent = os.read(line, 4096)
            os.write(line, sent)
            wire += sent
    # A link with three words takes 31 ms. A served echo would be answered a second time.
    requests, answers = wire.count(h("02 01 05")), wire.count(h("1D 01 05"))
    assert 31 <= answers <= requests <= 33
    assert daemon.errors("device") == 0
    os.close(line)
