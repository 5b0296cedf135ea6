"""Runs many gateways side by side on the manual clock, each under a seeded mix of faults.

A gateway is a generator function that takes a Port. Each `yield` lets one tick of the clock pass.
"""
import contextlib
import random
import socket

from clients import address_of

TICK = 0.01


def time_of(draw, *choices):
    return f"{draw.choice(choices)}s"


# Each kind that works on every model, with a way to draw its parameters.
KINDS = {
    "drop": lambda draw: {},
    "delay": lambda draw: {"time": time_of(draw, 0.05, 0.3, 0.56, 1.1, 2.5)},
    "corrupt": lambda draw: {"bits": draw.choice([1, 3, 16])},
    "truncate": lambda draw: {},
    "duplicate": lambda draw: {"copies": draw.choice([1, 3])},
    "reorder": lambda draw: {"time": time_of(draw, 0.2, 1, 2.5)},
    "noise": lambda draw: {"length": draw.choice([1, 4, 200]),
                           "where": draw.choice(["before", "after"])},
    "split": lambda draw: {"size": draw.choice([1, 3]), "gap": time_of(draw, 0.005, 0.15)},
    "throttle": lambda draw: {"rate": draw.choice([10, 100])},
    "blackhole": lambda draw: {"time": time_of(draw, 0.1, 1.5)},
    "disconnect": lambda draw: {},
    "reset": lambda draw: {},
    "unplug": lambda draw: {"time": time_of(draw, 0.1, 1.5)},
    "hang": lambda draw: {"time": time_of(draw, 0.1, 1.5)},
    "reboot": lambda draw: {"time": time_of(draw, 0.01, 1.5)},
}


def mix(draw, targets, own_kinds=()):
    """One to three faults. `own_kinds` names a model's own, which keep their defaults."""
    faults = []
    for kind in draw.choices([*KINDS, *own_kinds], k=draw.randint(1, 3)):
        fault = {"target": draw.choice(targets), "kind": kind, **draw.choice([
            {"probability": 0.3}, {"every": draw.randint(2, 5)},
            {"after": draw.randint(1, 6), "count": 1}, {"start": f"{draw.uniform(0, 1):.3f}s"}])}
        if kind in KINDS:
            fault["parameters"] = KINDS[kind](draw)
            if "start" not in fault:
                fault["direction"] = draw.choice(["to_device", "from_device", "both"])
        faults.append(fault)
    return faults


class Port:
    """A TCP or UDP connection that never blocks, and comes back after a fault has cut it."""

    def __init__(self, url):
        self.url = url
        self.socket = None
        self.received = b""  # A gateway takes from here what it has read.
        self.connections = 0

    def close(self):
        if self.socket:
            self.socket.close()
        self.socket = None

    def send(self, data):
        try:
            if not self.socket:
                self.connect()
            self.socket.send(data)
        except ConnectionError:
            self.close()

    def connect(self):
        datagrams = self.url.startswith("udp")
        self.socket = socket.socket(type=socket.SOCK_DGRAM if datagrams else socket.SOCK_STREAM)
        self.socket.connect(address_of(self.url))
        self.socket.setblocking(False)
        if not datagrams:
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.received = b""
        self.connections += 1

    def poll(self):
        with contextlib.suppress(BlockingIOError):
            try:
                while self.socket and (data := self.socket.recv(65536)):
                    self.received += data
            except ConnectionError:
                pass
            self.close()

    def wait(self, take, seconds):
        """Use with `yield from`. Gives the first true value of take(), or None in the end."""
        for _ in range(round(seconds / TICK)):
            yield
            if taken := take():
                return taken
        return None

    def take_through(self, end):
        line, found, rest = self.received.partition(end)
        self.received = rest if found else line
        return line + found if found else None


def add_mixes(farm, groups, own_kinds=(), seed=1):
    """Gives each group of targets, such as a device and its bus, a mix. Returns the mixes."""
    draw = random.Random(seed)
    mixes = {targets[0]: mix(draw, targets, own_kinds) for targets in groups}
    for faults in mixes.values():
        for fault in faults:
            farm.rpc("AddFault", fault=fault)
    return mixes


def run(farm, urls, gateway, seconds):
    """Runs one gateway on each URL, for so much simulated time."""
    ports = [Port(url) for url in urls]
    gateways = [gateway(port) for port in ports]
    try:
        for _ in range(round(seconds / TICK)):
            for port, steps in zip(ports, gateways):
                port.poll()
                next(steps, None)
            farm.advance(TICK)
    finally:
        for port in ports:
            port.close()


def blamed(farm):
    """The findings, by device or bus."""
    found = {}
    for finding in farm.rpc("ListFindings")["findings"]:
        found.setdefault(finding["device"], []).append((finding["code"], finding["detail"]))
    return found


def share_that_struck(farm):
    faults = farm.rpc("ListFaults")["faults"]
    return sum(int(status["hits"]) > 0 for status in faults) / len(faults)
