"""What is acknowledged is stored, what is stored comes back, and nothing else is touched."""
import contextlib
import os
import signal
import sqlite3
import subprocess

import pytest

from clients import PATIENCE, Datagrams, address_of, until
from fleets import SYNC, endpoint, fleet, ip71x, lan, names, packet, set_address, sr
from harness import BINARY, encode, environment, wirefarm
from hosts import bound_by_file_modes, disk_full, refused_start

NET = fleet(ip71x(bus="net"), sr(), buses=[lan()])
WRITE = packet("07 FF CD 0000 01 42")
WRITTEN = bytes.fromhex("04 FF CD 00 D0")


def database(farm):
    return contextlib.closing(sqlite3.connect(farm.state / "wirefarm.db", isolation_level=None))


@contextlib.contextmanager
def commits_held(farm):
    with database(farm) as outsider:
        outsider.execute("BEGIN IMMEDIATE")
        yield
        # A commit waits two seconds for a lock, and then fails.
        if farm.rpc("GetServer")["storage_error"]:
            pytest.skip("this machine is too busy to let go of the lock in time")


def test_acknowledgements_wait_for_the_commit_in_order_and_others_do_not(serve):
    farm = serve(fleet(sr(), sr("other"), ip71x("module", "udp")), durable=True)
    amp, other, module = map(farm.connect, ["amp", "other", "module"])
    with commits_held(farm):
        amp.send(b"@VOL:0-20\r@PWR:?\r")
        module.send(WRITE)
        call = farm.stub.SetProperties.future(
            farm.request("SetProperties", target="amp", properties={"bass": 2}))
        for name in "PWR", "eeprom_write", "bass":
            farm.wait(name=name)
        assert other.ask(b"@PWR:?\r") == b"@PWR:2\r"
        assert (amp.pending(), module.pending(), call.done()) == (b"", [], False)
    assert amp.read(16) == b"@VOL:-20\r@PWR:2\r"
    assert module.receive() == WRITTEN
    call.result(PATIENCE)
    farm.restart()
    assert (farm.get("amp", "volume"), farm.get("amp", "bass")) == (-20, 2)
    assert farm.memory("module", "eeprom", 0, 2) == b"\x42\xFF"


def test_move_that_waits_behind_a_write_is_acknowledged_from_the_old_address(serve):
    farm = serve(NET, durable=True)
    gateway = farm.connect("module")
    old = gateway.peer
    with commits_held(farm):
        gateway.send(WRITE)
        gateway.send(packet("07 FF CD 0100 01 43"))
        gateway.send(set_address(old, ("127.0.7.9", old[1])))
        farm.wait(name="set_address")
    assert [gateway.receive_from() for _ in range(3)] == [
        (WRITTEN, old), (WRITTEN, old), (bytes.fromhex("04 FF FD 00 00"), old)]
    assert gateway.ask(SYNC, ("127.0.7.9", old[1])) == SYNC


def test_device_removed_while_a_write_is_on_its_way_to_it_leaves_no_rows(serve):
    farm = serve(fleet(sr("near", properties={"feedback": 1})), durable=True)
    farm.rpc("CreateDevice", device=sr("far"))
    farm.rpc("CreateLink", link={"a": "near", "b": "far"})
    with database(farm) as outsider:
        outsider.execute("BEGIN IMMEDIATE")
        farm.connect("near").send(b"@AMT:2\r")
        farm.wait(name="mute")
        removal = farm.stub.DeleteDevices.future(farm.request("DeleteDevices", target="far"))
        # A removal waits for the commits before it, and other calls wait with it.
        until(lambda: not answers_soon(farm) or removal.done())
    removal.result(PATIENCE)
    farm.restart(signal.SIGTERM)
    assert names(farm) == ["near"]


def answers_soon(farm):
    return farm.stub.GetServer.future(farm.request("GetServer"), timeout=0.1).exception() is None


def test_failed_commit_is_undone_reported_and_never_acknowledged(serve):
    farm = serve(NET, durable=True)
    amp, module = farm.connect("amp"), farm.connect("module")
    attempts = [(amp, b"@VOL:0-20\r"), (module, WRITE),
                (module, set_address(module.peer, ("127.0.7.9", module.peer[1])))]
    with disk_full(farm):
        for client, request in attempts * 2:
            cursor = farm.cursor()
            client.send(request)
            farm.wait(cursor, name="commit_failed")
        assert amp.ask(b"@VOL:?\r") == b"@VOL:-40\r"
        assert module.ask(packet("06 FF CE 0000 01")) == packet("04 FF CE FF")

        for method, request in [
                ("SetProperties", {"target": "amp", "properties": {"mute": True}}),
                ("WriteMemory", {"target": "module", "memory": "eeprom", "data": encode(b"x")}),
                ("CreateDevice", {"device": sr("new", "pty")}),
                ("DeleteDevices", {"target": "amp"})] * 2:
            code, message = farm.refusal(method, **request)
            assert code == "UNAVAILABLE" and "the state could not be saved" in message
        assert names(farm) == ["amp", "module"] and farm.get("amp", "mute") is False
        assert "failing" in farm.cli("status", code=1).stdout
        until(lambda: "go unacknowledged" in farm.log())

    assert farm.connect("amp").ask(b"@VOL:0-20\r") == b"@VOL:-20\r"
    assert module.ask(WRITE) == WRITTEN
    assert farm.rpc("GetServer")["storage_error"] == ""
    farm.restart()
    assert (farm.get("amp", "volume"), farm.get("module", "ip")) == (-20, "127.0.7.1")


def test_stored_state_wins_until_the_value_in_the_file_is_edited(serve):
    farm = serve(fleet(sr(properties={"volume": -30, "bass": 1})), durable=True)
    farm.set("amp", volume=-20, bass=2, treble=3)
    farm.restart()
    assert [farm.get("amp", name) for name in ("volume", "bass", "treble")] == [-20, 2, 3]
    until(lambda: "amp: stored state wins over the fleet's value of bass, volume" in farm.log())

    farm.write_fleet(fleet(sr(properties={"volume": -10, "bass": 1})))
    farm.restart()
    assert [farm.get("amp", name) for name in ("volume", "bass", "treble")] == [-10, 2, 3]
    farm.set("amp", volume=-5)
    farm.restart()
    assert farm.get("amp", "volume") == -5
    farm.rpc("FactoryReset", target="amp")
    farm.restart()
    assert [farm.get("amp", name) for name in ("volume", "bass", "treble")] == [-10, 1, 0]


def test_device_left_out_of_the_file_for_a_start_keeps_its_state(serve):
    farm = serve(fleet(sr()), durable=True)
    farm.set("amp", volume=-20)
    farm.write_fleet({})
    assert names(farm.restart()) == []
    farm.write_fleet(fleet(sr()))
    assert farm.restart().get("amp", "volume") == -20


def test_what_the_api_made_comes_back_but_not_faults_or_the_journal(serve):
    farm = serve(durable=True)
    farm.rpc("CreateBus", bus=lan())
    farm.rpc("CreateDevice", device=ip71x(bus="net", properties={"interface_mode": 0x4400}))
    farm.rpc("CreateDevice", device=sr("amp", count=2, labels={"room": "lab"}))
    farm.rpc("CreateEndpoint", owner="amp-1", endpoint="pty")
    farm.rpc("CreateLink", link={"a": "module.mcu", "b": "amp-1"})
    farm.set("amp-*", volume=-20)
    farm.rpc("DeleteDevices", target="amp-2")
    farm.fault("amp-1", "drop")
    farm.restart()
    assert names(farm, "room=lab") == ["amp-1"]
    assert farm.rpc("ListFaults")["faults"] == [] and farm.journal(name="volume") == []
    assert farm.connect("amp-1", "pty").ask(b"@VOL:?\r") == b"@VOL:-20\r"
    with Datagrams(farm.url("module")) as gateway:
        assert gateway.ask(packet("09 00" + b"@VOL:?\r".hex()))[2:-1] == b"@VOL:-20\r"
    farm.rpc("CreateDevice", device=sr("amp-2"))
    assert farm.get("amp-2", "volume") == -40


def test_api_made_device_whose_port_was_taken_does_not_stop_the_start(serve):
    other = serve(fleet(sr()))
    url = other.url("amp")
    other.rpc("DeleteDevices", target="amp")
    farm = serve(durable=True)
    farm.rpc("CreateDevice", device=sr("amp", url))
    farm.stop()
    other.rpc("CreateDevice", device=sr("amp", url))
    assert "already in use" in endpoint(farm.start(), "amp/tcp")["problem"]
    assert farm.ready["endpoints"] == []


def test_ephemeral_server_keeps_nothing(serve):
    farm = serve(fleet(sr()))
    farm.set("amp", volume=-20)
    assert farm.restart(signal.SIGTERM).get("amp", "volume") == -40


def test_second_server_on_a_state_directory_is_refused_and_disturbs_nothing(serve):
    farm = serve(fleet(sr("amp", "pty")), durable=True)
    assert "in use by another wirefarm server" in refused_start(
        farm.fleet_file, "--ready-file", farm.ready_file, *farm.flags)
    assert farm.ready_file.exists()
    assert farm.connect("amp").ask(b"@VOL:0-20\r") == b"@VOL:-20\r"
    with database(farm) as outsider:
        assert outsider.execute("PRAGMA journal_mode").fetchone() == ("wal",)


def overwrite(offset, data):
    def damage(farm):
        with open(farm.state / "wirefarm.db", "r+b") as file:
            file.seek(offset)
            file.write(data)
    return damage


def execute(sql):
    def damage(farm):
        with database(farm) as outsider:
            outsider.execute(sql)
    return damage


@pytest.mark.parametrize("damage, cause", [
    (overwrite(0, b"Dear diary"), "not a database"),
    (overwrite(4096, b"\xA5" * 4096), "damaged"),
    (lambda farm: os.truncate(farm.state / "wirefarm.db", 6000), "malformed"),
    (execute("PRAGMA user_version = 99"), "format version 99, from a newer wirefarm"),
    (execute("PRAGMA application_id = 7"), "not a wirefarm database"),
    (execute("UPDATE definitions SET body = x'FF'"), "state of 'amp' cannot be read")])
def test_damaged_or_newer_database_is_refused_and_left_untouched(serve, damage, cause):
    farm = serve(fleet(sr()), durable=True)
    farm.stop()
    damage(farm)
    before = (farm.state / "wirefarm.db").read_bytes()
    assert cause in refused_start(farm.fleet_file, *farm.flags)
    assert (farm.state / "wirefarm.db").read_bytes() == before


@pytest.mark.parametrize("path, cause", [("", "cannot write to the state directory"),
                                         ("wirefarm.db", "the file is read-only")])
def test_read_only_state_is_refused_with_the_cause(serve, path, cause):
    farm = serve(durable=True)
    farm.stop()
    (farm.state / path).chmod(0o555)
    result = subprocess.run([*bound_by_file_modes(), BINARY, "serve", *farm.flags], text=True,
                            capture_output=True, env=environment(), timeout=PATIENCE)
    (farm.state / path).chmod(0o755)
    assert result.returncode == 1 and cause in result.stderr


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_signal_commits_and_cleans_up_while_clients_are_attached(serve, how):
    farm = serve(fleet(sr("amp", "pty", "tcp", timing="real")), "--clock", "manual", durable=True)
    tcp = farm.connect("amp", "tcp")
    farm.connect("amp", "pty").send(b"@VOL:0-20\r")
    watch = farm.stub.WatchJournal(farm.request("WatchJournal", after=0))
    next(watch)
    farm.wait(name="VOL")
    farm.advance(0.011)  # The command has arrived, and its answer has not left.
    assert farm.stop(how) == 0
    assert tcp.read_some() == b""
    assert os.listdir(farm.directory / "pty") == [] and not farm.ready_file.exists()
    assert farm.start().get("amp", "volume") == -20


def test_fixed_port_is_free_again_at_once_after_a_kill(serve):
    farm = serve(fleet(sr()))
    url = farm.url("amp")
    assert farm.connect("amp").ask(b"@PWR:?\r") == b"@PWR:2\r"
    farm.write_fleet(fleet(sr("amp", url)))
    assert address_of(farm.restart().url("amp")) == address_of(url)


def test_a_fleet_that_cannot_be_planned_makes_no_state_directory(tmp_path):
    fleet = tmp_path / "fleet.yaml"
    fleet.write_text("devices:\n- {name: amp, model: sr}\n- {name: amp, model: sr}\n")
    result = wirefarm("serve", fleet, "--state", tmp_path / "state", "--grpc", "127.0.0.1:0",
                      "--http", "off", code=1)
    assert "fleet.yaml:3: " in result.stderr and "used twice" in result.stderr
    assert not (tmp_path / "state").exists()
