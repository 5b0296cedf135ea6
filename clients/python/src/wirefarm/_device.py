"""Handles on what a farm runs. They hold only a name, so every read is fresh."""
from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, Literal
from urllib.parse import urlsplit

from . import api
from ._additions import Fault, Rule, add_fault, add_rule, common_id
from ._handler import Answer, Frame, Handler
from ._messages import to_message
from ._process import Bridges
from ._recording import record
from ._servers import Cursor, Error, Server, ask, race
from ._values import Seconds, from_struct, natural_order, to_duration, to_seconds, to_struct
from ._warnings import check_filter, warn

Direction = Literal["to_device", "from_device", "both"]


class Target:
    """Whatever a name, a glob or labels select, on all the servers."""

    def __init__(self, servers: Sequence[Server], selector: str) -> None:
        self.selector = selector
        self._target = selector or "*"  # Lists take an empty selector, but changes do not.
        self._servers = servers

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.selector!r})"

    def set(self, /, **properties: object) -> None:
        """Sets properties, as the device's own controls would."""
        self._ask(api.SetPropertiesRequest(target=self._target, properties=to_struct(properties)))

    def values(self, name: str) -> dict[str, Any]:
        """One property of every device, by device."""
        pages = self._ask(api.GetPropertiesRequest(target=self._target, names=[name]))
        devices = sorted((device for page in pages for device in page.devices),
                         key=lambda device: natural_order(device.name))
        return {device.name: from_struct(device.properties).popitem()[1] for device in devices}

    def do(self, action: str, /, **arguments: object) -> None:
        self._ask(api.RunActionRequest(target=self._target, action=action,
                                       arguments=to_struct(arguments)))

    def power(self, state: Literal["on", "off", "cycle"]) -> None:
        self._ask(api.SetPowerRequest(target=self._target, state=state))

    def factory_reset(self) -> None:
        self._ask(api.FactoryResetRequest(target=self._target))

    def write_memory(self, memory: str, data: bytes, offset: int = 0) -> None:
        self._ask(api.WriteMemoryRequest(target=self._target, memory=memory, offset=offset,
                                         data=data))

    def send(self, data: bytes, *, port: str = "", direction: Direction = "from_device") -> None:
        """Puts raw bytes on a port, as the device or as a gateway."""
        self._ask(api.SendBytesRequest(target=self._target, port=port, direction=direction,
                                       data=data))

    def fault(self, kind: str, /, *, direction: Direction | None = None, command: str = "",
              match: api.FrameMatch | None = None, after: int = 0, every: int = 0,
              probability: float | None = None, count: int | None = None,
              start: Seconds | None = None, duration: Seconds | None = None, id: str = "",
              **parameters: object) -> Fault:
        """Adds a fault. Other keywords are the kind's own parameters, such as time="400ms"."""
        fault = api.Fault(
            id=common_id(self._servers, id), target=self._target, kind=kind, direction=direction,
            parameters=to_struct(parameters), match=match, after=after, every=every,
            probability=probability, count=count, start=to_duration(start),
            duration=to_duration(duration))
        if command:
            fault.match.command = command
        return add_fault(self._servers, fault)

    def rule(self, *, command: str = "", id: str = "", **keys: object) -> Rule:
        """Adds a rule. Keywords are as in a fleet file. Text is a template, and bytes are not."""
        return add_rule(self._servers, self._rule(command, id, keys))

    def handle(self, function: Callable[[Frame], Answer], /, *, command: str = "", id: str = "",
               **keys: object) -> Handler:
        """Has a function answer frames from now on. Keywords pick them, as a rule's do."""
        return Handler(self._servers, self._rule(command, id, keys), function)

    def findings(self) -> list[api.Finding]:
        """The rules that gateways broke, and `script.failed`, which is a model's fault."""
        pages = self._ask(api.ListFindingsRequest(selector=self.selector))
        findings = [finding for page in pages for finding in page.findings]
        # A mistyped name must not pass for a clean run.
        if not findings and self.selector and not any(
                server.call(request(selector=self.selector, page_size=1)).total
                for server in self._servers
                for request in (api.ListDevicesRequest, api.ListBusesRequest)):
            raise Error(f"nothing matches {self.selector!r}", "NOT_FOUND")
        if "," in self.selector:
            check_filter(self._servers, api.JournalFilter(selector=self.selector))
        return sorted(findings, key=lambda finding: natural_order(finding.device))

    def cursor(self) -> Cursor:
        """The end of the journal, to pass as `after`."""
        return tuple(page.journal_cursor for page in self._ask(api.GetServerRequest()))

    def journal(self, kind: str = "", *, name: str = "", direction: Direction | None = None,
                match: api.FrameMatch | None = None, after: Cursor | None = None,
                last: int | None = None) -> list[api.JournalEntry]:
        """Entries since the last reset, server by server. `last` keeps each one's newest."""
        wanted = self._filter(kind, name, direction, match)
        check_filter(self._servers, wanted)
        entries: list[api.JournalEntry] = []
        for (server, position), end in zip(self._positions(after), self.cursor()):
            while position < end:
                page = server.call(api.QueryJournalRequest(
                    filter=wanted, after=position, limit=last, newest=last is not None))
                entries += page.entries
                if page.missed and last is None:
                    warn([f"{page.missed} entries left the journal before they were read"])
                position = page.cursor if last is None else end
        return entries

    def wait(self, kind: str = "", *, name: str = "", direction: Direction | None = None,
             match: api.FrameMatch | None = None, after: Cursor | None = None,
             timeout: Seconds = 10) -> api.JournalEntry:
        """The first entry that matches, whether it has happened yet or not."""
        wanted = self._filter(kind, name, direction, match)
        try:
            response: api.WaitForEntryResponse = race(
                [(server, api.WaitForEntryRequest(filter=wanted, after=position,
                                                  timeout=to_duration(timeout)))
                 for server, position in self._positions(after)], to_seconds(timeout))
        except Error as error:
            if error.code == "DEADLINE_EXCEEDED":
                check_filter(self._servers, wanted)
            raise
        return response.entry

    def _ask(self, request: Any) -> list[Any]:
        return ask(self._servers, request)

    def _rule(self, command: str, id: str, keys: Mapping[str, object]) -> api.Rule:
        rule = to_message(keys, api.Rule(id=common_id(self._servers, id), target=self._target))
        if command:
            rule.match.command = command
        return rule

    def _positions(self, after: Cursor | None) -> list[tuple[Server, int]]:
        return list(zip(self._servers, after or [0] * len(self._servers), strict=True))

    def _filter(self, kind: str, name: str, direction: Direction | None,
                match: api.FrameMatch | None) -> api.JournalFilter:
        return api.JournalFilter(selector=self.selector, kinds=[kind] if kind else [], name=name,
                                 direction=direction, match=match)


class Device(Target):
    """One device or bus."""

    def __init__(self, servers: Sequence[Server], bridges: Bridges, server: Server,
                 name: str) -> None:
        super().__init__(servers, name)
        self.name = name
        self._bridges = bridges
        self._server = server

    def get(self, name: str) -> Any:
        return self.values(name)[self.name]

    def properties(self) -> Mapping[str, Any]:
        page = self._server.call(api.GetPropertiesRequest(target=self.name))
        return from_struct(page.devices[0].properties)

    def read_memory(self, memory: str, offset: int = 0, length: int | None = None) -> bytes:
        return bytes(self._server.call(api.ReadMemoryRequest(
            target=self.name, memory=memory, offset=offset, length=length)).data)

    def endpoints(self) -> list[api.Endpoint]:
        return list(self._server.call(api.ListEndpointsRequest(selector=self.name)).endpoints)

    def add_endpoint(self, endpoint: str) -> str:
        """Takes "pty" or "mcu=tcp://127.0.0.1:0", and returns the URL."""
        request = api.CreateEndpointRequest(owner=self.name, endpoint=endpoint)
        return self._from_here(self._server.call(request).endpoint.url)

    def url(self, scheme: str = "", port: str = "") -> str:
        """The first endpoint that fits. A wildcard address becomes the server's host."""
        return self._from_here(self._endpoint(scheme, port).url)

    @property
    def tcp(self) -> tuple[str, int]:
        return self._address("tcp")

    @property
    def udp(self) -> tuple[str, int]:
        return self._address("udp")

    @property
    def pty(self) -> str:
        """The path of the first PTY. If the farm's cannot be opened from here, a bridge's."""
        endpoint = self._endpoint("pty", "")
        path = endpoint.url.removeprefix("pty://")
        if self._server.is_local and (endpoint.problem or os.path.exists(path)):
            return path
        return self.bridge(endpoint.port)

    def bridge(self, port: str = "") -> str:
        """The path of a local PTY for a port, kept by `wirefarm bridge` until the farm closes."""
        return self._bridges.open(self._server, self.name, port)

    def record(self, path: str | os.PathLike[str], port: str = "") -> AbstractContextManager[None]:
        """Writes a recording of what it hears and says during a `with` block."""
        return record(self._server, api.RecordFramesRequest(target=self.name, port=port), path)

    def remove(self) -> None:
        """Removes it, with its endpoints and stored state."""
        self._bridges.close(self.name)
        is_bus = self._server.call(api.ListBusesRequest(selector=self.name)).total > 0
        request = api.DeleteBusesRequest if is_bus else api.DeleteDevicesRequest
        self._server.call(request(target=self.name))

    def _endpoint(self, scheme: str, port: str) -> api.Endpoint:
        endpoints = self.endpoints()
        for endpoint in endpoints:
            if endpoint.url.startswith(scheme) and port in ("", endpoint.port):
                return endpoint
        wanted = " ".join(filter(None, [port, scheme, "endpoint"]))
        have = ", ".join(endpoint.id for endpoint in endpoints) or "none"
        raise Error(f"{self.name} has no {wanted}; it has {have}", "NOT_FOUND")

    def _from_here(self, url: str) -> str:
        parts = urlsplit(url)
        if parts.hostname not in ("0.0.0.0", "::"):
            return url
        host = self._server.host
        return f"{parts.scheme}://{f'[{host}]' if ':' in host else host}:{parts.port}"

    def _address(self, scheme: str) -> tuple[str, int]:
        parts = urlsplit(self.url(scheme))
        return parts.hostname or "", parts.port or 0
