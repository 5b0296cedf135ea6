"""The proxy device. Its hardware is a second farm, pymodbus, or a socket or PTY of the test's."""
import json
import os
import random
import signal
import subprocess
import sys
import termios
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
import serial

from clients import Datagrams, Stream, address_of, path_of, until
from harness import BINARY, decode, encode, environment, wirefarm
from test_docs import blocks
from test_library_modbus import mbpoll
from upstreams import (Port, Terminal, connected, definition, device, events, frames, proxy,
                       watch_every_frame)

PATIENT = "20s"  # A silence that no busy machine makes.


def test_the_example_in_the_docs(serve):
    page = "docs/devices/proxy.md"
    hardware = serve(device("sr", "pty"))
    fleet = blocks(page, "yaml")[0].replace("/dev/ttyUSB0", hardware.url("d"))
    farm = connected(serve(fleet), "amp")
    script = blocks(page, "sh")[0].replace("wirefarm", str(BINARY))
    printed = subprocess.run(["bash", "-ec", script], env=environment(WIREFARM_SERVER=farm.address),
                             capture_output=True, text=True, check=True)
    assert "true" in printed.stdout and printed.stderr == ""
    assert farm.connect("amp").ask(b"@VOL:?\r@PWR:?\r") == b"@PWR:2\r"
    assert frames(farm, "from_device") == [("VOL", b"@VOL:-40\r"), ("PWR", b"@PWR:2\r")]


@pytest.mark.parametrize("upstream", ["pty", "tcp", "rfc2217", "udp"])
@pytest.mark.parametrize("endpoint", ["pty", "tcp", "udp"])
def test_a_second_farm_answers_while_the_clock_stands_still(serve, upstream, endpoint):
    hardware = serve(device("sr", upstream, "real"))
    farm = serve(proxy(hardware.url("d"), [endpoint], like="sr", silence=PATIENT),
                 "--clock", "manual")
    gateway = farm.connect("p")
    gateway.send(b"@VOL:0-11\r")
    reply = b""
    while not reply.endswith(b"\r"):
        reply += gateway.receive() if endpoint == "udp" else gateway.read_some()
    assert (reply, hardware.get("d", "volume")) == (b"@VOL:-11\r", -11)
    assert frames(farm, "to_device") == [("VOL", b"@VOL:0-11\r")]
    assert frames(farm, "from_device") == [("VOL", b"@VOL:-11\r")]
    assert farm.findings() == hardware.findings() == []


def test_rules_and_faults_act_on_real_traffic(serve):
    hardware = serve(device("sr", "tcp"))
    farm = serve(proxy(hardware.url("d"), like="sr", silence=PATIENT) | {"rules": [
        {"target": "p", "request": "@XYZ:?\r", "reply": "@XYZ:1\r"},
        {"target": "p", "direction": "from_device", "match": {"command": "VOL"}, "count": 1,
         "reply": "@VOL:-99\r"}]}, "--strict")
    gateway = farm.connect("p")
    assert [gateway.ask(request) for request in (b"@XYZ:?\r", b"@VOL:?\r", b"@VOL:?\r")] == [
        b"@XYZ:1\r", b"@VOL:-99\r", b"@VOL:-40\r"]
    farm.fault("p", "drop", direction="to_device", match={"command": "VOL"})
    assert gateway.ask(b"@VOL:0-11\r@PWR:?\r") == b"@PWR:2\r"
    assert [name for name, _ in frames(hardware, "to_device")] == ["VOL", "VOL", "PWR"]
    assert "did you mean 'VOL'" in farm.cli("fault", "add", "p", "drop", "command=VOLL").stderr


def test_the_hardware_gets_what_a_fault_leaves_when_it_is_due(serve, make):
    port = make(Port)
    farm = serve(proxy(port.url, like="sr", silence=PATIENT), "--clock", "manual")
    gateway, hardware = farm.connect("p"), port.accept()
    farm.cli("fault", "add", "p", "split", "direction=to_device", "size=4", "gap=1s")
    gateway.send(b"@VOL:?\r")
    assert hardware.read_some() == b"@VOL"
    farm.advance(1)
    assert hardware.read_some() == b":?\r"


def test_a_recording_has_what_the_hardware_heard_and_said(serve, make, tmp_path):
    port, file = make(Port, False), tmp_path / "recording.jsonl"
    farm = serve(proxy(port.url, like="sr", silence=PATIENT))
    gateway = farm.connect("p")
    with subprocess.Popen([BINARY, "record", "p", "-o", file], stderr=subprocess.PIPE,
                          env=environment(WIREFARM_SERVER=farm.address)) as recorder:
        try:
            recorder.stderr.readline()
            gateway.send(b"@A\r")
            farm.wait(name="lost")
            port.socket.listen()
            hardware = port.accept()
            connected(farm)
            farm.fault("p", "drop", direction="from_device")
            gateway.send(b"@C\r")
            hardware.send(hardware.read(3).lower())
            farm.wait(kinds=["fault"])
        finally:
            recorder.send_signal(signal.SIGINT)
    lines = [line for line in map(json.loads, file.read_text().splitlines()) if "hex" in line]
    assert [(line["direction"], line["hex"]) for line in lines] == [
        ("to_device", "40 43 0D"), ("from_device", "40 63 0D")]


def test_bytes_do_not_wait_for_the_end_of_their_frame(serve, make):
    port = make(Port)
    farm = serve(proxy(port.url, like="sr", silence="1h"))
    gateway, hardware = farm.connect("p"), port.accept()
    for sender, receiver, direction in ((gateway, hardware, "to_device"),
                                        (hardware, gateway, "from_device")):
        for part in b"@VO", b"L:1\r":
            sender.send(part)
            assert receiver.read(len(part)) == part
        assert frames(farm, direction) == [("VOL", b"@VOL:1\r")]


def test_without_a_model_a_frame_ends_when_the_other_side_speaks(serve, make):
    port = make(Port)
    farm = serve(proxy(port.url, silence="1h"))
    gateway, hardware = farm.connect("p"), port.accept()
    for sender, receiver, part in [(gateway, hardware, b"a"), (gateway, hardware, b"b"),
                                   (hardware, gateway, b"c"), (gateway, hardware, b"d")]:
        sender.send(part)
        assert receiver.read(1) == part
    assert [decode(entry["data"]) for entry in farm.journal(kinds=["frame"])] == [b"ab", b"c"]


@pytest.mark.parametrize("like", ["", "sr", "modbus-rtu", "modbus-tcp", "ip71x", "webchip.mcu"])
@pytest.mark.parametrize("kind, watched", [(Port, False), (Terminal, True)])
def test_any_bytes_of_any_size_pass_exactly(serve, make, like, kind, watched):
    place = make(kind)
    fleet = proxy(place.url, ["pty"], like=like, silence="2ms")
    farm = connected(serve(fleet, "--clock", "manual"))
    if watched:
        watch_every_frame(farm)
    gateway, hardware = farm.connect("p"), place.accept()
    farm.wait(kinds=["connection"])
    draw = random.Random(1)
    pieces = [b"@VO", b"\xff\xff\xc0\xdb", b"@" + b"x" * 300] + [
        draw.randbytes(size + step) for size in (1, 256, 1024, 4096, 8192) for step in (0, 1, -1)]
    with ThreadPoolExecutor() as pool:
        for sender, receiver, direction in ((gateway, hardware, "to_device"),
                                            (hardware, gateway, "from_device")):
            for piece in pieces:
                pool.submit(sender.send, piece)
                assert receiver.read(len(piece)) == piece
            until(lambda: b"".join(data for _, data in frames(farm, direction)) == b"".join(pieces))
    assert events(farm, "lost") == farm.findings() == []


@pytest.mark.parametrize("kind", [Port, Terminal])
def test_a_slow_reader_holds_the_other_side_up_and_loses_nothing(serve, make, kind):
    place = make(kind)
    farm = connected(serve(proxy(place.url, ["pty"])))
    gateway, hardware = farm.connect("p"), place.accept()
    farm.wait(kinds=["connection"])
    data = random.Random(2).randbytes(2**20 + 1)
    with ThreadPoolExecutor() as pool:
        for sender, receiver in (gateway, hardware), (hardware, gateway):
            pool.submit(sender.send, data)
            assert b"".join(receiver.read(len(data[at:at + 61]))
                            for at in range(0, len(data), 61)) == data
    assert events(farm, "lost") == []


def test_a_side_that_never_reads_neither_stalls_nor_bloats_the_farm(serve, make):
    terminal = make(Terminal)
    farm = connected(serve(proxy(terminal.url, ["pty"])))
    gateway = farm.connect("p")
    os.set_blocking(gateway.descriptor, False)
    sent = 0
    for _ in range(100):
        try:
            sent += os.write(gateway.descriptor, bytes(65536))
        except BlockingIOError:
            farm.cursor()
    assert sent < 200_000 and events(farm, "lost") == []
    terminal.send(bytes(300_000))
    until(lambda: any("does not read" in text for text in events(farm, "lost")))
    farm.power("p", "off")
    until(lambda: not terminal.is_exclusive())


def test_datagrams_keep_their_edges_and_a_refusal_is_told(serve):
    with Datagrams() as hardware:
        address = hardware.socket.getsockname()
        farm = serve(proxy("udp://%s:%d" % address, ["udp"]))
        gateway = farm.connect("p")
        for size in 1, 1024, 1025, 4097, 9000:
            gateway.send(bytes(size))
            data, sender = hardware.receive_from()
            hardware.send(data + b"!", sender)
            assert gateway.receive() == bytes(size) + b"!"
        hardware.socket.connect(gateway.socket.getsockname())  # So it refuses the farm.
        gateway.send(b"x")
        assert "refused" in farm.wait(name="upstream_lost")["text"]
        hardware.send(b"back", sender)
        assert gateway.receive() == b"back" and farm.get("p", "connected")


def test_messages_gain_and_lose_their_slip(serve, make):
    port = make(Port)
    farm = serve(proxy(port.url, ["udp"], like="arcnet", silence=PATIENT))
    gateway, hardware = farm.connect("p"), port.accept()
    gateway.send(b"\x01\xc0")
    assert hardware.read(5) == b"\xc0\x01\xdb\xdc\xc0"
    hardware.send(b"\xc0\x02\xdb\xdd\xc0")
    assert gateway.receive() == b"\x02\xdb"


@pytest.mark.parametrize("mode", ["rtu", "tcp"])
def test_mbpoll_reads_and_writes_pymodbus(serve, tmp_path, mode):
    with ExitStack() as stack:
        def run(*command):
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
            stack.callback(process.terminate)
            return process
        near, far = tmp_path / "near", tmp_path / "far"
        if mode == "rtu":
            run("socat", f"pty,rawer,link={near}", f"pty,rawer,link={far}")
            until(lambda: near.exists() and far.exists())
        port = run(sys.executable, Path(__file__).with_name("modbus_server.py"),
                   *[far] * (mode == "rtu")).stdout.readline()
        upstream = str(near) if mode == "rtu" else f"tcp://localhost:{int(port)}"
        farm = serve(proxy(upstream, ["pty" if mode == "rtu" else "tcp"], like=f"modbus-{mode}"))
        where = ([path_of(farm.url("p"))] if mode == "rtu"
                 else ["-p", address_of(farm.url("p"))[1], "127.0.0.1"])
        assert mbpoll(mode, "-r", 0, "-c", 20, *where)[0] == list(range(100, 120))
        mbpoll(mode, "-r", 3, *where, 7)
        assert mbpoll(mode, "-r", 2, "-c", 2, *where)[0] == [102, 7]
        names = ["read_holding_registers", "write_register", "read_holding_registers"]
        for direction in "to_device", "from_device":
            until(lambda: [name for name, _ in frames(farm, direction)] == names)


def test_line_settings_reach_a_terminal(serve, make):
    terminal = make(Terminal)
    farm = serve(proxy(terminal.url, ["pty", "rfc2217"], like="sr", line="2400 8N2"))
    until(lambda: terminal.settings() == (termios.B2400, True, False))
    with serial.Serial(path_of(farm.url("p", "pty")), 19200) as gateway:
        until(lambda: terminal.settings() == (termios.B19200, True, False))
        gateway.baudrate = 4800
        gateway.write(b"x")
        assert (terminal.read(1), terminal.settings()[0]) == (b"x", termios.B4800)
    with serial.serial_for_url(farm.url("p", "rfc2217"), 57600, rtscts=True):
        until(lambda: terminal.settings() == (termios.B57600, False, True))
    assert farm.findings() == []


@pytest.mark.parametrize("is_terminal", [False, True])
def test_settings_and_modem_lines_pass_both_ways(serve, tmp_path, is_terminal):
    hardware = serve({"models": [{"name": "m", "line": "1200 7E1"}]} | device("m", "rfc2217"))
    if is_terminal:  # Under the bridge, a PTY answers a serial port's ioctls.
        bridge = [BINARY, "bridge", "d", "--server", hardware.address, "--pty", tmp_path / "tty"]
        farm = serve(proxy(f"{tmp_path}/tty", ["rfc2217"], line="1200 7E1"),
                     launcher=[*bridge, "--"])
    else:
        farm = serve(proxy(hardware.url("d"), ["rfc2217"]))
    connected(farm)
    with Stream(farm.url("p")) as client:
        ask_for_baud = bytes.fromhex("FF FA 2C 01 00000000 FF F0")
        until(lambda: client.ask(ask_for_baud, b"\xff\xf0").endswith(b"\x65\0\0\x04\xb0\xff\xf0"))
    with serial.serial_for_url(farm.url("p"), 4800, parity="O") as gateway:
        gateway.write(b"x")
        assert "uses 4800 8O1" in hardware.wait(kinds=["finding"])["text"]
        gateway.dtr = False
        gateway.break_condition = True
        until(lambda: "dtr=off rts=on break=on" in [
            entry["text"] for entry in hardware.journal(name="lines")])
        for state in "on", "off", "on":
            hardware.power("d", state)
            until(lambda: [gateway.cts, gateway.dsr, gateway.cd] == [state == "on"] * 3)
    farm.stop()


def test_it_reconnects_to_a_socket_and_says_so(serve, make):
    port = make(Port, False)
    farm = serve(proxy(port.url), "--clock", "manual")
    assert "refused" in farm.wait(name="unreachable")["text"]
    gateway = farm.connect("p")
    gateway.send(b"gone")
    assert farm.wait(name="lost")["text"] == "4 bytes to the device: the upstream is not connected"
    port.socket.listen()
    port.accept().close()
    hardware = port.accept()
    until(lambda: len(events(farm, "upstream_connected")) == 2)
    gateway.send(b"here")
    assert hardware.read(4) == b"here"
    assert events(farm, "upstream_lost") == ["the connection has ended"]
    assert farm.get("p", "problem") == ""
    until(lambda: f"p: connected to {port.url}" in farm.log())


@pytest.mark.parametrize("busy", ["hardware", "api"])
def test_a_gateway_that_has_closed_is_let_go_whatever_else_goes_on(serve, make, busy):
    port = make(Port)
    farm = serve(proxy(port.url))
    hardware = port.accept()
    with farm.connect("p") as gateway:
        gateway.send(b"A")
        assert hardware.read(1) == b"A"

    def has_left():
        if busy == "hardware":
            hardware.send(b"T=1\n")
        else:
            farm.rpc("SendBytes", target="p", direction="to_device", data=encode(b"B"))
        return farm.journal(name="disconnected")

    until(has_left)


def test_it_says_that_it_is_connecting_until_it_knows_more(serve, make):
    farm = serve(proxy(make(Port, False).url))
    farm.wait(name="unreachable")
    first, second = [entry["text"] for entry in farm.journal(name="problem")]
    assert "still connecting" in first and "refused" in second


def test_it_reopens_an_adapter_that_is_plugged_in_again(serve, make, tmp_path):
    first, second, link = make(Terminal), make(Terminal), tmp_path / "adapter"
    link.symlink_to(first.url)
    farm = connected(serve(proxy(str(link), line="300")))
    gateway = farm.connect("p")
    link.unlink()
    first.close()
    assert farm.wait(name="upstream_lost")["text"] == "the port has gone"
    link.symlink_to(second.url)
    connected(farm)
    gateway.send(b"x")
    assert (second.read(1), second.settings()[0]) == (b"x", termios.B300)


def test_with_redial_each_client_is_greeted(serve, make):
    port = make(Port)
    farm = connected(serve(proxy(port.url, redial=True)))
    port.accept()
    for _ in range(2):
        with Stream(farm.url("p")) as gateway:
            port.accept().send(b"login: ")
            assert gateway.read(7) == b"login: "


def test_power_reset_and_snapshots_reopen_the_port_and_leave_the_hardware_alone(serve):
    hardware = serve(device("sr", "pty"))
    farm = serve(proxy(hardware.url("d"), like="sr"), durable=True)
    farm.cli("snapshot", "save", "before")
    assert farm.connect("p").ask(b"@VOL:0-11\r") == b"@VOL:-11\r"
    farm.power("p", "off")
    hardware.wait(name="disconnected")
    assert not farm.get("p", "connected")
    for change in ["power", "on", "p"], ["reset"], ["snapshot", "restore", "before"]:
        farm.cli(*change)
        assert farm.connect("p").ask(b"@VOL:?\r") == b"@VOL:-11\r"


def test_power_cycles_leave_no_thread_or_descriptor_behind(serve, make):
    terminal = make(Terminal)
    farm = connected(serve(proxy(terminal.url)))

    def held():
        return [len(os.listdir(f"/proc/{farm.process.pid}/{folder}")) for folder in ("fd", "task")]

    descriptors, threads = held()
    for _ in range(100):
        farm.power("p", "cycle")
    farm.connect("p").send(b"x")
    assert terminal.read(1) == b"x"
    until(lambda: held()[0] <= descriptors + 1 and held()[1] <= threads + 4)  # gRPC has a pool.


def test_it_follows_a_users_model_and_keeps_its_client(serve, make):
    def model(rule):
        return {"name": "own", "framing": {"end": "\n"}, "rules": [{"name": rule, "request": "A"}]}

    port = make(Port)
    farm = serve(proxy(port.url, like="own") | {"models": [model("old")]}, durable=True)
    gateway, hardware = farm.connect("p"), port.accept()
    farm.rpc("PutModel", model=model("new"))
    gateway.send(b"A\n")
    assert port.accept().read(2) == b"A\n" and hardware.read_some() == b""
    assert frames(farm, "to_device") == [("new", b"A\n")]
    assert "in use" in farm.refusal("DeleteModel", name="own")[1]
    farm.write_fleet({})
    for _ in range(2):  # Its stored definition outlasts the model.
        assert farm.restart().rpc("ListDevices")["devices"] == []


def test_a_users_model_may_still_be_named_proxy(serve, make):
    port = make(Port)
    farm = serve(None, "--allow-upstream", port.url, durable=True)
    farm.rpc("CreateDevice", device=definition(port.url))
    farm.rpc("PutModel", model={"name": "proxy", "otherwise": {"reply": "mine\r"}})
    farm.rpc("CreateDevice", device={"name": "d", "model": "proxy", "endpoints": ["tcp"]})
    assert connected(farm.restart()).connect("d").ask(b"?") == b"mine\r"


@pytest.mark.parametrize("fleet, message", [
    (proxy(""), "needs an upstream"),
    (proxy("ttyX"), "absolute path"),
    (proxy("/x", like="srr"), "did you mean 'sr'"),
    (proxy("/x", like="ip71x.mcv"), "did you mean 'mcu'"),
    (proxy("/x", like="proxy"), "no framing"),
    (proxy("/x", line="fast"), "9600 8N1"),
    ({"devices": [definition("/x") | {"count": 257}]}, "256 proxies"),
    ({"buses": [{"name": "b", "kind": "rs485"}], "devices": [definition("/x") | {"bus": "b"}]},
     "cannot be on a bus")])
def test_check_names_what_is_wrong(fleet, message):
    assert message in wirefarm("check", "-", input=json.dumps(fleet), code=1).stderr
