"""`wirefarm verify`. The recordings are written by hand, unless a test says otherwise."""
import json
import re
from xml.etree import ElementTree

import pytest

from fleets import SYNC, await_client, fleet, ip71x, lan, sr
from recordings import Recorder, write
from test_docs import blocks

ASK = (">", b"@VOL:?\r")
QUIET = ("<", b"@VOL:-40\r")
LOUD = ("<", b"@VOL:-20\r")


@pytest.fixture
def verify(tmp_path):
    """Returns the report, whose verdict must agree with the exit code."""
    def run(farm, device, reads, *flags, passes=True, **options):
        path = write(tmp_path / "recording.jsonl", *reads, **options)
        result = farm.cli("verify", path, device, "--json", *flags, code=0 if passes else 1)
        assert result.stdout, result.stderr
        report = json.loads(result.stdout)
        assert report["passed"] == passes == (report["score"] == 1)
        return report
    return run


def differences(report):
    return [(check["line"], difference["kind"])
            for check in report["checks"] for difference in check["differences"]]


def box(*rules, framing={"end": "\n"}, **more):
    model = {"name": "box", "framing": framing, "rules": [*rules], **more}
    return fleet({"name": "box", "model": "box", "endpoints": ["tcp"]}, models=[model])


def test_the_example_in_the_docs_prints_what_it_shows(serve, tmp_path):
    (tmp_path / "amp.jsonl").write_text(blocks("docs/verify.md", "json")[0])
    farm = serve(fleet(sr(timing="real")))
    for block, code in zip(blocks("docs/verify.md", "console"), [1, 0], strict=True):
        command, shown = block.split("\n", 1)
        printed = farm.cli(*command.replace("'", "").split()[2:], code=code, cwd=tmp_path).stdout
        assert re.fullmatch(re.escape(shown).replace(r"\.\.\.", ".*"), printed), printed


@pytest.mark.parametrize("clock", ["real", "manual", "100"])
@pytest.mark.parametrize("timing", ["real", "instant"])
def test_nothing_of_the_device_changes_and_its_gateway_hears_nothing(serve, verify, clock, timing):
    farm = serve(fleet(sr(timing=timing)), "--clock", clock)
    gateway = farm.connect("amp")
    await_client(farm, "amp/tcp")
    farm.set("amp", volume=-20)
    farm.advance(1)

    def state():
        return (farm.rpc("GetProperties", target="amp"), farm.rpc("ListDevices"), farm.cursor(),
                farm.findings(), gateway.pending())

    before = state()[:-1] + (b"",)
    verify(farm, "amp", [ASK, LOUD, (">", b"@VOL:0-40\r"), QUIET, ASK, QUIET,
                         (">", b"@" + b"X" * 200 + b"\r"), (1, "<", b"@\x15\r")])
    assert state() == before


def test_a_difference_has_its_fields_and_bytes_and_the_report_what_we_need(serve, verify):
    farm = serve(fleet(sr() | {"endpoints": []}))
    report = verify(farm, "amp", [ASK, QUIET, ASK, LOUD], passes=False)
    [difference] = report["checks"][1]["differences"]
    assert (difference["fields"], difference["offsets"]) == (["value", "volume"], [6])
    assert difference["recorded"]["hex"] == "40 56 4F 4C 3A 2D 32 30 0D"
    assert difference["actual"]["fields"]["volume"] == "-40"
    assert (report["score"], report["model"], report["properties"]["volume"]) == (0.5, "sr", -40)
    assert report["server_version"] == farm.rpc("GetServer")["version"]


@pytest.mark.parametrize("timing", ["real", "instant"])
def test_reads_that_split_or_join_frames_make_no_difference(serve, verify, timing):
    farm = serve(fleet(sr(timing=timing)))
    whole = [ASK, QUIET, (">", b"@VOL:0-20\r"), LOUD]
    single = [(arrow, bytes([byte])) for arrow, data in whole for byte in data]
    verify(farm, "amp", single, step=0.001)
    verify(farm, "amp", whole, step=0)
    verify(farm, "amp", [(">", b"@VOL:?\r@VOL:0-20\r"), ("<", b"@VOL:-40\r@VOL:-20\r")])
    verify(farm, "amp", [(">", b"@VOL:?\r@VOL:0-20\r"), ("<", b"@VOL:-20\r@VOL:-40\r")],
           passes=False)


def test_the_pieces_of_a_frame_that_ends_in_silence_are_joined(serve, verify):
    farm = serve(box({"request": "A", "reply": "abcdef"}, framing={"silence": "4ms"}))
    verify(farm, "box", [(">", b"A"), ("<", b"abc"), ("<", b"def")], step=0.016)
    verify(farm, "box", [(">", b"A"), ("<", b"abc"), ("<", b"deg")], step=0.016, passes=False)


@pytest.mark.parametrize("reads, found", [
    ([(">", b"A\n"), ("<", b"a\n"), (">", b"S\n")], []),
    ([(">", b"S\n"), ("<", b"a\n")], [(1, "missing")]),
    ([(">", b"A\n")], [(1, "extra")]),
    ([(">", b"A\n"), (1, ">", b"S\n"), ("<", b"a\n")], [(1, "extra"), (2, "missing")]),
    ([(">", b"B\n"), ("<", b"2\n3\n")], [(1, "extra")]),
    ([(">", b"B\n"), ("<", b"0\n1\n2\n3\n")], [(1, "missing")]),
    ([(">", b"A\n"), ("<", b"a")], [(1, "different")]),
    ([(">", b"A\n"), ("<", b"a\n"), (30, "<", b"a\n")], [(1, "missing")]),
])
def test_silence_counts_as_much_as_a_reply(serve, verify, reads, found):
    farm = serve(box({"request": "A", "reply": "a"}, {"request": "S"},
                     {"request": "B", "reply": "1", "then": [{"reply": "2"}, {"reply": "3"}]}))
    assert differences(verify(farm, "box", reads, passes=not found)) == found


def test_a_pass_on_silence_alone_says_so(serve, verify):
    report = verify(serve(box({"request": "S"})), "box", [(">", b"S\n")])
    assert "only silence is checked" in report["conditions"][-1]


@pytest.mark.parametrize("text, message", [
    ("", "nothing was recorded"),
    ('{"time": 0, "direction": "from_device", "hex": "0A"}\n', "has no request"),
    ('{"time": 0, "direction": "to_device", "hex": "0A"}\n{"time": 1, "dir', "bad.jsonl:2: "),
])
def test_what_cannot_be_played_is_no_pass_in_junit_either(serve, tmp_path, text, message):
    (tmp_path / "bad.jsonl").write_text(text)
    result = serve(fleet(sr())).cli("verify", "bad.jsonl", "amp", "--junit", "report.xml", code=1,
                                    cwd=tmp_path)
    assert message in result.stderr
    assert message in ElementTree.parse(tmp_path / "report.xml").find(".//failure").get("message")


def test_junit_has_a_case_for_each_check_and_the_wire_stays_text(serve, verify, tmp_path):
    verify(serve(fleet(sr())), "amp", [ASK, QUIET, ASK, ("<", b"@<&\x1b\xff>:1\r")],
           "--junit", tmp_path / "report.xml", passes=False)
    suite = ElementTree.parse(tmp_path / "report.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("2", "1")
    assert "40 3C 26 1B FF 3E 3A 31 0D" in suite.findall("testcase")[1].find("failure").text
    assert suite.find("properties/property[@name='model']").get("value") == "sr"


@pytest.mark.parametrize("masks, passes", [
    (["value", "volume"], True), (["vol:v*"], True), (["6"], True), (["5..-2"], True),
    (["VOL:-3.."], True), ([r"/-?\d+/"], True), (["VOL:/:.*/"], True),
    (["value"], False), (["PWR:6"], False), (["7.."], False), (["5..20"], False), (["/4/"], False),
])
def test_masks(serve, verify, masks, passes):
    verify(serve(fleet(sr())), "amp", [ASK, LOUD], *(f"--mask={mask}" for mask in masks),
           passes=passes)


def test_a_mask_hides_no_more_than_it_names(serve, verify):
    farm = serve(fleet(sr()))
    report = verify(farm, "amp", [ASK, ("<", b"@PWR:1\r"), ASK], "--mask=v*", "--mask=nil",
                    passes=False)
    assert differences(report) == [(1, "different"), (3, "extra")]
    assert "mask nil, which fits nothing" in report["conditions"]
    for mask in ("", "7..3", "1-2", "/(/", "VOL:"):
        assert "--mask" in farm.cli("verify", "-", "amp", "--mask", mask, code=2).stderr


def test_a_checksum_is_masked_with_the_bytes_if_it_is_right(serve, verify):
    farm = serve(fleet({"name": "meter", "model": "modbus-rtu"}))
    ask = (">", bytes.fromhex("01 03 0000 0001 840A"))
    verify(farm, "meter", [ask, ("<", bytes.fromhex("01 03 02 0001 7984"))], "--mask=3..4")
    verify(farm, "meter", [ask, ("<", bytes.fromhex("01 03 02 0001 7985"))], "--mask=3..4",
           passes=False)


def test_timing_is_checked_when_asked_for(serve, verify):
    farm = serve(box({"request": "A", "reply": "a", "delay": "300ms"},
                     {"request": "B", "reply": "b", "delay": "3s"}))
    for delay, on_time in [(0.279, False), (0.281, True), (0.319, True), (0.321, False)]:
        reads = [(">", b"A\n"), (delay, "<", b"a\n")]
        report = verify(farm, "box", reads, "--timing", "20ms", passes=on_time)
        assert differences(report) == ([] if on_time else [(1, "timing")])
    verify(farm, "box", [(">", b"A\n"), ("<", b"a\n")] * 3, step=0.001)
    verify(farm, "box", [(">", b"B\n"), ("<", b"b\n")], passes=False)
    verify(farm, "box", [(">", b"B\n"), ("<", b"b\n")], "--timeout", "5s")
    verify(farm, "box", [(">", b"B\n"), (3, "<", b"b\n")])


def test_greetings(serve, verify):
    farm = serve(box({"event": "connect", "reply": "hello", "delay": "100ms"},
                     {"request": "A", "reply": "a"}, {"request": "Q", "hang_up": True}))
    talk = [(">", b"A\n"), ("<", b"a\n")]
    report = verify(farm, "box", [("<", b"hello\n"), *talk, (5, "<", b"hello\n"), *talk])
    assert [check["kind"] for check in report["checks"]] == ["greeting", "request"] * 2
    assert "no greeting" in verify(farm, "box", talk)["conditions"][-1]
    report = verify(farm, "box", [("<", b"howdy\n"), *talk], passes=False)
    assert differences(report) == [(1, "different")]
    assert differences(verify(serve(fleet(sr())), "amp", [LOUD, ASK, QUIET], passes=False)) == [
        (1, "missing")]


def ticking(period, tick=b"tick\n", seconds=10):
    """A poll that keeps no time with the ticks."""
    reads = [(0.37 + n * period, "<", tick) for n in range(int(seconds / period))] if period else []
    for time in (0, 1.36, 2.9, 4.1, 6.45, 7.2, 9.9):
        reads += [(time, ">", b"A\n"), (time + 0.02, "<", b"a\n")] if time < seconds else []
    return sorted(reads)


def test_periodic_output_is_judged_by_what_it_says_and_how_often(serve, verify):
    farm = serve(box({"request": "A", "reply": "a"}, {"period": "1s", "send": "tick"}))
    for reads, found in [(ticking(1), []), (ticking(1, seconds=1.5), []),
                         (ticking(0.5), ["count"]), (ticking(2), ["count"]),
                         (ticking(None), ["count"]), (ticking(1, b"tick 2\n"), ["different"])]:
        report = verify(farm, "box", reads, passes=not found)
        assert [kind for _, kind in differences(report)] == found
    verify(farm, "box", ticking(1, b"tick 2\n"), "--mask", "/ick.*/")
    report = verify(serve(box({"request": "A", "reply": "a"})), "box", ticking(1), passes=False)
    assert differences(report) == [(3, "missing"), (3, "count")]


def test_regular_replies_are_not_taken_for_periodic_output(serve, verify):
    farm = serve(box({"event": "connect", "reply": "OK"},
                     {"request": "A", "every": 20, "name": "lapse"},
                     {"request": "A", "reply": "OK"}))
    reads = [("<", b"OK\n")] + [(">", b"A\n"), ("<", b"OK\n")] * 30
    assert differences(verify(farm, "box", reads, passes=False)) == [(40, "missing")]


def test_a_slow_heartbeat_may_have_any_phase(serve, verify):
    farm = serve(box({"request": "A", "reply": "a"}, {"period": "100s", "send": "tick"}))
    reads = [(37 + 100 * n, "<", b"tick\n") for n in range(4)]
    for time in (0, 50, 160, 210, 345):
        reads += [(time, ">", b"A\n"), (time + 0.02, "<", b"a\n")]
    verify(farm, "box", sorted(reads))


def test_a_long_recording_takes_no_real_time(serve, verify):
    report = verify(serve(fleet(sr(timing="real"))), "amp", [ASK, QUIET] * 300, step=6)
    assert len(report["checks"]) == 300


def test_the_copy_has_the_rules_and_the_faults_that_are_in_force(serve, verify):
    farm = serve(fleet(sr(labels={"room": "lab"})))
    farm.rpc("AddRule", rule={"target": "room=lab", "request": "@VOL:?\r", "reply": "@VOL:-20\r"})
    farm.fault("amp", "drop", count=1)
    report = verify(farm, "amp", [ASK, LOUD], passes=False)
    assert [text.split()[0] for text in report["conditions"]] == ["timing:", "fault", "rule"]
    assert farm.connect("amp").ask(ASK[1] * 2) == LOUD[1]
    verify(farm, "amp", [ASK, LOUD])
    farm.fault("amp", "hang")
    verify(farm, "amp", [ASK, LOUD], passes=False)


def test_the_copy_has_what_is_lost_with_the_power(serve, verify):
    farm = serve(box({"event": "power_on", "set": {"level": 1}},
                     {"request": "A", "reply": "{level}"},
                     {"request": "M", "run": "return memories.ram:read(0, 2)"},
                     properties=[{"name": "level", "type": "integer"}],
                     memories=[{"name": "ram", "size": 4}]))
    farm.set("box", level=7)
    farm.rpc("WriteMemory", target="box", memory="ram", data="aGk=")
    verify(farm, "box", [(">", b"A\n"), ("<", b"7\n"), (">", b"M\n"), ("<", b"hi\n")])


def test_a_module_on_a_lan_answers_as_it_was_recorded(serve, tmp_path):
    farm = serve(fleet(ip71x(bus="net"), buses=[lan()]))
    with Recorder(farm, "module", tmp_path / "lan") as recorder:
        farm.connect("module", "udp").ask(SYNC)
        recorder.stop()
    farm.cli("verify", tmp_path / "lan", "module")
    assert "host's sockets" in farm.cli("verify", tmp_path / "lan", "net", code=1).stderr


def test_the_copy_has_what_is_linked_to_its_other_ports(serve, verify):
    ports = [{"name": name, "framing": {"end": "\r"}} for name in ("near", "far")]
    relay = {"name": "relay", "ports": ports, "rules": [
        {"port": one, "request": "{text:bytes}", "then": [{"port": other, "send": "{text}"}]}
        for one, other in (("near", "far"), ("far", "near"))]}
    farm = serve(fleet(sr(), {"name": "relay", "model": "relay"}, models=[relay],
                       links=[{"a": "relay.far", "b": "amp"}]))
    verify(farm, "relay", [(">", b"@VOL:0-20\r"), LOUD])
    assert farm.get("amp", "volume") == -40
    verify(farm, "relay", [(">", b"@VOL:0-20\r")], "--port", "far", passes=True)
    farm.power("amp", "off")
    verify(farm, "relay", [ASK, QUIET], passes=False)


def test_what_cannot_be_copied_needs_live(serve, verify, tmp_path):
    farm = serve(fleet(sr()))
    path = write(tmp_path / "other.jsonl", ASK, QUIET)
    handler = farm.stub.HandleFrames(farm.request(
        "HandleFrames", rule={"target": "amp", "match": {"command": "PWR"}}))
    next(handler)
    assert "With --live" in farm.cli("verify", path, "amp", code=1).stderr
    assert verify(farm, "amp", [ASK, QUIET, (">", b"@VOL:0-20\r"), LOUD], "--live")["live"]
    assert farm.get("amp", "volume") == -20
    verify(farm, "amp", [ASK, QUIET], "--live", passes=False)

    farm.rpc("SetClock", rate=0)
    assert "clock set real" in farm.cli("verify", path, "amp", "--live", code=1).stderr
    farm.connect("amp")
    await_client(farm, "amp/tcp")
    assert "connected to amp/tcp" in farm.cli("verify", path, "amp", "--live", code=1).stderr
    farm.power("amp", "off")
    assert "amp has no power" in farm.cli("verify", path, "amp", code=1).stderr
