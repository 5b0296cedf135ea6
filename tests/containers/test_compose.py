"""The Compose files in docker/, as they are."""
import re

from engine import Compose, engine, until
from wirefarm import Farm

SHARDS = "127.0.0.1:50061,127.0.0.1:50062"


def test_the_gateway_passes_its_tests_before_and_after_the_farm_is_replaced():
    with Compose("gateway") as compose:
        def run_tests():
            output = compose("run", "--rm", "--no-deps", "-T", "tests").stdout
            assert re.search(r"= 5 passed in", output), output + gateway.log() + farm.log()

        farm, gateway = compose.container("farm"), compose.container("gateway")
        compose.up("farm")
        compose.up("gateway")
        run_tests()
        status = farm.exec("cat", "/proc/1/status")
        assert "Uid:\t10001" in status and "CapEff:\t0000000000000000" in status

        first = farm.inspect()["Id"]
        assert farm.stop() == 0
        engine("rm", "--force", farm.name)
        compose.up("farm")
        run_tests()
        assert farm.inspect()["Id"] != first
        assert gateway.stop() == 0


def test_two_shards_act_as_one_farm_and_keep_their_state():
    with Compose("shards") as compose:
        compose.up()
        with Farm(SHARDS, token="example") as farm:
            assert [amp.name for amp in farm.devices()] == [f"amp-{n}" for n in range(1, 101)]
            farm.set(volume=-17)
        shards = [compose.container(f"shard-{k}") for k in (1, 2)]
        counts = [shard.exec("wirefarm", "ls").count("amp-") for shard in shards]
        assert sum(counts) == 100 and min(counts) > 30

        compose("down")
        compose.up()
        until(lambda: all(shard.is_healthy() for shard in shards))
        client = ["run", "--rm", "--network", f"{compose.project}_default", "-e",
                  "WIREFARM_TOKEN=example", "-e", "WIREFARM_SERVER=shard-1:50051,shard-2:50051",
                  "wirefarm"]
        assert engine(*client, "get", "*", "volume").stdout.count(" -17\n") == 100
        for shard in shards:
            name = re.search(r"amp-\d+", shard.exec("wirefarm", "ls"))[0]
            ask = r'exec 3<>/tmp/amp; printf "@VOL:?\r" >&3; timeout --foreground 20 head -c 9 <&3'
            bridged = engine(*client, "bridge", name, "--pty", "/tmp/amp", "--", "sh", "-c", ask)
            assert bridged.stdout.strip() == "@VOL:-17"
