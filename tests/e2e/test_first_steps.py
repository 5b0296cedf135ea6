"""What a new user does first, with the clients that a new user has."""
import socket

import serial

from clients import Datagrams, Stream, path_of
from stubs import fleet_pb2, service_pb2

AMP = {"devices": [{"name": "amp", "model": "sr", "endpoints": ["pty", "tcp://127.0.0.1:0"]}]}
NET = {"buses": [{"name": "net", "kind": "lan", "subnet": "127.0.7.0/24", "port": 0}],
       "devices": [{"name": "module", "model": "ip71x", "count": 20, "bus": "net"}]}
FIND = bytes.fromhex("03 FF FE 00")


def with_checksum(packet):
    return packet + bytes([sum(packet) & 0xFF])


def find_all(farm, gateway, count):
    """Broadcasts find, and returns the address that each module reports."""
    port = int(farm.url("net").rpartition(":")[2])
    gateway.send(FIND, ("127.255.255.255", port))
    replies = [gateway.receive() for _ in range(count)]
    assert {reply[:3] for reply in replies} == {bytes.fromhex("1C FF FE")}
    return {(socket.inet_ntoa(reply[13:17]), int.from_bytes(reply[17:19], "little"))
            for reply in replies}


def test_pyserial_and_tcp_converse_and_hear_the_front_panel(serve):
    farm = serve(AMP)
    tcp = farm.connect("amp", "tcp")
    with serial.Serial(path_of(farm.url("amp", "pty")), 9600, timeout=20) as port:
        port.write(b"@VOL:?\r")
        assert port.read_until(b"\r") == b"@VOL:-40\r"
        assert tcp.ask(b"@SRC:C\r") == b"@SRC:2C\r"
        port.write(b"@SRC:?\r")
        assert port.read_until(b"\r") == b"@SRC:2C\r"

    assert tcp.ask(b"@AST:F\r") == b"@AST:F\r"
    farm.cli("set", "amp", "volume=-20")
    assert tcp.read_until() == b"@VOL:-20\r"
    assert farm.findings() == []


def test_200_rounds_of_open_ask_close(serve):
    path = path_of(serve(AMP).url("amp", "pty"))
    for _ in range(200):
        with serial.Serial(path, 9600, timeout=20) as port:
            port.write(b"@PWR:?\r")
            assert port.read_until(b"\r") == b"@PWR:2\r"


def test_modules_are_found_moved_written_and_survive_a_kill(serve):
    farm = serve(NET, durable=True)
    with Datagrams() as gateway:
        found = find_all(farm, gateway, 20)
        assert {ip for ip, _ in found} == {f"127.0.7.{host}" for host in range(1, 21)}
        for address in found:
            gateway.send(bytes.fromhex("03 FF FC FE"), address)
            assert gateway.receive_from() == (bytes.fromhex("03 FF FC FE"), address)

        old = min(found)
        new = ("127.0.7.200", old[1])
        port = old[1].to_bytes(2, "little")
        gateway.send(with_checksum(
            bytes.fromhex("1C FF FD 7F000701") + port + bytes.fromhex("00000000 7F0007C8") + port
            + bytes.fromhex("FFFFFF00 0004 0000 8E")), old)
        assert gateway.receive_from() == (bytes.fromhex("04 FF FD 00 00"), old)
        for page in range(40):
            write = with_checksum(bytes([0x08, 0xFF, 0xCD, page * 2, 0x00, 2, page, 0xA5]))
            assert gateway.ask(write, new) == bytes.fromhex("04 FF CD 00 D0")

        farm.restart()

        assert find_all(farm, gateway, 20) == found - {old} | {new}
        written = b"".join(bytes([page, 0xA5]) for page in range(40))
        assert gateway.ask(bytes.fromhex("06 FF CE 00 00 50 23"), new)[3:-1] == written


def test_grpcio_client_creates_uses_and_deletes_a_device(serve):
    stub = serve().stub
    definition = fleet_pb2.Device(name="amp", model="sr", endpoints=["tcp://127.0.0.1:0"])
    definition.properties.update({"volume": -12})
    stub.CreateDevice(service_pb2.CreateDeviceRequest(device=definition))
    url = stub.GetDevice(service_pb2.GetDeviceRequest(name="amp")).device.endpoints[0].url

    with Stream(url) as amp:
        assert amp.ask(b"@VOL:?\r") == b"@VOL:-12\r"
        assert stub.DeleteDevices(service_pb2.DeleteDevicesRequest(target="amp")).device_count == 1
        assert amp.read_some() == b""
    assert stub.ListDevices(service_pb2.ListDevicesRequest()).total == 0


def test_5000_tcp_and_1000_pty_devices_all_answer(serve):
    farm = serve({"devices": [
        {"name": "tcp", "model": "sr", "count": 5000, "timing": "instant", "endpoints": ["tcp"]},
        {"name": "pty", "model": "sr", "count": 1000, "timing": "instant", "endpoints": ["pty"]}]},
        durable=True)
    urls = {endpoint["url"] for endpoint in farm.ready["endpoints"]}
    assert len(urls) == 6000
    for url in urls:
        with Stream(url) as amp:
            assert amp.ask(b"@PWR:?\r") == b"@PWR:2\r"
