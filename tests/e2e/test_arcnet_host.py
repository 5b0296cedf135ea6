"""What a driver on the `host` port meets because a socket is no bus, and its Node ID's finding."""
import pytest

from arcnet_clients import TCP, WHO_IS, Port, fleet, node

JOIN = "02 06 1E 02 07 86 02 06 1D 02 07 0A 02 06 3D"
RECEIVE = "02 01 94"
READ_SIGNATURE = "02 02 C0 02 03 00 03 04 00 02"


def start(serve, *peers, timing="instant", flags=("--clock", "manual"), **properties):
    farm = serve(fleet(node("card", 255, ["host=" + TCP], **properties), *peers, timing=timing),
                 *flags)
    return farm, Port(farm, "card")


def broadcast(data):
    size = len(bytes.fromhex(data))
    return (f"02 02 40 02 03 01 02 04 00 02 04 {256 - size:02X} 02 03 {256 - size:02X} "
            f"04 04 00 {size:02X} {data} 02 01 03")


def await_interrupt(card):
    while card.edges[-1:] != ["90 01"]:
        card.edges.append(card.receive_any())


def test_under_instant_timing_ta_is_seen_to_fall(serve):
    farm, card = start(serve, node("peer", 30))
    for request in (JOIN, "02 01 1E 02 02 40 02 03 01 02 04 1E 02 04 FF", "02 01 03"):
        assert card.ask(request) == "80"
    assert [card.ask("01 00"), card.ask("01 00")] == ["80 80", "80 83"]
    assert farm.findings() == []


def test_a_who_is_brings_all_fifty_answers_to_a_driver_that_only_takes_interrupts(serve):
    farm, card = start(serve, node("meter", 11, count=50, application="bacnet"))
    for request in (JOIN, RECEIVE + " 02 00 80", broadcast(WHO_IS)):
        card.ask(request)
    for sender in range(11, 61):
        await_interrupt(card)
        assert card.ask("02 02 84 02 03 00 01 04") == f"80 {sender:02X}"
        card.ask(RECEIVE)
    assert farm.journal(selector="card", kinds=["event"]) == []


def test_the_line_gives_up_on_a_stuck_driver_and_the_journal_has_what_it_missed(serve):
    farm, card = start(serve, node("meter", 11, count=3, application="bacnet"))
    for request in (JOIN, RECEIVE + " 02 00 80", broadcast(WHO_IS)):
        card.ask(request)
    assert farm.get("ring", "packets") == 2
    farm.advance(1)
    assert [(entry["name"], entry["text"]) for entry in
            farm.journal(selector="card", kinds=["event"])] == [
        ("hold_expired", "the line waited 1s"),
        ("broadcast_missed", "from node 12: no free buffer"),
        ("broadcast_missed", "from node 13: no free buffer")]


def test_joining_with_an_id_in_use_is_the_newcomers_finding(serve):
    farm, card = start(serve, node("peer", 10))
    card.ask(JOIN)
    assert farm.findings() == farm.findings("card") == ["arcnet.duplicate_id"]


@pytest.mark.parametrize("endpoint", ["pty", TCP, "udp://127.0.0.1:0"])
def test_a_client_that_comes_while_the_interrupt_is_active_is_told(serve, endpoint):
    farm = serve(fleet(node("card", 9, ["host=" + endpoint])))
    farm.rpc("SendBytes", target="card", port="host", direction="to_device", hex="02 00 80")
    card = Port(farm, "card")
    assert (card.ask("01 00"), card.edges) == ("80 91", ["90 01"])


@pytest.mark.parametrize("states_waits", [False, True])
def test_under_strict_a_driver_that_does_not_wait_gets_a_finding(serve, states_waits):
    farm, card = start(serve, timing="real", strict=True)
    card.ask("06 00 00" * states_waits + "02 06 1D 02 07 2A")
    farm.advance(0.05 if states_waits else 0.000095)
    assert card.ask(READ_SIGNATURE) == "80 00 00"
    assert farm.findings() == ["arcnet.early_signature_read"]


@pytest.mark.parametrize("backplane, clockp, findings", [
    (1, 3, []), (0, 3, ["arcnet.backplane_off"]), (1, 0, ["arcnet.undefined_prescaler"])])
def test_the_settings_that_linux_makes_of_its_module_parameters(serve, backplane, clockp, findings):
    farm, card = start(serve, node("peer", 30))
    setup_1, configuration = 0x80 | clockp << 1, 0x19 | backplane << 2
    assert card.ask(f"02 06 98 02 06 18 02 06 1A 02 07 {setup_1:02X} 02 06 {configuration:02X} "
                    f"02 07 42 {READ_SIGNATURE} 02 07 0A 02 06 {configuration | 0x20:02X}"
                    ) == "80 D1 42"
    assert (farm.get("ring", "ring"), farm.findings()) == ("10 30", findings)


def test_register_traffic_leaves_the_lines_traffic_in_the_journal(serve):
    farm, card = start(serve, node("peer", 30), flags=("--journal-size", 1))
    for request in (JOIN, broadcast("AA")):
        card.ask(request)
    cursor = farm.cursor()
    for _ in range(150):
        card.ask("04 00 1F 40" + " 00" * 8000)
    assert int(farm.rpc("QueryJournal", after=cursor, limit=1)["missed"]) > 0
    assert [entry["name"] for entry in farm.journal(match={"port": "line"})] == ["packet"]
    newest = farm.rpc("QueryJournal", filter={"name": "ring_formed"}, newest=True, limit=1)
    assert [entry["device"] for entry in newest["entries"]] == ["ring"]
    assert farm.rpc("ExportCapture", filter={"match": {"port": "line"}})["frame_count"] == 1
