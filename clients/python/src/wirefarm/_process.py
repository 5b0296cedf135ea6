"""Runs the wirefarm binary: a server, or a bridge."""
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ._gateway import Command, Gateway
from ._servers import Error, Server

Binary = str | os.PathLike[str] | None


def find_binary(binary: Binary) -> str:
    name = os.fspath(binary or os.environ.get("WIREFARM_BINARY") or "wirefarm")
    found = shutil.which(name)
    if not found:
        raise Error(f"cannot find the program {name!r}. Install it, name it in WIREFARM_BINARY, "
                    "or join a running farm with WIREFARM_SERVER")
    return os.path.abspath(found)


class Process:
    """A child with a folder of its own. It has started once it has made the file `ready`."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="wirefarm-")
        self._child: subprocess.Popen[bytes] | None = None
        self.directory = Path(self._folder.name)

    def start(self, command: list[str], ready: Path, timeout: float,
              variables: Mapping[str, str] | None = None) -> None:
        # The caller's WIREFARM_* settings are meant for some other farm.
        inherited = {name: value for name, value in os.environ.items()
                     if not name.startswith("WIREFARM_")}
        with open(self.directory / "log", "wb") as log:
            self._child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log,
                                           stderr=log, env={**inherited, **(variables or {})})
        deadline = time.monotonic() + timeout
        try:
            while not ready.exists():
                if self._child.poll() is not None or time.monotonic() > deadline:
                    raise Error(f"wirefarm {command[1]} did not start:\n{self.log()}")
                time.sleep(0.005)
        except BaseException:
            self.stop()
            raise

    def log(self) -> str:
        return (self.directory / "log").read_text(errors="replace").strip()

    def stop(self) -> None:
        if self._child:
            self._child.terminate()
            try:
                self._child.wait(10)
            except subprocess.TimeoutExpired:
                self._child.kill()
                self._child.wait()
        self._folder.cleanup()


class Bridges:
    """The `wirefarm bridge` processes of one farm: by device and port, and those with commands."""

    def __init__(self, binary: Binary) -> None:
        self._binary = binary
        self._running: dict[tuple[str, str], Process] = {}
        self._gateways: list[Gateway] = []

    def open(self, server: Server, device: str, port: str) -> str:
        if (device, port) not in self._running:
            command = [find_binary(self._binary), "bridge", device, "--server", server.address]
            command += ["--port", port] if port else []
            command += ["--tls-ca", server.tls_ca] if server.tls_ca else []
            process = Process()
            path = process.directory / device
            process.start([*command, "--pty", str(path)], path, server.timeout,
                          {"WIREFARM_TOKEN": server.token})
            self._running[device, port] = process
        return str(self._running[device, port].directory / device)

    def run(self, servers: Sequence[Server], command: Command,
            ports: Sequence[str] | Mapping[str, str], flags: Sequence[str],
            options: dict[str, Any]) -> Gateway:
        gateway = Gateway(find_binary(self._binary), servers, command, ports, flags, options)
        self._gateways.append(gateway)
        return gateway

    def close(self, device: str | None = None) -> None:
        while device is None and self._gateways:
            self._gateways.pop().stop()
        for key in [key for key in self._running if device in (None, key[0])]:
            self._running.pop(key).stop()
