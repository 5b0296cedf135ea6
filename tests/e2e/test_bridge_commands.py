"""The life of a command under the bridge: its ports, its children and its privileges."""
import os
import shutil
import signal
import sys

import pytest

from clients import until
from harness import BINARY
from hosts import as_plain_user, usable

FLEET = {"devices": [{"name": "d", "model": "sr"}, {"name": "module", "model": "ip71x"}]}
ASK = "port.write(b'@PWR:?\\r'), port.read(7)"
ANSWERED = (7, b"@PWR:2\r")
LIST = "[(each.device, each.vid, each.pid) for each in sorted(comports()) if each.vid]"

# Runs its arguments under a filter that fails one system call with EPERM.
WITHOUT = """
import ctypes, os, sys
seccomp = ctypes.CDLL("libseccomp.so.2")
seccomp.seccomp_init.restype = ctypes.c_void_p
rules = ctypes.c_void_p(seccomp.seccomp_init(0x7FFF0000))
number = seccomp.seccomp_syscall_resolve_name(sys.argv[1].encode())
assert seccomp.seccomp_rule_add(rules, 0x50001, number, 0) == seccomp.seccomp_load(rules) == 0
os.execv(sys.argv[2], sys.argv[2:])"""


def without(call):
    return sys.executable, "-c", WITHOUT, call


@pytest.fixture(params=["as started", "plain user"])
def with_namespaces(request):
    launcher = as_plain_user() if request.param == "plain user" else ()
    usable(*launcher, "unshare", "-Urm")
    return launcher


def test_one_bridge_gives_several_ports(serve, bridged, tmp_path):
    farm = serve(FLEET)
    gateway = bridged(farm, "--also", f"{tmp_path}/mcu=module.mcu")
    gateway.do(f"port, mcu = open_port(), open_port(path='{tmp_path}/mcu'); mcu.dtr = False")
    gateway("mcu.write(bytes.fromhex('06 FF CE 00 02 03 D8'))")
    assert gateway("mcu.read(7)") == bytes.fromhex("06 FF CE FF FF FF D0")
    assert gateway(ASK) == ANSWERED
    assert gateway("[numbers(each, TIOCMGET, 0)[0] & TIOCM_DTR for each in (port, mcu)]") == [2, 0]
    gateway.output()
    assert farm.rpc("ListEndpoints")["endpoints"] == []


def test_an_unplug_is_passed_on_and_the_port_comes_back_fresh(serve, bridged):
    farm = serve(FLEET)
    gateway = bridged(farm, "--unplug")
    gateway.do("port = open_port(parity='E')")
    gateway.begin("fcntl.ioctl(port, TIOCMIWAIT, TIOCM_RI)")
    assert gateway.is_busy()
    farm.fault("d", "unplug")
    assert gateway.result() == "EIO"
    assert gateway("os.path.lexists(PATH), os.read(port.fd, 1)") == (False, b"")
    assert gateway("port.cts") == "EIO"
    farm.clear_faults()
    until(lambda: gateway("os.path.exists(PATH)"))
    assert gateway("tcgetattr(os.open(PATH, os.O_RDWR))[2] & PARENB") == 0
    gateway.do("port = open_port()")
    assert gateway(ASK) == ANSWERED and farm.findings() == []


def test_otherwise_an_unplug_is_a_pulled_cable_and_the_settings_outlast_it(serve, bridged):
    farm = serve(FLEET)
    gateway = bridged(farm)
    gateway.do("port = open_port(parity='E'); port.rts = False")
    farm.fault("d", "unplug")
    until(lambda: not gateway("port.cts"))
    gateway.do("port.write(b'lost'); port.flush()")
    farm.clear_faults()
    until(lambda: gateway("port.cts"))
    assert farm.journal(name="lines")[-1]["text"] == "dtr=on rts=off break=off"
    gateway(ASK)
    assert "uses 9600 8E1" in farm.wait(kinds=["finding"])["text"]


def test_what_waited_for_the_line_when_the_cable_was_pulled_is_counted(serve, bridged):
    farm = serve(FLEET, "--clock", "manual")
    gateway = bridged(farm)
    gateway.do("port = open_port(); port.write(b'@PWR:?\\r' * 700); port.cts")
    farm.fault("d", "disconnect")
    until(lambda: "up to 4900 bytes did not reach the device" in gateway.log.read_text())


def test_a_command_that_dies_in_a_call_ends_the_bridge(serve, bridged, tmp_path):
    gateway = bridged(serve(FLEET), "--pid-file", tmp_path / "pid")
    gateway.do("port = open_port()")
    gateway.begin("fcntl.ioctl(port, TIOCMIWAIT, TIOCM_RI)")
    assert gateway.is_busy()
    os.kill(int((tmp_path / "pid").read_text()), signal.SIGKILL)
    gateway.output(code=137)


def test_a_child_that_outlives_the_command_has_working_ioctls(serve, bridged):
    gateway = bridged(serve(FLEET))
    gateway.do("if os.fork(): os._exit(0)")
    assert gateway.process.wait(20) == 0
    assert gateway("os.isatty(os.openpty()[1]), os.open(os.devnull, os.O_RDWR) > 0") == (True, True)
    assert gateway.output() == ""  # Nothing else holds the pipe.


def test_a_command_outlives_a_killed_bridge_even_in_a_call(serve, bridged):
    gateway = bridged(serve(FLEET))
    gateway.do("port = open_port()")
    gateway.begin("fcntl.ioctl(port, TIOCMIWAIT, TIOCM_RI)")
    assert gateway.is_busy()
    gateway.process.kill()
    assert gateway.result() in ("EIO", "ENOTTY")
    assert gateway("os.isatty(os.openpty()[1])")


@pytest.mark.parametrize("flags, launcher, warnings", [
    (["--ioctls", "off"], (), 0), ([], without("seccomp"), 1)])
def test_without_the_filter_there_is_a_plain_pty(serve, bridged, flags, launcher, warnings):
    gateway = bridged(serve(FLEET), *flags, launcher=launcher)
    gateway.do("port = open_port()")
    assert (gateway(ASK), gateway("port.cts")) == (ANSWERED, "ENOTTY")
    gateway.output()
    assert gateway.log.read_text().count("gets a plain PTY") == warnings


def test_a_command_that_wants_privileges_is_left_alone_unless_told(serve, bridged, tmp_path):
    farm = serve(FLEET)
    look = ["NoNewPrivs", "/proc/self/status"]
    setuid = shutil.copy(shutil.which("grep"), tmp_path)
    os.chmod(setuid, 0o4755)
    for name, remark in ("uses", "true || sudo true"), ("mentions", "# no sudo here"):
        (tmp_path / name).write_text(f'#!/bin/sh\n{remark}\nexec grep "$@"\n')
        (tmp_path / name).chmod(0o755)
    for program, flags, is_filtered in [
        ("grep", [], True), (setuid, [], False), (setuid, ["--ioctls", "on"], True),
        (tmp_path / "uses", [], False), (tmp_path / "mentions", [], True)
    ]:
        gateway = bridged(farm, *flags, command=[program, *look], launcher=as_plain_user())
        assert gateway.output().split() == ["NoNewPrivs:", str(int(is_filtered))], program
        assert ("would gain no privileges" in gateway.log.read_text()) != is_filtered


def test_a_private_dev_has_usb_adapters_that_only_the_command_sees(serve, bridged, with_namespaces):
    farm = serve(FLEET)
    gateway = bridged(farm, "--also", "/dev/ttyACM77=module.mcu", "--usb-id", "10c4:ea60",
                      "--usb-id", "2341:0043", "--unplug", path="/dev/ttyUSB77",
                      launcher=with_namespaces)
    gateway.do("from serial.tools.list_ports import comports; port = open_port()")
    both = [("/dev/ttyACM77", 0x2341, 0x0043), ("/dev/ttyUSB77", 0x10C4, 0xEA60)]
    assert [each for each in gateway(LIST) if each[0].endswith("77")] == both
    assert (gateway(ASK), gateway("port.cts, os.path.realpath(PATH)")) == (
        ANSWERED, (True, "/dev/ttyUSB77"))
    assert gateway("os.isatty(os.openpty()[1]), open('/dev/zero').read(1)") == (True, "\0")
    assert not os.path.lexists("/dev/ttyUSB77") and not os.path.lexists("/sys/class/tty/ttyUSB77")

    farm.fault("d", "unplug")
    until(lambda: not gateway("os.path.lexists(PATH)"))
    assert not gateway("'ttyUSB77' in os.listdir('/sys/class/tty')")
    farm.clear_faults()
    until(lambda: gateway("__import__('pathlib').Path(PATH).is_char_device()"))
    gateway.do("for _ in range(20): port.close(); port = open_port(); fcntl.ioctl(port, TIOCEXCL)")
    assert gateway(ASK) == ANSWERED and both[1] in gateway(LIST)


def test_a_name_by_id_is_a_symlink_to_an_adapter(serve, bridged, with_namespaces):
    gateway = bridged(serve(FLEET), "--also", "/dev/ttyUSB0=module.mcu", "--private-dev",
                      path="/dev/serial/by-id/usb-amp", launcher=with_namespaces)
    gateway.do("port = open_port()")
    assert (gateway(ASK), gateway("os.path.realpath(PATH)")) == (ANSWERED, "/dev/ttyUSB1")
    assert not os.path.lexists("/dev/serial/by-id/usb-amp")


def test_where_there_can_be_no_private_dev_it_says_what_to_grant(serve, bridged):
    gateway = bridged(serve(FLEET), "--private-dev", path="/dev/ttyUSB77",
                      launcher=without("unshare"))
    gateway.output(code=1)
    assert "Operation not permitted" in gateway.log.read_text()
    assert "--cap-add SYS_ADMIN" in gateway.log.read_text()


def test_an_inner_bridge_says_why_it_has_no_filter(serve, bridged, tmp_path):
    farm = serve(FLEET)
    gateway = bridged(farm, command=[BINARY, "bridge", "module", "--server", farm.address, "--pty",
                                     tmp_path / "inner", "--", "stty", "-F", tmp_path / "tty",
                                     "parenb"])
    gateway.output()
    assert "--also" in gateway.log.read_text()


@pytest.mark.parametrize("words, message", [
    (["--private-dev"], "only a command"), (["--private-dev", "--", "true"], "/dev/ttyUSB0"),
    (["--also", "tty=d"], "two ports"), (["--also", "other="], "needs a device"),
    (["--also", "/dev/ttyUSB77=d", "--usb-id", "403", "--", "true"], "such as 0403:6001"),
    (["--ioctls", "yes"], "not on, off or auto")])
def test_mistakes_in_the_options_are_named(serve, tmp_path, words, message):
    refused = serve(FLEET).cli("bridge", "d", "--pty", "tty", *words, code=2, cwd=tmp_path)
    assert message in refused.stderr
