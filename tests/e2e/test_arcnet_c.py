"""The C client, its C++ proxy and the example driver, compiled and run against the real binary."""
import os
import socket
import subprocess

import pytest

from arcnet_clients import TCP, fleet, node, payload
from stubs import ROOT

WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]
COMPILERS = {"c99": [os.environ.get("CC", "cc"), "-std=c99"],
             "c++11": [os.environ.get("CXX", "c++"), "-std=c++11", "-x", "c++"]}
WAKE = ["reset", "write 5 01", "write 7 2A"]
READ_SIGNATURE = ["write 2 C0", "write 3 00", "read 4 x2"]


def build(folder, source, language, *flags):
    """Returns a function that runs the program."""
    program = folder / "program"
    subprocess.run([*COMPILERS[language], *WARNINGS, *flags, "-I", ROOT, "-I", ROOT / "clients/c",
                    ROOT / source, "-o", program], check=True, timeout=120)

    def run(*arguments, code=0):
        result = subprocess.run([program, *arguments], capture_output=True, text=True, timeout=120)
        assert result.returncode == code, result.stderr
        return (result.stdout + result.stderr).splitlines()
    return run


@pytest.fixture(scope="module", params=COMPILERS)
def calls(request, tmp_path_factory):
    return build(tmp_path_factory.mktemp("calls"), "tests/c_client/calls.c", request.param,
                 "-fsanitize=undefined", "-fno-sanitize-recover=all")


@pytest.fixture(scope="module")
def who_is(tmp_path_factory):
    return build(tmp_path_factory.mktemp("who_is"), "examples/arcnet/who_is.c", "c99", "-O2")


@pytest.fixture
def farm(serve):
    return serve(fleet(node("card", 9, ["host=" + TCP]), node("gateway", 1, [TCP])),
                 "--clock", "manual")


def requests(farm):
    return farm.journal(selector="card", kinds=["frame"], direction="to_device")


def test_registers_and_blocks_of_any_size_and_content_arrive_whole(calls, farm):
    data = payload(2048).replace(" ", "")
    assert calls(farm.url("card"), "read 0", *WAKE, *READ_SIGNATURE,
                 "begin", "write 2 40", "write 3 00", "block 4 " + "C0DB" * 2048 + data, "end",
                 "write 2 C0", "write 3 00", "read 4 x6144", "read 4 x0"
                 ) == ["91", "D12A", data * 3, ""]
    assert farm.memory("card", "ram") == bytes.fromhex(data)
    assert farm.findings() == []


def test_a_batch_is_one_request_and_goes_with_a_read_or_at_closing(calls, farm):
    assert calls(farm.url("card"), "begin", *WAKE, *READ_SIGNATURE, "write 6 1C") == ["D12A"]
    assert [entry["fields"]["operations"] for entry in requests(farm)] == [
        "", "hardware reset, write sub_address 01, write register_7 2A, write pointer_high C0, "
        "write pointer_low 00, read data x2", "write configuration 1C"]


def test_the_interrupt_is_a_level_that_outlasts_the_connection(calls, farm):
    url = farm.url("card")
    assert calls(url, "level", "wait 1", "begin", "write 0 80", "wait -1") == ["0", "0", "1"]
    assert calls(url, "level", "write 0 00", "level") == ["1", "0"]


def test_waiting_ends_when_the_line_raises_the_interrupt(calls, serve):
    farm = serve(fleet(node("card", 9, ["host=" + TCP])))
    assert calls(farm.url("card"), *WAKE, "write 6 3C", "write 0 04", "wait 20000", "read 0"
                 ) == ["1", "95"]


@pytest.mark.parametrize("clock", ["manual", "0.1", "real"])
def test_under_strict_the_drivers_own_wait_is_enough_on_any_clock(calls, serve, clock):
    farm = serve(fleet(node("card", 9, ["host=" + TCP], strict=True)), "--clock", clock)
    assert calls(farm.url("card"), *WAKE, "sleep 96", *READ_SIGNATURE) == ["D12A"]
    assert farm.findings() == []


def test_the_first_failure_sticks_and_names_its_cause(calls, farm):
    def outcome(url, *first):
        *output, error = calls(url, *first, "write 6 1C", "read 6", "read 6 x2", "wait -1")
        assert output == ["FF", "FFFF", "0"]
        return error

    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        assert outcome(url) == f"{url}: Connection refused"
    for url in ("", "udp://127.0.0.1:1", "tcp://127.0.0.1", "tcp://127.0.0.1:1x"):
        assert outcome(url) == f"{url}: the form is tcp://HOST:PORT"
    assert outcome(farm.url("gateway")) == "the request was refused: is this a host endpoint?"
    assert outcome(farm.url("card"), "write 8 00") == "no such register: they are 0 to 7"


def test_a_lost_reply_is_a_failure_and_no_hang(farm, tmp_path):
    calls = build(tmp_path, "tests/c_client/calls.c", "c99", "-DWF_ARCNET_TIMEOUT_MS=50")
    farm.fault("card", "drop", direction="from_device")
    assert calls(farm.url("card"), "read 0") == ["FF", "no reply: the time ran out"]


def test_the_proxy_stands_in_for_a_pointer_to_the_registers(farm, tmp_path):
    proxy = build(tmp_path, "tests/c_client/proxy.cpp", "c++11")
    assert proxy(farm.url("card")) == ["91 55 2A 1"] * 3


@pytest.mark.parametrize("timing, clock", [("real", "real"), ("instant", "manual")])
def test_the_example_driver_hears_all_fifty_devices(who_is, serve, timing, clock):
    definition = (ROOT / "examples/arcnet/bacnet.yaml").read_text().replace(":7300", ":0")
    farm = serve(definition.replace("kind: arcnet", f"kind: arcnet, timing: {timing}"),
                 "--clock", clock)
    farm.set("card", hold_limit="1m")
    farm.wait(name="ring_formed")
    assert who_is(farm.url("card"), "255", "50") == [
        f"node {number} is device {number}" for number in range(1, 51)]
    assert farm.findings() == []
    if timing == "instant":
        assert who_is(farm.url("card"), "7", "1", code=1) == ["who_is: another node has that ID"]
