"""`wirefarm record`, and the calls behind it."""
import os
import resource
import signal
import subprocess

import grpc
import pytest

from clients import until
from fleets import fleet, sr
from harness import BINARY, encode, environment, wirefarm
from recordings import Recorder, read

VOLUME = [(">", b"@VOL:?\r"), ("<", b"@VOL:-40\r")]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "recording.jsonl"


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_every_frame_up_to_the_signal_is_kept_whatever_the_journal_keeps(serve, path, how):
    farm = serve(fleet(sr(), sr("other")), "--journal-size", "1")
    amp = farm.connect("amp")
    with Recorder(farm, "amp", path) as recorder:
        farm.connect("other").ask(b"@PWR:?\r")
        amp.send(b"@VOL:?\r" * 1000)
        amp.read(9 * 1000)
        frames = recorder.stop(how)
    assert sorted(frames, reverse=True) == VOLUME[:1] * 1000 + VOLUME[1:] * 1000
    times = [frame[0] for frame in read(path)]
    assert times == sorted(times)


def test_it_is_on_the_devices_side_of_the_faults(serve, path):
    farm = serve(fleet(sr()))
    amp = farm.connect("amp")
    farm.fault("amp", "drop", direction="to_device", match={"command": "PWR"})
    farm.fault("amp", "duplicate", direction="to_device", count=1)
    farm.fault("amp", "drop", direction="from_device", count=1)
    with Recorder(farm, "amp", path) as recorder:
        assert amp.ask(b"@PWR:?\r@VOL:?\r") == b"@VOL:-40\r"
        assert sorted(recorder.stop()) == sorted(VOLUME * 2)


SLOW = {"name": "slow", "framing": {"end": "\r"}, "rules": [
    {"request": "A", "reply": "a", "delay": "250ms"}]}


def test_times_are_simulated_and_a_reply_has_its_delay(serve, path):
    farm = serve(fleet({"name": "slow", "model": "slow", "endpoints": ["tcp"]}, models=[SLOW]),
                 "--clock", "manual")
    farm.advance(7)
    with Recorder(farm, "slow", path) as recorder:
        farm.advance(2)
        farm.connect("slow").send(b"A\r")
        farm.wait(kinds=["frame"])
        farm.advance(1)
        recorder.stop()
    assert read(path) == [(2, ">", b"A\r"), (2.25, "<", b"a\r")]


def test_a_reply_that_the_power_cut_short_was_never_said(serve, path):
    farm = serve(fleet(sr(timing="real")), "--clock", "manual")
    with Recorder(farm, "amp", path) as recorder:
        farm.rpc("SendBytes", target="amp", direction="to_device", text="@VOL:?\r")
        farm.power("amp", "cycle")
        farm.advance(1)
        assert recorder.stop() == VOLUME[:1]


def test_a_frame_that_a_handler_passes_on_is_there_once(serve, path):
    farm = serve(fleet(sr()))
    handler = farm.stub.HandleFrames(farm.request("HandleFrames", rule={"target": "amp"}))
    name = next(handler).id
    amp = farm.connect("amp")
    with Recorder(farm, "amp", path) as recorder:
        amp.send(b"@VOL:?\r")
        frame = next(handler).frames[0]
        farm.rpc("AnswerFrame", id=name, route=frame.route, pass_on=encode(frame.entry.data))
        amp.read_until()
        assert recorder.stop() == VOLUME


def test_a_port_has_only_its_own_frames_and_messages_have_slip(serve, path, tmp_path):
    farm = serve(fleet({"name": "pd", "model": "pd601"}))
    with (Recorder(farm, "pd", path) as main,
          Recorder(farm, "pd", tmp_path / "other", "--port", "registers") as registers):
        farm.rpc("SendBytes", target="pd", text="hello")
        farm.rpc("SendBytes", target="pd", port="registers", hex="01 C0")
        assert main.stop() == [("<", b"hello")]
        assert registers.stop() == [("<", bytes.fromhex("C0 01 DB DC C0"))]


def test_a_bus_has_all_replies_and_a_member_its_own(serve, path, tmp_path):
    meters = {"name": "meter", "model": "modbus-rtu", "count": 2, "bus": "plant",
              "properties": {"unit": 1}}
    farm = serve(fleet(meters, buses=[{"name": "plant", "kind": "rs485", "endpoints": ["tcp"]}]))
    one = [bytes.fromhex("01 03 0000 0001 840A"), bytes.fromhex("01 03 02 0000 B844")]
    two = [bytes.fromhex("02 03 0000 0001 8439"), bytes.fromhex("02 03 02 0000 FC44")]
    line = farm.connect("plant")
    with (Recorder(farm, "plant", tmp_path / "bus") as bus,
          Recorder(farm, "meter-2", path) as member):
        for request, reply in (two, one):
            line.send(request)
            assert line.read(7) == reply
        assert bus.stop() == [(">", two[0]), ("<", two[1]), (">", one[0]), ("<", one[1])]
        assert member.stop()[:3] == [(">", two[0]), ("<", two[1]), (">", one[0])]
    assert [frame[1] for frame in read(path)].count("<") == 1
    farm.cli("verify", path, "meter-2")
    farm.cli("verify", path, "meter-1", code=1)
    farm.cli("verify", tmp_path / "bus", "plant")


def test_the_shard_that_has_the_device_is_found(serve, path):
    shards = [serve(fleet(sr(count=8)), "--shard", f"{k}/2") for k in (1, 2)]
    name = shards[1].rpc("ListDevices")["devices"][0]["name"]
    both = ",".join(shard.address for shard in shards)
    with Recorder(both, name, path) as recorder:
        shards[1].connect(name).ask(b"@VOL:?\r")
        assert recorder.stop() == VOLUME
    wirefarm("--server", both, "verify", path, name)
    assert "matches 8 devices" in wirefarm("--server", both, "record", "amp-*", code=1).stderr


@pytest.mark.parametrize("exists", [False, True])
def test_only_its_owner_can_read_the_file(serve, path, exists):
    farm = serve(fleet(sr()))
    if exists:
        path.write_text("an older recording")
        path.chmod(0o666)
    with Recorder(farm, "amp", path, umask=0) as recorder:
        assert path.stat().st_mode & 0o777 == 0o600
        assert recorder.stop() == []


@pytest.mark.parametrize("arguments, message", [
    (["ampp"], "did you mean 'amp'"), (["amp", "--port", "mcu"], "unknown port 'mcu'")])
def test_a_mistake_leaves_an_earlier_recording_alone(serve, path, arguments, message):
    path.write_text("an afternoon's work")
    assert message in serve(fleet(sr())).cli("record", *arguments, "-o", path, code=1).stderr
    assert path.read_text() == "an afternoon's work"


def test_a_full_disk_ends_it_with_whole_lines(serve, path):
    farm = serve(fleet(sr()))

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))

    with Recorder(farm, "amp", path, preexec_fn=limit) as recorder:
        farm.connect("amp").send(b"@VOL:?\r" * 5)
        assert "broke off after 2 frames: cannot write" in recorder.wait(1)
    assert len(read(path)) == 2


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_lost_server_ends_it(serve, path, how):
    farm = serve(fleet(sr()))
    with Recorder(farm, "amp", path) as recorder:
        farm.connect("amp").ask(b"@VOL:?\r")
        until(lambda: path.read_text().count("\n") == 2)
        farm.stop(how)
        assert "broke off after 2 frames: no answer from a server" in recorder.wait(1)


def test_the_removal_of_the_device_ends_it(serve, path):
    farm = serve(fleet(sr()))
    with Recorder(farm, "amp", path) as recorder:
        farm.connect("amp").ask(b"@VOL:?\r")
        farm.rpc("DeleteDevices", target="amp")
        assert "broke off after 2 frames: amp was removed" in recorder.wait(1)


def test_a_reader_that_falls_behind_has_every_frame_up_to_its_failure(serve):
    farm = serve(fleet(sr()), "--journal-size", "1")
    options = [("grpc.http2.bdp_probe", 0), ("grpc.enable_http_proxy", 0)]
    with grpc.insecure_channel(farm.address, options) as channel:
        stream = type(farm.stub)(channel).RecordFrames(farm.request("RecordFrames", target="amp"))
        next(stream)
        request = farm.request("SendBytes", target="amp")
        for number in range(4000):
            request.data = b"%8000d" % number
            farm.stub.SendBytes(request)
        numbers = []
        with pytest.raises(grpc.RpcError, match="the reader fell 16 MiB behind"):
            for response in stream:
                numbers += [int(frame.data) for frame in response.frames]
    assert 2000 < len(numbers) < 4000
    assert numbers == list(range(len(numbers)))


def test_a_closed_pipe_ends_it(serve):
    farm = serve(fleet(sr()))
    reading, writing = os.pipe()
    os.close(reading)
    with subprocess.Popen([BINARY, "record", "amp"], stdout=writing, stderr=subprocess.PIPE,
                          text=True, env=environment(WIREFARM_SERVER=farm.address)) as process:
        os.close(writing)
        process.stderr.readline()
        farm.connect("amp").ask(b"@VOL:?\r")
        assert "cannot write standard output" in process.stderr.read()
    assert process.returncode == 1
