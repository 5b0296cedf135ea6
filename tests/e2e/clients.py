"""Plain clients for each kind of endpoint. Every read has a deadline."""
import os
import select
import socket
import time
from urllib.parse import urlsplit

PATIENCE = 20


def until(condition, patience=PATIENCE):
    """Polls until the condition is true, and returns its value."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)
    return value


def address_of(url):
    parts = urlsplit(url)
    return parts.hostname, parts.port


def path_of(url):
    return url.removeprefix("pty://")


def readable(descriptor, timeout):
    poller = select.poll()
    poller.register(descriptor, select.POLLIN)
    return bool(poller.poll(timeout * 1000))


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Stream:
    """A TCP connection, or a PTY opened with a bare open() that sets nothing up."""

    def __init__(self, url):
        self.socket = None
        if url.startswith("pty://"):
            self.descriptor = os.open(path_of(url), os.O_RDWR | os.O_NOCTTY)
        else:
            self.socket = socket.create_connection(address_of(url))
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.descriptor = self.socket.fileno()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()

    def close(self):
        if self.socket:
            self.socket.close()
        elif self.descriptor is not None:
            os.close(self.descriptor)
        self.descriptor = None

    def send(self, data):
        while data:
            data = data[os.write(self.descriptor, data):]

    def read_some(self, size=65536):
        """Empty at the end of the stream."""
        assert readable(self.descriptor, PATIENCE), "nothing came"
        return os.read(self.descriptor, size)

    def read(self, size):
        data = b""
        while len(data) < size:
            more = self.read_some(size - len(data))
            assert more, f"the stream ended after {data!r}"
            data += more
        return data

    def read_until(self, end=b"\r"):
        data = b""
        while not data.endswith(end):
            data += self.read(1)
        return data

    def ask(self, data, end=b"\r"):
        self.send(data)
        return self.read_until(end)

    def pending(self):
        """What has arrived already. To show that nothing was sent, first wait for a later event."""
        return os.read(self.descriptor, 65536) if readable(self.descriptor, 0) else b""


class Datagrams:
    """A UDP socket on loopback that may broadcast."""

    def __init__(self, url=None):
        self.peer = address_of(url) if url else None
        six = self.peer and ":" in self.peer[0]
        self.socket = socket.socket(socket.AF_INET6 if six else socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self.socket.bind(("::1" if six else "127.0.0.1", 0))
        self.socket.settimeout(PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()

    def close(self):
        self.socket.close()

    def send(self, data, to=None):
        self.socket.sendto(data, to or self.peer)

    def receive_from(self):
        return self.socket.recvfrom(65536)

    def receive(self):
        return self.receive_from()[0]

    def ask(self, data, to=None):
        self.send(data, to)
        return self.receive()

    def pending(self):
        datagrams = []
        while readable(self.socket, 0):
            datagrams.append(self.receive())
        return datagrams


def connect(url):
    return Datagrams(url) if url.startswith("udp://") else Stream(url)
