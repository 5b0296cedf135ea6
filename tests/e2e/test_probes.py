"""What each probe says while the state cannot be saved, and after."""
import contextlib
import sqlite3

import pytest

from clients import PATIENCE, until
from fleets import fleet, sr
from hosts import disk_full
from http_clients import request

SERVING, NOT_SERVING = b"\x08\x01", b"\x08\x02"


@contextlib.contextmanager
def locked(farm):
    with contextlib.closing(sqlite3.connect(farm.state / "wirefarm.db")) as outsider:
        outsider.execute("BEGIN IMMEDIATE")
        yield


def health(farm, service):
    check = farm.channel.unary_unary("/grpc.health.v1.Health/Check")
    return check(bytes([0x0A, len(service)]) + service, PATIENCE)


def liveness(farm):
    return request(farm, "GET", "/healthz").status, health(farm, b"")


def readiness(farm):
    return request(farm, "GET", "/readyz").status, health(farm, b"wirefarm.v1.FarmService")


@pytest.mark.parametrize("trouble", [locked, disk_full])
def test_a_farm_that_cannot_save_is_alive_but_not_ready_and_recovers_unaided(serve, trouble):
    farm = serve(fleet(sr()), durable=True)
    farm.set("amp", volume=-30)
    assert liveness(farm) == readiness(farm) == (200, SERVING)
    with trouble(farm):
        assert "could not be saved" in farm.cli("set", "amp", "volume=-20", code=1).stderr
        farm.refusal("WaitForEntry", filter={"name": "nothing"}, timeout="1.5s")  # Past a trial.
        assert (liveness(farm), readiness(farm)) == ((200, SERVING), (503, NOT_SERVING))
        assert "failing" in farm.cli("status", code=1).stdout

    until(lambda: readiness(farm) == (200, SERVING))
    assert "stored" in farm.cli("status").stdout
    assert farm.restart().get("amp", "volume") == -30
