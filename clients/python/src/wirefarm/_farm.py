"""A farm, started here or joined."""
from __future__ import annotations

import itertools
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any, Literal

from google.protobuf import json_format

from . import api
from ._device import Device, Target
from ._messages import to_json, to_message
from ._exploring import add_pending_faults
from ._gateway import Command, Gateway
from ._process import Binary, Bridges, Process, find_binary
from ._report import (MODELS_FAULT, SCRIPT_FAILED, format_entry, format_fault, format_finding,
                      format_rule)
from ._servers import Error, Server, ask, token_from_environment, unless_older
from ._values import Seconds, natural_order, to_duration, to_struct
from ._warnings import warn

Clock = Literal["real", "manual"] | float
Timing = Literal["real", "instant"]


class Farm(Target):
    """Joins running servers: "HOST:PORT", or all the shards of a fleet.

    The defaults come from WIREFARM_SERVER, WIREFARM_TOKEN and WIREFARM_TLS_CA. `timeout` limits
    each call, and the wait for servers that are still starting. As a Target it is every device.
    """

    def __init__(self, servers: str | Iterable[str] | None = None, *, token: str | None = None,
                 tls_ca: str | None = None, timeout: float = 60, binary: Binary = None) -> None:
        if servers is None:
            servers = os.environ.get("WIREFARM_SERVER") or "127.0.0.1:50051"
        listed = servers.split(",") if isinstance(servers, str) else servers
        addresses = dict.fromkeys(filter(None, map(str.strip, listed)))
        if not addresses:
            raise Error("no server is named", "INVALID_ARGUMENT")
        token = token_from_environment() if token is None else token
        tls_ca = os.environ.get("WIREFARM_TLS_CA", "") if tls_ca is None else tls_ca
        self.servers = [Server(address, token, tls_ca, timeout) for address in addresses]
        super().__init__(self.servers, "")
        self.bridges = Bridges(binary)
        self._process: Process | None = None
        try:
            for server in self.servers:
                server.await_ready()
            self._ask(api.GetServerRequest())  # A wrong token shows now.
        except BaseException:
            self.close()
            raise

    @classmethod
    def start(cls, fleet: str | os.PathLike[str] | Mapping[str, Any] | None = None, *,
              clock: Clock = "real", seed: int | Literal["random"] | None = None,
              state: str | os.PathLike[str] | None = None, timeout: float = 60,
              binary: Binary = None, allow_upstream: Sequence[str] = ()) -> Farm:
        """Runs a server on free ports until close(). `fleet` is a file, or its content.

        Proxies that are added later need an upstream that fits a pattern in `allow_upstream`.
        """
        command = [find_binary(binary), "serve",
                   *(f"--allow-upstream={pattern}" for pattern in _listed(allow_upstream))]
        if isinstance(fleet, Mapping):
            fleet = to_json(fleet, api.Fleet.DESCRIPTOR)
        process = Process()
        ready = process.directory / "ready.json"
        if isinstance(fleet, Mapping):
            (process.directory / "fleet.json").write_text(json.dumps(fleet))
            fleet = process.directory / "fleet.json"
        settings = {"FLEET": fleet, "CLOCK": clock, "SEED": seed, "STATE": state,
                    "EPHEMERAL": None if state else "true", "READY_FILE": ready,
                    "GRPC": "127.0.0.1:0", "HTTP": "off",
                    "PTY_DIR": None if state else process.directory / "pty"}
        process.start(command, ready, timeout, {
            f"WIREFARM_{name}": str(value) for name, value in settings.items()
            if value is not None})
        try:
            warn(re.findall(r"^wirefarm: warning: (.*)", process.log(), re.MULTILINE))
            farm = cls(json.loads(ready.read_text())["grpc"], token="", tls_ca="", timeout=timeout,
                       binary=command[0])
        except BaseException:
            process.stop()
            raise
        farm._process = process
        return farm

    def close(self) -> None:
        """Ends the handlers, the gateways and bridges, and the server if start() made it."""
        try:
            self.end_handlers()
        finally:
            self.bridges.close()
            for server in self.servers:
                server.channel.close()
            if self._process:
                self._process.stop()

    def run(self, command: Command, ports: Sequence[str] | Mapping[str, str], *,
            unplug: bool = False, flags: Sequence[str] = (), **options: Any) -> Gateway:
        """Starts a gateway with serial ports that have modem lines and parity, until close().

        A port is "DEVICE" or "DEVICE.PORT", and "{DEVICE}" in the command becomes its path. A dict
        chooses the paths, which may be such as /dev/ttyUSB0. `flags` are for `wirefarm bridge`, and
        the other options for subprocess.Popen.
        """
        flags = [*flags, *(["--unplug"] if unplug else [])]
        return self.bridges.run(self.servers, command, ports, flags, options)

    def end_handlers(self) -> None:
        """Removes the handlers that were made through this object, and raises what went wrong."""
        with ExitStack() as stack:
            for handler in self.servers[0].handlers:
                stack.callback(handler.remove)

    def __enter__(self) -> Farm:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Farm({','.join(server.address for server in self.servers)!r})"

    def __getitem__(self, name: str) -> Device:
        """A device or bus."""
        for server in self.servers:
            if name in _names_on(server, name):
                return Device(self.servers, self.bridges, server, name)
        self._ask(api.GetDeviceRequest(name=name))  # Its refusal suggests the nearest name.
        return self[name]

    def select(self, selector: str) -> Target:
        """A glob, labels, or for a fault an endpoint's id."""
        if not selector.strip():
            raise Error("the selector is empty; '*' is every device", "INVALID_ARGUMENT")
        return Target(self.servers, selector)

    def devices(self, selector: str = "") -> list[Device]:
        found = [Device(self.servers, self.bridges, server, status.name) for server in self.servers
                 for page in server.pages(api.ListDevicesRequest(selector=selector))
                 for status in page.devices]
        return sorted(found, key=lambda device: natural_order(device.name))

    def add(self, model: str, name: str = "", *, endpoints: Sequence[str] = (),
            bus: Device | str = "", timing: Timing | None = None,
            labels: Mapping[str, str] | None = None, strict_line: bool = False,
            properties: Mapping[str, object] | None = None,
            objects: Sequence[Mapping[str, object]] = ()) -> Device:
        """Adds a device. Without a name it is MODEL-1, or the next number that is free."""
        definition = api.Device(
            name=self._free_name(name, model), model=model, endpoints=_listed(endpoints),
            bus=bus if isinstance(bus, str) else bus.name, labels=labels, strict_line=strict_line,
            timing=timing, properties=to_struct(properties), objects=map(to_struct, objects))
        ask(self.servers, api.CreateDeviceRequest(device=definition), first_only=True)
        add_pending_faults(self.servers)
        return self[definition.name]

    def add_bus(self, kind: str, name: str = "", *, endpoints: Sequence[str] = (),
                timing: Timing | None = None, labels: Mapping[str, str] | None = None,
                strict_line: bool = False,
                properties: Mapping[str, object] | None = None) -> Device:
        definition = api.Bus(
            name=self._free_name(name, kind), kind=kind, endpoints=_listed(endpoints),
            timing=timing, labels=labels, strict_line=strict_line, properties=to_struct(properties))
        self.servers[0].call(api.CreateBusRequest(bus=definition))
        add_pending_faults(self.servers)
        return self[definition.name]

    def link(self, a: str, b: str) -> None:
        """Cables two ports together, each "DEVICE" or "DEVICE.PORT"."""
        if self[a.partition(".")[0]]._server is not self[b.partition(".")[0]]._server:
            raise Error(f"{a} and {b} are on different servers; link them in the fleet file")
        ask(self.servers, api.CreateLinkRequest(link=api.Link(a=a, b=b)), first_only=True)

    def apply(self, fleet: Mapping[str, Any], *, keep_others: bool = False) -> None:
        """Makes the farm match a fleet."""
        message = json_format.ParseDict(to_json(fleet, api.Fleet.DESCRIPTOR), api.Fleet())
        self._change(api.ApplyFleetRequest(fleet=message, keep_others=keep_others))
        add_pending_faults(self.servers)

    def put_model(self, model: Mapping[str, Any] | api.ModelDefinition) -> None:
        """Adds a model, or replaces it. Its devices restart, and keep their clients and state."""
        if isinstance(model, Mapping):
            model = to_message(model, api.ModelDefinition())
        self._change(api.PutModelRequest(model=model))

    def get_model(self, name: str) -> api.ModelDefinition:
        """The definition of a user's or library model."""
        response: api.GetModelResponse = self._ask(api.GetModelRequest(name=name))[0]
        return response.model

    def delete_model(self, name: str) -> None:
        """Removes a user's model that no device has."""
        # A shard that will refuse is asked first, so that the others keep the model too.
        users = api.ListDevicesRequest(selector=f"model={name}", page_size=1)
        ask(sorted(self.servers, key=lambda server: not server.call(users).total),
            api.DeleteModelRequest(name=name))

    @property
    def seed(self) -> int:
        return int(self.servers[0].call(api.GetServerRequest()).seed)

    def set_clock(self, clock: Clock) -> None:
        rate = {"real": 1, "manual": 0}[clock] if isinstance(clock, str) else clock
        self._ask(api.SetClockRequest(rate=rate))

    def advance(self, time: Seconds) -> None:
        """Moves simulated time on, and returns when all that fell due has run."""
        self._ask(api.AdvanceClockRequest(duration=to_duration(time)))

    def reset(self, *, seed: int | None = None, factory: bool = False) -> None:
        """Clears the journal, findings, and all but the fleet's faults and rules. Restarts all."""
        self._ask(api.ResetRequest(seed=seed, factory=factory, restore_fleet_faults=True))

    def call(self, request: Any) -> list[Any]:
        """Sends any unary request of `wirefarm.api` to every server, and returns all the pages."""
        return self._ask(request)

    def report(self, entries: int = 30) -> str:
        """The seed, the findings, the faults and rules never used, and the end of the journal."""
        findings = self.findings()
        sections = {
            MODELS_FAULT: [format_finding(each) for each in findings if each.code == SCRIPT_FAILED],
            "findings": [format_finding(each) for each in findings if each.code != SCRIPT_FAILED]
            or ["none"],
            "faults that never struck": _idle(
                (format_fault(status.fault), status.hits)
                for page in self._past_and_present(api.ListFaultsRequest)
                for status in page.faults),
            "rules that never acted": _idle(
                (format_rule(status.rule), status.hits)
                for page in self._past_and_present(api.ListRulesRequest) for status in page.rules),
            "end of the journal": [format_entry(entry) for entry in self.journal(last=entries)]
            or ["empty"]}
        return "\n".join([f"seed: {self.seed}", *("\n  ".join([f"{heading}:", *lines])
                                                  for heading, lines in sections.items() if lines)])

    def _past_and_present(self, request: Any) -> list[Any]:
        with unless_older():
            return [*self._ask(request(removed=True)), *self._ask(request())]
        return []

    def _change(self, request: Any) -> None:
        pages = self._ask(request)
        warn(f"{warning.field}: {warning.text}" for page in pages for warning in page.warnings)

    def _free_name(self, name: str, stem: str) -> str:
        """One shard does not know the names of another."""
        taken = {found for server in self.servers
                 for found in _names_on(server, name or f"{stem}-*")}
        if name in taken:
            raise Error(f"the name {name!r} is taken", "ALREADY_EXISTS")
        numbered = (f"{stem}-{number}" for number in itertools.count(1))
        return name or next(candidate for candidate in numbered if candidate not in taken)


def _idle(counts: Iterable[tuple[str, int]]) -> list[str]:
    """A fault or rule that spans shards has acted if it has on any."""
    hits: dict[str, int] = {}
    for line, count in counts:
        hits[line] = hits.get(line, 0) + count
    return [line for line, count in hits.items() if not count]


def _listed(texts: Sequence[str]) -> Sequence[str]:
    """One text will do for a list of one, as in a fleet file."""
    return [texts] if isinstance(texts, str) else texts


def _names_on(server: Server, selector: str) -> list[str]:
    devices = server.pages(api.ListDevicesRequest(selector=selector))
    buses = server.pages(api.ListBusesRequest(selector=selector))
    return [*(status.name for page in devices for status in page.devices),
            *(status.name for page in buses for status in page.buses)]
