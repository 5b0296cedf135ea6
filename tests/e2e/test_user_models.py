"""What a model in a fleet file can say. Checksums are the catalogues' values for "123456789"."""
import re
import struct

import pytest
import serial

from clients import path_of, until
from described import TCP, fleet_of, hear, model_of, say, wait_for_frames
from harness import wirefarm
from stubs import ROOT

MANUAL = ("--clock", "manual")
ECHO = [{"name": "echo", "request": "{data:bytes}", "reply": "{data:bytes}"}]


def example(page, name):
    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    return next(model_of(block)["models"][0] for block in blocks if f"name: {name}\n" in block)


def test_heater_of_the_manual_answers_pyserial_and_keeps_its_setpoint(serve):
    farm = serve(fleet_of(example("models.md", "heater"), endpoints=["pty"]), durable=True)
    with serial.Serial(path_of(farm.url("d")), 9600, timeout=20) as port:
        port.write(b"SP 22.5\rSP 99\rSP?\r")
        assert port.read(15) == b"OK\rERR\rSP 22.5\r"
    frames = [(entry["name"], entry["fields"]) for entry in farm.journal(kinds=["frame"])]
    assert ("set", {"setpoint": "22.5"}) in frames and ("get", {"text": "SP 22.5"}) in frames
    note = farm.journal(name="no_rule")[0]["text"]
    assert "'set'" in note and "setpoint takes 5 to 35, not '99'" in note
    assert farm.restart().get("d", "setpoint") == 22.5


def test_stage_of_the_manual(serve):
    farm = serve(fleet_of(example("models.md", "stage")), *MANUAL)
    client = farm.connect("d")
    assert [hear(client), say(client, "ADD 2 -5"), say(client, "GO 7"), say(client, "GO 1")] == [
        "STAGE READY", "-3", "OK", "BUSY"]
    farm.advance(2)
    assert [hear(client), hear(client)] == ["MOVING", "AT 7"]
    farm.fault("d", "stall", count=1)
    assert say(client, "GO 3") == "STALLED"

    cursor = farm.cursor()
    client.send(b"TEMP?\n" * 4 + b"QUIT\n")
    wait_for_frames(farm, 5, cursor)
    farm.advance(0.049)
    assert client.pending() == b""
    farm.advance(0.151)
    assert client.read(24) == b"20.1\n20.3\n20.4\n20.4\nBYE\n"
    assert client.read_some() == b""


def test_counter_of_the_manual(serve):
    farm = serve(fleet_of(example("lua.md", "counter")))
    client = farm.connect("d")
    assert [say(client, line) for line in ("ADD 5", "ADD -2", "X")] == ["5", "3", "? X"]
    assert farm.memory("d", "log", 0, 4) == b"\xff\xff\xff\xfe"


@pytest.mark.parametrize("framing, frame", [
    ({"size": 11, "checksum": "CRC-16/MODBUS"}, b"123456789\x37\x4b"),
    ({"size": 11, "checksum": "crc16-xmodem"}, b"123456789\x31\xc3"),
    ({"size": 11, "checksum": "crc16-x25"}, b"123456789\x6e\x90"),
    ({"size": 11, "checksum": "crc16-arc", "checksum_order": "big"}, b"123456789\xbb\x3d"),
    ({"size": 11, "checksum": "crc16-usb"}, b"123456789\xc8\xb4"),
    ({"size": 11, "checksum": "crc16-ccitt-false"}, b"123456789\x29\xb1"),
    ({"size": 11, "checksum": "crc16-kermit"}, b"123456789\x89\x21"),
    ({"size": 11, "checksum": "crc16-mcrf4xx"}, b"123456789\x91\x6f"),
    ({"size": 11, "checksum": "crc16-dnp"}, b"123456789\x82\xea"),
    ({"size": 13, "checksum": "crc32"}, b"123456789\x26\x39\xf4\xcb"),
    ({"size": 13, "checksum": "crc32c"}, b"123456789\x83\x92\x06\xe3"),
    ({"size": 13, "checksum": "crc32-mpeg2"}, b"123456789\x03\x76\xe6\xe7"),
    ({"size": 10, "checksum": "crc8"}, b"123456789\xf4"),
    ({"size": 10, "checksum": "crc8-maxim"}, b"123456789\xa1"),
    ({"size": 12, "checksum": "width=24 poly=0x864cfb init=0xb704ce"}, b"123456789\x21\xcf\x02"),
    ({"size": 10, "checksum": "width=5 poly=5 init=0x1f refin=true refout=true xorout=0x1f"},
     b"123456789\x19"),
    ({"size": 10, "checksum": "sum"}, b"123456789\xdd"),
    ({"size": 11, "checksum": "sum16"}, b"123456789\x01\xdd"),
    ({"size": 10, "checksum": "lrc"}, b"123456789\x23"),
    ({"start": "$", "end": "\r\n", "checksum": "xor8", "checksum_form": "hex",
      "checksum_mark": "*"}, b"$123456789*31\r\n"),
    ({"start": "{0x02}", "end": "{0x03}", "checksum": "xor8", "checksum_after_end": True},
     b"\x02123456789\x03\x32"),
    ({"start": "{0xAA}", "length": {"offset": 1, "size": 2, "order": "little", "adjust": 1},
      "checksum": "sum8", "checksum_from": 0}, b"\xaa1\x09\x0023456789\x90"),
    ({"slip": True, "checksum": "sum8"}, b"\xc0123456789\xdd\xc0"),
    ({"silence": "0.2s", "checksum": "xor8"}, b"123456789\x31"),
])
def test_framing_takes_its_frame_and_gives_a_damaged_one_silence_and_a_finding(
        serve, framing, frame):
    rules = [{"request": "123456789", "reply": "123456789"}]
    farm = serve(fleet_of(model_of("", framing=framing, rules=rules)))
    client = farm.connect("d")
    client.send(frame.replace(b"5", b"4"))
    assert farm.wait(kinds=["finding"])["name"] == "m.bad_checksum"
    farm.fault("d", "split", direction="to_device", parameters={"gap": "0s"})
    client.send(frame)
    assert client.read(len(frame)) == frame
    assert len(farm.journal(kinds=["frame"], direction="from_device")) == 1


@pytest.mark.parametrize("framing, wrap", [
    ({"end": "\r\n", "max_size": 64}, lambda size: b"x" * (size - 2) + b"\r\n"),
    ({"start": "!", "length": {}, "max_size": 64},
     lambda size: b"!" + bytes([size - 2]) + b"x" * (size - 2)),
])
@pytest.mark.parametrize("size", [65, 66, 127, 128, 129])
def test_frame_beyond_max_size_is_a_finding_and_the_next_is_whole(serve, framing, wrap, size):
    farm = serve(fleet_of(model_of("", framing=framing, rules=ECHO)))
    client = farm.connect("d")
    client.send(wrap(size) + wrap(64))
    assert client.read(64) == wrap(64)
    assert farm.findings() == ["m.bad_frame"]


def test_silence_ends_the_discarding_of_an_oversized_frame(serve):
    farm = serve(fleet_of(model_of("", framing={"silence": "0.01s", "max_size": 8}, rules=ECHO)),
                 *MANUAL)
    client = farm.connect("d")
    client.send(b"x" * 30)
    farm.wait(kinds=["finding"])
    farm.advance(0.02)
    client.send(b"12345678")
    farm.advance(0.02)
    assert client.read(8) == b"12345678"


@pytest.mark.parametrize("pause, frames", [(0.005, 1), (0.02, 2)])
def test_pause_is_no_silence_while_the_last_frame_is_still_on_the_line(serve, pause, frames):
    rules = [{"request": "{_}", "run": "return #frame .. ' '"}]
    farm = serve(fleet_of(model_of("line: 9600 8N1", framing={"silence": "0.004s"}, rules=rules)),
                 *MANUAL)
    client = farm.connect("d")
    for wait in (pause, 1):
        client.send(b"12345678")
        farm.advance(wait)
    expected = b"%d " % (16 // frames) * frames
    assert client.read(len(expected)) == expected


@pytest.mark.parametrize("baud", [1200, 9600])
def test_silence_on_a_link_is_that_of_the_line(serve, baud):
    rules = [{"request": "{_}", "run": "print(#frame)"}]
    model = model_of(f"line: {baud} 8N1", framing={"silence": "0.004s"}, rules=rules)
    farm = serve(fleet_of(model, count=2) | {"links": [{"a": "d-1", "b": "d-2"}]}, *MANUAL)
    for size, pause in ((40, 1.5), (30, 4.5), (20, 100)):
        farm.rpc("SendBytes", target="d-1", text="x" * size)
        farm.advance((size + pause) * 10 / baud)
    assert [entry["text"] for entry in farm.journal(name="print")] == ["70", "20"]


def test_binary_values_of_either_order(serve):
    farm = serve(fleet_of(model_of("""
        framing: {size: 9}
        reply_framing: {}
        properties: [{name: gain, type: number, max: 0.1}]
        rules:
          - request: "{0xFF 00}{a:i16le}{gain:f32be}{tail:1bytes}"
            reply: "{a:i32be}{gain:f64le}{tail:bytes}{0x00}"
    """)))
    client = farm.connect("d")
    client.send(b"\xff\x00\xfe\xff\x3d\xcc\xcc\xcd\x80")
    assert client.read(14) == b"\xff\xff\xff\xfe" + struct.pack("<d", 0.1) + b"\x80\x00"


def test_several_commands_on_a_line(serve):
    farm = serve(fleet_of(model_of("""
        framing: {end: "\\n", separator: ";", trim: true}
        ignore_case: true
        properties: [{name: v, initial: 1}, {name: out, type: boolean}]
        rules:
          - {name: set, request: "SET {v},{out:d}"}
          - {name: volts, request: "V{:/(OLT)?/}?", reply: "{v:+.2e}"}
          - {name: output, request: "OUT?", reply: "{out:d}"}
    """)))
    client = farm.connect("d")
    assert say(client, "set 2.5,1; volt? ;Out?;") == "+2.50e+00;1"
    fault = farm.fault("d", "drop", direction="to_device", match={"command": "output"})
    client.send(b"V?;OUT?\n")
    assert say(client, "V?") == "+2.50e+00" and farm.hits(fault) == 1


def test_nearest_rule_is_found_among_thousands(serve):
    rules = [{"request": f"REG{number}:SET {{value:d}}", "reply": f"{number}={{value}}"}
             for number in range(2000)]
    farm = serve(fleet_of(model_of("", rules=rules)))
    client = farm.connect("d")
    client.send(b"REG1234:SAT 5\n")
    assert say(client, "REG1999:SET 7") == "1999=7"
    assert "'REG1234:SET {value:d}'" in farm.journal(name="no_rule")[0]["text"]


def test_actions_changes_findings_and_a_line_that_follows_a_property(serve):
    farm = serve(fleet_of(model_of("""
        line: "{baud} 8N1"
        properties:
          - {name: baud, type: integer, initial: 9600}
          - {name: level, type: integer, access: read_only}
        actions: [{name: fill, parameters: [{name: to, type: integer, required: true}]}]
        rules:
          - {event: fill, set: {level: "{to}"}}
          - {changed: level, send: "{before}>{level}"}
          - {request: DRAIN, action: fill, arguments: {to: 0}, finding: m.dry, detail: "{level}"}
    """), timing="instant", properties={"baud": 1200}, endpoints=["pty"]))
    farm.power("d", "cycle")
    with serial.Serial(path_of(farm.url("d")), 1200, timeout=20) as port:
        farm.do("d", "fill", to=5)
        port.write(b"DRAIN\n")
        assert port.read(8) == b"0>5\n5>0\n"
    assert [(each["code"], each["detail"]) for each in farm.rpc("ListFindings")["findings"]] == [
        ("m.dry", "5")]
    assert "is not a line" in farm.refusal("SetProperties", target="d", properties={"baud": 1})[1]


def test_last_words_reach_a_pty_client_that_reads_late(serve):
    farm = serve(fleet_of(model_of("rules: [{request: Q, reply: BYE, hang_up: true}]"),
                          endpoints=["pty"]))
    client = farm.connect("d")
    client.send(b"Q\n")
    farm.wait(kinds=["frame"], direction="from_device")
    assert hear(client) == "BYE"
    farm.wait(name="disconnected")


ADDRESSED = model_of("""
    line: 9600 8N1
    properties: [{name: address, type: integer, initial: 1, identity: true}]
    rules:
      - {request: "#{=address} WHO", reply: "={address}"}
      - {request: "#{=address} {_}", reply: "?"}
      - {event: connect, send: HELLO}
      - {request: BYE, reply: SO LONG, hang_up: true}
""")


def test_only_the_addressed_device_on_rs485_answers(serve):
    fleet = fleet_of(ADDRESSED, count=3, bus="line", endpoints=[], properties={"address": 5})
    farm = serve(fleet | {"buses": [{"name": "line", "kind": "rs485", "endpoints": [TCP]}]})
    client = farm.connect("line")
    assert [say(client, line) for line in ("#7 WHO", "#5 WHAT", "#6 WHO")] == ["=7", "?", "=6"]
    assert farm.findings() == [] and farm.journal(name="no_rule") == []
    assert "phone_number" not in farm.rpc("GetProperties", target="d-1")["devices"][0]["properties"]


@pytest.mark.parametrize("end", ["\r", "\r\n", "\n"])
def test_members_of_rs485_leave_each_others_replies_alone(serve, end):
    model = ADDRESSED | {"framing": {"end": "\r"}, "reply_framing": {"end": end},
                         "otherwise": {"reply": "?"}}
    fleet = fleet_of(model, count=3, bus="line", endpoints=[], properties={"address": 1})
    farm = serve(fleet | {"buses": [{"name": "line", "kind": "rs485", "endpoints": [TCP]}]})
    client = farm.connect("line")
    for address in (1, 2, 3, 1):
        assert client.ask(b"#%d WHO\r" % address, end.encode()).decode() == f"={address}{end}"
    assert farm.findings() == [] and farm.journal(name="collision") == []


@pytest.mark.parametrize("requests", [b"BAD\nV 77\n", b"BAD;V 77\n"])
def test_requests_behind_a_hang_up_are_void(serve, requests):
    farm = serve(fleet_of(model_of("""
        framing: {end: "\\n", separator: ;}
        properties: [{name: v, initial: 1}]
        rules:
          - {request: BAD, reply: DENIED, hang_up: true}
          - {request: "V {v}"}
          - {request: "V?", reply: "{v}"}
    """), endpoints=[TCP]))
    assert farm.connect("d").ask(requests, b"\n") == b"DENIED\n"
    farm.wait(0, name="disconnected")
    assert say(farm.connect("d"), "V?") == "1"


def test_sentence_that_was_cut_off_does_not_cost_the_next(serve):
    framing = {"start": "$", "end": "\n", "checksum": "xor8", "checksum_form": "hex",
               "checksum_mark": "*"}
    farm = serve(fleet_of(model_of("", framing=framing, rules=ECHO)))
    client = farm.connect("d")
    assert [say(client, "$xx$A*41"), say(client, "$xx$A*65")] == ["$A*41", "$xx$A*65"]
    assert [finding["code"] for finding in farm.rpc("ListFindings")["findings"]] == ["m.bad_frame"]


def test_yaml_escape_that_is_no_byte_gets_a_warning(tmp_path):
    (tmp_path / "f.yaml").write_text(
        'models:\n- name: m\n  summary: "caf\\xE9"\n  framing: {end: "\\xFF\\xFF"}\n')
    complaint = wirefarm("check", "f.yaml", cwd=tmp_path).stderr
    assert "f.yaml:4" in complaint and "write {0xFF}" in complaint and "E9" not in complaint


def test_quote_that_a_backslash_continues_gets_no_warning(tmp_path):
    (tmp_path / "f.yaml").write_text(
        'models:\n- name: m\n  rules:\n  - request: A\n    reply: "one\\\n      two: 2"\n')
    assert wirefarm("check", "--strict", "f.yaml", cwd=tmp_path).stderr == ""


def test_device_on_a_phone_bus_answers_greets_and_hangs_up(serve):
    bus = {"name": "pots", "kind": "phone", "timing": "instant", "endpoints": [TCP]}
    farm = serve(fleet_of(ADDRESSED, count=2, bus="pots", endpoints=[]) | {"buses": [bus]})
    client = farm.connect("pots")
    assert farm.get("d-2", "phone_number") == 2
    assert b"CONNECT" in client.ask(b"ATD2\r", b"HELLO\n")
    assert client.ask(b"BYE\n", b"NO CARRIER\r\n") == b"SO LONG\n\r\nNO CARRIER\r\n"


def test_burst_of_requests_with_several_replies_each_loses_none(serve):
    steps = [{"reply": "b"}] * 19
    farm = serve(fleet_of(model_of("", rules=[{"request": "", "reply": "a", "then": steps}])))
    client = farm.connect("d")
    client.send(b"\n" * 1000)
    assert client.read(40_000) == (b"a\n" + b"b\n" * 19) * 1000


def test_rules_that_set_each_other_off_are_stopped(serve):
    farm = serve(fleet_of(model_of("""
        properties: [{name: count, type: integer}]
        rules: [{changed: count, run: properties.count = properties.count + 1}]
    """)))
    farm.set("d", count=1)
    until(farm.findings)
    assert farm.get("d", "count") == 9
    assert "stopped 8 deep" in farm.rpc("ListFindings")["findings"][0]["detail"]


@pytest.mark.parametrize("keys, line, message", [
    ("rules:\n- {request: A, reply: '{vlots}'}", 6, "did you mean 'volts'"),
    ("rules:\n- {request: A}\n- {request: 'B {x:u16}'}", 7, "no binary format"),
    ("rules:\n- {request: '{\"a\": 1}'}", 6, "plain brace"),
    ("rules:\n- {request: A, reply: '{volts:.2d}'}", 6, "cannot write"),
    ("rules:\n- {reply: A}", 6, "one cause"),
    ("rules:\n- {request: A, set: {volts: 999}}", 6, "0 to 300"),
    ("rules:\n- {event: conect}", 6, "did you mean 'connect'"),
    ("rules:\n- request: A\n  run: |\n    local a\n    a = = 1", 9, "unexpected symbol"),
    ("script: |\n  x = 1\n\n  y = nothing.more", 8, "attempt to index a nil value"),
    ("script: |\n  send('x')", 6, "on_power_on"),
    ("script: function on_fram() end", 5, "did you mean 'on_frame'"),
    ("framing: {end: '\\r'}", 5, "double quotes"),
    ("framing: {size: 4}\nrules: [{request: ABCD, reply: OK}]", 6, "size is 4"),
    ("framing: {checksum: crc16-modbas}", 5, "did you mean 'crc16-modbus'"),
    ("script: function onFrame() end", 5, "'onFrame'"),
    ("framing: {end: 0x0D}", 5, "letter by letter"),
    ("framing: {end: CRLF}", 5, "letter by letter"),
    ("framing: {slip: true, max_size: 4097}", 5, "limit is 4096"),
    ('framing: {end: "\\r"}\nrules: [{request: "A\\r"}]', 6, "no request can fit"),
    ("framing: {separator: ;}\nrules: [{request: A;B}]", 6, "no request can fit"),
    ("line: 9600 9N1", 5, "is not a line"),
])
def test_check_names_the_line_of_a_mistake(tmp_path, keys, line, message):
    body = "".join(f"  {row}\n" for row in keys.split("\n"))
    (tmp_path / "f.yaml").write_text(
        "models:\n- name: m\n  properties:\n  - {name: volts, min: 0, max: 300}\n" + body)
    complaint = wirefarm("check", "f.yaml", cwd=tmp_path, code=1).stderr
    assert complaint.startswith(f"wirefarm: f.yaml:{line}: ") and message in complaint
    assert complaint.count("f.yaml") == 1


def test_models_and_scripts_in_files_of_their_own(serve, tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/m.yaml").write_text('name: m\nframing: {end: "\\n"}\nscript_file: m.lua\n')
    script = tmp_path / "lib/m.lua"
    script.write_bytes(b"\xef\xbb\xbffunction on_frame(body)\r\n  return body + 1\r\nend\r\n")
    fleet = tmp_path / "fleet.yaml"
    fleet.write_text(f"models: [{{file: lib/m.yaml}}]\n"
                     f"devices: [{{name: d, model: m, endpoints: ['{TCP}']}}]")
    farm = serve(fleet)
    client = farm.connect("d")
    client.send(b"x\n")
    assert say(client, "1") == "2"
    assert farm.wait(name="script.failed")["text"].startswith(f"{script}:2: ")
    script.write_text("\n\nfunction (")
    assert f"{script}:3: " in wirefarm("check", fleet, code=1).stderr
    for key in ("file", "script_file"):
        refusal = farm.refusal("PutModel", model={"name": "n", key: str(script)})
        assert "reads no files" in refusal[1]


@pytest.mark.parametrize("alike", [1, 4, 5, 40])
def test_the_first_rule_that_fits_wins_however_many_begin_alike(serve, alike):
    long = "A-START-THAT-IS-LONGER-THAN-THE-INDEX-LOOKS"
    rules = [{"request": f"SET {{value:d}} U{unit}", "reply": f"{unit}={{value}}"}
             for unit in range(alike)]
    rules += [{"request": "S{rest}!", "reply": "short {rest}"},
              {"request": "SO!", "reply": "hidden"},
              {"request": long + "1{tail}", "reply": "one {tail}"},
              {"request": long + "2{tail}", "reply": "two {tail}"},
              {"request": "{all}", "reply": "any {all}"}]
    client = serve(fleet_of(model_of("", rules=rules, ignore_case=True))).connect("d")
    requests = [f"set -7 u{alike - 1}", "SET x U0!", "SO!", long.lower() + "2b", "S!"]
    assert [say(client, request) for request in requests] == [
        f"{alike - 1}=-7", "short ET x U0", "short O", "two b", "any S!"]
