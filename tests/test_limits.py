"""The limits of docs/limits.md that the daemon sets."""

import itertools
import json
import os
import resource

import grpc
import pytest

from harness import CONTROL, eventually, expect, is_closed, post, rig, vdrive

MIB = 1 << 20


def refusal(daemon, method, **fields):
    with pytest.raises(grpc.RpcError) as caught:
        daemon.api.call(method, **fields)
    return caught.value.details()


@pytest.mark.parametrize("port", ["can0.socketcand", "can0.slcan", "line0.tcp"])
def test_connections_to_a_bus(daemon, port):
    first, *_ = [daemon.connect(port) for _ in range(256)]
    assert is_closed(daemon.connect(port))
    eventually(lambda: "256 connections are open" in daemon.log.read_text())
    assert daemon.metric("vdrive_bus_connections", port=port.split(".")[1]) == 256
    first.close()
    eventually(lambda: daemon.metric("vdrive_bus_connections", port=port.split(".")[1]) == 255)


def test_a_socketcand_message(daemon):
    client = daemon.socketcand()
    client.sendall(b"<%256s>" % b"echo")
    expect(client, b"< echo >")
    client.sendall(b"<%257s>< echo >" % b"send B 0")
    expect(client, b"< echo >")
    assert daemon.errors("socketcand") == 1
    eventually(lambda: "a message with no end" in daemon.log.read_text())


def test_the_size_of_a_request(daemon):
    assert post(daemon, "list", b"{}".ljust(6 * MIB)).status == 200
    answer = post(daemon, "list", b"{}".ljust(6 * MIB + 1))
    assert (answer.status, json.load(answer)) == (413, {"error": "a request has at most 6 MiB"})
    assert f"limit is: {6 * MIB} bytes" in refusal(daemon, "Why", drive="d" * 6 * MIB)


def test_nesting_in_a_request(daemon):
    answer = post(daemon, "get", b'{"signals": ' + b"[" * MIB)
    assert answer.status == 400
    assert daemon.get("state") == 2


def test_names_in_a_call(daemon):
    assert len(daemon.api.call("Get", signals=20_000 * ["d.H1"]).values) == 20_000
    assert refusal(daemon, "Get", signals=20_001 * ["d.H1"]) == "a call takes at most 20000 names"


def test_signals_of_a_scope(daemon):
    for count, status in [(64, 200), (65, 400)]:
        assert post(daemon, "scope", json.dumps({"signals": count * ["d.H1"]})).status == status


@pytest.mark.parametrize(
    ("operation", "request_"), [("Watch", {"signals": ["d.H1"]}), ("Events", {"since": 0})]
)
def test_streams(daemon, operation, request_):
    daemon.set(DI00=0)
    daemon.step(1)
    # One connection may carry no more than 200.
    streams = [daemon.api.call(operation, **request_) for _ in range(100)]
    for stream in streams:
        next(stream)

    def another():
        return post(daemon, operation.lower(), json.dumps(request_))

    answers = [another() for _ in range(156)]
    assert {answer.status for answer in answers} == {200}
    answer = another()
    assert answer.status == 429
    assert "256" in json.load(answer)["error"]
    streams[0].cancel()
    eventually(lambda: daemon.step(1) or another().status == 200)


def test_the_length_of_a_step(daemon):
    days = 30 * 24 * 3_600_000
    assert daemon.api.call("Step", duration_ms=days, until="time >= 5ms").time_ms == 5
    assert refusal(daemon, "Step", duration_ms=days + 1) == "a step is at most 30 days long"


def test_the_size_of_a_state_file(tmp_path):
    (tmp_path / "rig.toml").write_text(rig())
    with (tmp_path / "d.state").open("wb") as file:
        file.truncate(64 * MIB + 1)
    result = vdrive("serve", tmp_path / "rig.toml", "--state-dir", tmp_path)
    assert result.returncode != 0
    assert "d.state" in result.stderr
    assert "64 MiB" in result.stderr


def test_too_few_descriptors_are_named_with_their_remedy(tmp_path):
    drives = "[[drive]]\ncount = 100\nname = 'a{n}'\nmodel = 'movidrive-b'\nmodbus = 0\n"
    (tmp_path / "rig.toml").write_text(drives)
    result = vdrive(
        *("serve", tmp_path / "rig.toml", "--free-ports"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)),
    )
    assert result.returncode == 1
    assert "too few file descriptors" in result.stderr
    assert "ulimit -n" in result.stderr


def head(operation, length):
    line = f"POST /api/v1/{operation} HTTP/1.1"
    return f"{line}\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n".encode()


def test_steps_whose_clients_have_gone_hold_nothing(daemon):
    def begin(body):
        connection = daemon.connect("http")
        connection.sendall(head("step", len(body)) + body)
        return connection

    begin(b'{"duration_ms": 2000000000}')
    eventually(lambda: daemon.api.call("Clock").time_ms > 0)
    for _ in range(6):
        waiting = [begin(b'{"duration_ms": 1}') for _ in range(100)]
        eventually(lambda: daemon.metric("vdrive_bus_connections", port="http") > 100)
        for connection in waiting:
            connection.close()
        eventually(lambda: daemon.metric("vdrive_bus_connections", port="http") < 10)
    assert len(os.listdir(f"/proc/{daemon.process.pid}/task")) < 50


def test_half_sent_requests_time_out(daemon):
    in_the_head, in_the_body = daemon.connect("http"), daemon.connect("http")
    in_the_head.sendall(head("list", 2)[:-10])
    in_the_body.sendall(head("list", 2) + b"{")
    assert in_the_body.recv(4096).startswith(b"HTTP/1.1 408")
    assert is_closed(in_the_head)


def test_a_call_costs_nothing_for_idle_ports_and_clients(serve):
    def seconds_for_calls(more):
        drives = f"[[drive]]\ncount = 800\nname = 'a{{n}}'\nmodel = 'movidrive-b'\n{more}"
        daemon = serve(CONTROL + drives)
        for port in daemon.ports:
            daemon.connect(port)
        daemon.step(1)
        before = cpu_seconds(daemon)
        for _ in range(300):
            daemon.api.get("a1.speed")
        seconds = cpu_seconds(daemon) - before
        daemon.stop()
        return seconds

    # A poll of each port in each call takes twenty times as long.
    assert seconds_for_calls("modbus = 0") < 4 * seconds_for_calls("") + 0.1


@pytest.mark.parametrize("key", ["pty", "device"])
def test_a_call_reads_no_idle_terminal(serve, key):
    def reads_for_calls(paths):
        lines = [f"[[rs485]]\nname = 'l{n}'\n{key} = '{path}'\n" for n, path in enumerate(paths)]
        daemon = serve(rig() + "".join(lines))
        daemon.step(1)
        before = read_calls(daemon)
        for _ in range(100):
            daemon.get("speed")
        count = read_calls(daemon) - before
        daemon.stop()
        return count

    ptys = [os.openpty() for _ in range(20)]
    paths = [os.ttyname(slave) if key == "device" else f"{slave}.tty" for _, slave in ptys]
    # Reading each terminal in each call would add 2,000.
    assert reads_for_calls(paths) < reads_for_calls([]) + 100
    for descriptor in itertools.chain(*ptys):
        os.close(descriptor)


def read_calls(daemon):
    with open(f"/proc/{daemon.process.pid}/io") as file:
        return int(dict(line.split(":") for line in file)["syscr"])


def cpu_seconds(daemon):
    with open(f"/proc/{daemon.process.pid}/stat") as file:
        return sum(map(int, file.read().split()[13:15])) / os.sysconf("SC_CLK_TCK")
