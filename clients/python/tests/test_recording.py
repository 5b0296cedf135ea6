"""Recordings of a device."""
import json
import socket

import pytest

from wirefarm import Error


def test_a_recording_has_the_frames_of_its_block(farm, tmp_path):
    amp = farm.add("sr", endpoints=["tcp"])
    path = tmp_path / "amp.jsonl"
    with socket.create_connection(amp.tcp) as line, amp.record(path):
        line.sendall(b"@PWR:?\r")
        assert line.recv(7, socket.MSG_WAITALL) == b"@PWR:2\r"
    frames = [json.loads(text) for text in path.read_text().splitlines()]
    assert [(frame["direction"], frame["hex"]) for frame in frames] == [
        ("to_device", "40 50 57 52 3A 3F 0D"), ("from_device", "40 50 57 52 3A 32 0D")]
    assert path.stat().st_mode & 0o777 == 0o600


def test_a_recording_that_broke_off_raises(farm, tmp_path):
    amp = farm.add("sr")
    with pytest.raises(Error, match="was removed"), amp.record(tmp_path / "amp.jsonl"):
        amp.remove()
