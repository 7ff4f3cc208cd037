"""The JSON API, as curl uses it."""

import http.client
import json
import re

import pytest

from harness import ROOT, eventually, post, rig, turning_rig


def test_values_are_plain(daemon):
    writes = (
        '{"writes": [{"signal": "d.P130", "value": 0.5}, {"signal": "d.power", "value": "24v"}]}'
    )
    assert post(daemon, "set", writes).read() == b"{}\n"
    sample = json.load(post(daemon, "get", '{"signals": ["d.P130", "d.power", "d.H1"]}'))
    assert [repr(each["value"]) for each in sample["values"]] == ["0.5", "'24v'", "0"]


def test_every_grpc_method_has_its_route(daemon):
    methods = re.findall(r"rpc (\w+)", (ROOT / "proto/vdrive/v1/control.proto").read_text())
    assert len(methods) > 15
    for method in methods:
        answer = post(daemon, re.sub(r"\B([A-Z])", r"_\1", method).lower(), '{"nothing": 1}')
        assert (answer.status, "unknown field" in json.load(answer)["error"]) == (400, True), method


def test_a_stream_is_lines_and_ends_with_its_duration(daemon):
    stream = post(daemon, "watch", '{"signals": ["d.H1"], "interval_ms": 10, "duration_ms": 20}')
    assert json.load(post(daemon, "step", '{"duration_ms": 99}')) == {
        "time_ms": 99,
        "elapsed_ms": 99,
    }
    assert [json.loads(line)["time_ms"] for line in stream] == [0, 10, 20]


@pytest.mark.parametrize(
    ("operation", "body", "status", "cause"),
    [
        ("get", "{", 400, "EOF"),
        ("get", '{"signals": "d.H1"}', 400, "expected a sequence"),
        ("get", '{"signals": ["d.sped"]}', 404, "did you mean speed"),
        ("set", '{"writes": [{"signal": "d.H1", "value": true}]}', 400, "a number or a string"),
        ("set", '{"writes": [{"signal": "d.speed", "value": 1}]}', 409, "d.speed"),
        ("step", '{"duration_ms": 1, "until": "d.fault"}', 412, "did not hold"),
        pytest.param("get", " " * ((6 << 20) + 1), 413, "at most 6 MiB", id="too large"),
    ],
)
def test_errors_have_their_status_and_cause(daemon, operation, body, status, cause):
    answer = post(daemon, operation, body)
    assert answer.status == status
    assert cause in json.load(answer)["error"]


def test_the_access_rules_hold(serve):
    daemon = serve(rig(), "--token", "secret")
    token = {"Authorization": "Bearer secret"}
    assert post(daemon, "reset").status == 401
    assert post(daemon, "reset", Origin="http://example.org", **token).status == 403
    assert post(daemon, "reset", method="GET", **token).status == 405
    assert post(daemon, "reset", **token).status == 200


def test_a_step_ends_with_its_client(serve):
    daemon = serve(turning_rig())
    connection = http.client.HTTPConnection(daemon.ready["http"])
    connection.request("POST", "/api/v1/step", '{"duration_ms": 2000000000}')
    eventually(lambda: daemon.api.call("Clock").time_ms > 0)
    connection.close()
    assert json.load(post(daemon, "step"))["time_ms"] < 2_000_000_000


def test_a_quiet_stream_ends_with_a_client_that_had_begun_another_request(daemon):
    connection = daemon.connect("http")
    connection.sendall(b"POST /api/v1/events HTTP/1.1\r\nHost: localhost\r\n\r\nPOST /api")
    assert connection.recv(4096).startswith(b"HTTP/1.1 200")
    connection.close()
    # The one that is left asks for the metric.
    eventually(lambda: daemon.metric("vdrive_bus_connections", port="http") == 1)
