"""Findings blame the gateway for what it did, and for nothing else."""
import pytest

from harness import decode
from scripting import (NET, POWER, POWER_IS, SYNC, VOLUME, amp, deliver, eeprom_read, eeprom_write,
                       module, paused)

BAD_SYNC = bytes.fromhex("03 FF FC 00")


@pytest.mark.parametrize("device, kind, sent, code", [
    ("module", "udp", BAD_SYNC, "ip71x.bad_checksum"),
    ("module", "udp", eeprom_write(0x17FF, b"AB"), "ip71x.write_past_end"),
    ("amp", "tcp", b"@" + b"X" * 31, "sr.overlong_frame")])
def test_a_finding_has_its_code_rule_and_bytes_and_counts_repeats(serve, device, kind, sent, code):
    farm = paused(serve, amp(), module())
    deliver(farm, farm.connect(device, kind), sent, sent, sent)
    finding, = farm.rpc("ListFindings")["findings"]
    assert (finding["device"], finding["code"], finding["count"]) == (device, code, "3")
    assert decode(finding["data"]) == sent and finding["rule"] and finding["detail"]
    first, _, last = (entry["sequence"] for entry in farm.journal(kinds=["finding"]))
    assert (finding["first_sequence"], finding["last_sequence"]) == (first, last)


@pytest.mark.parametrize("pause, findings", [(0.499, ["sr.sent_before_answer"]), (0.5, [])])
def test_sending_before_a_delayed_answer_is_a_finding_only_within_the_limit(serve, pause, findings):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    farm.fault("amp", "delay", direction="from_device", parameters={"time": "2s"})
    deliver(farm, client, VOLUME)
    farm.advance(pause)
    deliver(farm, client, POWER)
    assert farm.findings() == findings


def test_findings_fail_exits_1_only_if_there_are_any(serve):
    farm = paused(serve, amp(), module())
    assert farm.connect("amp").ask(POWER) == POWER_IS
    assert farm.cli("findings", "--fail").stdout == "no findings\n"
    deliver(farm, farm.connect("module", "udp"), BAD_SYNC, BAD_SYNC)
    report = farm.cli("findings", "--fail", code=1).stdout
    assert "module: ip71x.bad_checksum, 2 times" in report and "[03 FF FC 00]" in report
    assert farm.cli("findings").stdout == report
    assert farm.cli("findings", "amp", "--fail").stdout == "no findings\n"
    assert "nothing matches" in farm.cli("findings", "modul", "--fail", code=1).stderr


def test_findings_outlast_their_journal_entries(serve):
    farm = paused(serve, amp(), flags=["--journal-size", 1])
    client = farm.connect("amp", "tcp")
    assert client.ask(b"@XYZ:1\r") == b"@\x15\r"
    for _ in range(12):
        client.send(POWER * 500)
        client.read(len(POWER_IS) * 500)
    assert farm.journal(name="sr.unknown_command") == []
    assert "sr.unknown_command" in farm.findings()


@pytest.mark.parametrize("timing", ["instant", "real"])
@pytest.mark.parametrize("effect, parameters", [
    ("corrupt", {"bits": 2}), ("truncate", {}), ("duplicate", {}), ("noise", {}),
    ("noise", {"where": "after"}), ("split", {"gap": "150ms"}), ("reorder", {}), ("drop", {}),
    ("delay", {"time": "2s"}), ("throttle", {"rate": 5})])
def test_a_correct_gateway_gets_no_findings_from_a_bad_line(serve, effect, parameters, timing):
    farm = paused(serve, amp(timing=timing), module(),
                  module(name="member", bus="net", endpoints=[]), buses=[NET])
    read = eeprom_read(0, 4)
    requests = [(farm.connect("amp", "tcp"), VOLUME), (farm.connect("module", "tcp"), read),
                (farm.connect("module", "udp"), read), (farm.connect("member", "udp"), read)]
    fault = farm.fault("*", effect, parameters=parameters, probability=0.6)
    for _ in range(12):
        for client, request in requests:
            client.send(request)
        farm.advance(0.5)
    farm.advance(60)
    assert farm.hits(fault) > 12
    assert farm.findings() == []


@pytest.mark.parametrize("device, head, tail", [
    ("amp", b"@VO", b"L:?\r"), ("module", SYNC[:2], SYNC[2:])])
def test_a_frame_that_a_reboot_cut_in_two_is_no_finding(serve, device, head, tail):
    farm = paused(serve, amp(), module())
    client = farm.connect(device, "tcp")
    client.send(head)
    farm.advance(0)
    farm.fault(device, "reboot", parameters={"time": "0s"})
    for byte in tail:
        client.send(bytes([byte]))
        farm.advance(1)
    deliver(farm, client, head + tail)
    assert farm.findings() == []
    deliver(farm, client, tail[:1])
    assert len(farm.findings()) == 1


def test_a_gateways_mistake_still_counts_on_a_slow_line(serve):
    farm = paused(serve, module())
    farm.fault("module", "delay")
    deliver(farm, farm.connect("module", "udp"), BAD_SYNC)
    farm.advance(1)
    assert farm.findings() == ["ip71x.bad_checksum"]


def test_bytes_from_the_api_give_no_findings(serve):
    farm = paused(serve, amp())
    farm.rpc("SendBytes", target="amp", direction="to_device", text="@XYZ:1\r")
    assert farm.wait(direction="from_device")["name"] == "NAK"
    assert farm.findings() == []
