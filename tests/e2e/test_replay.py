"""Real traffic, from socat, tshark and `wirefarm record`, imported and replayed to real clients."""
import re
import shlex
import socket
import struct
import subprocess
import sys

import pytest

from clients import Stream, address_of, path_of, until
from described import TCP
from harness import BINARY, environment
from recordings import Recorder
from replays import expect, fleet_of, imported, rules_of
from stubs import ROOT
from test_docs import blocks
from test_webchip import CONT, RDEV, READ, alone, frame

POLLS = ["-r 1 -c 3 @", "-a 1:2 -r 5 @", "-t 3 -r 5 @", "-r 2 @ 77", "-r 1 -c 3 @", "-r 30 @"]


@pytest.fixture
def start():
    """Starts programs, which end with the test."""
    processes = []

    def run(*command, **options):
        processes.append(subprocess.Popen(list(map(str, command)), text=True, **options))
        return processes[-1]

    yield run
    for process in processes:
        process.kill()
        process.communicate()


def pymodbus(start, *path):
    server = start(sys.executable, ROOT / "tests/e2e/modbus_server.py", *path,
                   stdout=subprocess.PIPE)
    return server.stdout.readline().strip()


def socat(start, log, *addresses):
    with open(log, "w") as file:
        start("socat", "-d", "-d", "-x", "-v", *addresses, stderr=file)
    return until(lambda: re.search(r"listening on .*:(\d+)\n|transfer loop", log.read_text()))[1]


def cable(start, tmp_path):
    """The path of a terminal with pymodbus at its other end. socat logs what passes."""
    socat(start, tmp_path / "log", *(f"pty,rawer,link={tmp_path / end}" for end in ("usb", "far")))
    pymodbus(start, tmp_path / "far")
    return tmp_path / "usb"


def mbpoll(url):
    """What it prints for some reads, a write and a mistake, apart from where it was sent."""
    if url.startswith("pty://"):
        mode, place = ["-m", "rtu", "-P", "none"], path_of(url)
    else:
        mode, place = ["-p", str(address_of(url)[1])], "127.0.0.1"
    done = [subprocess.run(["mbpoll", "-q", "-1", "-0", "-o", "10", *mode,
                            *poll.replace("@", place).split()],
                           capture_output=True, text=True, timeout=60) for poll in POLLS]
    return [(each.returncode, each.stdout, each.stderr) for each in done]


def check_replay_for_mbpoll(serve, recording, endpoint, printed):
    values = re.findall(r"\]:\s+(\d+)", "".join(out for _, out, _ in printed))
    assert values == "101 102 103 105 205 1005 101 77 103".split()
    assert "Illegal data address" in printed[-1][2]
    farm = serve(fleet_of(imported(recording, "--strict")[0], endpoint))
    assert mbpoll(farm.url("copy")) == printed
    assert farm.findings() == []


def test_mbpoll_over_a_pty_logged_by_socat(serve, start, tmp_path):
    printed = mbpoll(f"pty://{cable(start, tmp_path)}")
    check_replay_for_mbpoll(serve, (tmp_path / "log").read_text(), "pty", printed)


def test_mbpoll_over_tcp_logged_by_socat(serve, start, tmp_path):
    log = tmp_path / "log"
    port = socat(start, log, "tcp-listen:0,bind=127.0.0.1,fork", f"tcp:127.0.0.1:{pymodbus(start)}")
    printed = mbpoll(f"tcp://127.0.0.1:{port}")
    check_replay_for_mbpoll(serve, log.read_text(), TCP, printed)


def recorded(farm, device, work):
    """What `wirefarm record` writes while `work` runs, and the result of that."""
    with Recorder(farm, device, farm.directory / "recording.jsonl") as recorder:
        result = work()
        recorder.stop()
    return recorder.path.read_text(), result


@pytest.mark.parametrize("endpoint", ["pty", TCP])
def test_mbpoll_recorded_through_a_proxy(serve, start, tmp_path, endpoint):
    upstream = f"tcp://127.0.0.1:{pymodbus(start)}" if endpoint == TCP else cable(start, tmp_path)
    farm = serve(one("proxy", endpoints=[endpoint], properties={"upstream": str(upstream)}))
    until(lambda: farm.get("d", "connected"))
    recording, printed = recorded(farm, "d", lambda: mbpoll(farm.url("d")))
    check_replay_for_mbpoll(serve, recording, endpoint, printed)


def test_the_page_that_leads_from_a_cable_to_a_fleet(serve, start, tmp_path):
    def follow(farm, *consoles):
        # Where an answer is due, a busy machine gets longer for it.
        lines = re.sub(r"mbpoll(.*\n\[)", r"mbpoll -o 10\1", "".join(consoles)).splitlines()
        script = [f'wirefarm() {{ {shlex.quote(str(BINARY))} "$@"; }}',
                  *(line[2:] for line in lines if line.startswith("$ "))]
        printed = subprocess.run(
            ["bash", "-c", "\n".join(script)], cwd=tmp_path, text=True, timeout=120,
            env=environment(WIREFARM_SERVER=farm.address),
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT).stdout
        assert [line.split() for line in printed.splitlines()] == [
            line.split() for line in lines if not line.startswith("$ ")]

    def serve_file(name, text):
        (tmp_path / name).write_text(text)
        return serve(tmp_path / name, "--pty-dir", tmp_path / "pty")

    desk, fleet = blocks("docs/hardware.md", "yaml")
    polling, importing, *replaying = blocks("docs/hardware.md", "console")
    assert blocks("docs/hardware.md", "sh") == [
        "wirefarm serve desk.yaml --ephemeral --pty-dir pty\n",
        "wirefarm record meter -o meter.jsonl\n",
        "wirefarm serve fleet.yaml --ephemeral --pty-dir pty\n"]
    farm = serve_file("desk.yaml", desk.replace("/dev/ttyUSB0", str(cable(start, tmp_path))))
    until(lambda: farm.get("meter", "connected"))
    with Recorder(farm, "meter", tmp_path / "meter.jsonl") as recorder:
        follow(farm, polling)
        recorder.stop()
    follow(farm, importing)
    farm.stop()
    follow(serve_file("fleet.yaml", fleet), *replaying)


def one(model, **more):
    return {"devices": [{"name": "d", "model": model, "endpoints": [TCP], **more}]}


def converse(serve, fleet, requests, read):
    """Records a conversation, has it again with the replay, and returns that one's model."""
    def talk(client):
        exchanges = []
        for request in requests:
            client.send(request)
            exchanges.append((request, read(client, request)))
        return exchanges

    farm = serve(fleet)
    name = fleet["devices"][0]["name"]
    recording, exchanges = recorded(farm, name, lambda: talk(farm.connect(name)))
    model, _ = imported(recording, "--strict")
    replay = serve(fleet_of(model))
    assert talk(replay.connect("copy")) == exchanges
    assert replay.findings() == []
    return model, exchanges


def test_an_sr_becomes_a_thousand_devices_with_a_fault(serve):
    model, exchanges = converse(
        serve, one("sr"), [b"@VOL:?\r", b"@VOL:0-11\r", b"@VOL:?\r", b"@XYZ:1\r"],
        lambda client, _: client.read_until())
    assert [reply for _, reply in exchanges] == [
        b"@VOL:-40\r", b"@VOL:-11\r", b"@VOL:-11\r", b"@\x15\r"]
    assert model["framing"] == {"end": "\r"}

    farm = serve(fleet_of(model, "tcp", count=1000, timing="instant"))
    fault = farm.fault("copy-*", "noise", direction="from_device", match={"command": "VOL"},
                       parameters={"data": "FF"})
    urls = {endpoint["url"] for endpoint in farm.ready["endpoints"]}
    for url in urls:
        with Stream(url) as client:
            expect(client, [(b"@VOL:?\r", b"\xff@VOL:-40\r"), exchanges[3]])
    assert len(urls) == farm.hits(fault) == 1000


def test_a_webchip(serve):
    requests = [frame(0, RDEV), frame(0, CONT), frame(1, RDEV), frame(2, READ, b"none")] * 2
    _, exchanges = converse(serve, alone(), requests,
                            lambda client, _: client.read_until(b"\x1b\x17") + client.read(2))
    assert len({reply for _, reply in exchanges}) >= 3


def test_a_power_supply_whose_commands_get_no_reply(serve):
    requests = [b"*IDN?\n", b"VOLT?\n", b"VOLT 5\n", b"OUTP ON\n", b"VOLT?\n", b"MEAS:CURR?\n"]
    model, _ = converse(serve, one("scpi-psu"), requests,
                        lambda client, request: b"?" in request and client.read_until(b"\n"))
    assert [rule for rule in rules_of(model) if "?" not in rule["request"]] == [
        {"request": "VOLT 5"}, {"request": "OUTP ON"}]


def test_a_gps_that_is_never_asked(serve):
    def listen(farm, name):
        client = farm.connect(name)
        farm.wait(name="connected")
        farm.advance(8.99)
        return [client.read_until(b"\n") for _ in range(8 * 6)]

    farm = serve(one("nmea-gps", properties={"time_to_fix": 0}), "--clock", "manual")
    recording, sentences = recorded(farm, "d", lambda: listen(farm, "d"))
    model, _ = imported(recording, "--strict", "--line", "4800 8N1")
    assert model["reply_framing"] == {"start": "$", "end": "\r\n", "checksum": "xor8",
                                      "checksum_form": "hex", "checksum_mark": "*"}
    assert [(rule["name"], rule["period"]) for rule in model["rules"]] == [
        (f"GP{name}", "1s") for name in ("RMC", "VTG", "GGA", "GSA", "GSV")]
    assert listen(serve(fleet_of(model), "--clock", "manual"), "copy") == sentences


def capture(packets, is_tcp):
    """A pcap file of raw IP, from (microseconds, is it a request, sequence number, data)."""
    file = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 101)
    for time, is_request, sequence, data in packets:
        order = 1 if is_request else -1
        ports = [40000, 502][::order]
        data = (struct.pack(">HHIIBBHI", *ports, sequence, 0, 0x50, 0x08, 8192, 0) if is_tcp
                else struct.pack(">HHHH", *ports, 8 + len(data), 0)) + data
        hosts = [socket.inet_aton(host) for host in ("192.0.2.1", "192.0.2.2")[::order]]
        data = struct.pack(">BBHIBBH4s4s", 0x45, 0, 20 + len(data), 0, 64, 6 if is_tcp else 17, 0,
                           *hosts) + data
        file += struct.pack("<IIII", 1700000000, time, len(data), len(data)) + data
    return file


@pytest.mark.parametrize("protocol", ["tcp", "udp"])
def test_the_tshark_recipe(serve, tmp_path, protocol):
    packets = [(0, True, 1, b"T?\n"), (300_000, False, 1, b"20\n"), (600_000, True, 4, b"T?\n"),
               (900_000, False, 4, b"21\n")]
    if protocol == "tcp":  # A retransmission, and a segment with no data.
        packets[1:1] = [(250_000, True, 1, b"T?\n"), (260_000, False, 1, b"")]
    (tmp_path / "capture.pcapng").write_bytes(capture(packets, protocol == "tcp"))
    [recipe] = [block for block in blocks("docs/import.md", "sh") if "tshark" in block]
    subprocess.run(["bash", "-eo", "pipefail", "-c", recipe.replace("=tcp", f"={protocol}")],
                   cwd=tmp_path, check=True, timeout=60)
    flags, end = (["--framing", "{}"], "\n") if protocol == "udp" else ([], "")
    model, _ = imported((tmp_path / "meter.jsonl").read_text(), *flags)
    assert rules_of(model) == [
        {"request": "T?" + end, "delay": "300ms", "replies": ["20" + end, "21" + end]}]
    client = serve(fleet_of(model, f"{protocol}://127.0.0.1:0", timing="instant")).connect("copy")
    ask = client.ask if protocol == "udp" else lambda request: client.ask(request, b"\n")
    assert [ask(b"T?\n") for _ in range(3)] == [b"20\n", b"21\n", b"21\n"]
