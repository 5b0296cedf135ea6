"""Whatever faults strike an IP71X, only an unsound gateway or MCU gets a finding."""
import itertools
import socket

import pytest

import fault_mixes
from fleets import FIND, ip71x, lan, packet, set_address
from scripting import paused

OWN_KINDS = ["bad_checksum", "wrong_length", "failure_status", "deaf_to_find", "write_failure",
             "torn_write", "bit_rot"]
ERASE = packet("05 FF CC 0002")
WRITES = [packet("07 FF CD 0102 01 0F"), packet("07 FF CD 0102 01 F0")]
UART, SPI = 0x0400, 0x0200


def take_reply(port, subclass):
    """Skips whatever is not a sound packet of that subclass."""
    data = port.received
    for at, length in enumerate(data):
        whole = data[at:at + length + 1]
        if (3 <= length < len(whole) and whole[1:3] == bytes([0xFF, subclass])
                and sum(whole[:-1]) & 0xFF == whole[-1]):
            port.received = data[at + length + 1:]
            return whole
    return None


def ask(port, request):
    """Tries twice."""
    for _ in range(2):
        port.send(request)
        if reply := (yield from port.wait(lambda: take_reply(port, request[2]), 0.15)):
            return reply
    return None


def configuring(port):
    """Moves the module to and fro, and writes on even if its erase went unanswered."""
    for write in itertools.cycle(WRITES):
        if found := (yield from ask(port, FIND)):
            old = socket.inet_ntoa(found[13:17]), int.from_bytes(found[17:19], "little")
            new = socket.inet_ntoa(bytes([found[13], found[14] ^ 64, *found[15:17]])), old[1]
            yield from ask(port, set_address(old, new))
        yield from ask(port, ERASE)
        yield from ask(port, write)


def transfer(port, message):
    port.received = b""
    port.send(message)
    return (yield from port.wait(lambda: port.received, 0.1)) or b""


def reading_length_first(port):
    """An SPI driver, which cannot tell that a part of its transfer was lost."""
    while True:
        for part in b"\xFE\x03\xFF", b"\xFE\xEE\xF0", b"\xFD":
            yield from transfer(port, part)
        header = yield from transfer(port, b"\xFE\x00\xFF")
        if len(header) == 3 and header[1] > 0:
            yield from transfer(port, b"\xFE" + b"\xFF" * header[2])
        yield from transfer(port, b"\xFD")


def never_erasing(port):
    for write in itertools.cycle(WRITES):
        yield from ask(port, write)


def guessing_the_address(port):
    while True:
        yield from ask(port, FIND)
        yield from ask(port, set_address(("127.9.9.9", 9), ("127.9.9.8", 9)))


def reading_too_little(port):
    for message in itertools.cycle([b"\xFF", b"\x00\xFF"]):
        yield from transfer(port, message)


def run(serve, gateway, count, endpoint, mode=UART, seed=1, **more):
    properties = {"strict_flash": True, "interface_mode": mode}
    farm = paused(serve, ip71x("module", endpoint, count=count, properties=properties, **more),
                  buses=[lan(subnet="127.1.0.0/16")])
    names = [f"module-{number}" for number in range(1, count + 1)]
    urls = [farm.url(name, endpoint[-3:]) for name in names]
    mixes = fault_mixes.add_mixes(farm, [[name] for name in names], OWN_KINDS, seed)
    fault_mixes.run(farm, urls, gateway, 3)
    return farm, mixes


@pytest.mark.parametrize("gateway, endpoint, more", [
    (configuring, "udp", {}), (configuring, "tcp", {"bus": "net"}),
    (configuring, "mcu=tcp", {"timing": "real"}),
    (reading_length_first, "mcu=udp", {"mode": SPI, "seed": 3})])
def test_a_sound_gateway_gets_no_finding(serve, gateway, endpoint, more):
    farm, mixes = run(serve, gateway, 200, endpoint, **more)
    assert [(mixes[name], found) for name, found in fault_mixes.blamed(farm).items()] == []
    assert fault_mixes.share_that_struck(farm) > 0.6


@pytest.mark.parametrize("gateway, endpoint, mode, code", [
    (never_erasing, "udp", UART, "ip71x.write_without_erase"),
    (guessing_the_address, "udp", UART, "ip71x.wrong_old_address"),
    (reading_too_little, "mcu=udp", SPI, "ip71x.bad_spi_transaction")])
def test_an_unsound_gateway_is_still_caught(serve, gateway, endpoint, mode, code):
    farm, mixes = run(serve, gateway, 60, endpoint, mode)
    caught = [name for name, found in fault_mixes.blamed(farm).items() if code in dict(found)]
    assert len(caught) > 0.7 * len(mixes)  # Some mixes never leave two frames in a row alone.
