"""socketcand's broadcast manager, and its answer to what it does not carry out."""

import can
import can_client
import pytest

from harness import PATIENCE, expect, is_silent


@pytest.fixture
def client(daemon):
    """In the mode in which `open` leaves it."""
    connection = daemon.connect("can0.socketcand")
    connection.sendall(b"< open can0 >")
    expect(connection, b"< hi >< ok >")
    return connection


def message(connection):
    text = b""
    while not text.endswith(b">"):
        text += connection.recv(1)
    return text.decode()


def test_only_subscribed_frames_come(daemon, client):
    client.sendall(b"< send B 2 0 0 >< subscribe 0 0 C >< send B 4 0 0 0 0 >")
    assert message(client).split() == ["<", "frame", "00C", "0.000000", "02", "06", "00", "00", ">"]
    client.sendall(b"< unsubscribe C >< send B 2 0 0 >< echo >")
    expect(client, b"< echo >")


def test_a_job_sends_on_simulated_time_until_it_is_deleted(daemon, client):
    listener = daemon.socketcand()
    listener.sendall(b"< send 700 0 >")
    client.sendall(b"< add 0 250000 123 1 AA >")
    daemon.step(600)
    client.sendall(b"< update 123 1 BB >")
    daemon.step(200)
    client.sendall(b"< delete 123 >")
    daemon.step(1000)
    for time, data in [(0, "AA"), (0.25, "AA"), (0.5, "AA"), (0.75, "BB")]:
        assert message(listener) == f"< frame 123 {time:.6f} {data} >"
    assert is_silent(listener)


def test_a_job_keeps_a_drive_from_its_timeout_and_ends_with_its_connection(daemon, client):
    daemon.set(P883=0.1)
    client.sendall(b"< add 0 50000 B 4 0 6 13 88 >")
    daemon.step(2000)
    assert (daemon.get("speed"), daemon.get("fault")) == (1000, 0)
    client.close()
    daemon.step(100)
    assert daemon.get("fault") == 47


def test_a_filter_passes_only_changes_of_its_bits(daemon, client):
    client.sendall(b"< filter 0 0 123 1 0F >< echo >")
    expect(client, b"< echo >")
    daemon.socketcand().sendall(b"< send 123 1 01 >< send 123 1 F1 >< send 123 1 F2 >")
    assert [message(client).split()[4] for _ in range(2)] == ["01", "F2"]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (b"< isotpmode >", "unknown command"),
        (b"< add 0 B 0 >", "add SECONDS MICROSECONDS"),
        (b"< add 0 500 B 0 >", "below 1 ms"),
        (b"< update B 0 >", "`add` one first"),
        (b"< unsubscribe B >", "no subscription"),
        (b"< open can0 >", "open already"),
        (b"< send B 0 < echo >", "no end"),
    ],
)
def test_what_is_not_carried_out_is_refused(client, command, cause):
    client.sendall(command)
    answer = message(client)
    assert answer.startswith("< error ")
    assert cause in answer


def test_python_can_reads_on_after_a_refusal(daemon):
    with can_client.connect("socketcand", daemon.ports["can0.socketcand"]) as bus:
        bus._tcp_send("< subscribe 0 0 C >")
        bus.send(can.Message(arbitration_id=11, data=[0, 0], is_extended_id=False))
        refusal, answer = bus.recv(PATIENCE), bus.recv(PATIENCE)
    assert (refusal.is_error_frame, answer.arbitration_id) == (True, 12)


@pytest.mark.parametrize("byte", ["88", "0x88", "-78", "ffffff88", "ffffffffffffff88"])
def test_a_byte_is_read_as_scanf_reads_it(daemon, byte):
    daemon.socketcand().sendall(f"< send b 4 0 6 13 {byte} >".encode())
    daemon.step(1)
    assert daemon.get("PO2") == 0x1388
