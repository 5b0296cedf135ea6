"""Whatever faults do to a WebChip or its bus, a sound gateway gets no finding, and an unsound one
does."""
import itertools
import re

import pytest

import fault_mixes
from test_webchip import CONT, ID, RDEV, READ, RESET, SMALL_TABLE, TCP, WRIT, WRPR, frame

OWN_KINDS = ["bad_crc", "wrong_sequence", "busy", "error_reply", "silent_mcu", "lost_table",
             "babble", "torn_write", "write_failure"]
PHONE_KINDS = ["carrier_loss", "no_handshake"]
SECOND_ID = bytes.fromhex("99 80 00 00 00 00 02 8B")
DICN, MORE, BUSY, ERROR = 0x1E, 0x80, 0x40, 0x40
POLLS = [(READ, b"setpoint"), (WRIT, b"heating", b"\1"), (RDEV,), (RDEV,)]
SECRET = b"SECRET1"


class Gateway:
    """Keeps one counter for its line, and waits 650 ms for each reply."""

    def __init__(self, port, tries=1, step=1):
        self.port, self.tries, self.step = port, tries, step
        self.number = 0

    def take_reply(self, device):
        """The state and command bytes of a good reply that has the request's number."""
        pattern = b"\x1b\1\x1b\1\0\0\0\1" + re.escape(device) + b"(.)(.)(\\w*)\0(.*?)\x1b\x17.."
        for found in re.finditer(pattern, self.port.received, re.DOTALL):
            state, command = found[1][0], found[2][0]
            if state & 7 == self.number and found[0] == frame(state, command, *found.group(3, 4),
                                                              device=device):
                self.port.received = self.port.received[found.end():]
                return state, command
        return None

    def ask(self, command, name=b"", data=b"", device=ID, seconds=0.65):
        """Use with `yield from`. Gives whether the command ran."""
        self.number = 0 if command == CONT else (self.number + self.step) % 8
        for _ in range(self.tries):
            self.port.received = b""
            self.port.send(frame(self.number, command, name, data, device))
            reply = yield from self.port.wait(lambda: self.take_reply(device), seconds)
            if reply and not reply[0] & BUSY:
                return not reply[1] & ERROR
        return False

    def session(self, devices=(ID,), polls=POLLS):
        for device in devices:
            if not (yield from self.ask(CONT, device=device)):
                return
        for request, device in itertools.product(polls * 2, devices):
            yield from self.ask(*request, device=device)
        yield from self.ask(DICN)


def polling(devices=(ID,), polls=POLLS, **habits):
    def run(port):
        gateway = Gateway(port, **habits)
        while True:
            yield from gateway.session(devices, polls)
    return run


def loading(port):
    """Goes on with a load whatever becomes of a part, and then starts over."""
    gateway = Gateway(port, tries=2)
    while True:
        if (yield from gateway.ask(CONT, data=SECRET)):
            for at in range(0, len(SMALL_TABLE), 3):
                part = SECRET + bytes([0, at]) + SMALL_TABLE[at:at + 3]
                yield from gateway.ask(WRPR | (MORE if at < 9 else 0), data=part,
                                       seconds=0.65 if at else 10.5)
            yield from gateway.ask(RESET)


def dialling(port):
    gateway = Gateway(port, tries=2)
    while True:
        port.close()
        yield
        port.send(b"ATD1\r")
        if (yield from port.wait(lambda: port.take_through(b"CONNECT\r\n"), 0.5)):
            yield from gateway.session()


def hasty(port):
    while True:
        port.send(frame(0, CONT) * 2)
        yield from port.wait(lambda: None, 0.2)
        port.send(frame(0, CONT))
        yield from port.wait(lambda: None, 0.2)


def run(serve, gateway, count, timing, bus=None, seconds=4):
    fleet, groups = {"buses": [], "devices": []}, []
    for number in range(count):
        line = {"name": f"line-{number}", "timing": timing, "endpoints": [TCP]}
        chips = [{"name": f"chip-{number}-{device[6]}", "model": "webchip",
                  "properties": {"device_id": device.hex(), "super_password": SECRET.decode()},
                  **({"bus": line["name"]} if bus else line)}
                 for device in ([ID, SECOND_ID] if bus == "rs485" else [ID])]
        fleet["buses"] += [{"kind": bus, **line}] if bus else []
        fleet["devices"] += chips
        groups.append(list(dict.fromkeys([line["name"], *(chip["name"] for chip in chips)])))
    farm = serve(fleet, "--clock", "manual")
    urls = [farm.url(group[0]) for group in groups]
    if bus:
        mixes = fault_mixes.add_mixes(farm, [group[1:] for group in groups[::2]], OWN_KINDS)
        mixes |= fault_mixes.add_mixes(farm, [group[:1] for group in groups[1::2]],
                                       PHONE_KINDS if bus == "phone" else [], seed=2)
    else:
        mixes = fault_mixes.add_mixes(farm, groups, OWN_KINDS)
    fault_mixes.run(farm, urls, gateway, seconds)
    mixes = {name.split("-")[1]: faults for name, faults in mixes.items()}
    return farm, [(mixes[name.split("-")[1]], dict(found))
                  for name, found in fault_mixes.blamed(farm).items()]


SOUND = {
    "going on": (polling(), 200, "real"),
    "retrying": (polling(tries=5), 200, "instant"),
    "loading": (loading, 200, "instant"),
    "loading slowly": (loading, 60, "real", None, 12),
    "rs485": (polling([ID, SECOND_ID], tries=4), 200, "real", "rs485"),
    "phone": (dialling, 100, "instant", "phone"),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_gateway_gets_no_finding(serve, name):
    farm, blamed = run(serve, *SOUND[name])
    assert blamed == []
    assert fault_mixes.share_that_struck(farm) > 0.5


@pytest.mark.parametrize("gateway, timing, bus, code", [
    (polling(step=3), "instant", None, "webchip.sequence_gap"),
    (polling(polls=POLLS[:1] * 4, step=0), "instant", None, "webchip.sequence_stuck"),
    (polling(polls=[(READ, b"a-b")]), "instant", None, "webchip.illegal_name"),
    (polling(polls=[(DICN,)]), "instant", None, "webchip.not_connected"),
    (hasty, "real", "rs485", "rs485.talked_over_reply"),
], ids=lambda value: value if isinstance(value, str) and "." in value else "")
def test_an_unsound_gateway_is_still_caught(serve, gateway, timing, bus, code):
    _, blamed = run(serve, gateway, 60, timing, bus, 3)
    assert sum(code in found for _, found in blamed) > 15  # Many mixes never leave it in peace.
