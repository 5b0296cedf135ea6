"""The table of docs/serial-ports.md: serial libraries on a plain PTY, and under the bridge."""
import json
import subprocess
import sys
from pathlib import Path

import pytest

from clients import PATIENCE, path_of
from hosts import usable

CLIENTS = Path(__file__).with_name("serial_clients")
SR = {"devices": [{"name": "d", "model": "sr", "endpoints": ["pty"]}]}

LIBSERIALPORT = """
import sys
from ctypes import *
library = CDLL("libserialport.so.0")
library.sp_get_port_name.restype = c_char_p
ports, port, vendor, product, lines = POINTER(c_void_p)(), c_void_p(), c_int(), c_int(), c_int()
assert library.sp_get_port_by_name(sys.argv[1].encode(), byref(port)) == 0, "no such port"
assert library.sp_list_ports(byref(ports)) == 0
names = []
while ports[len(names)]:
    names.append(library.sp_get_port_name(c_void_p(ports[len(names)])).decode())
answer = create_string_buffer(7)
results = [library.sp_get_port_usb_vid_pid(port, byref(vendor), byref(product)),
           library.sp_open(port, 3), library.sp_set_baudrate(port, 9600),
           library.sp_set_dtr(port, 0), library.sp_get_signals(port, byref(lines)),
           library.sp_blocking_write(port, b"@PWR:?\\r", 7, 0), library.sp_drain(port),
           library.sp_blocking_read(port, answer, 7, 20000)]
print(results, sys.argv[1] in names, hex(vendor.value), hex(product.value), lines.value, answer.raw)
"""

LIBMODBUS = """
import sys
from ctypes import *
library = CDLL("libmodbus.so.5")
library.modbus_new_rtu.restype = c_void_p
link = c_void_p(library.modbus_new_rtu(sys.argv[1].encode(), 19200, c_char(b"E"), 8, 1))
value = c_uint16()
print(library.modbus_set_slave(link, 1), library.modbus_set_response_timeout(link, 20, 0),
      library.modbus_connect(link), library.modbus_rtu_set_serial_mode(link, 1),
      library.modbus_write_register(link, 3, 1234),
      library.modbus_read_registers(link, 3, 1, byref(value)), value.value)
"""


def on_plain_pty(farm, *command):
    result = subprocess.run([*command, path_of(farm.url("d", "pty"))], capture_output=True,
                            text=True, timeout=PATIENCE, stdin=subprocess.DEVNULL)
    return result.stdout + result.stderr


@pytest.fixture
def under_bridge(bridged, tmp_path):
    return lambda farm, *command: bridged(farm, command=[*command, tmp_path / "tty"]).output()


def lines_of(farm):
    return [entry["text"] for entry in farm.journal(name="lines")]


def test_pyserial(serve, under_bridge):
    farm = serve(SR)
    for code, error, printed in [
        ("print(serial.Serial(sys.argv[1]).cts)", "Inappropriate ioctl for device", "True\n"),
        ("port = serial.Serial(sys.argv[1], parity='E'); port.timeout = 1; print(port.parity)",
         "(22, 'Invalid argument')", "E\n"),
    ]:
        command = sys.executable, "-c", "import serial, sys; " + code
        assert error in on_plain_pty(farm, *command)
        assert under_bridge(farm, *command) == printed


def test_node_serialport(serve, under_bridge):
    farm = serve(SR)
    assert "Inappropriate ioctl for device, cannot set" in on_plain_pty(
        farm, "node", CLIENTS / "node.mjs")
    answer, lines = under_bridge(farm, "node", CLIENTS / "node.mjs").splitlines()
    assert answer == "@PWR:2" and "dtr=off rts=on break=off" in lines_of(farm)
    assert json.loads(lines) == {"cts": True, "dsr": True, "dcd": True, "lowLatency": False}


def test_libserialport(serve, bridged):
    farm = serve(SR)
    command = sys.executable, "-c", LIBSERIALPORT
    assert "no such port" in on_plain_pty(farm, *command)
    usable("unshare", "-Urm")
    gateway = bridged(farm, "--private-dev", path="/dev/ttyUSB77",
                      command=[*command, "/dev/ttyUSB77"])
    assert gateway.output() == "[0, 0, 0, 0, 0, 7, 0, 7] True 0x403 0x6001 7 b'@PWR:2\\r'\n"


def test_libmodbus(serve, under_bridge):
    farm = serve({"devices": [{"name": "d", "model": "modbus-rtu", "endpoints": ["pty"],
                               "strict_line": True}]})
    command = sys.executable, "-c", LIBMODBUS
    assert on_plain_pty(farm, *command) == "0 0 0 -1 1 1 1234\n"
    assert under_bridge(farm, *command) == "0 0 0 0 1 1 1234\n"
    assert farm.findings() == []


def test_picocom(serve, under_bridge):
    farm = serve(SR)
    command = "picocom", "-b", "9600", "--lower-rts", "--initstring", "@AMT:2\r", "--exit"
    assert "failed to lower RTS of port" in on_plain_pty(farm, *command)
    under_bridge(farm, *command)
    assert "dtr=on rts=off break=off" in lines_of(farm) and farm.get("d", "mute")


def test_a_statically_linked_program(serve, under_bridge, tmp_path):
    farm = serve(SR)
    subprocess.run(["gcc", "-static", "-Wall", "-Werror", CLIENTS / "static.c", "-o",
                    tmp_path / "static"], check=True)
    assert under_bridge(farm, tmp_path / "static") == "0x166 @PWR:2\r"
    assert "uses 9600 8E1" in farm.wait(kinds=["finding"])["text"]
