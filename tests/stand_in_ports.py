"""The transports of `stand_in_drive`, all at address 7.

A port takes every byte that it gets for part of a message. Any message but a read, or what a client
must say to connect, is a violation, and `close` raises it.
"""

import os
import select
import socket
import struct
import threading
import time
import tty
from functools import reduce
from operator import xor

ADDRESS = 7
# SEW's check values for address 7, and the second channel's.
REQUEST_ID, RESPONSE_ID, SECOND_REQUEST_ID, SECOND_RESPONSE_ID = 571, 572, 573, 575
SLOW_S = 0.02


class HangUp(Exception):
    pass


class Port:
    """Serves one connection after another, on TCP or on a pty."""

    greeting = b""

    def __init__(self, drive, pty=False):
        self.drive, self.received, self.violations = drive, bytearray(), []
        self.connections, self.echoes = 0, False
        # Sent whenever the port has been idle for a moment, as by another station.
        self.chatter = b""
        self.stop, self.stopper = socket.socketpair()
        if pty:
            self.listener = None
            self.master, self.slave = os.openpty()
            tty.setraw(self.slave)
            self.place = os.ttyname(self.slave)
        else:
            self.listener = socket.create_server(("127.0.0.1", 0))
            self.place = f"127.0.0.1:{self.listener.getsockname()[1]}"
        self.thread = threading.Thread(target=self.run, daemon=True)
        self.thread.start()

    def close(self):
        self.stopper.close()
        self.thread.join()
        self.stop.close()
        if self.listener:
            self.listener.close()
        else:
            os.close(self.master)
            os.close(self.slave)
        assert not self.violations

    def run(self):
        if not self.listener:
            self.serve(self.master)
        while self.listener and self.listener in self.wait(self.listener):
            with self.listener.accept()[0] as connection:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.serve(connection.fileno())

    def wait(self, source, timeout=None):
        return select.select([source, self.stop], [], [], timeout)[0]

    def serve(self, descriptor):
        self.descriptor, self.held = descriptor, b""
        self.connections += 1
        try:
            self.send(self.greeting)
            while True:
                self.serve_message()
        except (HangUp, OSError):
            pass
        except Exception as violation:
            self.violations.append(violation)

    def take(self, count):
        data = b""
        while len(data) < count:
            while not (ready := self.wait(self.descriptor, 0.005)):
                self.idle()
            part = os.read(self.descriptor, count - len(data)) if self.descriptor in ready else b""
            if not part:
                raise HangUp
            self.received += part
            data += part
        return data

    def take_until(self, end):
        data = self.take(1)
        while not data.endswith(end):
            data += self.take(1)
        return data

    def idle(self):
        self.send(self.chatter)

    def send(self, data):
        if data:
            os.write(self.descriptor, data)

    def answer(self, request, wrap):
        """A late answer comes just before that of the next request for something else."""
        answer, trouble = self.drive.ask(request)
        if self.held and request != self.held_for:
            self.send(self.held)
            self.held = b""
        if trouble == "hang up":
            raise HangUp
        if trouble == "late":
            self.held, self.held_for = wrap(answer), request
        elif trouble == "slow":
            whole = wrap(answer)
            self.send(whole[:5])
            time.sleep(SLOW_S)
            self.send(whole[5:])
        elif trouble != "drop":
            self.send(wrap(answer))


def telegram(*data):
    return bytes([*data, reduce(xor, data)])


class Rs485(Port):
    @property
    def url(self):
        return f"rs485://{self.place}?address={ADDRESS}"

    def serve_message(self):
        request = self.take(12)
        assert request == telegram(0x02, request[1], 0x86, *request[3:11]), request.hex()
        assert request[1] <= 99
        if self.echoes:
            self.send(request)
        if request[1] == ADDRESS:
            self.answer(request[3:11], lambda answer: telegram(0x1D, ADDRESS, 0x86, *answer))


class Can(Port):
    def serve_frame(self, identifier, data):
        answers_on = {REQUEST_ID: RESPONSE_ID, SECOND_REQUEST_ID: SECOND_RESPONSE_ID}[identifier]
        assert len(data) == 8
        # The same parameter of the next drive, and another of this one.
        self.send(self.frame(answers_on + 8, data[:4] + b"\x66" * 4))
        self.send(self.frame(answers_on, data[:2] + b"\x66" * 6))
        self.answer(data, lambda answer: self.frame(answers_on, answer))


class Socketcand(Can):
    greeting = b"< hi >"
    is_raw = False

    @property
    def url(self):
        return f"socketcand://{self.place}/plant?address={ADDRESS}"

    @staticmethod
    def frame(identifier, data):
        return f"< frame {identifier:03X} 1.500000 {data.hex().upper()} >".encode()

    def idle(self):
        if self.is_raw:
            super().idle()

    def serve_message(self):
        match self.take_until(b">").decode().split():
            case ["<", "open", "plant", ">"]:
                self.send(b"< ok >")
            case ["<", "rawmode", ">"]:
                self.send(b"< ok >")
                self.is_raw = True
            case ["<", "send", identifier, "8", *data, ">"]:
                self.serve_frame(int(identifier, 16), bytes(int(byte, 16) for byte in data))
            case other:
                raise AssertionError(other)


class Slcan(Can):
    """Its bus runs at 250 kbit/s. At another rate it hears only errors."""

    mode, rate, acknowledges = b"C", None, True

    @property
    def url(self):
        return f"slcan://{self.place}?address={ADDRESS}&bitrate=250000"

    @staticmethod
    def frame(identifier, data):
        """With a time stamp, as an adapter that was once given `Z1`."""
        return f"t{identifier:03X}{len(data)}{data.hex().upper()}EA5F\r".encode()

    def idle(self):
        if self.mode != b"C" and self.rate == b"S5":
            super().idle()

    def serve_message(self):
        line, reply = self.take_until(b"\r")[:-1], b"\r"
        if line in (b"C", b"L", b"O"):
            assert line != b"O" or self.rate == b"S5", "a wrong bit rate destroys frames"
            reply = b"\a" if (line == b"C") == (self.mode == b"C") else b"\r"
            self.mode = line
        elif line in (b"S4", b"S5", b"S6", b"S8"):
            self.rate = line
        elif line == b"F":
            reply = b"F00\r" if self.rate == b"S5" else b"F80\r"
        else:
            assert line[:1] == b"t" and self.mode == b"O", line
            self.send(b"z\r" * self.acknowledges)
            return self.serve_frame(int(line[1:4], 16), bytes.fromhex(line[5:].decode()))
        self.send(reply * self.acknowledges)


class Modbus(Port):
    objects = (b"SEW-EURODRIVE", b"STAND-IN", b"1.2", b"www.sew.de", b"Stand-in \x1b[2J", b"X")
    unit = 0

    @property
    def url(self):
        return f"modbus://{self.place}"

    def serve_message(self):
        transaction, protocol, length, unit = struct.unpack(">HHHB", self.take(7))
        pdu = self.take(length - 1)
        assert protocol == 0

        def wrap(pdu):
            return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu

        if pdu == bytes.fromhex("2B 0E 02 00"):
            listed = b"".join(bytes([n, len(text)]) + text for n, text in enumerate(self.objects))
            whole = bytes([0x2B, 0x0E, 2, 2, 0, 0, len(self.objects)]) + listed
            self.send(wrap(whole if self.objects else b"\xab\x01"))
        else:
            assert pdu[:10] == bytes.fromhex("17 0200 0004 0200 0004 08"), pdu.hex()
            assert unit == self.unit
            self.answer(pdu[10:], lambda answer: wrap(b"\x17\x08" + answer))


class EthernetIp(Port):
    SESSION = 0x11223344
    route = bytes(4)

    @property
    def url(self):
        return f"ethernet-ip://{self.place}"

    def serve_message(self):
        command, length, session, _, context, _ = struct.unpack("<HHII8sI", self.take(24))
        data = self.take(length)

        def packet(data):
            return struct.pack("<HHII8sI", command, len(data), self.SESSION, 0, context, 0) + data

        def reply(message):
            return packet(struct.pack("<IHHHHHH", 0, 0, 2, 0, 0, 0xB2, len(message)) + message)

        def wrap(answer):
            if answer[0] & 0x80:
                return reply(bytes([0x8E, 0, 0x1F, 1, answer[7], answer[4]]))
            return reply(b"\x8e\0\0\0" + message[8:10] + answer[:3:-1] + message[14:])

        if command == 0x65:
            return self.send(packet(data))
        assert session == self.SESSION
        if command == 0x66:
            raise HangUp
        assert command == 0x6F and data[6:14] == bytes.fromhex("0200 0000 0000 B200")
        message = data[16:]
        if message == bytes.fromhex("01 02 20 01 24 01"):
            identity = struct.pack("<HHHBBHI", 315, 0x65, 77, 2, 13, 0, 4711) + b"\x08Stand-in"
            return self.send(reply(b"\x81\0\0\0" + identity))
        assert message[:5] + message[6:8] == bytes.fromhex("0E 03 20 07 24 30 04"), message.hex()
        index, value, subindex, _, route = struct.unpack("<HIBB4s", message[8:])
        assert route == self.route
        self.answer(struct.pack(">BBHI", 0x30 | message[5], subindex, index, value), wrap)
