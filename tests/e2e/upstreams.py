"""Proxies, and sockets and PTYs that stand for their hardware."""
import fcntl
import os
import socket
import termios
import tty
from pathlib import Path

from clients import PATIENCE, Stream, readable, until
from harness import decode

TIOCGEXCL = 0x80045440


def definition(upstream, endpoints=("tcp",), name="p", **properties):
    return {"name": name, "model": "proxy", "endpoints": list(endpoints),
            "properties": {"upstream": upstream, **properties}}


def proxy(*arguments, **properties):
    return {"devices": [definition(*arguments, **properties)]}


def device(model, endpoint, timing="instant"):
    return {"devices": [{"name": "d", "model": model, "timing": timing, "endpoints": [endpoint]}]}


def connected(farm, name="p"):
    until(lambda: farm.get(name, "connected"))
    return farm


def frames(farm, direction):
    return [(entry["name"], decode(entry["data"]))
            for entry in farm.journal(kinds=["frame"], direction=direction)]


def events(farm, name):
    return [entry["text"] for entry in farm.journal(kinds=["event"]) if entry["name"] == name]


def watch_every_frame(farm):
    """It matches nothing, but frames have to be whole for it to tell."""
    farm.fault("p", "drop", match={"text": "never in any test"})


class End(Stream):
    def __init__(self, descriptor):
        self.socket, self.descriptor = None, descriptor


class Port:
    """A socket that listens, or that only keeps its number."""

    def __init__(self, listens=True):
        self.socket = socket.socket()
        self.socket.bind(("127.0.0.1", 0))
        self.number = self.socket.getsockname()[1]
        self.url = f"tcp://127.0.0.1:{self.number}"
        self.ends = []
        if listens:
            self.socket.listen()

    def accept(self):
        assert readable(self.socket, PATIENCE)
        self.ends.append(End(self.socket.accept()[0].detach()))
        return self.ends[-1]

    def close(self):
        for each in self.socket, *self.ends:
            each.close()


class Terminal(End):
    def __init__(self):
        master, self.slave = os.openpty()
        super().__init__(master)
        tty.setraw(self.slave)
        self.url = os.ttyname(self.slave)
        self.lock_file = Path("/run/lock/LCK.." + self.url.removeprefix("/dev/").replace("/", "_"))

    def accept(self):
        return self

    def is_exclusive(self):
        return fcntl.ioctl(self.slave, TIOCGEXCL, bytes(4)) != bytes(4)

    def settings(self):
        settings = termios.tcgetattr(self.slave)
        return settings[5], bool(settings[2] & termios.CSTOPB), bool(settings[2] & termios.CRTSCTS)

    def close(self):
        if self.descriptor is not None:
            os.close(self.slave)
        super().close()
