"""The server's side of MCUap, over anything that pyserial can open."""

import binascii
import struct
import time
from dataclasses import dataclass
from enum import IntEnum

import serial

HEADER = b"\x1b\x01\x1b\x01"
TRAILER = b"\x1b\x17"
ESC = b"\x1b"
SERVER_ID = 1
NO_ID = bytes(8)
ALL_IDS = b"\xff" * 8

# Bits of the state byte, and of the command byte.
EVENT, BUSY, UP, DPT_ERROR = 0x80, 0x40, 0x20, 0x10
MORE, ERROR = 0x80, 0x40

REPLY_SECONDS = 1.0
DISCOVERY_SECONDS = 0.8  # A chip may wait 500 ms before it answers.
ERASE_SECONDS = 20.0
QUIET_SECONDS = 0.1
TRIES = 4
SILENCES = 3  # That end a discovery. One may be just a lost frame.


class Command(IntEnum):
    READ = 0x00
    WRIT = 0x01
    RDPR = 0x02
    ENEV = 0x03
    RDEV = 0x04
    WRPR = 0x05
    RDAL = 0x06
    DISV = 0x10
    DSEV = 0x13
    RESET = 0x18
    DICN = 0x1E
    CONT = 0x1F


class GatewayError(Exception):
    """A chip or a modem did not do what was asked."""


@dataclass(frozen=True)
class Packet:
    device: bytes
    state: int
    command: int
    name: str = ""
    data: bytes = b""

    def to_frame(self) -> bytes:
        body = struct.pack(">I8sBB", SERVER_ID, self.device, self.state, self.command)
        body += self.name.encode() + b"\0" + self.data
        crc = struct.pack(">H", binascii.crc_hqx(body, 0))
        return HEADER + body.replace(ESC, ESC + ESC) + TRAILER + crc

    @staticmethod
    def ending(received: bytes) -> "Packet | None":
        """The packet in the good frame that these bytes end with, if they do."""
        _, header, stuffed = received[:-4].rpartition(HEADER)
        if not header or received[-4:-2] != TRAILER:
            return None
        body = stuffed.replace(ESC + ESC, ESC)
        if len(body) < 15 or struct.pack(">H", binascii.crc_hqx(body, 0)) != received[-2:]:
            return None
        name, _, data = body[14:].partition(b"\0")
        return Packet(body[4:12], body[12], body[13], name.decode("latin-1"), data)


class Line:
    """One serial line, with one chip on it or many."""

    def __init__(self, port: serial.SerialBase) -> None:
        self.port = port
        self.port.timeout = QUIET_SECONDS
        self.garbled = 0  # How often bytes came that made no frame.

    def send(self, packet: Packet) -> None:
        self.port.reset_input_buffer()
        self.port.write(packet.to_frame())

    def receive(self, seconds: float) -> Packet | None:
        """Waits for a good frame. After a bad one, it waits only until the line is quiet."""
        deadline = time.monotonic() + seconds
        received = b""
        while time.monotonic() < deadline:
            byte = self.port.read(1)
            if received and not byte:
                break
            received = received[-255:] + byte
            if packet := Packet.ending(received):
                return packet
        self.garbled += bool(received)
        return None

    def discover(self) -> list[bytes]:
        """Registers every chip that is not yet registered, and returns their IDs."""
        found: set[bytes] = set()
        silences = 0
        for _ in range(1000):
            garbled_before = self.garbled
            self.send(Packet(NO_ID, 0, Command.DISV, data=b"\0"))
            if reply := self.receive(DISCOVERY_SECONDS):
                # Any frame to its own ID registers a chip, even a CONT that it refuses.
                Chip(self, reply.device).exchange(Command.CONT)
                found.add(reply.device)
            silences = 0 if reply or self.garbled > garbled_before else silences + 1
            if silences == SILENCES:
                return sorted(found)
        raise GatewayError("the line never fell silent")

    def reset_all(self) -> None:
        self.send(Packet(ALL_IDS, 0, Command.RESET))
        time.sleep(QUIET_SECONDS)


class Chip:
    """The connection to one PS2000A."""

    def __init__(self, line: Line, device: bytes) -> None:
        self.line = line
        self.device = device
        self.sequence = 0
        self.buffer_size = 0

    def exchange(
        self, command: int, name: str = "", data: bytes = b"", seconds: float = REPLY_SECONDS
    ) -> Packet:
        """Sends a request until it is answered. The chip knows a repeat by its number."""
        self.sequence = 0 if command == Command.CONT else (self.sequence + 1) % 8
        trouble = "does not answer"
        for _ in range(TRIES):
            self.line.send(Packet(self.device, self.sequence, command, name, data))
            reply = self.line.receive(seconds)
            if not reply or reply.device != self.device or reply.state & 7 != self.sequence:
                continue
            if not reply.state & BUSY:
                return reply
            trouble = "is busy"
            time.sleep(QUIET_SECONDS)
        raise GatewayError(f"{self.device.hex()} {trouble}")

    def request(
        self, command: int, name: str = "", data: bytes = b"", seconds: float = REPLY_SECONDS
    ) -> Packet:
        reply = self.exchange(command, name, data, seconds)
        if reply.command & ERROR:
            what = f"{Command(command & 0x1F).name} {name}".strip()
            hint = "; it has no property table" if reply.state & DPT_ERROR else ""
            raise GatewayError(f"{self.device.hex()} refused {what}{hint}")
        return reply

    def connect(self, password: str = "") -> None:
        self.buffer_size = self.request(Command.CONT, data=password.encode()).data[0]

    def read(self, name: str) -> bytes:
        value = b""
        while True:
            reply = self.request(Command.READ, name)
            value += reply.data
            if not reply.command & MORE:
                return value

    def write(self, name: str, value: bytes) -> None:
        size = self.buffer_size
        while len(value) > size:
            self.request(Command.WRIT | MORE, name, value[:size])
            value = value[size:]
        self.request(Command.WRIT, name, value)

    def read_table(self) -> bytes:
        table = b""
        while True:
            reply = self.request(Command.RDPR, data=struct.pack(">H", len(table)))
            table += reply.data[2:]
            if not reply.command & MORE:
                return table

    def next_event(self) -> tuple[str, bytes] | None:
        reply = self.request(Command.RDEV)
        return (reply.name, reply.data) if reply.name else None

    def set_super_password(self, new: str, old: str = "") -> None:
        self.request(Command.WRIT, "$Super_PW", (old + new).encode(), ERASE_SECONDS)

    def load_table(self, super_password: str, table: bytes) -> None:
        self.connect(super_password)
        size = self.buffer_size - 9  # The password and the offset share the buffer.
        for offset in range(0, len(table), size):
            more = MORE if offset + size < len(table) else 0
            data = super_password.encode() + struct.pack(">H", offset) + table[offset:][:size]
            seconds = REPLY_SECONDS if offset else ERASE_SECONDS
            reply = self.request(Command.WRPR | more, data=data, seconds=seconds)
            if reply.data != struct.pack(">H", len(data)):
                raise GatewayError(f"{self.device.hex()} refused the table at byte {offset}")
