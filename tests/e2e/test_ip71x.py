"""An IP71X module, with a real client on each of its sides."""
import random

import pytest
import serial

from clients import PATIENCE, path_of
from fleets import FIND, SYNC, address_hex, await_client, fleet, ip71x, packet, set_address

TRANSPARENT, SPI = 0x4400, 0x0200
DATA = bytes.fromhex("04 10 AA BB 79")
LINK_UP = bytes.fromhex("04 FF DC 01 E0")
END = b"\xC0"


def bench(serve, mode=0x0400, kind="tcp", *flags, **more):
    """A farm, the gateway, and the MCU."""
    farm = serve(fleet(ip71x("module", "udp", f"mcu={kind}", properties={"interface_mode": mode},
                             **more)), *flags)
    mcu = farm.connect("module", port="mcu")
    if kind != "udp":
        await_client(farm, f"module/mcu.{kind}")
    return farm, farm.connect("module", port="lan"), mcu


def master_changed(gateway):
    return packet("09 FF DE" + address_hex(gateway.socket.getsockname()))


def test_find_reports_where_the_module_really_listens(serve):
    _, gateway, _ = bench(serve)
    assert gateway.ask(FIND)[13:19].hex() == address_hex(gateway.peer)


@pytest.mark.parametrize("kind", ["tcp", "pty"])
def test_uart_carries_whole_packets_after_announcing_the_master(serve, kind):
    farm, gateway, mcu = bench(serve, kind=kind)
    gateway.send(DATA)
    assert mcu.read(15) == master_changed(gateway) + DATA
    mcu.send(DATA + packet("04 FF EC 55"))
    assert [gateway.receive(), gateway.receive()] == [DATA, packet("04 FF EC 55")]
    assert mcu.read(5) == packet("04 FF EC 00")
    farm.set("module", link_up=False)
    assert mcu.read(5) == packet("04 FF DC 00")
    assert farm.findings() == []


def test_mcu_shares_the_eeprom_and_the_name_and_may_choose_the_master(serve):
    farm, gateway, mcu = bench(serve)
    mcu.send(packet("08 FF CD 0002 02 1234") + packet("09 FF ED 04 01 4100 4200")
             + packet("09 FF DD" + address_hex(gateway.socket.getsockname())) + DATA)
    assert mcu.read(15) == packet("04 FF CD 00") + packet("04 FF ED 00") + packet("04 FF DD 00")
    assert gateway.receive() == DATA
    assert gateway.ask(packet("03 FF EE")) == packet("09 FF EE 04 01 4100 4200")
    assert gateway.ask(packet("06 FF CE 0002 03")) == packet("06 FF CE 1234FF")
    assert gateway.ask(packet("05 FF CC 0002")) == packet("04 FF CC 00")
    assert farm.memory("module", "eeprom", 0x200, 2) == b"\xFF\xFF"


@pytest.mark.parametrize("fault, parameters", [
    ("bit_rot", {"offset": 0x201, "length": 1}), ("stuck_bits", {"offset": 0x201})])
def test_strict_flash_blames_the_gateway_only_for_bits_that_it_cleared(serve, fault, parameters):
    farm = serve(fleet(ip71x("module", "udp", properties={"strict_flash": True})))
    gateway, written = farm.connect("module"), packet("04 FF CD 00")
    assert gateway.ask(packet("05 FF CC 0002")) == packet("04 FF CC 00")
    farm.fault("module", fault, parameters=parameters)
    assert gateway.ask(packet("08 FF CD 0002 02 00FF")) == written
    assert (len(farm.journal(name="not_erased")), farm.findings()) == (1, [])
    assert gateway.ask(packet("07 FF CD 0002 01 01")) == written
    assert farm.findings() == ["ip71x.write_without_erase"]


def test_transparent_uart_packs_at_135_bytes_and_after_20_ms(serve):
    farm, gateway, mcu = bench(serve, TRANSPARENT, "tcp", "--clock", "manual", timing="real")
    assert gateway.ask(SYNC) == SYNC
    gateway.send(DATA)
    farm.wait(name="data")
    farm.advance(0.001)
    assert mcu.read(2) == b"\xAA\xBB"

    cursor = farm.cursor()
    mcu.send(b"x" * 140)
    farm.wait(cursor, match={"port": "mcu"})
    farm.advance(0.012)  # 135 bytes take 11.7 ms.
    assert gateway.receive() == packet("89 00" + "78" * 135)
    farm.advance(0.007)
    assert gateway.pending() == []
    farm.advance(0.020)
    assert gateway.receive() == packet("07 00" + "78" * 5)


def test_spi_on_a_stream_is_slip_messages(serve):
    _, gateway, mcu = bench(serve, SPI)

    def transact(mosi):
        mcu.send(END + mosi + END)
        assert mcu.read(1) == END
        return mcu.read_until(END)[:-1]

    assert transact(b"\x00" + b"\xFF" * 5) == b"\x01" + LINK_UP
    assert transact(b"\xFF") == b"\x00"
    gateway.send(packet("04 10 C0 DB"))
    assert gateway.ask(SYNC) == SYNC
    assert transact(b"\xFF") == b"\x02"
    assert transact(b"\x00" + b"\xFF" * 10)[:4] == bytes.fromhex("02 09 FF DE")
    assert transact(b"\x00" + b"\xFF" * 6) == bytes.fromhex("01 04 10 DBDC DBDD AF 00")
    assert transact(bytes.fromhex("03 10 DBDC D3")) == bytes(4)
    assert gateway.receive() == bytes.fromhex("03 10 C0 D3")


def test_spi_on_udp_is_bare_messages(serve):
    _, gateway, mcu = bench(serve, SPI, "udp")
    assert gateway.ask(SYNC) == SYNC
    assert mcu.ask(b"\x00" + b"\xFF" * 5) == b"\x02" + LINK_UP
    assert mcu.ask(b"\x00" + b"\xFF" * 10) == b"\x01" + master_changed(gateway)
    assert mcu.ask(DATA) == bytes(5)
    assert gateway.receive() == DATA


def test_spi_driver_reads_the_length_first(serve):
    farm, _, mcu = bench(serve, SPI, "udp")
    assert mcu.ask(b"\xFE\x00\xFF") == b"\xFE\x01\x04"
    assert mcu.ask(b"\xFE" + b"\xFF" * 4) == b"\xFE" + LINK_UP[1:]
    assert mcu.ask(b"\xFD") == b"\xFD"
    assert (mcu.ask(b"\xFF"), farm.findings()) == (b"\x00", [])


def test_i2c_carries_packets_once_the_gateway_has_chosen_it(serve):
    farm, gateway, mcu = bench(serve)
    assert gateway.ask(set_address(gateway.peer, gateway.peer, "A081")) == packet("04 FF FD 00")
    assert mcu.read(10) == master_changed(gateway)
    gateway.send(DATA)
    assert mcu.read(4) == END + b"\xFC\x01" + END
    mcu.send(END + b"\xA1" + b"\xFF" * 5 + END)
    assert mcu.read(12) == END + b"\x00" + DATA + END + END + b"\xFC\x00" + END
    mcu.send(END + b"\xA0" + DATA + END)
    assert (gateway.receive(), farm.findings()) == (DATA, [])
    mcu.send(DATA)
    farm.wait(name="ip71x.i2c_mode")


def test_mcu_hears_the_link_come_up_and_finds_its_own_module(serve):
    farm, gateway, mcu = bench(serve)
    farm.power("module", "off")
    farm.power("module", "on")
    assert mcu.read(5) == LINK_UP
    mcu.send(FIND)
    assert mcu.read(29)[13:19].hex() == address_hex(gateway.peer)
    assert farm.findings() == []


def test_uart_checks_the_rate_that_the_baud_property_gives(serve):
    farm = serve(fleet(ip71x("module", "mcu=pty", properties={"baud": 28800}, strict_line=True)))
    with serial.Serial(path_of(farm.url("module")), 28800, timeout=PATIENCE) as mcu:
        mcu.write(packet("06 FF CE 0000 01"))
        assert mcu.read(5) == packet("04 FF CE FF")
        farm.set("module", baud=9600)
        mcu.write(packet("06 FF CE 0000 01"))
        assert "uses 28800 8N1 and the device 9600 8N1" in farm.wait(kinds=["finding"])["text"]


def test_bad_datagrams_get_no_reply_and_the_next_good_one_does(serve):
    farm, gateway, _ = bench(serve)
    for datagram in b"", b"\x03", bytes.fromhex("03 FF FE 01"), random.Random(1).randbytes(60_000):
        gateway.send(datagram)
    assert gateway.ask(SYNC) == SYNC
    assert sorted(farm.findings()) == ["ip71x.bad_checksum", "ip71x.bad_length"]


def test_silence_drops_a_partial_packet_on_a_stream(serve):
    farm = serve(fleet(ip71x("module", "tcp")), "--clock", "manual")
    gateway = farm.connect("module")
    gateway.send(SYNC + b"\x20\xFF")
    assert gateway.read(4) == SYNC
    farm.advance(0.1)
    gateway.send(SYNC)
    assert gateway.read(4) == SYNC
