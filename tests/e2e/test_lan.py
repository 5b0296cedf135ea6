"""The lan bus: an address for each module, broadcasts, and moves."""
import socket

import pytest

from clients import PATIENCE, Datagrams, address_of, connect, free_port, until
from fleets import FIND, SYNC, address_hex, endpoint, fleet, ip71x, lan, names, set_address
from hosts import private_network

NET = fleet(ip71x(count=3, bus="net"), buses=[lan()])
DATA = bytes.fromhex("04 10 AA BB 79")
MOVED = bytes.fromhex("04 FF FD 00 00")


@pytest.fixture
def gateway():
    with Datagrams() as client:
        yield client


def home(farm, module):
    return address_of(farm.url(module))


def find(gateway, to, count):
    """The IP addresses that answer. Each is the one in its reply."""
    gateway.send(FIND, to)
    replies = [gateway.receive_from() for _ in range(count)]
    assert all(socket.inet_ntoa(reply[13:17]) == sender[0] for reply, sender in replies)
    return sorted(sender[0] for _, sender in replies)


def sources(gateway, to, count):
    """Where each answer came from, with the IP address in it."""
    gateway.send(FIND, to)
    replies = [gateway.receive_from() for _ in range(count)]
    return {sender: socket.inet_ntoa(reply[13:17]) for reply, sender in replies}


def broadcast_ports(farm):
    endpoints = farm.rpc("ListEndpoints", selector="net")["endpoints"]
    return {address_of(each["url"])[1] for each in endpoints}


@pytest.mark.parametrize("broadcast", ["127.0.7.255", "127.255.255.255"])
def test_only_find_is_answered_by_broadcast_and_only_by_modules_with_power(serve, gateway,
                                                                           broadcast):
    farm = serve(NET)
    to = (broadcast, home(farm, "net")[1])
    farm.power("module-2", "off")
    gateway.send(SYNC, to)
    assert find(gateway, to, 2) == ["127.0.7.1", "127.0.7.3"]
    assert gateway.ask(SYNC, home(farm, "module-1")) == SYNC
    assert set(farm.findings()) == {"ip71x.non_find_broadcast"}


@pytest.mark.parametrize("subnet, hosts", [("127.0.7.0/24", "127.0.7"), ("10.9.8.0/24", "10.9.8")])
def test_limited_broadcast_finds_modules_on_the_factory_port(serve, subnet, hosts):
    with private_network("10.9.8.100/24"), Datagrams() as gateway:
        serve(fleet(ip71x(count=2, bus="net"),
                    buses=[{"name": "net", "kind": "lan", "subnet": subnet}]))
        assert find(gateway, ("255.255.255.255", 65533), 2) == [f"{hosts}.1", f"{hosts}.2"]


@pytest.mark.parametrize("first", ["gateway", "farm"])
def test_gateway_may_bind_the_port_of_the_bus_on_every_address(serve, first):
    with private_network(), socket.socket(type=socket.SOCK_DGRAM) as gateway:
        gateway.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        gateway.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        gateway.settimeout(PATIENCE)
        steps = [lambda: gateway.bind(("0.0.0.0", 65533)),
                 lambda: serve(fleet(ip71x(bus="net"), buses=[lan(port=65533)]))]
        for step in steps if first == "gateway" else reversed(steps):
            step()
        gateway.sendto(FIND, ("127.255.255.255", 65533))
        assert sorted(len(gateway.recv(99)) for _ in range(2)) == [4, 29]  # It hears itself too.
        old, new = ("127.0.7.1", 65533), ("127.0.7.9", 65533)
        gateway.sendto(set_address(old, new), old)
        assert gateway.recvfrom(99) == (MOVED, old)
        gateway.sendto(SYNC, new)
        assert gateway.recvfrom(99) == (SYNC, new)


def test_gateway_may_bind_the_port_of_the_bus_on_its_own_address(serve):
    module = home(serve(NET), "module-1")
    with socket.socket(type=socket.SOCK_DGRAM) as gateway:
        gateway.settimeout(PATIENCE)
        gateway.bind(("127.0.0.1", module[1]))
        gateway.sendto(SYNC, module)
        assert gateway.recvfrom(99) == (SYNC, module)


def test_module_moved_to_another_port_still_answers_find_on_that_of_the_bus(serve, gateway):
    farm = serve(fleet(ip71x(bus="net"), buses=[lan()]))
    old = home(farm, "module")
    new = (old[0], free_port(socket.SOCK_DGRAM))
    assert gateway.ask(set_address(old, new), old) == MOVED
    gateway.send(FIND, home(farm, "net"))
    reply, sender = gateway.receive_from()
    assert (reply[13:19].hex(), sender) == (address_hex(new), new)


def test_find_is_heard_on_every_port_that_a_module_uses(serve):
    with private_network(), Datagrams() as gateway:
        devices = ip71x("a", bus="net"), ip71x("b", bus="net", properties={"port": 5000})
        farm = serve(fleet(*devices, buses=[lan(port=65533)]), durable=True)
        both = ["127.0.7.1", "127.0.7.2"]
        assert find(gateway, ("127.0.7.255", 5000), 2) == both
        old, new = ("127.0.7.1", 65533), ("127.0.7.1", 4000)
        assert gateway.ask(set_address(old, new), old) == MOVED
        for ip in "127.0.7.255", "127.255.255.255", "255.255.255.255":
            assert find(gateway, (ip, 4000), 2) == both
        farm.restart()
        assert find(gateway, ("127.0.7.255", 4000), 2) == both
        farm.rpc("DeleteDevices", target="b")
        assert broadcast_ports(farm) == {65533, 4000}
        farm.rpc("FactoryReset", target="a")
        assert broadcast_ports(farm) == {65533}


def test_bus_says_so_when_its_modules_use_more_ports_than_it_hears(serve):
    with private_network():
        devices = [ip71x(f"m{n}", bus="net", properties={"port": 4000 + n}) for n in range(70)]
        farm = serve(fleet(*devices, buses=[lan(port=65533)]))
        assert len(broadcast_ports(farm)) == 64
        assert "64 of the 71 ports" in farm.journal(name="not_modelled")[0]["text"]


def test_tcp_carries_data_at_the_address_of_the_module_and_moves_with_it(serve):
    with private_network(), Datagrams() as gateway:
        bus = {**lan(port=65533), "properties": {"tcp": True}}
        farm = serve(fleet(ip71x("module", "mcu=udp", bus="net"), buses=[bus]))
        mcu = farm.connect("module", port="mcu")
        assert mcu.ask(FIND)[13:19].hex() == address_hex(("127.0.7.1", 65533))
        old = ("127.0.7.1", 65533)
        for new, url in [(("127.0.7.9", 4000), "tcp://127.0.7.1:65533"),
                         (("192.0.2.7", 4000), "tcp://127.0.7.9:4000")]:
            with connect(url) as stream:
                stream.send(DATA)
                assert [mcu.receive()[:3].hex(), mcu.receive()] == ["09ffde", DATA]
                mcu.send(DATA)
                assert stream.read(5) == DATA
                assert gateway.ask(set_address(old, new), old) == MOVED
                assert mcu.receive()[:3].hex() == "09ffde"
                until(lambda: not endpoint(farm, "module/tcp").get("connected"))
            old = new
        assert farm.url("module", "tcp") == "tcp://127.128.7.1:4000"  # It stays on loopback.
        assert farm.findings() == []


def test_delayed_reply_to_a_move_still_arrives(serve, gateway):
    farm = serve(NET, "--clock", "manual")
    old = home(farm, "module-1")
    farm.fault("module-1", "delay", direction="from_device")
    gateway.send(set_address(old, ("127.0.7.9", old[1])), old)
    farm.wait(name="moved")
    farm.advance(0.1)
    assert gateway.receive() == MOVED


def test_moved_module_frees_its_old_address(serve, gateway):
    farm = serve(NET)
    old = home(farm, "module-1")
    new = ("127.0.7.50", old[1])
    assert gateway.ask(set_address(old, new), old) == MOVED
    assert gateway.ask(SYNC, new) == SYNC
    assert gateway.ask(set_address(home(farm, "module-2"), old), home(farm, "module-2")) == MOVED
    assert find(gateway, home(farm, "net"), 3) == ["127.0.7.1", "127.0.7.3", "127.0.7.50"]


@pytest.mark.parametrize("ip, problem", [("192.0.2.7", "the bus is on loopback"),
                                         ("127.255.255.255", "not one host's address"),
                                         ("127.0.7.2", "already in use")])
def test_module_moved_where_it_cannot_listen_says_why_and_is_recovered(serve, gateway, ip, problem):
    farm = serve(NET, durable=True)
    old = home(farm, "module-1")
    assert gateway.ask(set_address(old, (ip, old[1])), old) == MOVED
    assert problem in endpoint(farm, "module-1/udp")["problem"]
    until(lambda: "module-1 is unreachable" in farm.log())
    farm.restart()
    assert problem in endpoint(farm, "module-1/udp")["problem"]
    stand_in = ("127.128.7.1", old[1])
    assert f"answers at udp://127.128.7.1:{old[1]}" in endpoint(farm, "module-1/udp")["problem"]
    assert sources(gateway, home(farm, "net"), 3)[stand_in] == ip
    assert gateway.ask(set_address((ip, old[1]), ("192.0.2.8", old[1])), stand_in) == MOVED
    assert sources(gateway, home(farm, "net"), 3)[stand_in] == "192.0.2.8"
    assert gateway.ask(set_address(("192.0.2.8", old[1]), old), stand_in) == MOVED
    assert gateway.ask(SYNC, old) == SYNC
    assert not endpoint(farm, "module-1/udp").get("problem")
    assert farm.findings() == []


@pytest.mark.parametrize("same_port", [True, False])
def test_address_of_another_module_is_taken_with_a_finding(serve, gateway, same_port):
    farm = serve(NET)
    old = home(farm, "module-1")
    new = ("127.0.7.2", old[1] if same_port else free_port(socket.SOCK_DGRAM))
    assert gateway.ask(set_address(old, new), old) == MOVED
    assert farm.findings() == ["ip71x.duplicate_address"]
    assert "module-2 has 127.0.7.2" in farm.journal(kinds=["finding"])[0]["text"]
    assert sorted(sources(gateway, home(farm, "net"), 3).values()) == [
        "127.0.7.2", "127.0.7.2", "127.0.7.3"]
    farm.rpc("DeleteDevices", target="module-2")
    assert gateway.ask(SYNC, new) == SYNC


def test_module_moved_onto_another_is_reachable_once_that_one_has_moved_on(serve, gateway):
    farm = serve(NET)
    first, second = home(farm, "module-1"), home(farm, "module-2")
    assert gateway.ask(set_address(first, second), first) == MOVED
    assert gateway.ask(set_address(second, first), second) == MOVED
    assert find(gateway, home(farm, "net"), 3) == ["127.0.7.1", "127.0.7.2", "127.0.7.3"]


def test_module_moved_to_an_address_that_the_host_lacks_says_so(serve):
    with private_network("10.9.8.100/24"), Datagrams() as gateway:
        farm = serve(fleet(ip71x(bus="net"), buses=[lan(subnet="10.9.8.0/24", port=65533)]))
        old = ("10.9.8.1", 65533)
        assert gateway.ask(set_address(old, ("10.1.1.1", 65533)), old) == MOVED
        assert "this host does not have that address" in farm.cli("ls").stdout
        [(stand_in, ip)] = sources(gateway, ("255.255.255.255", 65533), 1).items()
        assert (stand_in[0], ip) == ("10.9.8.1", "10.1.1.1")
        assert gateway.ask(set_address((ip, 65533), old), stand_in) == MOVED
        assert gateway.ask(SYNC, old) == SYNC
        farm.cli("set", "module", "ip=10.9.8.2")
        assert gateway.ask(SYNC, ("10.9.8.2", 65533)) == SYNC


def test_modules_keep_their_addresses_as_others_come_and_go(serve, gateway):
    farm = serve(NET, durable=True)
    farm.rpc("CreateDevice", device=ip71x("a", bus="net"))
    farm.rpc("DeleteDevices", target="module-1")
    farm.restart()
    assert {name: home(farm, name)[0] for name in names(farm)} == {
        "a": "127.0.7.4", "module-1": "127.0.7.1", "module-2": "127.0.7.2", "module-3": "127.0.7.3"}
    assert len({farm.get(name, "mac") for name in names(farm)}) == 4


def test_bus_refuses_what_does_not_fit(serve):
    farm = serve(fleet(ip71x(count=2, bus="net"), buses=[lan(subnet="127.0.7.0/30")]))
    assert farm.refusal("CreateDevice", device=ip71x("third", bus="net"))[0] == "RESOURCE_EXHAUSTED"
    assert farm.refusal("SetProperties", target="module-1", properties={"ip": "127.0.7.2"}) == (
        "INVALID_ARGUMENT",
        "properties.ip: module-2 on the same bus would have the same ip, 127.0.7.2")
    twin = lan("twin", "127.0.7.0/30", home(farm, "net")[1])
    assert "already in use" in farm.refusal("CreateBus", bus=twin)[1]
