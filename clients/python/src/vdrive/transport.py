"""Calls to the JSON API."""

import json
import threading
from collections import deque
from collections.abc import Callable, Iterator
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPResponse
from typing import Any, Generic, TypeVar

from vdrive.errors import Error, Incomplete, Invalid, Refused, Unknown, Unmet, Unreachable

T = TypeVar("T")

READ_BYTES = 1 << 16

ERRORS: dict[int, type[Error]] = {
    HTTPStatus.BAD_REQUEST: Invalid,
    HTTPStatus.NOT_FOUND: Unknown,
    HTTPStatus.CONFLICT: Refused,
    HTTPStatus.PRECONDITION_FAILED: Unmet,
}


class Stream(Generic[T]):
    """Items as they come. The daemon collects them from the moment that this exists.

    Unless gaps are allowed, each raises `Incomplete`. Reading on gives the item after the gap.
    """

    def __init__(
        self, response: HTTPResponse, read: Callable[[Any], T], allow_gaps: bool = False
    ) -> None:
        self._response, self._read, self._allow_gaps = response, read, allow_gaps
        self._lines: deque[bytes] = deque()
        self._rest = b""
        self._after_gap: T | None = None

    def __iter__(self) -> Iterator[T]:
        return self

    def __next__(self) -> T:
        if self._after_gap is not None:
            item, self._after_gap = self._after_gap, None
            return item
        fields = json.loads(self._next_line())
        if "error" in fields:
            if self._allow_gaps:
                raise StopIteration
            raise Incomplete(fields["error"])
        if fields["dropped"] and not self._allow_gaps:
            self._after_gap = self._read(fields)
            time_ms = fields["time_ms"] if "time_ms" in fields else fields["time_us"] / 1000
            raise Incomplete(
                f"{fields['dropped']} entries before {time_ms} ms are missing, since they were "
                "not read in time; read sooner, or pass allow_gaps=True"
            )
        return self._read(fields)

    def _next_line(self) -> bytes:
        while not self._lines:
            try:
                # readline would take a broken connection for the end of the stream.
                part = self._response.read1(READ_BYTES)
            except (OSError, HTTPException) as error:
                self.close()
                raise Unreachable(f"the stream from vdrive broke off: {error!r}") from error
            if not part:
                raise StopIteration
            *lines, self._rest = (self._rest + part).split(b"\n")
            self._lines.extend(lines)
        return self._lines.popleft()

    def close(self) -> None:
        self._lines.clear()
        self._response.close()

    def __enter__(self) -> "Stream[T]":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Transport:
    def __init__(self, address: str, token: str | None, timeout: float | None) -> None:
        self._address, self._timeout = address.removeprefix("http://").rstrip("/"), timeout
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._connection = HTTPConnection(self._address, timeout=timeout)
        self._turn = threading.Lock()

    def call(self, operation: str, **fields: object) -> Any:
        with self._turn:
            try:
                return json.load(self._post(self._connection, operation, fields, self._headers))
            except (OSError, HTTPException) as error:
                self.close()
                raise self._unreachable(error) from error
            except Error:
                raise
            except BaseException:
                # After an interrupt, hanging up ends a step that is still running.
                self.close()
                raise

    def stream(
        self, operation: str, read: Callable[[Any], T], allow_gaps: bool, /, **fields: object
    ) -> Stream[T]:
        connection = HTTPConnection(self._address, timeout=self._timeout)
        # With this header the response owns the socket.
        headers = {**self._headers, "Connection": "close"}
        try:
            response = self._post(connection, operation, {**fields, "lossless": True}, headers)
            return Stream(response, read, allow_gaps)
        except (OSError, HTTPException) as error:
            connection.close()
            raise self._unreachable(error) from error

    def close(self) -> None:
        self._connection.close()

    def _unreachable(self, error: Exception) -> Unreachable:
        return Unreachable(f"no vdrive answers at {self._address}: {error!r}")

    def _post(
        self, connection: HTTPConnection, operation: str, fields: object, headers: dict[str, str]
    ) -> HTTPResponse:
        connection.request("POST", f"/api/v1/{operation}", json.dumps(fields).encode(), headers)
        response = connection.getresponse()
        if response.status == HTTPStatus.OK:
            return response
        text = response.read().decode(errors="replace").strip()
        if response.getheader("Content-Type") == "application/json":
            text = json.loads(text)["error"]
        raise ERRORS.get(response.status, Error)(text)
