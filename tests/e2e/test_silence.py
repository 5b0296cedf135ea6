"""Quiet calls last, and calls to a silent server end."""
import contextlib
import os
import signal
import subprocess
from pathlib import Path

import grpc
import pytest

from clients import PATIENCE, until
from fleets import fleet, sr
from harness import BINARY, environment
from hosts import usable
from stubs import service_pb2_grpc


@pytest.fixture
def start():
    """Starts commands in the background, and kills those that are left."""
    processes = []

    def run(farm, *arguments, launcher=()):
        processes.append(subprocess.Popen(
            [*launcher, BINARY, "--server", farm.address, *arguments], env=environment(),
            stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
        return processes[-1]

    yield run
    for process in processes:
        process.kill()
        process.communicate()


@contextlib.contextmanager
def stopped(farm):
    farm.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        farm.process.send_signal(signal.SIGCONT)


def test_keepalive_pings_do_not_end_a_quiet_watch(serve):
    farm = serve(fleet(sr()))
    options = [("grpc.enable_http_proxy", 0), ("grpc.keepalive_time_ms", 100),
               ("grpc.http2.max_pings_without_data", 0)]
    with grpc.insecure_channel(farm.address, options) as channel:
        stub = service_pb2_grpc.FarmServiceStub(channel)
        # The client pings once a second at most, and by default a server ends it at the fourth.
        watch = stub.WatchJournal(farm.request("WatchJournal"), timeout=6)
        with pytest.raises(grpc.RpcError) as end:
            list(watch)
    assert end.value.code().name == "DEADLINE_EXCEEDED"


def test_a_quiet_stream_outlasts_the_patience_while_the_server_answers(serve, tmp_path):
    scenario = tmp_path / "slow.yaml"
    scenario.write_text("steps: [{sleep: 3s}]")
    assert "passed" in serve().cli("run", scenario, "--patience", "2s").stdout


def test_open_streams_end_when_the_server_stops_answering(serve, start, tmp_path):
    farm = serve(fleet(sr()))
    farm.set("amp", volume=-20)
    scenario = tmp_path / "slow.yaml"
    scenario.write_text("steps: [{sleep: 1ms}, {sleep: 1h}]")
    streams = [start(farm, *command, "--patience", "2s")
               for command in (["watch", "--after", "0"], ["run", scenario])]
    assert all(stream.stdout.readline() for stream in streams)
    with stopped(farm):
        for stream in streams:
            assert stream.wait(PATIENCE) == 1
            assert f"no answer from a server at {farm.address} in time" in stream.stderr.read()


def test_calls_to_a_stopped_server_end(serve, start):
    farm = serve(fleet(sr()))
    with stopped(farm):
        calls = [start(farm, "wait", "--timeout", "100ms", "--patience", "1h"),
                 start(farm, "wait", "--timeout", "1h", "--patience", "1s"),
                 start(farm, "status", "--patience", "1s"),
                 start(farm, "clock", "advance", "1s", "--patience", "1s")]
        for call in calls:
            assert call.wait(PATIENCE) == 1
            assert "may be stopped or stuck" in call.stderr.read()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("command", [["watch"], ["wait", "--timeout", "1h"]])
def test_signals_end_a_command_that_is_process_one(serve, start, command, how):
    launcher = usable("unshare", "--map-root-user", "--pid", "--kill-child")
    farm = serve()
    outer = start(farm, *command, launcher=launcher)
    children = Path(f"/proc/{outer.pid}/task/{outer.pid}/children")
    inner = int(until(children.read_text))
    until(lambda: len(os.listdir(f"/proc/{inner}/task")) > 1)  # It has begun its call.
    os.kill(inner, how)
    assert outer.wait(PATIENCE) == 128 + how
