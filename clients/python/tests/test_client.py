"""Farms, devices and faults."""
import os
import signal
import socket
from datetime import timedelta

import grpc
import pytest
import serial

from wirefarm import Error, Farm, api, format_entry


class MyGateway:
    def __init__(self, path):
        self.path = path

    def volume(self):
        with serial.Serial(self.path, 9600, timeout=1) as port:
            for _ in range(20):
                port.write(b"@VOL:?\r")
                if reply := port.read_until(b"\r"):
                    return int(reply[5:])


def test_retries(farm):
    amp = farm.add("sr", endpoints=["pty"])
    with amp.fault("drop", direction="from_device", count=2):
        assert MyGateway(amp.pty).volume() == -40
    assert not amp.findings()


def test_a_fault_counts_its_hits_and_ends_with_its_block(farm):
    amp = farm.add("sr", timing="instant", endpoints=["tcp"])
    with socket.create_connection(amp.tcp, timeout=20) as line:
        with amp.fault("drop", direction="to_device", command="VOL") as fault:
            line.sendall(b"@VOL:0-10\r@PWR:?\r")
            assert line.recv(99) == b"@PWR:2\r" and fault.hits == 1
        line.sendall(b"@VOL:0-20\r")
        assert line.recv(99) == b"@VOL:-20\r" and fault.hits == 1


def test_one_endpoint_needs_no_list(farm):
    assert farm.add("sr", "amp", endpoints="tcp").endpoints()[0].id == "amp/tcp"
    assert farm.add_bus("rs485", "line", endpoints="tcp").endpoints()[0].id == "line/tcp"


def test_a_backslash_on_the_wire_does_not_read_as_an_escape():
    entry = api.JournalEntry(kind="frame", direction="to_device", data=b"@\\r\r")
    assert format_entry(entry).endswith(r'"@\\r\r"')


def test_values_keep_their_python_types(farm):
    amp = farm.add("sr", "amp", properties={"volume": -30, "source": "cd"})
    amp.set(mute=True)
    values = amp.properties()
    assert [repr(values[name]) for name in ("volume", "source", "mute")] == ["-30", "'cd'", "True"]
    amp.factory_reset()
    assert amp.get("mute") is False


def test_memories_actions_buses_and_datagrams(farm):
    net = farm.add_bus("lan", properties={"subnet": "127.0.11.0/24", "port": 0})
    module = farm.add("ip71x", bus=net)
    module.write_memory("eeprom", b"\x01\x02", offset=0x200)
    assert module.read_memory("eeprom", 0x200, 3) == b"\x01\x02\xff"
    with socket.socket(type=socket.SOCK_DGRAM) as gateway:
        gateway.settimeout(20)
        gateway.sendto(bytes.fromhex("06 FF CE 00 02 03 D8"), module.udp)
        assert gateway.recv(99) == bytes.fromhex("06 FF CE 01 02 FF D5")
        module.do("send_data", type=0x10, data=b"\xaa\xbb")
        assert gateway.recv(99) == bytes.fromhex("04 10 AA BB 79")
    module.remove()
    net.remove()
    assert farm.devices() == []


def test_the_manual_clock_and_waiting_after_a_cursor(farm):
    farm.set_clock("manual")
    amp = farm.add("sr", endpoints=["tcp"], timing="instant")
    amp.fault("delay", direction="from_device", time=timedelta(hours=1))
    with socket.create_connection(amp.tcp, timeout=20) as line:
        line.sendall(b"@VOL:?\r")
        assert amp.wait("frame", direction="to_device").data == b"@VOL:?\r"
        with pytest.raises(Error) as refusal:
            amp.wait("frame", direction="to_device", after=amp.cursor(), timeout=0.01)
        assert refusal.value.code == "DEADLINE_EXCEEDED"
        farm.advance(3601)
        assert line.recv(99) == b"@VOL:-40\r"


def test_a_long_journal_is_read_whole(farm):
    amp = farm.add("sr", timing="instant")
    for _ in range(12):
        amp.send(b"@PWR:?\r" * 100, direction="to_device")
    assert len(amp.journal("frame", direction="to_device")) == 1200
    assert len(amp.journal(last=3)) == 3


def test_a_bridge_gives_a_pty_to_a_device_without_one(farm):
    amp = farm.add("sr")
    path = amp.bridge()
    assert MyGateway(path).volume() == -40
    amp.remove()
    assert not os.path.lexists(path)


@pytest.mark.parametrize("mistake, code, cause", [
    (lambda farm: farm["anp"], "NOT_FOUND", "did you mean 'amp'"),
    (lambda farm: farm["amp"].set(volume=99), "INVALID_ARGUMENT", "volume"),
    (lambda farm: farm["amp"].pty, "NOT_FOUND", "amp has no pty endpoint"),
    (lambda farm: farm["amp"].fault("drop", cuont=2), "INVALID_ARGUMENT", "cuont"),
    (lambda farm: farm.select("anp").findings(), "NOT_FOUND", "nothing matches"),
    (lambda farm: farm.select(""), "INVALID_ARGUMENT", "empty"),
    (lambda farm: farm.add("sr", "amp"), "ALREADY_EXISTS", "taken"),
    (lambda _: Farm.start({"devices": [{"name": "a", "model": "sx"}]}), "FAILED_PRECONDITION",
     "unknown model 'sx'"),
])
def test_mistakes_raise_with_their_cause(farm, mistake, code, cause):
    farm.add("sr", "amp")
    with pytest.raises(Error, match=cause) as refusal:
        mistake(farm)
    assert refusal.value.code == code


def test_state_outlives_a_started_farm(tmp_path):
    with Farm.start(state=tmp_path) as farm:
        farm.add("sr", "amp").set(volume=-12)
    with Farm.start(state=tmp_path) as farm:
        assert farm["amp"].get("volume") == -12


def test_a_started_farm_takes_the_upstreams_that_it_was_told_to():
    with Farm.start() as hardware:
        url = hardware.add("sr").add_endpoint("tcp")
        with pytest.raises(Error, match="not allowed"):
            hardware.add("proxy", properties={"upstream": url})
        with Farm.start(allow_upstream=["tcp://127.0.0.1:*"]) as farm:
            amp = farm.add("proxy", endpoints="pty", properties={"upstream": url, "like": "sr"})
            with serial.Serial(amp.pty, timeout=20) as port:
                port.write(b"@VOL:?\r")
                assert port.read_until(b"\r") == b"@VOL:-40\r"


def test_no_call_outlasts_a_stopped_server():
    with Farm.start() as started, Farm(started.servers[0].address, timeout=2) as farm:
        watch = farm.servers[0].stub.WatchJournal(api.WatchJournalRequest())
        next(watch)
        server = started._process._child
        server.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(Error) as silence:
                farm.wait("frame", timeout=0.1)
            assert silence.value.code == "UNAVAILABLE"
            with pytest.raises(grpc.RpcError):
                next(watch)
            with pytest.raises(Error):
                farm.devices()
        finally:
            server.send_signal(signal.SIGCONT)


def test_a_missing_endpoint_is_explained_by_the_shard_that_has_its_device(shards):
    with Farm(shards, token="secret") as farm:
        farm.apply({"devices": [{"name": "amp", "model": "sr", "count": 8}]})
        for amp in farm.devices():
            with pytest.raises(Error, match="unknown endpoint"):
                farm.select(f"{amp.name}/pty").fault("drop")


def test_shards_look_like_one_farm(shards):
    with pytest.raises(Error, match="set WIREFARM_TOKEN"):
        Farm(shards)
    with Farm(shards, token="secret") as farm:
        farm.apply({"devices": [{"name": "amp", "model": "sr", "count": 2500}]})
        assert all(page.device_count > 1000 for page in farm.call(api.GetServerRequest()))
        assert [amp.name for amp in farm.devices()] == [f"amp-{n}" for n in range(1, 2501)]
        with farm.select("amp-?").fault("drop", direction="from_device") as fault:
            for amp in farm.devices("amp-?"):
                cursor = farm.cursor()
                with serial.Serial(amp.add_endpoint("pty").removeprefix("pty://")) as port:
                    port.write(b"@VOL:9\r")
                    lost = farm.wait("fault", direction="from_device", after=cursor)
                assert lost.device == amp.name
                with pytest.raises(Error, match="taken"):
                    farm.add("sr", amp.name)
        assert fault.hits == 9
        assert [finding.device for finding in farm.findings()] == [f"amp-{n}" for n in range(1, 10)]
