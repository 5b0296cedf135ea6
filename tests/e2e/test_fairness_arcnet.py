"""Whatever faults do to a node or its ring, only an unsound driver gets a finding."""
import functools
import itertools
import random

import pytest

import fault_mixes
from arcnet_clients import TCP, node, slip, unslip
from scripting import paused

NODE_KINDS = ["corrupt_packet", "lost_ack", "enquiry_noise", "deaf", "mute"]
BUS_FAULTS = [
    {"kind": "corrupt_packet", "probability": 0.3},
    {"kind": "lost_ack", "every": 2},
    {"kind": "enquiry_noise", "count": 2},
    {"kind": "lost_token", "start": "1.2s"},
    {"kind": "reconfiguration_storm", "start": "0.5s", "parameters": {"time": "1.5s"}},
    {"kind": "cut_cable", "start": "0.05s", "parameters": {"time": "1s"}},
    {"kind": "duplicate_id", "start": "0.05s", "parameters": {"node": 255, "time": "1s"}},
    {"kind": "duplicate_id", "start": "0.15s", "parameters": {"node": 255, "time": "1s"}},
]

RI, DUPID, POR, TA = 0x80, 0x40, 0x10, 0x01
SET_UP = ["02 06 1C", "02 05 02", "02 07 06", "02 05 04", "02 07 0C", "02 01 0D", "02 05 01"]
READ_SIGNATURE = ["06 00 60", "02 02 C0", "02 03 00", "03 04 00 02"]
JOIN = ["02 06 3C", "02 01 1E", "02 01 94"]
READ_PACKET = ["02 02 C4", "02 03 00", "03 04 00 03", "02 01 94"]
SHORT_PACKET = ["02 02 40", "02 03 01", "04 04 00 02 FE FF", "02 03 FF", "02 04 AA", "02 01 03"]
LONG_PACKET = ["02 02 42", "02 03 01", "04 04 00 03 FE 00 FF", "02 01 0B"]


def ask(port, request, answers, patience):
    """The next message whose first byte is among `answers`, or None."""
    def take():
        while wire := port.take_through(b"\xc0"):
            if (message := unslip(wire[:-1])) and message[0] in answers:
                return message
        return None

    port.received = b""
    port.send(slip(bytes.fromhex(request)))
    return (yield from port.wait(take, patience))


class Trouble(Exception):
    pass


class Driver:
    """Follows 6.7 and 6.4, and starts again if it finds POR set. One that `restarts` also does so
    when a reply is missing or makes no sense; the others carry on regardless."""

    def __init__(self, port, batches, restarts):
        self.port, self.batches, self.restarts = port, batches, restarts

    def access(self, *operations):
        """Sends them as one request if the driver `batches`, or else one by one."""
        for request in [" ".join(operations)] if self.batches else operations:
            reply = yield from ask(self.port, request, b"\x80\xff", 0.1)
            if self.restarts and (not reply or reply[0] != 0x80):
                raise Trouble

    def read(self, register):
        while True:
            reply = yield from ask(self.port, f"01 {register:02X}", b"\x80", 0.1)
            if reply and len(reply) == 2:
                return reply[1]
            if self.restarts:
                raise Trouble

    def join(self, node_id="FF", set_up=SET_UP):
        yield from self.access("05", *set_up, "02 07 " + node_id, *READ_SIGNATURE)
        yield from self.listen()
        yield from self.access(*JOIN)

    def listen(self):
        while True:
            yield from self.port.wait(lambda: None, 0.06)
            if not (yield from self.read(1)) & DUPID:
                return

    def exchange(self):
        packets = itertools.cycle([SHORT_PACKET, LONG_PACKET])
        while not (status := (yield from self.read(0))) & POR:
            if status & RI:
                yield from self.access(*READ_PACKET)
            if status & TA:
                yield from self.access(*next(packets))

    def run(self):
        while True:
            try:
                yield from self.join()
                yield from self.exchange()
            except Trouble:
                pass


class Hasty(Driver):
    def exchange(self):
        while True:
            yield from self.read(0)
            yield from self.access("02 01 03 02 01 03")


class Unlistening(Driver):
    def listen(self):
        yield

    def run(self):
        while True:
            yield from self.join("FE")


class HalfRate(Driver):
    def run(self):
        while True:
            yield from self.join(set_up=[step.replace("07 06", "07 08") for step in SET_UP])


def driving(kind, batches=True, restarts=False):
    return lambda port: kind(port, batches, restarts).run()


def sending(port, sizes=(1, 253, 257)):
    for size, destination in itertools.cycle(itertools.product(sizes, ["FE", "00", "07"])):
        yield from ask(port, f"01 {destination}" + " C0" * size, b"\x82\xff", 0.3)
        yield from port.wait(lambda: None, 0.05)


def run(serve, port, gateway, count, timing):
    """Each card has a ring of its own, with two peers. Half of the rings have a fault too."""
    cards = [f"card-{number}" for number in range(count)]
    nodes = [each | {"bus": f"{card}-ring"} for card in cards for each in (
        node(card, 255, [f"{port}={TCP}"], strict=True),
        node(f"{card}-echo", 254, application="echo"), node(f"{card}-sink", 253))]
    farm = paused(serve, *nodes, buses=[
        {"name": f"{card}-ring", "kind": "arcnet", "timing": timing} for card in cards])
    urls = [farm.url(card) for card in cards]
    mixes = fault_mixes.add_mixes(farm, [[card] for card in cards], NODE_KINDS, seed=2)
    draw = random.Random(1)
    for card in cards[::2]:
        mixes[card].append({"target": f"{card}-ring", **draw.choice(BUS_FAULTS)})
        farm.rpc("AddFault", fault=mixes[card][-1])
    fault_mixes.run(farm, urls, gateway, 4)
    return farm, mixes


@pytest.mark.parametrize("port, gateway, timing", [
    pytest.param("host", driving(Driver), "instant", id="batching"),
    pytest.param("host", driving(Driver, restarts=True), "real", id="restarting"),
    pytest.param("host", driving(Driver, batches=False), "real", id="one-by-one"),
    pytest.param("packets", sending, "real", id="packets")])
def test_a_sound_gateway_gets_no_finding(serve, port, gateway, timing):
    farm, mixes = run(serve, port, gateway, 300, timing)
    assert [(mixes.get(name), found) for name, found in fault_mixes.blamed(farm).items()] == []
    assert fault_mixes.share_that_struck(farm) > 0.8
    heard = [card for card in mixes if farm.get(f"{card}-echo", "packets_received") > 0]
    assert len(heard) > len(mixes) / 3  # Many mixes keep a driver from ever joining.


@pytest.mark.parametrize("port, gateway, code", [
    ("host", driving(Hasty), "arcnet.transmit_while_busy"),
    ("host", driving(Unlistening), "arcnet.duplicate_id"),
    ("host", driving(HalfRate), "arcnet.mismatched_rate"),
    ("packets", functools.partial(sending, sizes=[254]), "arcnet.illegal_length")])
def test_an_unsound_gateway_is_still_caught(serve, port, gateway, code):
    farm, mixes = run(serve, port, gateway, 50, "real")
    caught = [name for name, found in fault_mixes.blamed(farm).items() if code in dict(found)]
    assert len(caught) > 0.6 * len(mixes)  # Some mixes leave the chip's state in doubt throughout.
