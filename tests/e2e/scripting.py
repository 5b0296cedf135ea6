"""Small fleets and frames for the tests of faults, the clock, the journal and scenarios."""
import pytest

from harness import decode

VOLUME, VOLUME_IS = b"@VOL:?\r", b"@VOL:-40\r"
POWER, POWER_IS = b"@PWR:?\r", b"@PWR:2\r"
SYNC = bytes.fromhex("03 FF FC FE")
FIND = bytes.fromhex("03 FF FE 00")
WRITTEN = bytes.fromhex("04 FF CD 00 D0")
NOT_WRITTEN = bytes.fromhex("04 FF CD 01 D1")
NET = {"name": "net", "kind": "lan", "subnet": "127.0.9.0/24", "port": 0, "timing": "instant"}

on_streams = pytest.mark.parametrize("kind", ["tcp", "pty"])
on_all_transports = pytest.mark.parametrize("kind", ["tcp", "pty", "udp"])


def amp(**more):
    return {"name": "amp", "model": "sr", "timing": "instant", "endpoints": ["tcp", "pty"], **more}


def module(**more):
    return {"name": "module", "model": "ip71x", "timing": "instant",
            "endpoints": ["udp://127.0.0.1:0", "tcp", "pty"], **more}


def paused(serve, *devices, flags=(), durable=False, **fleet):
    """A farm under the manual clock."""
    return serve({"devices": list(devices), **fleet}, "--clock", "manual", *flags, durable=durable)


def packet(*parts):
    """An IP71X packet: the length, the parts, the checksum."""
    body = b"".join(parts)
    body = bytes([len(body) + 1]) + body
    return body + bytes([sum(body) & 0xFF])


def eeprom_write(address, data):
    return packet(b"\xFF\xCD", address.to_bytes(2, "little"), bytes([len(data)]), data)


def eeprom_read(address, count):
    return packet(b"\xFF\xCE", address.to_bytes(2, "little"), bytes([count]))


def deliver(farm, client, *frames):
    """Sends each frame, and waits until the farm has taken it."""
    for frame in frames:
        cursor = farm.cursor()
        client.send(frame)
        farm.wait(cursor, kinds=["frame"], direction="to_device", match={"bytes": frame.hex()})


def receive(client, size):
    """A datagram, or so many bytes of a stream."""
    return client.receive() if hasattr(client, "receive") else client.read(size)


def frames(farm, after=0, **wanted):
    return [decode(entry["data"]) for entry in farm.journal(after, kinds=["frame"], **wanted)]


def seconds(duration):
    return float(duration.removesuffix("s"))


def now(farm):
    return seconds(farm.rpc("GetServer")["clock"]["now"])


def is_powered(farm, device):
    return farm.rpc("GetDevice", name=device)["device"]["powered"]


def fault_ids(farm):
    return [status["fault"]["id"] for status in farm.rpc("ListFaults")["faults"]]


def answered(client, count, pipelined=False):
    """Which of so many numbered EEPROM reads get their answer. Faults must spare sync."""
    requests = [eeprom_read(0, number) for number in range(1, count + 1)] + [SYNC]
    for chunk in [b"".join(requests)] if pipelined else requests:
        client.send(chunk)
    numbers = []
    while True:
        reply = receive(client, 1)
        reply += client.read(reply[0]) if len(reply) == 1 else b""
        if reply == SYNC:
            return numbers
        numbers.append(len(reply) - 4)
