"""Whatever faults do to a PD 601, a sound master gets no finding, and an unsound one does."""
import pytest

import fault_mixes

OWN_KINDS = ["overrun", "parity_error", "device_error", "failed_call", "torn_write",
             "write_failure", "bit_rot"]
LATER = 6
ENABLE, RETRIES, STOP_CHAR = "01 00 0D 00 01", "01 00 17 00 03", "01 00 1C 05 0A"
TAS, RELEASE, PUT = "05 00 1B 00", "01 00 1B 00 00", "01 00 10 00 02 48 69"
LOAD, LONGLOAD, RELAY = "02 00 11 00 00", "06 00 11 00 00", "08 02 02 00 17 00 00"
SIMULATE = "07 00 11 00 3C" + " 41" * 60


def take_reply(port):
    """The status and data of the next reply."""
    if port.url.startswith("udp"):
        message, port.received = port.received, b""
        return message[1:]
    while (message := port.take_through(b"\xc0")) is not None:
        if len(message) > 2:
            return message[1:-1]
    return None


def ask(port, request):
    """Waits as long as the manual says, and tries twice."""
    message = bytes.fromhex("01" + request)
    for _ in range(2):
        port.received = b""
        port.send(message if port.url.startswith("udp") else b"\xc0" + message + b"\xc0")
        reply = yield from port.wait(lambda: take_reply(port), 1.05)
        if reply == bytes([LATER]):
            reply = yield from port.wait(lambda: take_reply(port), 5.05)
        if reply:
            return reply
    return None


def repeating(*requests):
    def run(port):
        while True:
            for request in requests:
                yield from ask(port, request)
    return run


def sharing(port):
    """Writes under a reservation, and falls back to LONGLOAD."""
    while True:
        if (yield from ask(port, TAS)) == b"\0\0":
            yield from ask(port, PUT)
            yield from ask(port, RELEASE)
        yield from ask(port, SIMULATE)
        if (yield from ask(port, LOAD)) == b"\3":
            yield from ask(port, LONGLOAD)


def run(serve, master, count, endpoint, timing, properties):
    farm = serve({"devices": [{
        "name": "pd", "model": "pd601", "count": count, "timing": timing, "properties": properties,
        "endpoints": [f"{endpoint}://127.0.0.1:0"]}]}, "--clock", "manual")
    names = [f"pd-{number}" for number in range(1, count + 1)]
    urls = [farm.url(name) for name in names]
    mixes = fault_mixes.add_mixes(farm, [[name] for name in names], OWN_KINDS)
    fault_mixes.run(farm, urls, master, 5)
    return farm, [(mixes[name], dict(found)) for name, found in fault_mixes.blamed(farm).items()]


PNET = {"functions": "pnet"}
SOUND = {
    "configuring": (repeating(ENABLE, RETRIES, STOP_CHAR, PUT), "registers=udp", "instant", {}),
    "sharing": (sharing, "registers=tcp", "real", {"simulation": True, "reservation": True,
                                                   "reserve_preset": 1}),
    "restarting": (repeating(ENABLE, RETRIES, STOP_CHAR), "tcp", "real", PNET),
    "relaying": (repeating(ENABLE, RELAY), "tcp", "real", PNET),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_master_gets_no_finding(serve, name):
    master, *setting = SOUND[name]
    farm, blamed = run(serve, master, 200, *setting)
    assert blamed == []
    assert fault_mixes.share_that_struck(farm) > 0.5


@pytest.mark.parametrize("requests, properties, code", [
    (["01 00 0D 00 00", RETRIES], {}, "pd601.write_protected"),
    ([TAS, PUT], {"reservation": True}, "pd601.reservation_ignored"),
    (["02 00 77 00 00"], {}, "pd601.no_such_variable"),
])
def test_an_unsound_master_is_still_caught(serve, requests, properties, code):
    _, blamed = run(serve, repeating(*requests), 60, "registers=udp", "instant", properties)
    assert sum(code in found for _, found in blamed) > 30  # Some mixes never leave it in peace.
