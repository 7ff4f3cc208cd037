"""What holds for every TCP port."""

import contextlib
import os
import random
import re
import resource
import signal
import socket
import subprocess

import pytest

from harness import eventually, expect, is_closed, rig

h = bytes.fromhex

# A greeting, its answer, a read of index 8470 and its answer.
DIALOGUES = {
    "can0.socketcand": (
        b"< open can0 >< rawmode >",
        b"< hi >< ok >< ok >",
        b"< send 20B 8 31 0 21 16 0 0 0 0 >",
        b"< frame 20C 0.000000 31002116000007D0 >",
    ),
    "can0.slcan": (b"O\r", b"\r", b"t20B83100211600000000\r", b"t20C831002116000007D0\r"),
    "line0.tcp": (b"", b"", h("020186 3100211600000000 83"), h("1D0186 31002116000007D0 4B")),
    "d.modbus": (
        b"",
        b"",
        h("0000 0000 0013 00 17 0200 0004 0200 0004 08 3100211600000000"),
        h("0000 0000 000B 00 17 08 31002116000007D0"),
    ),
}
every_port = pytest.mark.parametrize("port", DIALOGUES)


def greeted(daemon, port):
    connection = daemon.connect(port)
    connection.sendall(DIALOGUES[port][0])
    expect(connection, DIALOGUES[port][1])
    return connection


def works(daemon, port):
    connection = greeted(daemon, port)
    connection.sendall(DIALOGUES[port][2])
    expect(connection, DIALOGUES[port][3])
    connection.close()


@every_port
def test_a_message_may_come_byte_by_byte_or_ten_at_once(daemon, port):
    *_, request, answer = DIALOGUES[port]
    connection = greeted(daemon, port)
    for byte in request:
        connection.sendall(bytes([byte]))
        daemon.step(0)
    expect(connection, answer)
    connection.sendall(10 * request)
    expect(connection, 10 * answer)


@every_port
def test_a_client_that_has_finished_sending_still_gets_its_answer(daemon, port):
    greeting, welcome, request, answer = DIALOGUES[port]
    connection = daemon.connect(port)
    connection.sendall(greeting + request)
    connection.shutdown(socket.SHUT_WR)
    expect(connection, welcome + answer)
    assert is_closed(connection)


@contextlib.contextmanager
def stopped(daemon):
    """All that is sent meanwhile reaches the daemon as one event."""
    daemon.process.send_signal(signal.SIGSTOP)
    os.waitpid(daemon.process.pid, os.WUNTRACED)
    try:
        yield
    finally:
        daemon.process.send_signal(signal.SIGCONT)


@every_port
def test_input_that_one_read_leaves_behind_is_served_without_a_call(daemon, port):
    *_, request, answer = DIALOGUES[port]
    connection = greeted(daemon, port)
    connection.sendall(request)
    expect(connection, answer)

    # A task reads 16 KiB at a time.
    count = 20_000 // len(request)
    with stopped(daemon):
        connection.sendall(count * request)
    expect(connection, count * answer)

    with stopped(daemon):
        connection.sendall(request)
        connection.shutdown(socket.SHUT_WR)
    expect(connection, answer)
    assert is_closed(connection)


def test_input_behind_an_urgent_byte_is_served(daemon):
    *_, request, answer = DIALOGUES["d.modbus"]
    connection = daemon.connect("d.modbus")
    connection.sendall(request)
    expect(connection, answer)
    with stopped(daemon):
        connection.sendall(request)
        connection.send(b"!", socket.MSG_OOB)
        connection.sendall(request)
    daemon.step(0)
    expect(connection, 2 * answer)


@every_port
def test_junk_is_counted_and_harms_nobody_else(daemon, port):
    bystander = greeted(daemon, port)
    with contextlib.suppress(ConnectionError):
        daemon.connect(port).sendall(random.Random(1).randbytes(20_000))
    eventually(lambda: daemon.errors(port.split(".")[1]) > 0)
    bystander.sendall(DIALOGUES[port][2])
    expect(bystander, DIALOGUES[port][3])
    works(daemon, port)


@pytest.mark.parametrize("port", ["grpc", "http"])
def test_junk_on_a_control_port(daemon, port):
    with contextlib.suppress(ConnectionError):
        daemon.connect(port).sendall(random.Random(1).randbytes(20_000))
    eventually(lambda: daemon.errors(port) == 1)
    assert daemon.get("state") == 2


@pytest.mark.parametrize("port", ["grpc", "http"])
def test_idle_connections_to_a_control_port_are_bounded(daemon, port):
    for _ in range(256):
        daemon.connect(port)
    assert is_closed(daemon.connect(port))
    assert "256 are open" in eventually(lambda: re.search("cannot.*", daemon.log.read_text()))[0]
    works(daemon, "d.modbus")


def test_a_client_that_stops_reading_stalls_nothing_and_loses_only_whole_frames(daemon):
    deaf, talker = daemon.socketcand(), daemon.connect("can0.slcan")
    deaf.sendall(b"< send 7FF 0 >")
    talker.sendall(b"O\r")
    sent = 0
    while not (dropped := daemon.metric("vdrive_bus_drops_total", port="socketcand")):
        talker.sendall(b"".join(b"t7008%016X\r" % n for n in range(sent, sent + 20_000)))
        sent += 20_000
        daemon.api.call("Step", duration_ms=0, frames=20_000, wait_ms=30_000)
    daemon.step(100)
    assert daemon.get("P130") == 2

    length = len(b"< frame 700 0.000000 0000000000000000 >")
    stream = deaf.makefile("rb")
    numbers = [int(stream.read(length)[-18:-2], 16) for _ in range(sent - int(dropped))]
    assert numbers == sorted(set(numbers))


def test_an_accept_error_does_not_end_the_listener(daemon):
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    waiting = daemon.connect("can0.socketcand")
    daemon.connect("grpc")
    eventually(lambda: daemon.log.read_text().count("cannot accept") == 2)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, limits)
    expect(waiting, b"< hi >")
    assert daemon.get("state") == 2


def test_the_ports_can_be_bound_again_at_once(serve):
    first = serve(rig())
    greeted(first, "can0.socketcand")
    first.process.terminate()
    first.process.wait()
    number = first.address("can0.socketcand")[1]
    works(serve(rig().replace("socketcand = 0", f"socketcand = {number}")), "can0.socketcand")


@pytest.mark.parametrize(
    ("source", "port", "message"),
    [
        ("sbus", "can0.socketcand", "< open can0 >< send B 4 0 {} 1D 4C >"),
        ("sbus", "can0.slcan", "O\rt00B4000{}1D4C\r"),
        ("rs485", "line0.tcp", "02 01 03 000{0} 1D4C {1:02X}"),
        ("fieldbus", "d.modbus", "0000 0000 000B 00 10 0004 0002 04 000{} 1D4C"),
    ],
)
def test_connect_send_step_never_races(serve, source, port, message):
    daemon = serve(rig(source))
    for word, state in 25 * [(6, 4), (1, 1)]:
        text = message.format(word, 0x51 ^ word)
        with daemon.connect(port) as connection:
            connection.sendall(text.encode() if source == "sbus" else h(text))
            daemon.step(5)
            assert daemon.get("state") == state


def test_a_log_that_nobody_reads_stalls_nothing(serve):
    daemon = serve(rig(), stderr=subprocess.PIPE, env={"VDRIVE_LOG": "vdrive=debug"})
    daemon.connect("can0.socketcand").sendall(20_000 * b"< nonsense >")
    eventually(lambda: daemon.errors("socketcand") == 20_000)
    works(daemon, "d.modbus")
