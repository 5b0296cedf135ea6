"""Port reads and writes, redirected to a wirefarm `host` endpoint.

This is the only part of the example that real hardware would not need.
"""

import math
import socket
import struct
import time

END, ESCAPE = b"\xc0", b"\xdb"
ESCAPED_END, ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"


class HostPort:
    def __init__(self, host: str, port: int, timeout: float = 15) -> None:
        self._socket = socket.create_connection((host, port), timeout)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._pending = b""
        self._interrupt = False
        self._idle_since = time.monotonic()

    def close(self) -> None:
        self._socket.close()

    def reset(self) -> None:
        self._request(b"\x05")

    def read(self, register: int) -> int:
        return self._request(bytes([1, register]))[0]

    def write(self, register: int, value: int) -> None:
        self._request(bytes([2, register, value]))

    def read_block(self, register: int, count: int) -> bytes:
        return self._request(struct.pack(">BBH", 3, register, count))

    def write_block(self, register: int, data: bytes) -> None:
        self._request(struct.pack(">BBH", 4, register, len(data)) + data)

    def wait_for_interrupt(self) -> None:
        while not self._interrupt:
            self._receive()

    def _request(self, operations: bytes) -> bytes:
        # Stating how long the driver waited keeps the socket's own delay from counting.
        waited = min(math.ceil((time.monotonic() - self._idle_since) * 1e6), 0xFFFF)
        request = struct.pack(">BH", 6, waited) + operations
        escaped = request.replace(ESCAPE, ESCAPED_ESCAPE).replace(END, ESCAPED_END)
        self._socket.sendall(END + escaped + END)
        while (message := self._receive())[0] != 0x80:
            if message[0] == 0xFF:
                raise ValueError(f"the port refused the request {operations.hex(' ')}")
        self._idle_since = time.monotonic()
        return message[1:]

    def _receive(self) -> bytes:
        while END not in self._pending.lstrip(END):
            if not (more := self._socket.recv(4096)):
                raise ConnectionError("the server closed the connection")
            self._pending += more
        escaped, _, self._pending = self._pending.lstrip(END).partition(END)
        message = escaped.replace(ESCAPED_END, END).replace(ESCAPED_ESCAPE, ESCAPE)
        if message[0] == 0x90:
            self._interrupt = message[1] == 1
        return message
