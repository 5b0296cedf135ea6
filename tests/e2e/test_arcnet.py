"""ARCNET through the real binary: both ports, the example driver, captures, faults, bad input."""
import subprocess
import sys

import pytest

from arcnet_clients import TCP, WHO_IS, Port, fleet, node, payload
from clients import address_of
from harness import wirefarm
from stubs import ROOT

EXAMPLE = ROOT / "examples/arcnet"
KINDS = {"pty": "pty", "tcp": TCP, "udp": "udp://127.0.0.1:0"}
I_AM = "CD 82 82 03 01 20 FF FF 00 FF 10 00 C4 02 00 04 D2 22 01 E0 91 03 22 01 04"


def plant(endpoint=TCP, timing="real"):
    return fleet(node("gateway", 1, [endpoint]), node("echo", 2, application="echo"),
                 node("sink", 3, application="sink"), node("full", 4, application="full"),
                 timing=timing)


@pytest.fixture
def formed(serve):
    """Starts a fleet under the manual clock, and lets its ring form."""
    def start(definition):
        farm = serve(definition, "--clock", "manual")
        farm.advance(1)
        return farm
    return start


def events(farm, after):
    return [entry["name"] for entry in farm.journal(after, selector="ring", kinds=["event"])]


def send(farm, gateway, message, seconds=0.05):
    """Sends on a ring with real timing, and returns the result."""
    cursor = farm.cursor()
    gateway.send(message)
    farm.wait(cursor, name="send")
    farm.advance(seconds)
    return gateway.receive()


def run_example(farm, *arguments):
    port = address_of(farm.url("card"))[1]
    return subprocess.run([sys.executable, "-B", EXAMPLE / "demo.py", "--port", str(port),
                           *arguments], capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("timing, clock", [("real", "real"), ("instant", "manual")])
def test_the_example_driver_joins_255_maps_them_and_exchanges_every_size(serve, timing, clock):
    definition = (EXAMPLE / "fleet.yaml").read_text().replace(":7300", ":0")
    farm = serve(definition.replace("kind: arcnet", f"kind: arcnet, timing: {timing}"),
                 "--clock", clock)
    farm.wait(name="ring_formed")
    result = run_example(farm, "--listen", "0")
    assert result.stdout.splitlines() == [
        "found revision C", "joined as node 255",
        "255 nodes: " + " ".join(map(str, range(1, 256))),
        *(f"{size} bytes{mode}: echoed" for size in (1, 253, 257, 508)
          for mode in ("", ", chained"))], result.stderr
    assert farm.findings() == []
    assert [farm.get("ring", name) for name in
            ("ring_size", "rotation_time", "reconfigurations", "reconfiguration_time", "packets")
            ] == [255, 57.732, 2, 249.74, 24]


def test_the_example_driver_maps_only_nodes_that_exist_and_refuses_a_taken_id(serve):
    farm = serve(fleet(node("card", 1, ["host=" + TCP]), node("echo", 100, application="echo"),
                       node("few", 7, count=3), timing="instant"), "--clock", "manual")
    taken = run_example(farm, "--listen", "0", "--node", "8")
    assert (taken.returncode, taken.stderr) == (1, "demo: node 8 is already on the ring\n")
    assert "5 nodes: 7 8 9 50 100\n" in run_example(farm, "--listen", "0", "--node", "50").stdout


# Section 6.4.2. Chip 9 loads one byte for the destination, unmasks TA and EXCNAK, and transmits.
@pytest.mark.parametrize("destination, fault, status, line", [
    ("03", None, "83", ["enquiry", "ack", "ack"]),
    ("04", None, "80", ["enquiry", "nak"] * 128),
    ("05", None, "81", ["enquiry", "no_answer"]),
    ("03", "enquiry_noise", "84", ["enquiry", "noise", "reconfiguration"]),
], ids=["ack", "nak", "no_answer", "noise"])
def test_each_outcome_of_an_enquiry(formed, destination, fault, status, line):
    definition = plant()
    definition["devices"].append(node("card", endpoints=["host=" + TCP]))
    farm = formed(definition)
    card = Port(farm, "card")
    assert card.ask("02 06 1D 02 07 09 02 06 3C") == "80"
    farm.advance(1)
    if fault:
        farm.fault("card", fault)
    cursor = farm.cursor()
    assert card.ask(f"02 01 1E 02 02 40 02 03 01 02 04 {destination} 02 04 FF 02 03 FF 02 04 AA"
                    "02 01 03 02 00 09") == "80"
    farm.advance(0.25)
    assert card.ask("01 00") == f"80 {status}"
    assert card.edges == ([] if fault else ["90 01"])
    assert events(farm, cursor) == line
    if "nak" in line:
        assert card.ask("01 01 02 01 01 01 00") == "80 FA 80"
        farm.advance(0.01)
        assert card.ask("01 00") == "80 81"
    assert farm.findings() == []


@pytest.mark.parametrize("kind", KINDS)
def test_packets_port_gives_every_result_at_once_under_instant_timing(formed, kind):
    farm = formed(plant(KINDS[kind], "instant"))
    gateway = Port(farm, "gateway")
    for size in (1, 253, 257, 508):
        assert gateway.ask("01 02 " + payload(size)) == "82 00"
        assert gateway.receive() == "81 02 01 " + payload(size)
    assert [gateway.ask(message) for message in ("01 00 AA", "01 09 AA", "01 04 AA", "01 03")
            ] == ["82 01", "82 02", "82 03", "82 04"]
    farm.cli("do", "sink", "send", "to=1", "data=CA FE")
    assert gateway.receive() == "81 03 01 CA FE"
    farm.power("sink", "cycle")
    assert gateway.receive_any() == "83"
    farm.fault("gateway", "mute")
    assert gateway.ask("01 02 AA") == "82 05"


@pytest.mark.parametrize("kind", KINDS)
def test_host_port_reaches_registers_ram_and_interrupt(formed, kind):
    farm = formed(fleet(node("card", endpoints=["host=" + KINDS[kind]])))
    card = Port(farm, "card")
    assert card.ask("05 01 00") == "80 91"
    assert card.ask("02 06 1D 02 07 2A") == "80"
    assert card.ask("02 02 C0 02 03 00 03 04 00 02") == "80 D1 2A"
    assert card.ask("02 06 3C 02 00 04") == "80"
    farm.advance(0.023)
    assert card.receive_any() == "90 01"

    assert card.ask("02 02 40 02 03 00 04 04 08 00 " + payload(2048)) == "80"
    assert farm.memory("card", "ram") == bytes.fromhex(payload(2048))
    assert card.ask("02 02 C0 02 03 00 03 04 08 00") == "80 " + payload(2048)


def test_a_request_with_6000_edges_of_the_interrupt_still_gets_its_reply(formed):
    card = Port(formed(fleet(node("card", endpoints=["host=" + TCP]))), "card")
    assert card.ask("04 00 17 70" + " 80 00" * 3000 + " 01 00") == "80 91"
    assert card.edges == ["90 01", "90 00"] * 512


def test_tshark_decodes_a_captured_who_is_and_i_am(formed, tmp_path):
    farm = formed(fleet(node("gateway", 1, [TCP]),
                        node("meter", 7, application="bacnet", device_instance=1234,
                             analog_value_1=21.5), timing="instant"))
    gateway = Port(farm, "gateway")
    assert gateway.ask("01 00 " + WHO_IS) == "82 01"
    assert gateway.receive() == "81 07 00 " + I_AM
    assert gateway.ask("01 07 CD 82 82 03 01 04 00 03 01 0C 0C 00 80 00 01 19 55") == "82 00"
    assert gateway.receive().startswith("81 07 01")

    capture = tmp_path / "ring.pcapng"
    farm.cli("capture", "ring", "--port", "line", "-o", capture)
    fields = ["arcnet.src", "arcnet.dst", "_ws.col.Protocol", "_ws.col.Info",
              "bacapp.present_value.real", "_ws.malformed"]
    decoded = subprocess.run(
        ["tshark", "-n", "-r", capture, "-T", "fields", *(f"-e{field}" for field in fields)],
        capture_output=True, text=True, check=True, timeout=120).stdout
    assert [" ".join(line.split()) for line in decoded.splitlines()] == [
        "0x01 0x00 BACnet-APDU Unconfirmed-REQ who-Is",
        "0x07 0x00 BACnet-APDU Unconfirmed-REQ i-Am device,1234",
        "0x01 0x07 BACnet-APDU Confirmed-REQ readProperty[ 1] analog-value,1 present-value",
        "0x07 0x01 BACnet-APDU Complex-ACK readProperty[ 1] analog-value,1 present-value 21.5"]


@pytest.mark.parametrize("first, milliseconds", [(254, 192.4608), (1, 487.9648)])
def test_a_reconfiguration_takes_from_192_to_488_ms(formed, first, milliseconds):
    farm = formed(fleet(node("peer", first, count=2)))
    assert farm.get("ring", "reconfiguration_time") == milliseconds
    seconds = float(farm.wait(name="ring_formed")["time"].removesuffix("s"))
    assert seconds == pytest.approx((22.032 + milliseconds) / 1000)


@pytest.mark.parametrize("target", ["gateway", "ring"])
@pytest.mark.parametrize("fault, result, arrived, line", [
    ("corrupt_packet", "82 02", 0, "enquiry ack bad_packet no_answer"),
    ("lost_ack", "82 02", 1, "enquiry ack no_answer"),
    ("enquiry_noise", "82 00", 1, "enquiry noise reconfiguration enquiry ack ack ring_formed"),
], ids=["corrupt_packet", "lost_ack", "enquiry_noise"])
def test_a_packet_fault_strikes_once(formed, target, fault, result, arrived, line):
    farm = formed(plant())
    gateway = Port(farm, "gateway")
    farm.fault(target, fault, count=1)
    cursor = farm.cursor()
    assert send(farm, gateway, "01 03 AA", 1) == result
    assert farm.get("sink", "packets_received") == arrived
    assert events(farm, cursor) == line.split()
    assert send(farm, gateway, "01 03 AA") == "82 00"


def test_a_lost_token_reconfigures_once(formed):
    farm = formed(plant())
    gateway = Port(farm, "gateway")
    farm.cli("fault", "add", "ring", "lost_token")
    assert send(farm, gateway, "01 03 AA", 1) == "82 00"
    assert (gateway.reconfigurations, farm.get("ring", "reconfigurations")) == (1, 2)


@pytest.mark.parametrize("fault", [("reconfiguration_storm", "interval=200ms"),
                                   ("duplicate_id", "node=3")], ids=lambda fault: fault[0])
def test_the_ring_stays_down_while_the_fault_lasts(formed, fault):
    farm = formed(plant())
    cursor = farm.cursor()
    farm.cli("fault", "add", "ring", *fault, "time=3s")
    farm.advance(2.9)
    assert set(events(farm, cursor)) == {"reconfiguration"}
    assert farm.get("ring", "reconfigurations") > 5
    farm.advance(1)
    assert farm.get("ring", "ring") == "1 2 3 4"


def test_a_cut_cable_makes_two_rings_and_heals(formed):
    farm = formed(plant())
    gateway = Port(farm, "gateway")
    farm.cli("fault", "add", "ring", "cut_cable", "above=2", "time=5s")
    farm.advance(1)
    assert farm.get("ring", "ring") == "1 2 | 3 4"
    assert send(farm, gateway, "01 03 AA") == "82 02"
    farm.advance(5)
    assert farm.get("ring", "ring") == "1 2 3 4"
    assert send(farm, gateway, "01 03 AA") == "82 00"


@pytest.mark.parametrize("fault, reconfigurations", [("deaf", 3), ("mute", 0)])
def test_a_deaf_or_mute_node_drops_out_and_returns(formed, fault, reconfigurations):
    farm = formed(plant())
    shorter = farm.fault("sink", fault)
    farm.fault("sink", fault)
    farm.rpc("RemoveFaults", ids=[shorter])
    farm.advance(1)
    before = farm.get("ring", "reconfigurations")
    farm.advance(21)
    assert farm.get("ring", "ring") == "1 2 4"
    assert farm.get("ring", "reconfigurations") - before == reconfigurations
    farm.clear_faults()
    farm.advance(8)
    assert farm.get("ring", "ring") == "1 2 3 4"


def test_a_drivers_mistakes_become_findings(formed):
    farm = formed(fleet(node("card", endpoints=["host=" + TCP]), node("peer", 10, count=2)))
    card = Port(farm, "card")
    mistakes = {
        "undefined_command": "02 01 FF",
        "reserved_bits": "02 00 70",
        "pointer_misuse": "01 04",
        "illegal_length": "02 01 0B",
        "transmit_while_busy": "02 02 42 02 03 02 02 04 FF 04 01 00 02 0B 0B",
        "mismatched_rate": "05 02 06 1E 02 07 08 02 06 3D 02 07 05",
        "mismatched_timeouts": "05 02 06 25 02 07 05",
    }
    for code, request in mistakes.items():
        assert card.ask("05") == "80"
        cursor = farm.cursor()
        assert card.ask(request).startswith("80")
        found = farm.journal(cursor, kinds=["finding"])
        assert [(entry["device"], entry["name"]) for entry in found] == [("card", f"arcnet.{code}")]


def test_two_echo_nodes_under_instant_timing_leave_the_server_free(formed):
    farm = formed(plant(timing="instant"))
    gateway = Port(farm, "gateway")
    farm.set("full", application="echo")
    farm.do("echo", "send", to=4, data="AA")
    before = farm.get("ring", "packets")
    farm.advance(1)
    assert 500 < farm.get("ring", "packets") - before < 1000
    assert gateway.ask("01 03 AA") == "82 00"


def test_node_0_a_taken_id_and_a_256th_node_are_refused_and_disturb_nobody(formed):
    farm = formed(fleet(node("peer", count=254)))
    add = ("add", "arcnet", "extra", "--bus", "ring")
    for arguments, complaint in [
        (("set", "peer-1", "node_id=0"), "node_id takes a whole number from 1 to 255, not"),
        (("set", "peer-1", "node_id=2"), "peer-2"),
        (("do", "peer-1", "send", "to=2", "data=" + payload(254)), "1 to 253 or 257 to 508 bytes"),
    ]:
        assert complaint in farm.cli(*arguments, code=1).stderr
    assert "from 1 to 255" in farm.refusal("CreateDevice", device=node("extra", 0))[1]
    assert "peer-9" in farm.refusal("CreateDevice", device=node("extra", 9))[1]
    farm.advance(1)
    assert farm.get("ring", "reconfigurations") == 1

    farm.rpc("CreateDevice", device=node("last"))
    farm.advance(1)
    assert "255" in farm.cli(*add, code=1).stderr
    farm.advance(1)
    assert (farm.get("ring", "ring_size"), farm.get("ring", "reconfigurations")) == (255, 2)


@pytest.mark.parametrize("device, complaint", [
    ("{name: a, model: arcnet, bus: ring, properties: {node_id: 0}}", "from 1 to 255"),
    ("{name: a, model: arcnet, bus: ring, count: 256}", "255"),
    ("{name: a, model: sr, bus: ring}", "arcnet"),
])
def test_check_refuses_a_bad_fleet_with_its_line(tmp_path, device, complaint):
    path = tmp_path / "fleet.yaml"
    path.write_text(f"buses: [{{name: ring, kind: arcnet}}]\ndevices:\n  - {device}\n")
    error = wirefarm("check", path, code=1).stderr
    assert "fleet.yaml:3" in error and complaint in error.partition("fleet.yaml:3")[2]


def test_a_malformed_message_gets_an_error_and_disturbs_nobody(formed):
    definition = plant(timing="instant")
    definition["devices"].append(node("card", endpoints=["host=" + TCP]))
    farm = formed(definition)
    gateway, card = Port(farm, "gateway"), Port(farm, "card")
    assert [gateway.ask(message) for message in ("7F", "01")] == ["FF 00 00", "FF 00 01"]
    assert card.ask("02 06 3D 02 07 09 01 08") == "FF 00 06"
    for port in (gateway, card):
        for wire in (b"\xc0\x01\xdb\x01\xc0", b"\xc0" + b"\x05" * 20000 + b"\xc0"):
            port.client.send(wire)
            assert port.receive() == "FF 00 00"

    assert card.ask("01 06") == "80 18"
    assert gateway.ask("01 03 AA") == "82 00"
    assert farm.get("ring", "reconfigurations") == 1
    assert farm.findings() == ["arcnet.malformed_message"] * 2
    assert "at offset 6, there is no register 8" in farm.wait(
        selector="card", kinds=["finding"])["text"]


def test_nodes_come_and_go_with_power_endpoints_snapshots_and_resets(formed):
    farm = formed(plant(timing="instant"))
    gateway = Port(farm, "gateway")
    farm.rpc("SaveSnapshot", name="whole")
    farm.power("sink", "off")
    assert gateway.ask("01 03 AA") == "82 02"
    endpoint = farm.rpc("CreateEndpoint", owner="echo", endpoint="host=" + TCP)["endpoint"]
    assert farm.get("ring", "ring") == "1 4"
    farm.rpc("DeleteEndpoint", id=endpoint["id"])
    assert farm.get("ring", "ring") == "1 2 4"

    for method, fields in [("RestoreSnapshot", {"name": "whole"}), ("Reset", {})]:
        farm.rpc(method, **fields)
        assert gateway.ask("01 03 AA") == "82 00"
        assert farm.get("ring", "ring") == "1 2 3 4"


def test_a_node_outlives_its_bus(formed):
    farm = formed(plant(timing="instant"))
    gateway = Port(farm, "gateway")
    lone = node("gateway", 1, [TCP]) | {"bus": "", "timing": "instant"}
    farm.rpc("ApplyFleet", fleet={"devices": [lone]})
    assert gateway.ask("01 03 AA") == "82 05"
    farm.rpc("ApplyFleet", fleet=plant(timing="instant"))
    assert gateway.ask("01 03 AA") == "82 00"
