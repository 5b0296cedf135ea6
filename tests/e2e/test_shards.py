"""One fleet on several servers, and the CLI that makes them look like one."""
import json

import pytest

from harness import wirefarm

FLEET = {
    "seed": 7,
    "buses": [{"name": "net", "kind": "lan", "subnet": "127.0.9.0/24", "port": 0}],
    "devices": [
        {"name": "amp", "model": "sr", "count": 12, "timing": "instant", "endpoints": ["tcp"],
         "labels": {"room": "lab"}},
        {"name": "module", "model": "ip71x", "count": 6, "bus": "net"},
        {"name": "loose", "model": "ip71x", "count": 6}],
    "links": [{"a": f"loose-{n}.mcu", "b": f"amp-{n}"} for n in range(1, 5)]
    + [{"a": "module-1.mcu", "b": "amp-5"}],
    "faults": [{"target": "amp-12", "kind": "drop", "direction": "to_device", "after": 1000},
               {"target": "amp-*", "kind": "drop", "direction": "from_device", "probability": 0.5}]}


class Shards(list):
    def cli(self, *arguments, **options):
        return wirefarm("--server", ",".join(farm.address for farm in self), *arguments, **options)

    def json(self, *arguments):
        return json.loads(self.cli("--json", *arguments).stdout)

    def home(self, name):
        return next(farm for farm in self if name in names(farm))

    def one_amp_each(self):
        return [next(name for name in names(farm) if name.startswith("amp")) for farm in self]


def names(farm):
    return [device["name"] for device in farm.rpc("ListDevices")["devices"]]


@pytest.fixture
def shard(serve):
    return lambda count, fleet=FLEET: Shards(
        serve(fleet, "--shard", f"{k}/{count}") for k in range(1, count + 1))


def test_each_device_runs_once_and_buses_and_links_stay_whole(serve, shard):
    shards = shard(3)
    assert sorted(name for farm in shards for name in names(farm)) == sorted(names(serve(FLEET)))
    assert all(names(farm) for farm in shards)
    assert len({shards.home(f"module-{n}").address for n in range(1, 7)}) == 1
    assert shards.home("module-1") is shards.home("amp-5")
    for n in range(1, 5):
        assert shards.home(f"loose-{n}") is shards.home(f"amp-{n}")
    assert len(shards.json("link", "ls")["links"]) == 5


def test_shares_never_change_and_k_may_count_from_zero(serve):
    fleet = {"devices": [{"name": "amp", "model": "sr", "count": 8}]}
    # Users' state directories depend on this very split.
    share = ["amp-2", "amp-4", "amp-6", "amp-8"]
    assert names(serve(fleet, "--shard", "2/2")) == share
    fleet["devices"].insert(0, {"name": "newcomer", "model": "sr", "count": 5})
    grown = serve({**fleet, "seed": 99}, env={"WIREFARM_SHARD": "0/2"})
    assert [name for name in names(grown) if name.startswith("amp")] == share


def test_identities_and_fault_decisions_are_those_of_the_whole_fleet(serve, shard):
    def drops(farm, name):
        farm.connect(name).send(b"@VOL:?\r" * 40 + b"@PWR:?\r")
        farm.wait(selector=name, direction="from_device", name="PWR")
        entries = farm.journal(selector=name, direction="from_device")
        return [entry["kind"] for entry in entries][:40]

    whole, shards = Shards([serve(FLEET)]), shard(2)
    identities = ["get", "model=ip71x", "mac", "ip"]
    assert shards.json(*identities) == whole.json(*identities)
    patterns = {name: drops(whole[0], name) for name in [f"amp-{n}" for n in range(6, 13)]}
    assert len({tuple(pattern) for pattern in patterns.values()}) == 7
    assert {name: drops(shards.home(name), name) for name in patterns} == patterns


def test_lists_and_selectors_span_the_shards(serve, shard):
    whole, shards = Shards([serve(FLEET)]), shard(2)
    for command, key, field in [(["ls"], "devices", "name"),
                                (["endpoint", "ls"], "endpoints", "id")]:
        rows = [[row[field] for row in side.json(*command)[key]] for side in (shards, whole)]
        assert rows[0] == rows[1]
    assert shards.json("set", "room=lab", "volume=-7") == {"device_count": 12}
    for name in shards.one_amp_each():
        assert shards.cli("get", name, "volume").stdout == "-7\n"
    assert shards.json("snapshot", "save", "now")["snapshot"]["device_count"] == 24
    assert [row["device_count"] for row in shards.json("snapshot", "ls")["snapshots"]] == [24]
    assert shards.json("rm", "amp-*") == {"device_count": 12}
    assert shards.json("apply", shards[0].fleet_file)["created"] == 12


def test_a_fault_is_one_fault_on_however_many_shards(shard):
    shards = shard(2, {"devices": FLEET["devices"][:1]})
    first, second = shards.one_amp_each()
    assert shards.json("fault", "add", "amp-*", "drop", "id=all")["fault"]["targets"] == 12
    ids = [shards.cli("fault", "add", name, "drop").stdout.strip() for name in (first, second)]
    for name in first, second:
        shards.home(name).connect(name).send(b"@VOL:?\r")
        shards.cli("wait", name, "--kind", "fault", "--after", 0)
    listed = {row["fault"]["id"]: (row["targets"], row["hits"])
              for row in shards.json("fault", "ls")["faults"]}
    assert listed == {"all": (12, "2"), ids[0]: (1, "0"), ids[1]: (1, "0")}
    shards.cli("fault", "rm", "all", *ids)
    assert shards.json("fault", "ls")["faults"] == []


def test_new_devices_go_to_their_bus_and_the_journal_is_read_everywhere(shard):
    shards = shard(2)
    for order in shards, Shards(reversed(shards)):
        name = f"extra{shards.index(order[0])}"
        order.cli("add", "ip71x", name, "--bus", "net")
        assert shards.home(name) is shards.home("module-1")
    for name in shards.one_amp_each():
        shards.cli("send", name, "--to-device", "@XYZ:1\r")
        watched = shards.cli("watch", name, "--after", 0, "--count", 1, "--name", "XYZ").stdout
        assert name in watched and name in shards.cli("journal", "--name", "XYZ").stdout


def test_refusals_are_those_of_one_server(shard):
    shards = shard(2, {"devices": [FLEET["devices"][0], FLEET["devices"][2]]})
    first, second = shards.one_amp_each()
    loose = [next(name for name in names(farm) if name.startswith("loose")) for farm in shards]
    for command, cause in [
        (["add", "sr", second], f"the name '{second}' is taken"),
        (["add", "sr", "amp", "-n", 12], "is taken"),
        (["bus", "add", "lan", second], "is taken"),
        (["link", "add", first, second], "are on different shards"),
        (["mem", "dump", ",".join(loose), "eeprom"], "it matches 2 devices"),
        (["set", second, "volum=1"], "did you mean 'volume'"),
        (["get", "tuner"], "unknown device 'tuner'"),
        *((["endpoint", "rm", f"{name}/pty"], "unknown endpoint") for name in (first, second)),
        *((["get", f"x{name}"], f"did you mean '{name}'") for name in (first, second)),
        *((["link", "add", name, "tuner"], "unknown device 'tuner'") for name in (first, second)),
        (["findings", "tuner"], "nothing matches"),
    ]:
        assert cause in shards.cli(*command, code=1).stderr


def test_status_fails_if_any_shard_is_down(shard):
    shards = shard(2)
    assert all(farm.address in shards.cli("status").stdout for farm in shards)
    shards[1].stop()
    assert shards[1].address in shards.cli("status", code=1).stderr


@pytest.mark.parametrize("text", ["3/2", "1/0", "1", "a/b", "-1/2"])
def test_a_bad_share_is_a_usage_error(text):
    assert "is not a shard" in wirefarm("serve", f"--shard={text}", "--ephemeral", code=2).stderr
