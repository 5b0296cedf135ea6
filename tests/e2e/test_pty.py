"""The ways in which a PTY is not a serial port, and that a gateway must never notice."""
import os
import subprocess
import sys
import termios
from pathlib import Path

import pytest
import serial

from clients import PATIENCE, Stream, path_of, readable, until
from fleets import await_client, fleet, ip71x, names, packet, sr
from hosts import as_plain_user, refused_start

AMP = fleet(sr("amp", "pty"))

LOCKING_CLIENT = """
import fcntl, os, sys, termios
port = os.open(sys.argv[1], os.O_RDWR | os.O_NOCTTY)
fcntl.ioctl(port, termios.TIOCEXCL)
os.write(port, b"@PWR:?\\r")
os.write(1, os.read(port, 7))
os.kill(os.getpid(), 9)
"""


def test_plain_open_carries_every_byte_value_both_ways_without_echo(serve):
    farm = serve(fleet(ip71x("module", "pty")))
    module = farm.connect("module")
    for half in bytes(range(128)), bytes(range(128, 256)):
        module.send(packet("86 FF CD 0000 80" + half.hex()))
        assert module.read(5) == bytes.fromhex("04 FF CD 00 D0")
        module.send(packet("06 FF CE 0000 80"))
        assert module.read(132) == packet("83 FF CE" + half.hex())
    assert farm.findings() == []


def test_shell_redirection_reaches_the_device(serve):
    farm = serve(AMP)
    subprocess.run(["sh", "-c", r'for i in 1 2 3 4 5; do printf "@VOL:1\r" > "$0"; done',
                    path_of(farm.url("amp"))], check=True)
    until(lambda: farm.get("amp", "volume") == -35)


def test_output_that_was_left_unread_or_sent_to_nobody_does_not_reach_the_next_client(serve):
    farm = serve(AMP)
    with Stream(farm.url("amp")) as first:
        first.send(b"@AST:1\r")
        assert readable(first.descriptor, PATIENCE)
        for _ in range(10):  # More than the kernel holds.
            farm.rpc("SendBytes", target="amp", text="x" * 4000)
    await_client(farm, "amp/pty", connected=False)
    farm.set("amp", mute=True)
    assert farm.connect("amp").ask(b"@VOL:?\r") == b"@VOL:-40\r"


def test_push_reaches_a_client_that_has_only_opened(serve):
    farm = serve(fleet(sr("amp", "pty", properties={"feedback": 1})))
    amp = farm.connect("amp")
    farm.set("amp", mute=True)
    assert amp.read_until() == b"@AMT:2\r"


def stty(farm, *settings):
    return subprocess.run(["stty", "-F", path_of(farm.url("amp")), *settings], check=True,
                          capture_output=True, text=True).stdout


def test_settings_outlast_their_client_and_a_hang_up_but_not_a_reset(serve):
    farm = serve(AMP)
    stty(farm, "115200", "icrnl")
    for _ in range(2):
        assert farm.connect("amp").ask(b"@PWR:?\r", b"\n") == b"@PWR:2\n"
        farm.fault("amp", "disconnect")
    assert "115200" in farm.rpc("ListFindings")["findings"][0]["detail"]
    farm.rpc("Reset")
    assert farm.connect("amp").ask(b"@PWR:?\r") == b"@PWR:2\r"
    assert farm.findings() == []


def test_a_probe_never_wipes_the_settings_of_the_open_behind_it(serve):
    path = path_of(serve(AMP).url("amp"))
    for attempt in range(3000):
        os.close(os.open(path, os.O_RDWR | os.O_NOCTTY))
        baud = termios.B9600 if attempt % 2 else termios.B19200
        with Stream("pty://" + path) as port:
            settings = termios.tcgetattr(port.descriptor)
            settings[2] |= termios.CLOCAL
            termios.tcsetattr(port.descriptor, termios.TCSANOW,
                              [*settings[:4], baud, baud, settings[6]])
            assert port.ask(b"@PWR:?\r") == b"@PWR:2\r"
            assert termios.tcgetattr(port.descriptor)[5] == baud


def test_stopped_flow_does_not_outlast_its_client(serve):
    farm = serve(AMP)
    with Stream(farm.url("amp")) as first:
        termios.tcflow(first.descriptor, termios.TCOOFF)
        await_client(farm, "amp/pty")
    await_client(farm, "amp/pty", connected=False)
    assert farm.connect("amp").ask(b"@PWR:?\r") == b"@PWR:2\r"


def test_start_and_stop_characters_are_those_of_a_real_port(serve):
    assert "start = ^Q; stop = ^S" in " ".join(stty(serve(AMP), "-a").split())


def test_mode_and_group_are_as_asked_and_a_chmod_outlasts_a_hang_up(serve):
    group = 65534 if os.geteuid() == 0 else os.getegid()
    farm = serve(AMP, "--pty-group", group)
    path = Path(path_of(farm.url("amp")))
    assert (path.stat().st_mode & 0o777, path.stat().st_gid) == (0o660, group)
    path.chmod(0o666)
    farm.fault("amp", "disconnect")
    assert (path.stat().st_mode & 0o777, path.stat().st_gid) == (0o666, group)
    assert os.stat(path_of(serve(AMP, "--pty-mode", "606").url("amp"))).st_mode & 0o777 == 0o606


@pytest.mark.parametrize("option, value, message", [
    ("--pty-mode", "rw", "not an octal mode"), ("--pty-mode", "066", "let the owner"),
    ("--pty-group", "no-such-group", "there is no group")])
def test_a_bad_mode_or_group_is_refused(option, value, message):
    assert message in refused_start("--ephemeral", option, value, code=2)


def test_port_opens_with_parity_again_and_again(serve):
    path = path_of(serve(AMP).url("amp"))
    for _ in range(100):
        with serial.Serial(path, 9600, parity="E", timeout=PATIENCE) as port:
            port.write(b"@PWR:?\r")
            assert port.read(7) == b"@PWR:2\r"


def test_lock_of_a_crashed_client_does_not_keep_the_next_out(serve):
    user = as_plain_user()
    farm = serve(AMP, launcher=user)
    for _ in range(3):
        client = subprocess.run(
            [*user, sys.executable, "-c", LOCKING_CLIENT, path_of(farm.url("amp"))],
            capture_output=True, timeout=PATIENCE)
        assert client.stdout == b"@PWR:2\r", client.stderr
        await_client(farm, "amp/pty", connected=False)


def test_pty_without_a_client_does_not_wake_the_server(serve):
    farm = serve(AMP)
    with Stream(farm.url("amp")) as amp:
        assert amp.ask(b"@PWR:?\r") == b"@PWR:2\r"
    await_client(farm, "amp/pty", connected=False)
    loop = Path(f"/proc/{farm.process.pid}/task/{farm.process.pid}/stat")
    until(lambda: all(loop.read_text().split()[2] == "S" for _ in range(1000)))


def test_symlinks_are_named_for_the_device_or_as_asked(serve):
    farm = serve(fleet(sr("amp", "pty", "pty", "pty:ttyAMP", count=2), ip71x("module", "mcu=pty")))
    assert sorted(os.listdir(farm.directory / "pty")) == [
        "amp-1", "amp-1.2", "amp-2", "amp-2.2", "module.mcu", "ttyAMP-1", "ttyAMP-2"]
    farm.rpc("DeleteDevices", target="amp-*")
    assert os.listdir(farm.directory / "pty") == ["module.mcu"]


def test_links_of_a_killed_server_are_swept_even_if_their_numbers_are_in_use_again(serve):
    farm = serve(fleet(sr("amp", "pty"), sr("gone", "pty")))
    url = farm.url("amp")
    farm.stop(9)
    (farm.directory / "pty/notes").write_text("mine")
    reusers = os.openpty()
    farm.write_fleet(AMP)
    farm.start()
    assert sorted(os.listdir(farm.directory / "pty")) == ["amp", "notes"]
    with Stream(url) as amp:
        assert amp.ask(b"@PWR:?\r") == b"@PWR:2\r"
    for descriptor in reusers:
        os.close(descriptor)


@pytest.mark.parametrize("make", [Path.touch, Path.mkdir, lambda path: path.symlink_to("nowhere")])
def test_foreign_file_is_never_replaced(serve, tmp_path, make):
    make(tmp_path / "amp")
    before = os.lstat(tmp_path / "amp").st_ino
    farm = serve(None, "--pty-dir", tmp_path)
    code, message = farm.refusal("CreateDevice", device=sr("amp", "pty"))
    assert code == "FAILED_PRECONDITION" and f"{tmp_path}/amp: something else" in message
    assert names(farm) == []
    farm.stop()
    assert os.lstat(tmp_path / "amp").st_ino == before


def test_live_link_of_another_server_and_a_file_put_in_its_place_both_stay(serve, tmp_path):
    first = serve(AMP, "--pty-dir", tmp_path)
    until(lambda: (tmp_path / "amp").chmod(0o666)
          or (tmp_path / "amp").stat().st_ctime_ns > (tmp_path / "amp").lstat().st_mtime_ns)
    second = serve(None, "--pty-dir", tmp_path)
    assert second.refusal("CreateDevice", device=sr("amp", "pty"))[0] == "FAILED_PRECONDITION"
    assert first.connect("amp").ask(b"@PWR:?\r") == b"@PWR:2\r"
    (tmp_path / "amp").unlink()
    (tmp_path / "amp").write_text("mine")
    first.stop()
    assert (tmp_path / "amp").read_text() == "mine"


@pytest.mark.parametrize("baud, wrong", [(9600, False), (9700, False), (4800, True), (28800, True)])
def test_wrong_baud_rate_is_answered_with_a_finding_that_names_both(serve, baud, wrong):
    farm = serve(AMP)
    with serial.Serial(path_of(farm.url("amp")), baud, timeout=PATIENCE) as port:
        port.write(b"@PWR:?\r")
        assert port.read(7) == b"@PWR:2\r"
    found = [(entry["code"], entry["detail"]) for entry in farm.rpc("ListFindings")["findings"]]
    assert found == wrong * [
        ("line.wrong_settings", f"the client uses {baud} 8N1 and the device 9600 8N1")]


def test_strict_line_garbles_both_ways_until_the_rate_is_right(serve):
    farm = serve(fleet(sr("amp", "pty", strict_line=True)))
    with serial.Serial(path_of(farm.url("amp")), 19200, timeout=PATIENCE) as port:
        port.write(b"@AMT:2\r")
        farm.wait(name="AMT")
        assert farm.get("amp", "mute") is False
        farm.rpc("SendBytes", target="amp", text="U")
        # At twice the rate each bit of 55h is seen twice.
        assert port.read(2) == bytes.fromhex("00 E6")
        port.baudrate = 9600
        port.write(b"@AMT:2\r")
        assert port.read_until(b"\r").endswith(b"@AMT:2\r")
    assert farm.findings() == ["line.wrong_settings"]


def test_strict_line_spares_a_client_that_sets_no_rate(serve):
    farm = serve(fleet(sr("amp", "pty", strict_line=True)))
    assert farm.connect("amp").ask(b"@PWR:?\r") == b"@PWR:2\r"
    assert farm.findings() == []
