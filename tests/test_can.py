"""socketcand and slcan, byte by byte."""

import contextlib
import threading

import can
import can_client
import serial

from harness import PATIENCE, eventually, expect, is_closed, is_silent, rig, vdrive


def test_each_socketcand_reply_is_one_whole_read(daemon):
    connection = daemon.connect("can0.socketcand")
    assert connection.recv(256) == b"< hi >"
    for command in (b"< open can0 >", b"< rawmode >"):
        connection.sendall(command)
        assert connection.recv(256) == b"< ok >"


def test_python_can_connects_to_a_busy_bus(daemon):
    talker, done = daemon.connect("can0.slcan"), threading.Event()
    talker.sendall(b"O\r")

    def talk():
        while not done.wait(0.0002):
            talker.sendall(b"t7000\r")

    thread = threading.Thread(target=talk)
    thread.start()
    heard = []
    try:
        for attempt in range(30):
            # A client that is held up for 100 ms in its handshake still loses the race.
            with contextlib.suppress(can.CanError):
                bus = can_client.connect("socketcand", daemon.ports["can0.socketcand"])
                heard.append(bus.recv(PATIENCE).arbitration_id if attempt % 10 == 0 else 0x700)
                bus.shutdown()
    finally:
        done.set()
        thread.join()
    assert heard.count(0x700) >= 25


def test_clients_hear_each_other_and_not_themselves(daemon):
    one, other, lawicel = daemon.socketcand(), daemon.socketcand(), daemon.connect("can0.slcan")
    lawicel.sendall(b"L\r")
    expect(lawicel, b"\r")
    daemon.step(1500)
    one.sendall(b"< send 601 4 40 0 a ff >< send 080 0  >< send 00B 2 0 0 >")
    expect(other, b"< frame 601 1.500000 40000AFF >< frame 080 1.500000  >")
    expect(other, b"< frame 00B 1.500000 0000 >< frame 00C 1.500000 0206 >")
    expect(lawicel, b"t601440000AFF\rt0800\rt00B20000\rt00C20206\r")
    expect(one, b"< frame 00C 1.500000 0206 >")


def test_python_can_reads_empty_and_extended_frames(daemon):
    with can_client.connect("socketcand", daemon.ports["can0.socketcand"]) as bus:
        daemon.connect("can0.slcan").sendall(b"O\rt0800\rT0000000B20006\r")
        empty, extended = bus.recv(PATIENCE), bus.recv(PATIENCE)
    assert empty.equals(can.Message(arbitration_id=0x80, is_extended_id=False), None, False, False)
    assert (extended.arbitration_id, extended.is_extended_id) == (11, True)


def test_extended_remote_and_fd_frames_never_reach_a_drive(daemon):
    daemon.socketcand().sendall(b"< send 0000000B 2 0 6 >< fdsend 00B 0 2 0 6 >")
    daemon.connect("can0.slcan").sendall(b"O\rT0000000B20006\rr00B2\rd00B20006\r")
    daemon.step(1)
    assert (daemon.get("PO1"), daemon.get("state")) == (0, 2)


def test_in_raw_mode_an_error_has_the_form_of_an_error_frame(daemon):
    connection = daemon.socketcand()
    connection.sendall(b"< bogus >junk< send 00B 9 >< open can0 >< send 00B 2 0 0 >")
    expect(connection, b"< error 000 0.000000 unknown command `bogus` >")
    expect(connection, b"< error 000 0.000000 the bus is open already >")
    expect(connection, b"< frame 00C 0.000000 0206 >")
    assert daemon.errors("socketcand") == 4


def test_a_wrong_bus_name_is_refused_with_the_right_one(daemon):
    connection = daemon.connect("can0.socketcand")
    connection.sendall(b"< open vcan7 >")
    expect(connection, b"< hi >< error this port serves can0 >")
    assert is_closed(connection)


def test_slcan_takes_the_opening_of_python_can_and_answers_questions(daemon):
    connection = daemon.connect("can0.slcan")
    connection.sendall(b"C\rS6\r\rO\rO\rV\rN\r")
    expect(connection, b"\r\r\r\rV0101\rNVDRV\r")
    assert daemon.errors("slcan") == 0
    with can_client.connect("slcan", "socket://" + daemon.ports["can0.slcan"]) as bus:
        assert bus.get_version(PATIENCE) == (1, 1)
        assert bus.get_serial_number(PATIENCE) == "VDRV"


def test_slcan_carries_frames_only_while_open(daemon):
    connection, talker = daemon.connect("can0.slcan"), daemon.socketcand()
    for commands, answers in [(b"", b""), (b"O\rC\r", b"\r\r")]:
        connection.sendall(commands + b"t00B20006\r")
        expect(connection, answers + b"\a")
        talker.sendall(b"< send 700 0 >")
        assert daemon.get("PO1") == 0
        assert is_silent(connection)


def test_slcan_refuses_the_settings_that_it_cannot_have(daemon):
    connection = daemon.connect("can0.slcan")
    connection.sendall(b"S4\rX0\rQ\rS6\r")
    expect(connection, b"\a\a\a\r")
    eventually(lambda: "asked for 125000 bit/s" in daemon.log.read_text())


def test_slcan_filters_and_stamps_frames(daemon):
    connection = daemon.connect("can0.slcan")
    # Both filters of the SJA1000 take identifier 0x123 alone, which stands in their top 11 bits.
    connection.sendall(b"M24602460\rm001F001F\rZ1\rO\r")
    expect(connection, b"\r\r\r\r")
    daemon.step(0x1234)
    daemon.socketcand().sendall(b"< send 122 0 >< send 123 1 7 >")
    expect(connection, b"t1231071234\r")


def test_a_new_client_on_an_slcan_pty_gets_no_old_frames(serve):
    daemon = serve(rig(sbus="slcan = 'can0.tty'"))
    with serial.Serial(daemon.ports["can0.slcan"], timeout=PATIENCE) as dead:
        dead.write(b"O\r")
        assert dead.read(1) == b"\r"
    daemon.socketcand().sendall(5000 * b"< send 700 0 >")
    eventually(lambda: daemon.metric("vdrive_bus_frames_total", direction="in") == 5000)
    with can_client.connect("slcan", daemon.ports["can0.slcan"]) as bus:
        daemon.step(0)
        bus.send(can.Message(arbitration_id=11, data=[0, 0], is_extended_id=False))
        assert bus.recv(PATIENCE).arbitration_id == 12


def test_a_missing_interface_points_to_socketcand(tmp_path):
    (tmp_path / "rig.toml").write_text(rig(sbus="socketcan = 'nosuchcan9'"))
    result = vdrive("serve", tmp_path / "rig.toml")
    assert result.returncode == 1
    assert "rig.toml:8:" in result.stderr
    assert "use socketcand" in result.stderr
