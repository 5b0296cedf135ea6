"""`wirefarm bridge`, against a real farm."""
import contextlib
import os
import select
import signal
import subprocess
import sys

import pytest
import serial

from clients import PATIENCE, Stream, free_port, until
from harness import BINARY, environment

AMP = {"devices": [{"name": "amp", "model": "sr"}]}


class Bridge:
    def __init__(self, path, server, device, arguments, env):
        self.path = path
        self.log = path.with_suffix(".log")
        with open(self.log, "w") as log:
            self.process = subprocess.Popen(
                [BINARY, "bridge", device, "--server", server, "--pty", path, *map(str, arguments)],
                stdout=log, stderr=log, env=environment(**env))

    def said(self, text, times=1):
        until(lambda: self.log.read_text().count(text) >= times)
        return self

    def ready(self, times=1):
        return self.said("is bridged to", times)

    def open(self):
        return Stream(f"pty://{self.ready().path}")

    def end(self, how=None):
        if how:
            self.process.send_signal(how)
        return self.process.wait(PATIENCE)


@pytest.fixture
def bridge(tmp_path, serve):
    bridges = []

    def start(server, *arguments, device="amp", name="tty", **env):
        bridges.append(Bridge(tmp_path / name, server, device, arguments, env))
        return bridges[-1]

    yield start
    for each in bridges:
        each.end(signal.SIGTERM)
        assert "internal error" not in each.log.read_text()


def endpoints(farm):
    return [endpoint["id"] for endpoint in farm.rpc("ListEndpoints")["endpoints"]]


def test_a_bridge_converses_and_leaves_nothing_behind(serve, bridge):
    farm = serve(AMP)
    amp = bridge(farm.address).ready()
    assert farm.url("amp").startswith("rfc2217://127.0.0.1:")
    for _ in range(20):
        with serial.Serial(str(amp.path), 9600, timeout=PATIENCE) as port:
            port.write(b"@VOL:?\r")
            assert port.read_until(b"\r") == b"@VOL:-40\r"
    assert farm.findings() == []
    assert amp.end(signal.SIGTERM) == 0
    assert endpoints(farm) == [] and not amp.path.is_symlink()


def test_every_byte_value_passes_both_ways(serve, bridge):
    farm = serve({"devices": [{"name": "amp", "model": "sr", "timing": "instant"}]})
    with bridge(farm.address).open() as port:
        port.send(b"@\xff\x00\xff\xfa\n\r")
        assert port.read_until() == b"@\x15\r"
        assert farm.wait(direction="to_device")["data"] == "QP8A//oKDQ=="
        farm.rpc("SendBytes", target="amp", hex=bytes(range(256)).hex())
        assert port.read(256) == bytes(range(256))


@pytest.mark.parametrize("baud", [19200, 28800])
def test_a_wrong_baud_rate_is_a_finding_and_the_right_one_works_again(serve, bridge, baud):
    farm = serve({"devices": [{"name": "amp", "model": "sr", "strict_line": True}]})
    with serial.Serial(str(bridge(farm.address).ready().path), baud, timeout=PATIENCE) as port:
        port.write(b"@VOL:?\r")
        assert f"uses {baud} " in farm.wait(kinds=["finding"])["text"]
        port.baudrate = 9600
        port.write(b"\r@PWR:?\r")
        assert port.read_until(b"@PWR:2\r").endswith(b"@PWR:2\r")


def test_dtr_and_rts_are_up_only_while_the_pty_is_open(serve, bridge):
    farm = serve({"devices": [{"name": "pd", "model": "pd601"}]})
    pd = bridge(farm.address, device="pd").ready()

    def await_lines(raised):
        until(lambda: (farm.get("pd", "dsr"), farm.get("pd", "cts")) == (raised, raised))

    await_lines(False)
    with pd.open():
        await_lines(True)
    await_lines(False)


def test_one_bridge_can_be_the_command_of_another(serve, bridge, tmp_path):
    farm = serve({"devices": [{"name": "amp", "model": "sr", "count": 2}]})
    outer = bridge(farm.address, "--", BINARY, "bridge", "amp-2", "--pty", tmp_path / "inner",
                   device="amp-1", WIREFARM_SERVER=farm.address).ready(times=2)
    assert endpoints(farm) == ["amp-1/rfc2217", "amp-2/rfc2217"]
    assert outer.end(signal.SIGTERM) == 0 and endpoints(farm) == []


def test_an_open_pty_survives_a_restart_of_the_farm_with_its_baud_rate(serve, bridge):
    farm = serve(AMP, "--grpc", f"127.0.0.1:{free_port()}", durable=True)
    amp = bridge(farm.address).ready()
    with serial.Serial(str(amp.path), 4800, timeout=PATIENCE) as port:
        farm.set("amp", volume=-11)
        farm.stop(signal.SIGKILL)
        amp.said("still trying")
        farm.start()
        amp.ready(times=2)
        port.write(b"@VOL:?\r")
        assert port.read_until(b"\r") == b"@VOL:-11\r"
    assert "uses 4800 " in farm.wait(kinds=["finding"])["text"]
    assert amp.end(signal.SIGINT) == 0 and endpoints(farm) == []


def test_a_bridge_waits_for_a_farm_that_starts_later(serve, bridge):
    address = f"127.0.0.1:{free_port()}"
    amp = bridge(address, WIREFARM_TOKEN="secret").said("still trying")
    assert not amp.path.is_symlink()
    serve(AMP, "--grpc", address, env={"WIREFARM_TOKEN": "secret"})
    with amp.open() as port:
        assert port.ask(b"@PWR:?\r") == b"@PWR:2\r"


def test_the_fleets_endpoint_is_used_and_kept_and_a_second_bridge_gets_its_own(serve, bridge):
    farm = serve({"devices": [{"name": "amp", "model": "sr", "endpoints": ["rfc2217"]}]})
    first = bridge(farm.address).ready()
    second = bridge(farm.address, name="second").ready()
    assert endpoints(farm) == ["amp/rfc2217", "amp/rfc2217.2"]
    for each in first, second:
        with each.open() as port:
            assert port.ask(b"@PWR:?\r") == b"@PWR:2\r"
        each.end(signal.SIGTERM)
    assert endpoints(farm) == ["amp/rfc2217"]


def test_an_evicted_bridge_carries_on_and_leaves_no_endpoint_behind(serve, bridge):
    farm = serve(AMP)
    amp = bridge(farm.address).ready()
    with Stream(farm.url("amp")):
        with amp.ready(2).open() as port:
            assert port.ask(b"@VOL:?\r") == b"@VOL:-40\r"
        assert amp.end(signal.SIGTERM) == 0
    assert endpoints(farm) == []


def test_what_a_killed_bridge_left_is_taken_over(serve, bridge):
    farm = serve(AMP)
    bridge(farm.address).ready().end(signal.SIGKILL)
    farm.wait(name="disconnected")
    with bridge(farm.address).open() as port:
        assert port.ask(b"@PWR:?\r") == b"@PWR:2\r"
    assert endpoints(farm) == ["amp/rfc2217"]


def test_an_unplugged_endpoint_is_waited_for_and_not_replaced(serve, bridge):
    farm = serve(AMP)
    amp = bridge(farm.address)
    with amp.open() as port:
        farm.fault("amp/rfc2217", "unplug", parameters={"time": "1h"})
        amp.said("still trying: amp/rfc2217")
        assert endpoints(farm) == ["amp/rfc2217"]
        farm.clear_faults()
        amp.ready(times=2)
        assert port.ask(b"@PWR:?\r") == b"@PWR:2\r"


def test_another_port_is_found_by_labels_among_shards_of_which_one_is_down(serve, bridge):
    farm = serve({"devices": [{"name": "module", "model": "ip71x"}]})
    mcu = bridge(f"127.0.0.1:{free_port()},{farm.address}", "--port", "mcu", device="model=ip71x")
    with mcu.open() as port:
        port.send(bytes.fromhex("06 FF CE 00 02 03 D8"))
        assert port.read(7) == bytes.fromhex("06 FF CE FF FF FF D0")


def test_a_commands_last_write_arrives_and_its_exit_code_is_the_bridges(serve, bridge, tmp_path):
    farm = serve(AMP)
    amp = bridge(farm.address, "--", "sh", "-c", 'printf "@VOL:0-20\\r" >"$0"; exit 7',
                 tmp_path / "tty")
    assert amp.end() == 7
    assert farm.get("amp", "volume") == -20
    assert endpoints(farm) == [] and not amp.path.is_symlink()


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGHUP", "SIGUSR1"])
def test_a_signal_goes_to_the_command_which_can_still_use_the_pty(serve, bridge, tmp_path, name):
    farm = serve(AMP)
    amp = bridge(farm.address, "--", sys.executable, "-c", f"""
import os, signal, sys
assert not signal.pthread_sigmask(signal.SIG_BLOCK, [signal.{name}])
print("waiting", flush=True)
signal.sigwait([signal.{name}])
os.write(os.open(sys.argv[1], os.O_RDWR | os.O_NOCTTY), b"@PWR:1\\r")
sys.exit(3)""", tmp_path / "tty")
    assert amp.said("waiting").end(getattr(signal, name)) == 3
    assert farm.wait(direction="to_device")["name"] == "PWR"


@pytest.mark.parametrize("command, code", [
    (["sh", "-c", 'test "$WIREFARM_MARK,$GRPC_DNS_RESOLVER" = given,'], 0),
    (["sh", "-c", "kill -PIPE $$"], 141), (["/no/such/gateway"], 127), ([os.devnull], 126)])
def test_the_command_runs_and_ends_as_in_a_shell(serve, bridge, command, code):
    assert bridge(serve(AMP).address, "--", *command, WIREFARM_MARK="given").end() == code


def test_a_flood_waits_for_the_line_and_does_not_hold_up_a_stop(serve, bridge):
    amp = bridge(serve(AMP, "--clock", "manual").address)
    with amp.open() as port:
        os.set_blocking(port.descriptor, False)
        sent = 0
        while select.select([], [port.descriptor], [], 0.5)[1]:
            with contextlib.suppress(BlockingIOError):
                sent += os.write(port.descriptor, b"@PWR:?\r" * 1000)
            assert sent < 64 << 20
        assert amp.end(signal.SIGTERM) == 0


def test_ctrl_c_reaches_the_command_once(serve, tmp_path):
    """SIGUSR1 follows whatever the bridge passed on before it."""
    script = """
import os, signal
wanted = [signal.SIGINT, signal.SIGUSR1]
signal.pthread_sigmask(signal.SIG_BLOCK, wanted)
os.kill(os.getppid(), signal.SIGSTOP)
print("waiting", flush=True)
signal.sigwait(wanted)
os.kill(os.getppid(), signal.SIGUSR1)
os.kill(os.getppid(), signal.SIGCONT)
print("next", signal.sigwait(wanted).name, flush=True)"""
    master, slave = os.openpty()
    with open(master, "r+b", buffering=0) as terminal, subprocess.Popen(
            ["setsid", "--ctty", BINARY, "bridge", "amp", "--server", serve(AMP).address,
             "--pty", tmp_path / "tty", "--", sys.executable, "-c", script],
            stdin=slave, stdout=subprocess.PIPE, env=environment()) as process:
        os.close(slave)
        assert process.stdout.readline() == b"waiting\n"
        terminal.write(b"\x03")
        assert process.communicate(timeout=PATIENCE)[0] == b"next SIGUSR1\n"


def test_a_stop_before_the_farm_is_up_does_not_pass_for_success(bridge):
    waiting = bridge(f"127.0.0.1:{free_port()}", "--", "true").said("still trying")
    assert waiting.end(signal.SIGTERM) == 143


def test_mistakes_are_refused_with_their_cause(serve, bridge, tmp_path):
    farm = serve({"devices": [{"name": "amp", "model": "sr", "count": 2}]})
    (tmp_path / "file").write_text("mine")
    for start, cause in [
        (lambda: bridge(farm.address, device="tuner"), "no device or bus matches 'tuner'"),
        (lambda: bridge(farm.address, device="amp-*"), "matches both amp-1 and amp-2"),
        (lambda: bridge(farm.address, "--port", "seral", device="amp-1"), "did you mean 'serial'"),
        (lambda: bridge(farm.address, device="amp-1", name="file"), "something else has that name"),
        (lambda: bridge(f"127.0.0.1:{free_port()}", "--timeout", "0s"), "no answer from a server"),
    ]:
        refused = start()
        assert refused.end() == 1 and cause in refused.log.read_text()
    assert (tmp_path / "file").read_text() == "mine" and endpoints(farm) == []


def test_a_running_bridges_symlink_is_not_taken(serve, bridge):
    farm = serve(AMP)
    amp = bridge(farm.address).ready()
    assert "something else" in farm.cli("bridge", "amp", "--pty", amp.path, code=1).stderr
    with amp.open() as port:
        assert port.ask(b"@PWR:?\r") == b"@PWR:2\r"
