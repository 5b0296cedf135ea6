"""Gateways that a test runs under the bridge."""
import os
import subprocess
import sys

import pytest

from wirefarm import Error, Farm

STUBBORN = """
import os, signal, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
if os.fork():
    print("ready", flush=True)
time.sleep(60)"""


def python(code, *arguments):
    return [sys.executable, "-c", f"import serial, sys\n{code}", *arguments]


def test_a_gateway_gets_its_ports_and_gives_its_exit_code(farm):
    amp, module = farm.add("sr", "amp"), farm.add("ip71x", "module")
    gateway = farm.run(python("""
amp, mcu = serial.Serial(sys.argv[1], parity="E"), serial.Serial(sys.argv[2].removeprefix("mcu="))
amp.write(b"@VOL:0-20\\r")
mcu.dtr = False
print(amp.cts)
sys.exit(3)""", "{amp}", "mcu={module.mcu}"), ports=["amp", "module.mcu"], stdout=subprocess.PIPE)
    assert gateway.process.communicate()[0] == b"True\n" and gateway.wait() == 3
    assert amp.get("volume") == -20
    assert [finding.code for finding in amp.findings()] == ["line.wrong_settings"]
    assert any(entry.text.startswith("dtr=off rts=on") for entry in module.journal("connection"))


def test_a_gateway_that_ignores_sigterm_is_ended_with_its_children():
    with Farm.start() as farm:
        amp = farm.add("sr", "amp")
        gateway = farm.run(python(STUBBORN), ports=["amp"], stdout=subprocess.PIPE)
        assert gateway.process.stdout.readline() == b"ready\n"
        assert gateway.stop(timeout=0.1) == 137
        assert gateway.process.communicate(timeout=20)[0] == b"" and amp.endpoints() == []


def test_closing_the_farm_ends_its_gateways(tmp_path):
    with Farm.start() as farm:
        farm.add("sr", "amp")
        gateway = farm.run(["sleep", "60"], ports={"amp": tmp_path / "amp"})
        assert os.path.exists(tmp_path / "amp")
    assert gateway.process.returncode == 143 and not os.path.lexists(tmp_path / "amp")


@pytest.mark.parametrize("command, ports, message", [
    (["true"], ["tuner"], "no device or bus matches 'tuner'"), ("true", ["amp"], "as a list"),
    (["/no/such/gateway"], ["amp"], "No such file"), (["true"], [], "one or more ports")])
def test_a_gateway_that_cannot_start_raises(farm, command, ports, message):
    farm.add("sr", "amp")
    with pytest.raises(Error, match=message):
        farm.run(command, ports, stderr=subprocess.PIPE)
