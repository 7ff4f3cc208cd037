"""examples/gantry: followers that track a master through SCOM, seen from outside."""

import subprocess
import sys
from itertools import pairwise

import can
import can_client
import modbus_client
import pytest

from harness import PATIENCE, ROOT, eventually

RIG = ROOT / "examples/gantry/rig.toml"
FOLLOWERS = ("follower1", "follower2")
POSITION, SYNC, STATUS = 1024, 1025, 1026
PERIOD_MS = 5
NO_ENABLE, POSITIONING = 2, 10


def increments_per_ms(rpm):
    return rpm * 4096 / 60_000


@pytest.fixture
def gantry(serve):
    daemon = serve(None, RIG, "--free-ports")
    daemon.step(100)
    assert of_followers(daemon, "state") == [POSITIONING] * 2
    return daemon


def of_followers(daemon, signal):
    return [daemon.api.get(f"{name}.{signal}") for name in FOLLOWERS]


def command(daemon, control, rpm):
    with modbus_client.connect(daemon.ports["master.modbus"]) as client:
        modbus_client.ModbusDrive(client).exchange([control, 5 * rpm & 0xFFFF])


def listen(daemon):
    bus = can_client.connect("socketcand", daemon.ports["can0.socketcand"])
    daemon.step(0)
    return bus


def message(identifier, data):
    return can.Message(arbitration_id=identifier, data=data, is_extended_id=False)


@pytest.mark.parametrize("rpm", [1000, -1500])
def test_the_setpoint_trails_by_no_more_than_a_period_and_3_ms(gantry, rpm):
    command(gantry, 6, rpm)
    signals = ["master.speed", "master.H511", "follower1.H491", "follower2.H491"]
    # Every cycle of the ramp, which takes up to 1 s, and some at full speed.
    for _ in range(1100):
        gantry.step(1)
        speed, place, *setpoints = (
            getattr(it.value, it.value.WhichOneof("kind"))
            for it in gantry.api.call("Get", signals=signals).values
        )
        # The counts are whole, which is worth one increment at a crawl.
        most = abs(increments_per_ms(speed)) * (PERIOD_MS + 3) + 1
        trails = [(place - setpoint) * (1 if rpm > 0 else -1) for setpoint in setpoints]
        assert all(0 <= trail <= most for trail in trails), (speed, trails)
    assert speed == rpm
    assert of_followers(gantry, "speed") == pytest.approx([rpm] * 2, rel=0.01)


def test_python_can_sees_the_bytes_and_the_period(gantry):
    gantry.api.set({"master.machine_position": 0x123456})
    gantry.step(100)
    assert gantry.api.get("master.H511") == 0x123456
    with listen(gantry) as bus:
        gantry.step(100)
        frames = [bus.recv(PATIENCE) for _ in range(60)]
    heard = {n: [it for it in frames if it.arbitration_id == n] for n in (POSITION, SYNC, STATUS)}
    assert [bytes(it.data) for it in heard[POSITION]] == [b"\x00\x12\x34\x56"] * 20
    assert [bytes(it.data) for it in heard[SYNC]] == [b""] * 20
    # H473: no fault and ready, with the output stage off.
    assert [(it.dlc, it.data[3] & 0b1110) for it in heard[STATUS]] == [(4, 0b0110)] * 20
    for own in heard.values():
        gaps = [b.timestamp - a.timestamp for a, b in pairwise(own)]
        assert gaps == pytest.approx([0.005] * 19, abs=1e-6)


def test_the_frames_of_a_moving_master_advance_by_its_speed(gantry):
    command(gantry, 6, -1500)
    gantry.step(1100)
    with listen(gantry) as bus:
        gantry.step(40)
        frames = [bus.recv(PATIENCE) for _ in range(24)]
    own = [it.data for it in frames if it.arbitration_id == POSITION]
    places = [int.from_bytes(data, "big", signed=True) for data in own]
    # 1500 rpm are 512 increments in 5 ms.
    assert [b - a for a, b in pairwise(places)] == [-512] * 7


def test_the_followers_come_to_rest_where_the_master_does(gantry):
    command(gantry, 6, 1000)
    gantry.step(1000)
    command(gantry, 2, 1000)
    gantry.step(2000)
    place = gantry.api.get("master.position")
    assert place > 10 * 4096
    assert of_followers(gantry, "position") == pytest.approx([place] * 2, abs=50)
    assert of_followers(gantry, "state") == [POSITIONING] * 2


def test_a_fault_of_the_master_makes_the_followers_stop_on_their_own_ramp(gantry):
    command(gantry, 6, 1000)
    gantry.step(1000)
    # Its emergency stop takes 667 ms, and their rapid stop 200 ms.
    gantry.api.set({"master.fault": 26})
    gantry.step(120)
    assert all(350 < rpm < 500 for rpm in of_followers(gantry, "speed"))
    gantry.step(100)
    assert of_followers(gantry, "speed") == [0, 0]
    assert gantry.api.get("master.speed") > 600

    # They must not jump to where it has got to.
    gantry.step(1000)
    gantry.api.set({"master.PO1": 0, "master.fault": 0})
    gantry.step(500)
    assert gantry.api.get("master.fault") == 0
    assert of_followers(gantry, "state") == [NO_ENABLE] * 2


def test_the_followers_give_a_silent_master_50_ms(gantry):
    command(gantry, 6, 300)
    gantry.step(1000)
    gantry.cli("ipos", "stop", "master")
    gantry.step(50 - PERIOD_MS - 1)
    assert of_followers(gantry, "H200") == [1, 1]
    gantry.step(PERIOD_MS + 3)
    assert of_followers(gantry, "H200") == [0, 0]
    gantry.step(500)
    assert of_followers(gantry, "state") == [NO_ENABLE] * 2
    assert of_followers(gantry, "speed") == of_followers(gantry, "fault") == [0, 0]
    assert gantry.api.get("master.speed") == 300


def test_a_client_can_take_the_place_of_the_master(gantry):
    gantry.api.set({"master.power": "off"})
    gantry.step(100)
    with listen(gantry) as bus:
        for place in [*range(0, 4096, 64), *[4096] * 40]:
            bus.send(message(STATUS, [0, 0, 0, 0b0110]))
            bus.send(message(POSITION, place.to_bytes(4, "big")))
            bus.send(message(SYNC, []))
            gantry.api.call("Step", duration_ms=PERIOD_MS, frames=3)
    assert of_followers(gantry, "H499") == [4096] * 2
    assert of_followers(gantry, "position") == pytest.approx([4096] * 2, abs=50)


def test_the_load_metric_counts_the_bits(gantry):
    gantry.step(2000)
    # Each second has 400 frames of 4 bytes and 200 of none. They take 79 and 47 bits, and up to 16
    # and 8 stuff bits.
    least, most = 400 * 79 + 200 * 47, 400 * 95 + 200 * 55
    assert least / 500_000 < gantry.metric("vdrive_bus_load_ratio", bus="can0") <= most / 500_000

    # A frame of 8 bytes takes 111 to 135 bits.
    gantry.api.set({"master.power": "off"})
    gantry.step(2000)
    assert gantry.metric("vdrive_bus_load_ratio", bus="can0") == 0
    talker = gantry.socketcand()
    for _ in range(10):
        talker.sendall(330 * b"< send 700 8 1 2 3 4 5 6 7 8 >")
        gantry.api.call("Step", duration_ms=100, frames=330)
    load = gantry.metric("vdrive_bus_load_ratio", bus="can0")
    assert 3300 * 111 / 500_000 <= load <= 3300 * 135 / 500_000
    eventually(lambda: "SEW allows 70; most comes from a client" in gantry.log.read_text())


def test_the_example_in_real_time(serve):
    daemon = serve(None, RIG, "--free-ports")
    ports = [daemon.ports["master.modbus"], daemon.ports["can0.socketcand"]]
    script = [sys.executable, ROOT / "examples/gantry_plc.py", *ports]
    with subprocess.Popen(script, stdout=subprocess.PIPE, text=True) as plc:
        # On a busy machine, python-can could meet a frame in its handshake.
        eventually(lambda: daemon.metric("vdrive_bus_connections", bus="master") == 1)
        daemon.cli("clock", "realtime")
        told = plc.stdout.read().splitlines()
    assert told == ["the master has made 5 turns", "the master has made 10 turns"]
    eventually(lambda: min(of_followers(daemon, "position")) > 10 * 4096)
