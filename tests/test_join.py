"""An SBus that joins another daemon's."""

import socket

import pytest

from harness import CONTROL, PATIENCE, Daemon, eventually, expect, is_closed


@pytest.fixture
def start(tmp_path):
    """Starts a daemon whose bus has one drive, at this address."""
    started = []

    def start(address, join=None, port=0, bus="can0"):
        folder = tmp_path / str(len(started))
        folder.mkdir()
        text = f"""{CONTROL}
            [[sbus]]
            name = '{bus}'
            socketcand = {port}
            {f"join = '{join}'" if join else ""}
            [[drive]]
            name = 'd'
            model = 'movidrive-b'
            sbus = {{ bus = '{bus}', address = {address} }}
            parameters = {{ P100 = 'sbus', P101 = 'sbus' }}
            inputs = {{ DI00 = 1, DI01 = 1, DI03 = 1 }}"""
        started.append(Daemon(folder, text, ["--clock", "manual"]))
        return started[-1]

    yield start
    for daemon in started:
        daemon.stop()


@pytest.fixture
def reserve():
    """Gives port numbers that refuse connections until a daemon listens there."""
    held = []

    def reserve():
        held.append(socket.socket())
        held[-1].setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        held[-1].bind(("127.0.0.1", 0))
        return held[-1].getsockname()[1]

    yield reserve
    for holder in held:
        holder.close()


def said(daemon, text):
    return daemon.log.read_text().count(text)


def await_join(daemon, times=1):
    eventually(lambda: said(daemon, " joined ") == times)


def frame(identifier, data=""):
    return f"< frame {identifier:03X} 0.000000 {data} >".encode()


def check_one_bus(*daemons):
    """A client of each daemon asks each drive. An echo would come before the next frame."""
    clients = [daemon.socketcand() for daemon in daemons]
    for sender in clients:
        for address in range(1, len(daemons) + 1):
            sender.sendall(f"< send {8 * address + 3:X} 2 0 0 >".encode())
            for client in clients:
                request = b"" if client is sender else frame(8 * address + 3, "0000")
                expect(client, request + frame(8 * address + 4, "0206"))


def test_frames_go_both_ways_and_none_comes_back(start):
    hub = start(1)
    spokes = [start(address, hub.ports["can0.socketcand"]) for address in (2, 3)]
    leaf = start(4, spokes[0].ports["can0.socketcand"])
    for daemon in (*spokes, leaf):
        await_join(daemon)
    check_one_bus(hub, *spokes, leaf)
    # 16 requests and 16 answers, each over the link once.
    assert leaf.metric("vdrive_bus_frames_total", port="join") == 32
    assert leaf.errors("join") == hub.errors("socketcand") == 0


def test_extended_and_empty_frames_keep_their_form(start):
    hub = start(1)
    spoke = start(2, hub.ports["can0.socketcand"])
    await_join(spoke)
    one, other = hub.socketcand(), spoke.socketcand()
    for sender, hearer in ((one, other), (other, one)):
        sender.sendall(b"< send 0000000B 1 ff >< send 080 0 >")
        expect(hearer, b"< frame 0000000B 0.000000 FF >" + frame(0x80))


def test_it_waits_for_the_other_daemon_and_outlives_it(start, reserve):
    port = reserve()
    spoke = start(2, f"127.0.0.1:{port}")
    eventually(lambda: said(spoke, f"cannot reach 127.0.0.1:{port}"))
    for life in (1, 2):
        hub = start(1, port=port)
        await_join(spoke, life)
        check_one_bus(hub, spoke)
        hub.process.kill()
        hub.process.wait()
        eventually(lambda life=life: said(spoke, "has ended") == life)
        # Its own drive still answers, and the next daemon gets no stale frame.
        client = spoke.socketcand()
        client.sendall(b"< send 013 2 0 0 >")
        expect(client, frame(0x14, "0206"))


def test_a_bus_of_another_name_must_be_named(start):
    hub = start(1, bus="line")
    wrong = start(2, hub.ports["line.socketcand"])
    eventually(lambda: said(wrong, 'refuses: "this port serves line"'))
    await_join(start(2, hub.ports["line.socketcand"] + "/line"))
    assert said(wrong, " joined ") == 0


@pytest.mark.parametrize("greeting", [b"", b"HTTP/1.1 400 Bad Request\r\n"])
def test_a_port_that_is_no_socketcand_is_given_up_and_named(start, greeting):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)
        spoke = start(2, f"127.0.0.1:{server.getsockname()[1]}")
        client = spoke.socketcand()
        with server.accept()[0] as connection:
            connection.settimeout(PATIENCE)
            connection.sendall(greeting)
            assert is_closed(connection)
        eventually(lambda: said(spoke, "does not answer as a socketcand port") == 1)

        # The next try meets a server that is no vdrive, and so does not know the trace.
        with server.accept()[0] as connection:
            connection.settimeout(PATIENCE)
            connection.sendall(b"< hi >")
            expect(connection, b"< open can0 >")
            connection.sendall(b"< ok >")
            expect(connection, b"< rawmode >")
            connection.sendall(b"< ok >")
            expect(connection, b"< trace ")
            while connection.recv(1) not in (b">", b""):
                pass
            connection.sendall(b"< error unknown command >< frame 013 1.000000 0000 >")
            expect(connection, b"< send 014 2 02 06 >")
            expect(client, frame(0x13, "0000"))


@pytest.mark.parametrize("size", [2, 3])
def test_a_ring_of_joins_is_opened_at_one_place(start, reserve, size):
    ports = [reserve() for _ in range(size)]
    ring = [start(n + 1, f"127.0.0.1:{ports[n - 1]}", ports[n]) for n in range(size)]
    eventually(lambda: any(said(daemon, "leads back to this bus") for daemon in ring))
    check_one_bus(*ring)
    assert sum(said(daemon, "leads back to this bus") for daemon in ring) == 1
