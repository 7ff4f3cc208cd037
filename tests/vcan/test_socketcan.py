"""These need vcan0. `test_socketcan` in ../test_clients.py runs them under ../with-vcan."""

import subprocess
from contextlib import closing

import can
import can_client
import pytest
from vdrive import Client

from harness import PATIENCE, TIMEOUTS, eventually, expect, one_result, rig, take_through_its_life

PORTS = "socketcan = 'vcan0'"


def test_python_can(serve):
    daemon = serve(rig("sbus", TIMEOUTS, sbus=PORTS))
    # In the emulator, it takes seconds to start the command line or to import gRPC.
    with (
        can_client.connect("socketcan", "vcan0") as bus,
        closing(Client(daemon.ready["http"])) as api,
    ):
        take_through_its_life(can_client.SbusDrive(bus), api.step, 47)


def test_it_is_one_bus_with_the_other_ports(serve):
    daemon = serve(rig(sbus=PORTS))
    with can.Bus("vcan0", "socketcan", fd=True) as bus:
        other = daemon.socketcand()
        other.sendall(b"< send 00B 2 0 1 >")
        heard = [bus.recv(PATIENCE) for _ in range(2)]
        assert [(m.arbitration_id, m.data.hex()) for m in heard] == [(11, "0001"), (12, "0206")]
        expect(other, b"< frame 00C 0.000000 0206 >")

        bus.send(can.Message(arbitration_id=11, data=[0, 6], is_extended_id=False, is_fd=True))
        bus.send(can.Message(arbitration_id=11, dlc=2, is_extended_id=False, is_remote_frame=True))
        bus.send(can.Message(arbitration_id=11, data=[0, 6], is_extended_id=True))
        expect(other, b"< frame 0000000B 0.000000 0006 >")
        assert daemon.cli("get", "d.PO1") == "d.PO1 = 1\n"


@pytest.mark.timeout(500)
def test_send_then_step(serve):
    daemon = serve(rig(sbus=PORTS))
    with can.Bus("vcan0", "socketcan") as bus:

        def send(word):
            data = [0, 6, *divmod(word, 256)]
            bus.send(can.Message(arbitration_id=11, data=data, is_extended_id=False))

        one_result(daemon, send)


def ip_link(words):
    subprocess.run(["ip", "link", *words.split()], check=True)


def test_frames_of_a_time_without_the_interface_never_leave(serve):
    daemon = serve(rig(sbus=PORTS))
    other = daemon.socketcand()
    ip_link("set vcan0 down")
    try:
        other.sendall(50 * b"< send 111 0 >")
        eventually(lambda: daemon.metric("vdrive_bus_drops_total", port="socketcan") == 50)
    finally:
        ip_link("set vcan0 up")
    with can.Bus("vcan0", "socketcan") as bus:
        other.sendall(b"< send 222 0 >")
        assert bus.recv(PATIENCE).arbitration_id == 0x222


def test_an_interface_that_comes_back_is_opened_again(serve):
    daemon = serve(rig(sbus="socketcan = 'vcan1'"))
    ip_link("del vcan1")
    try:
        eventually(lambda: "cannot open vcan1" in daemon.log.read_text())
    finally:
        ip_link("add vcan1 up type vcan")
    eventually(lambda: daemon.metric("vdrive_bus_connections", port="socketcan") == 1)
    with can.Bus("vcan1", "socketcan") as bus:
        bus.send(can.Message(arbitration_id=11, data=[0, 0], is_extended_id=False))
        assert bus.recv(PATIENCE).arbitration_id == 12
