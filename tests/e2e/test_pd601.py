"""The PD 601 through the real server: registers on UDP, and the line on TCP, RFC 2217 or a link."""
import pytest
import serial

from clients import PATIENCE, until
from harness import encode

MANUAL = ("--clock", "manual")
LOAD_BAUDRATE = "01 02 00 16 00 00"

# pyserial 3.5 starts its reader thread with calls that Python has deprecated.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")


def device(name="pd", line="tcp", timing="instant", strict_line=False, **properties):
    return {"name": name, "model": "pd601", "timing": timing, "strict_line": strict_line,
            "properties": properties,
            "endpoints": ["registers=udp://127.0.0.1:0"] + [f"{line}://127.0.0.1:0"] * bool(line)}


def fleet(**options):
    return {"devices": [device(**options)]}


def linked(a, b):
    return {"devices": [a, b], "links": [{"a": a["name"], "b": b["name"]}]}


class Master:
    """Speaks to the registers in hexadecimal."""

    def __init__(self, farm, name="pd"):
        self.socket = farm.connect(name, "udp")

    def receive(self):
        return self.socket.receive().hex(" ").upper()

    def ask(self, request):
        self.socket.send(bytes.fromhex(request))
        return self.receive()

    def enable_writes(self):
        assert self.ask("01 01 00 0D 00 01") == "01 00"

    def put(self, text):
        assert self.ask(f"01 07 00 10 00 {len(text):02X} {text.hex()}") == "01 00"

    def take(self):
        """The next element, or None."""
        reply = bytes.fromhex(self.ask("01 06 00 11 00 00"))
        return None if reply == b"\x01\x04" else reply[3:]

    def errors(self):
        """His and Act."""
        return tuple(bytes.fromhex(self.ask("01 02 00 1F 00 00"))[2::2])


def start(serve, *flags, **options):
    farm = serve(fleet(**options), *flags)
    return farm, Master(farm)


def plug_in(farm):
    line = farm.connect("pd", "tcp")
    farm.wait(kinds=["connection"], name="connected")
    return line


def open_port(farm, **settings):
    return serial.serial_for_url(farm.url("pd", "rfc2217") + f"?timeout={PATIENCE}",
                                 timeout=PATIENCE, **settings)


def becomes(farm, name, value, target="pd"):
    until(lambda: farm.get(target, name) == value)


def test_data_passes_both_ways_and_raw_tcp_has_no_telnet_bytes(serve):
    farm, pd = start(serve, *MANUAL, end_on_stop_char=True, add_crlf=True)
    line = plug_in(farm)
    pd.put(b"\xff\xc0Hi")
    assert line.read(6) == b"\xff\xc0Hi\r\n"
    line.send(b"\xffone\rtwo\r")
    assert [until(pd.take), until(pd.take), pd.take()] == [b"\xffone\r", b"two\r", None]
    assert farm.wait(name="LONGSTORE")["fields"]["register"] == "OutputBuffer"
    assert farm.findings() == []


def test_a_long_burst_is_one_element_until_the_line_pauses(serve):
    farm, pd = start(serve, *MANUAL, timing="real", baudrate=300, end_on_pause=True, pause=0.05)
    plug_in(farm).send(b"a" * 29 + b"z")
    farm.wait(match={"text": "z"})
    farm.advance(1.049)
    assert pd.take() is None
    farm.advance(0.001)
    assert pd.take() == b"a" * 29 + b"z"


def test_a_reservation_times_out_on_the_farms_clock(serve):
    farm, pd = start(serve, *MANUAL)
    assert pd.ask("01 05 00 1B 00") == "01 00 00"
    assert Master(farm).ask("01 05 00 1B 00") == "01 00 01"
    farm.advance(7.5)
    assert farm.get("pd", "reserve_timer") == 2.5
    farm.advance(2.5)
    assert farm.get("pd", "reservation") is False
    assert pd.errors() == (0x10, 0x10)


def test_a_configuration_write_needs_write_enable_and_is_answered_later(serve):
    farm, pd = start(serve, *MANUAL, timing="real")
    assert pd.ask("01 01 00 16 00 00 00 4B 00") == "01 01"
    assert farm.findings() == ["pd601.write_protected"]
    pd.enable_writes()
    assert pd.ask("01 01 00 16 00 00 00 4B 00") == "01 06"
    farm.advance(1.999)
    assert farm.get("pd", "running_baudrate") == 9600
    farm.advance(0.001)
    assert pd.receive() == "01 00"
    assert farm.get("pd", "running_baudrate") == 19200


def test_the_eeprom_survives_a_kill_and_write_enable_does_not(serve):
    farm = serve(fleet(baudrate=1200), durable=True)
    pd = Master(farm)
    pd.enable_writes()
    assert pd.ask("01 01 00 16 00 00 00 4B 00") == "01 00"
    assert pd.ask("01 01 00 14 38 02 E9 41") == "01 00"
    assert pd.ask("01 01 00 04 00 09") == "01 00"
    pd = Master(farm.restart())
    assert pd.ask("09 02 00 16 00 00") == "09 00 00 00 4B 00"
    assert pd.ask("09 02 00 14 38 03") == "09 00 02 E9 41"
    assert pd.ask("09 02 00 0D 00 00") == "09 00 00"
    assert farm.get("pd", "running_baudrate") == 19200


def test_memory_and_properties_agree_after_an_edit_a_load_and_a_factory_reset(serve):
    farm = serve(fleet(baudrate=1200), durable=True)
    farm.set("pd", retries=3)
    farm.write_fleet(fleet(baudrate=2400))
    farm.restart()
    assert farm.memory("pd", "eeprom", 127, 5) == bytes.fromhex("00 00 09 60 03")
    farm.power("pd", "off")
    farm.rpc("WriteMemory", target="pd", memory="eeprom", offset=131, data=encode(b"\x07"))
    farm.power("pd", "on")
    assert farm.get("pd", "retries") == 7
    farm.cli("factory-reset", "pd")
    assert farm.memory("pd", "eeprom", 127, 5) == bytes.fromhex("00 00 09 60 00")


def test_a_torn_write_leaves_what_the_memory_holds(serve):
    farm, pd = start(serve)
    pd.enable_writes()
    fault = farm.fault("pd", "torn_write", count=1)
    pd.socket.send(bytes.fromhex("01 01 00 1D 00 01 02 03 04"))
    until(lambda: farm.hits(fault))
    farm.power("pd", "cycle")
    stored = farm.memory("pd", "eeprom", 146, 4)
    assert stored != bytes([1, 2, 3, 4])
    fields = ("date", "month", "year", "category")
    assert [farm.get("pd", f"maintenance_{field}") for field in fields] == list(stored)


def test_each_fault_sets_its_error_bit(serve):
    farm, pd = start(serve, *MANUAL, element_size=1, modem_mode=True, phone_number="5")
    line = plug_in(farm)
    for fault, bit, element in [("overrun", 0x40, None), ("parity_error", 0x20, b"`")]:
        farm.fault("pd", fault, count=1)
        line.send(b"a")
        becomes(farm, "error_act", bit)
        assert pd.take() == element
    farm.fault("pd", "failed_call")
    pd.put(b"lost")
    assert pd.errors() == (0x61, 0x01)
    farm.cli("fault", "add", "pd", "device_error", "time=10s")
    assert pd.errors()[1] & 0x80
    farm.advance(10)
    assert pd.errors() == (0xE1, 0x01)
    assert farm.findings() == []


def test_a_modem_on_raw_tcp_is_dialled_and_hung_up(serve):
    farm, pd = start(serve, *MANUAL, modem_mode=True, phone_number="555", hangup_delay=30)
    modem = plug_in(farm)
    pd.put(b"hello\r")
    assert modem.read_until() == b"ATD555\r"
    assert modem.ask(b"\r\nCONNECT 9600\r\n") == b"hello\r"
    farm.advance(33)
    assert modem.read_until() == b"+++ATH\r"
    modem.send(b"\r\nOK\r\n")
    becomes(farm, "call", "idle")
    assert pd.errors() == (0, 0)


def test_a_modem_on_rfc2217_gives_dcd_and_sees_dtr_drop(serve):
    farm, pd = start(serve, *MANUAL, line="rfc2217", modem_mode=True, phone_number="555",
                     hangup_delay=30)
    with open_port(farm) as modem:
        modem.dtr = False
        pd.put(b"hello")
        assert modem.read(7) == b"ATD555\r"
        modem.dtr = True
        assert modem.read(5) == b"hello"
        farm.advance(30)
        until(lambda: not modem.dsr)
        modem.dtr = False
        until(lambda: modem.dsr)


def test_sms_mode_follows_dcd(serve):
    farm, pd = start(serve, *MANUAL, functions="pnet", sms_mode=True, dcd=True)
    modem = plug_in(farm)
    pd.put(b"AT+CMGS\r")
    modem.send(bytes.fromhex("C0 01 02 00 17 00 00 C0"))
    assert modem.read(5) == bytes.fromhex("C0 01 00 00 C0")
    farm.set("pd", dcd=False)
    assert modem.read_until() == b"AT+CMGS\r"


def test_pyserial_changes_settings_and_only_the_right_ones_get_through(serve):
    farm, pd = start(serve, line="rfc2217", strict_line=True, baudrate=19200, parity="even",
                     data_bits=7, dynamic_size=True)
    with open_port(farm, baudrate=9600) as port:
        port.write(b"hello")
        assert until(pd.take) != b"hello"
        assert farm.get("pd", "error_his") == 0x20
        assert "9600 8N1 and the device 19200 7E1" in farm.wait(kinds=["finding"])["text"]

        port.apply_settings({"baudrate": 19200, "bytesize": 7, "parity": "E"})
        port.write(b"hello")
        assert until(pd.take) == b"hello"
        pd.put(b"back")
        assert port.read(4) == b"back"
        port.send_break(0)
        becomes(farm, "error_act", 0x20)


def test_pyserial_rescues_a_device_after_a_master_reset(serve):
    farm, _ = start(serve, line="rfc2217", strict_line=True, functions="pnet", no_access=True)
    farm.cli("do", "pd", "master_reset")
    with open_port(farm, baudrate=115200) as port:
        for request in ("01 01 00 0D 00 01", "01 01 00 13 00 00"):
            port.write(bytes.fromhex(f"C0 {request} C0"))
            assert port.read(4) == bytes.fromhex("C0 01 00 C0")
        port.baudrate = 9600
        port.write(bytes.fromhex(f"C0 {LOAD_BAUDRATE} C0"))
        assert port.read(8) == bytes.fromhex("C0 01 00 00 00 25 80 C0")
    assert farm.findings() == []


def test_pyserial_sees_cts_stop_a_transmission_after_the_current_byte(serve):
    farm, pd = start(serve, *MANUAL, line="rfc2217", timing="real", baudrate=300, handshake=True)
    with open_port(farm, baudrate=300) as port:
        pd.put(b"0123456789")
        farm.advance(0.11)
        port.rts = False
        assert pd.ask("01 02 00 12 00 00") == "01 00 1B"
        farm.advance(60)
        port.dtr = True  # Its confirmation follows whatever was sent before.
        assert port.read(port.in_waiting) == b"0123"
        port.rts = True
        farm.advance(0.2)
        assert port.read(6) == b"456789"
        farm.advance(0.1)
        assert farm.get("pd", "output_elements") == 0


@pytest.mark.parametrize("timing", ["instant", "real"])
def test_pyserial_with_rtscts_is_held_back_and_loses_nothing(serve, timing):
    farm, pd = start(serve, line="rfc2217", timing=timing, baudrate=230400, handshake=True,
                     element_size=200)
    elements = [bytes([number]) * 200 for number in range(231, 256)]
    with open_port(farm, baudrate=230400, rtscts=True) as port:
        assert port.cts
        port.write(b"".join(elements))
        until(lambda: not port.cts)
        assert farm.get("pd", "input_elements") == 10
        assert [until(pd.take) for _ in elements] == elements
        until(lambda: port.cts)
    assert pd.errors() == (0, 0)


def test_a_sender_that_ignores_cts_overruns_the_buffer(serve):
    farm, pd = start(serve, line="rfc2217", handshake=True, element_size=1)
    with open_port(farm) as port:
        port.write(b"0123456789+")
        becomes(farm, "error_act", 0x40)
    assert b"".join(iter(pd.take, None)) == b"0123456789"
    assert farm.findings() == ["pd601.overrun"]


@pytest.mark.parametrize("timing", ["instant", "real"])
@pytest.mark.parametrize("obeys", [True, False])
def test_handshake_over_a_link_stops_only_a_sender_that_obeys(serve, timing, obeys):
    farm = serve(linked(device("a", None, timing, handshake=obeys),
                        device("b", None, timing, handshake=True, element_size=1)), *MANUAL)
    receiver = Master(farm, "b")
    Master(farm, "a").put(b"abcdefghijklmnopqrstuvwxyz")
    received = b""
    for _ in range(26):
        farm.advance(1)
        received += receiver.take() or b""
    assert received == (b"abcdefghijklmnopqrstuvwxyz" if obeys else b"abcdefghij")


def test_a_request_is_relayed_over_a_link_and_times_out_when_that_fails(serve):
    farm = serve(linked(device("a", None, functions="pnet"),
                        device("b", None, functions="pnet", node=2, retries=7)), *MANUAL)
    pd = Master(farm, "a")
    assert pd.ask("01 08 02 02 00 17 00 00") == "01 06"
    assert pd.receive() == "01 00 07"
    farm.fault("b", "drop")
    assert pd.ask("01 08 02 02 00 17 00 00") == "01 06"
    farm.advance(1)
    assert pd.receive() == "01 07"


def test_only_a_request_that_overtakes_a_response_is_a_finding(serve):
    farm, _ = start(serve, functions="pnet")
    line = plug_in(farm)
    request = bytes.fromhex(f"C0 {LOAD_BAUDRATE} C0")
    line.send(bytes.fromhex("C0 7E 01 00 0D 00 01 C0") + request)
    line.read(8)
    assert farm.findings() == []
    line.send(request * 2)
    line.read(16)
    assert farm.findings() == ["pd601.sent_before_answer"]
