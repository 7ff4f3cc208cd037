"""Modbus TCP as clients use and misuse it."""

import struct

import modbus_client
import pytest

from harness import expect, is_closed, receive, rig

h = bytes.fromhex


@pytest.fixture
def daemon(serve):
    return serve(rig("fieldbus", "P819 = 0\nP874 = 'position-high'\nP875 = 'position-low'"))


@pytest.fixture
def client(daemon):
    with modbus_client.connect(daemon.ports["d.modbus"]) as client:
        yield client


def ask(connection, pdu):
    """Always with transaction id 0, as some clients send."""
    connection.sendall(struct.pack(">3HB", 0, 0, len(h(pdu)) + 1, 255) + h(pdu))
    transaction, protocol, length, unit = struct.unpack(">3HB", receive(connection, 7))
    assert (transaction, protocol, unit) == (0, 0, 255)
    return receive(connection, length - 1)


@pytest.mark.parametrize("unit", [0, 1, 255])
def test_registers_count_from_zero_for_each_usual_unit_id(daemon, client, unit):
    assert not client.write_registers(4, [6, 1234], device_id=unit).isError()
    assert (daemon.get("PO1"), daemon.get("PO2")) == (6, 1234)
    assert client.read_holding_registers(4, count=10, device_id=unit).registers[0] == 0x0206
    assert client.read_holding_registers(3, device_id=unit).exception_code == 2


def test_the_published_read_of_the_firmware_number(daemon):
    connection = daemon.connect("d.modbus")
    connection.sendall(h("0000 0000 0013 00 17 0200 0004 0200 0004 08 31 00 206C 0000 0000"))
    expect(connection, h("0000 0000 000B 00 17 08 31 00 206C") + (822609711).to_bytes(4, "big"))


def test_device_identification(client):
    basic = client.read_device_information(read_code=1, device_id=0)
    regular = client.read_device_information(read_code=2, device_id=0)
    assert (len(basic.information), basic.conformity) == (3, 2)
    assert (regular.information[0], regular.information[3]) == (b"SEW-EURODRIVE", b"www.sew.de")
    assert client.read_device_information(read_code=1, object_id=1).exception_code == 2


@pytest.mark.parametrize(
    ("request_pdu", "answer"),
    [
        ("03 0004 0000", "83 03"),
        ("03 0004 007E", "83 03"),
        ("03 0004", "83 03"),
        ("10 0004 0002 02 0006", "90 03"),
        ("17 0004 0001 0004 0001 04 0006", "97 03"),
        ("0F 0000 0010 01", "8F 01"),
        ("06 0004 0006", "86 01"),
        ("04 0004 0001", "84 01"),
        ("2B 0E 04 00", "AB 03"),
    ],
)
def test_a_malformed_request_gets_its_exception_and_the_connection_lives(
    daemon, request_pdu, answer
):
    connection = daemon.connect("d.modbus")
    assert ask(connection, request_pdu) == h(answer)
    assert ask(connection, "03 0004 0001") == h("03 02 0206")


def test_a_position_is_never_torn(daemon, client):
    client.write_registers(4, [6, 7500])
    daemon.step(1000)
    daemon.api.call("Clock", clock="10x")
    # At 1500 rpm, each exchange is 512 increments after the last.
    previous = 0
    while previous < 30 * 65536:
        high, low = client.read_holding_registers(5, count=2).registers
        assert high << 16 | low >= previous
        assert low % 512 == 0
        previous = high << 16 | low


def test_the_reset_bit_written_on_and_off_counts(daemon, client):
    daemon.set(fault=1)
    client.write_registers(4, [0x40])
    client.write_registers(4, [0x00])
    daemon.step(5)
    assert daemon.get("fault") == 0


def test_one_connection_controls_until_it_goes(daemon):
    write = "10 0004 0001 02 0006"
    owner = daemon.connect("d.modbus")
    assert ask(owner, write) == h("10 0004 0001")
    for _ in range(50):
        heir = daemon.connect("d.modbus")
        assert ask(heir, write) == h("90 06")
        assert ask(heir, "03 0104 0001") == h("03 02 0006")
        owner.close()
        assert ask(heir, write) == h("10 0004 0001")
        owner = heir


def test_a_ninth_connection_is_closed(daemon):
    eight = [daemon.connect("d.modbus") for _ in range(8)]
    assert is_closed(daemon.connect("d.modbus"))
    eight[0].close()
    for connection in [*eight[1:], daemon.connect("d.modbus")]:
        assert ask(connection, "03 0004 0001") == h("03 02 0206")


def test_the_card_goes_off_with_the_drive(daemon):
    before = daemon.connect("d.modbus")
    daemon.set(power="off")
    assert is_closed(before)
    assert is_closed(daemon.connect("d.modbus"))
    daemon.set(power="24v")
    assert ask(daemon.connect("d.modbus"), "03 0004 0001") == h("03 02 0004")
