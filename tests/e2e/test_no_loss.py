"""What a client wrote arrives, or is counted as lost; and none of it reaches the next client."""
import os
import random
import re
import signal
import socket
import subprocess

import pytest

from clients import PATIENCE, Stream, until
from fleets import endpoint, ip71x, sr
from harness import BINARY, environment
from scripting import POWER, POWER_IS, SYNC, VOLUME, paused

STREAMS = ["pty", "tcp", "rfc2217"]
GREETING_SIZE = 12


def converter(kind, name="module", timing="real"):
    """An IP71X that passes whatever its MCU writes on to the LAN."""
    return ip71x(name, "tcp", f"mcu={kind}", timing=timing,
                 properties={"baud": 115200, "interface_mode": 0x4400})


class Master:
    """The computer on the LAN, which collects the payloads."""

    def __init__(self, farm, name="module"):
        self.client = farm.connect(name, port="lan")
        self.data = b""
        self.collect()

    def collect(self):
        """All that has been sent so far, which is what comes ahead of the answer to a sync."""
        self.client.send(SYNC)
        while True:
            length = self.client.read(1)
            packet = length + self.client.read(length[0])
            if packet == SYNC:
                return self.data
            self.data += packet[2:-1]


def payload(size, seed=0):
    """Without FF, which Telnet would double."""
    return bytes(random.Random(seed).choices(range(255), k=size))


def open_port(url):
    port = Stream(url)
    if url.startswith("rfc2217"):
        port.read(GREETING_SIZE)
    return port


def write(farm, port, data):
    """Lets time pass whenever the line holds the writer up."""
    os.set_blocking(port.descriptor, False)
    while data:
        try:
            data = data[os.write(port.descriptor, data):]
        except BlockingIOError:
            farm.advance(0.01)


def play_out(farm, master, size, lost=lambda: 0):
    """Half a second of the line at a time, so that the master is never too far behind."""
    until(lambda: farm.advance(0.5) or len(master.collect()) + lost() >= size)
    return master.data


def journalled_loss(farm, selector):
    texts = [entry["text"] for entry in farm.journal(name="lost", selector=selector)]
    return sum(int(found[1]) for text in texts if (found := re.match(r"(\d+) bytes? to ", text)))


@pytest.mark.parametrize("kind", STREAMS)
@pytest.mark.parametrize("size", [1, 4095, 4097, 6000, 12000])
def test_what_was_written_before_a_close_arrives(serve, kind, size):
    farm = paused(serve, converter(kind))
    master = Master(farm)
    with open_port(farm.url("module", port="mcu")) as port:
        write(farm, port, payload(size))
    assert play_out(farm, master, size) == payload(size)
    assert endpoint(farm, f"module/mcu.{kind}")["dropped_bytes"] == "0"


@pytest.mark.parametrize("kind", STREAMS)
def test_files_written_one_behind_the_other_arrive_in_order(serve, kind):
    farm = paused(serve, converter(kind))
    master = Master(farm)
    for seed in range(3):
        with open_port(farm.url("module", port="mcu")) as port:
            write(farm, port, payload(5000, seed))
    assert play_out(farm, master, 15000) == b"".join(payload(5000, seed) for seed in range(3))


@pytest.mark.parametrize("size", [6000, 100_000])
def test_a_file_arrives_through_a_bridge_that_ends_with_its_command(serve, tmp_path, size):
    farm = paused(serve, converter("tcp"))
    master = Master(farm)
    (tmp_path / "file").write_bytes(payload(size))
    bridge = subprocess.Popen(
        [BINARY, "bridge", "module", "--port", "mcu", "--server", farm.address, "--pty", "tty",
         "--", "sh", "-c", "cat file > tty"], cwd=tmp_path, env=environment())
    if size < 10_000:  # Its endpoint is then deleted before the line has carried a byte.
        bridge.wait(PATIENCE)
    assert play_out(farm, master, size) == payload(size)
    assert bridge.wait(PATIENCE) == 0


def leave(farm, name, port, how):
    if how == "half close" and port.socket:
        port.socket.shutdown(socket.SHUT_WR)
        return farm.clients.append(port)
    if how == "replaced":
        farm.clients.append(open_port(farm.url(name, port="mcu")))
    elif how in ("disconnect", "reset"):
        farm.fault(farm.rpc("ListEndpoints", selector=name)["endpoints"][1]["id"], how)
    port.close()
    if how == "factory reset":
        farm.rpc("FactoryReset", target=name)


def test_sent_is_delivered_plus_counted_as_lost(serve):
    draw = random.Random(13)
    endings = ["close", "half close", "replaced", "disconnect", "reset", "factory reset"]
    cases = [(kind, how, timing) for kind in STREAMS for how in endings
             for timing in ("real", "instant")]
    farm = paused(serve, *(converter(kind, f"m{index}", timing)
                           for index, (kind, _, timing) in enumerate(cases)))
    for index, (kind, how, timing) in enumerate(cases):
        name = f"m{index}"
        size = draw.choice([1, 135, 1024, 4096, 8192, 12000]) + draw.randrange(3)
        case = (kind, how, timing, size)
        master = Master(farm, name)
        port = open_port(farm.url(name, port="mcu"))
        write(farm, port, payload(size, index))
        farm.advance(draw.uniform(0, 0.3))
        leave(farm, name, port, how)

        def lost():
            return int(endpoint(farm, f"{name}/mcu.{kind}")["dropped_bytes"])

        delivered = play_out(farm, master, size, lost)
        assert delivered == payload(size, index)[:len(delivered)], case
        assert len(delivered) + lost() == size, case
        assert journalled_loss(farm, name) == lost(), case
        assert lost() == 0 or how in endings[3:], case


def test_datagrams_that_find_no_room_are_counted(serve):
    farm = paused(serve, sr("amp", "udp", timing="real"))
    amp = farm.connect("amp")
    for _ in range(30):
        for _ in range(10):
            amp.send(VOLUME * 200)
        farm.advance(0)
    assert journalled_loss(farm, "amp") == int(endpoint(farm, "amp/udp")["dropped_bytes"]) > 0


@pytest.mark.parametrize("kind", STREAMS)
@pytest.mark.parametrize("waits", [False, True])
def test_the_next_client_gets_its_own_answer_at_once(serve, kind, waits):
    farm = paused(serve, sr("amp", kind, timing="real", properties={"feedback": 1}))
    with open_port(farm.url("amp")) as first:
        write(farm, first, b"@AMT:0\r" * 999 + b"@VOL:0-11\r")
    if waits:
        farm.advance(1)
    second = open_port(farm.url("amp"))
    farm.clients.append(second)
    second.send(POWER)
    farm.wait(name="PWR", direction="to_device")
    farm.advance(0.05)
    assert second.read(len(POWER_IS)) == POWER_IS
    assert (farm.get("amp", "volume"), farm.get("amp", "mute")) == (-11, True)
    farm.advance(10)
    assert second.pending() == b""
    assert int(endpoint(farm, f"amp/{kind}")["dropped_bytes"]) > 0


def test_the_next_client_of_a_bridge_gets_its_own_answer(serve, tmp_path):
    farm = paused(serve, sr("amp", timing="real"))
    path = tmp_path / "tty"
    bridge = subprocess.Popen([BINARY, "bridge", "amp", "--server", farm.address, "--pty", path],
                              env=environment())
    try:
        until(path.exists)
        for _ in range(5):
            with Stream(f"pty://{path}") as first:
                cursor = farm.cursor()
                first.send(VOLUME * 1000)
            with Stream(f"pty://{path}") as second:
                second.send(POWER)
                farm.wait(cursor, name="PWR", direction="to_device")
                farm.advance(0.05)
                assert second.read_until() == POWER_IS
    finally:
        bridge.terminate()
    assert bridge.wait(PATIENCE) == 0


@pytest.mark.parametrize("kind", [*STREAMS, "udp"])
@pytest.mark.parametrize("call", ["Reset", "FactoryReset", "RestoreSnapshot"])
def test_nothing_from_before_a_reset_acts_after_it(serve, kind, call):
    farm = paused(serve, sr("amp", kind, timing="real"))
    farm.rpc("SaveSnapshot", name="start")
    arguments = {"Reset": {"factory": True}, "FactoryReset": {"target": "amp"},
                 "RestoreSnapshot": {"name": "start"}}[call]
    for _ in range(5):
        with farm.connect("amp") if kind == "udp" else open_port(farm.url("amp")) as client:
            for _ in range(15):
                requests = b"@VOL:0-11\r" * 100
                client.send(requests) if kind == "udp" else write(farm, client, requests)
        farm.rpc(call, **arguments)
        cursor = farm.cursor()
        farm.advance(20)
        assert farm.get("amp", "volume") == -40
        assert farm.journal(cursor, kinds=["frame", "finding"]) == []


@pytest.mark.parametrize("kind", STREAMS)
def test_on_a_bus_the_next_client_gets_none_of_the_answers(serve, kind):
    farm = paused(serve, {"name": "amp", "model": "sr", "bus": "line"},
                  buses=[{"name": "line", "kind": "rs485", "endpoints": [kind]}])
    farm.fault("amp", "late_answer", parameters={"time": "300ms"}, count=1)
    with open_port(farm.url("line")) as first:
        first.send(VOLUME * 20)
        farm.wait(name="VOL")
    with open_port(farm.url("line")) as second:
        until(lambda: len(farm.journal(name="connected")) >= 2)
        until(lambda: farm.advance(1) or len(farm.journal(selector="amp", name="VOL")) >= 2)
        farm.advance(1)
        second.send(POWER)
        farm.wait(name="PWR")
        farm.advance(1)
        assert second.read_until() == POWER_IS


def test_a_modems_answer_to_a_hang_up_does_not_reach_the_next_client(serve):
    farm = paused(serve, {"name": "chip", "model": "webchip", "bus": "line"}, buses=[
        {"name": "line", "kind": "phone", "timing": "instant", "endpoints": ["tcp"]}])
    farm.connect("line").ask(b"ATD1\r", b"CONNECT\r\n")
    assert farm.connect("line").ask(b"AT\r", b"OK\r\n") == b"AT\r\r\nOK\r\n"


def test_output_that_a_fault_takes_from_a_pty_is_counted(serve):
    farm = paused(serve, sr("amp", "pty"))
    farm.connect("amp")
    farm.rpc("SendBytes", target="amp", text="x" * 8000)
    farm.fault("amp", "disconnect")
    assert endpoint(farm, "amp/pty")["dropped_bytes"] == "8000"


def test_datagrams_that_the_kernel_drops_are_journalled_though_none_follows(serve):
    farm = paused(serve, ip71x("module", "udp"))
    gateway = farm.connect("module")
    farm.process.send_signal(signal.SIGSTOP)
    for _ in range(2000):
        gateway.send(bytes(4000))
    farm.process.send_signal(signal.SIGCONT)
    lost = int(farm.wait(name="lost")["text"].split()[0])
    until(lambda: int(farm.rpc("GetDevice", name="module")["device"]["activity"]["frames_received"])
          == 2000 - lost)
