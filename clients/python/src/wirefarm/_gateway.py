"""A gateway that runs under `wirefarm bridge`."""
from __future__ import annotations

import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ._exploring import is_explored
from ._servers import Error, Server

Command = Sequence[str | os.PathLike[str]]


class Gateway:
    """A running command. `ports` has each port's path, and `process` is the bridge's Popen.

    The bridge passes signals and the exit code on, so `process` stands for the command.
    """

    def __init__(self, binary: str, servers: Sequence[Server], command: Command,
                 ports: Sequence[str] | Mapping[str, str], flags: Sequence[str],
                 options: dict[str, Any]) -> None:
        if not ports or not command or isinstance(ports, str) or isinstance(command, str):
            raise Error("run() takes a command as a list, and one or more ports in a list or a "
                        "dict", "INVALID_ARGUMENT")
        self._folder = tempfile.TemporaryDirectory(prefix="wirefarm-")
        folder = Path(self._folder.name)
        paths = list(ports.values()) if isinstance(ports, Mapping) else [
            f"{folder}/tty{number}" for number in range(len(ports))]
        self.ports = {port: os.fspath(path) for port, path in zip(ports, paths)}
        pid_file = folder / "pid"
        words = [binary, "bridge", *self._port_arguments(), *flags, "--pid-file", str(pid_file),
                 "--server", ",".join(server.address for server in servers)]
        words += ["--tls-ca", servers[0].tls_ca] if servers[0].tls_ca else []
        variables = {**(options.pop("env", None) or os.environ), "WIREFARM_TOKEN": servers[0].token}
        variables.pop("WIREFARM_TOKEN_FILE", None)
        self._pid: int | None = None
        self._is_stopped = False
        # `wirefarm explore` ends a run by its process group, so there it stays in ours.
        self.process = subprocess.Popen([*words, "--", *map(self._fill_in, command)], env=variables,
                                        start_new_session=not is_explored(), **options)
        try:
            self._await_start(pid_file, servers[0].timeout)
        except BaseException:
            self.stop()
            raise

    def wait(self, timeout: float = 60) -> int:
        """The exit code, or 128 plus the signal. By then the farm has the last bytes."""
        return self.process.wait(timeout)

    def stop(self, timeout: float = 5) -> int:
        """Sends SIGTERM, then SIGKILL, and also ends the children that it leaves."""
        if not self._is_stopped:
            self._is_stopped = True
            self.process.terminate()
            if not self._ends_within(timeout) and self._pid:
                # The bridge is spared, so that it can remove its endpoints.
                with suppress(ProcessLookupError):
                    os.kill(self._pid, signal.SIGKILL)
                self._ends_within(10)
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self._folder.cleanup()
        return self.process.wait()

    def __enter__(self) -> Gateway:
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()

    def _port_arguments(self) -> list[str]:
        (first, path), *others = self.ports.items()
        device, _, port = first.partition(".")
        words = [device, "--pty", path, *(["--port", port] if port else [])]
        words += [f"--also={path}={name}" for name, path in others]
        in_dev = any(os.path.dirname(path) == "/dev" for path in self.ports.values())
        return words + (["--private-dev"] if in_dev else [])

    def _fill_in(self, word: str | os.PathLike[str]) -> str:
        text = os.fspath(word)
        for port, path in self.ports.items():
            text = text.replace(f"{{{port}}}", path)
        return text

    def _ends_within(self, timeout: float) -> bool:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(timeout)
        return self.process.returncode is not None

    def _await_start(self, pid_file: Path, timeout: float) -> None:
        deadline = time.monotonic() + timeout
        while not (pid_file.exists() or self._ends_within(0.002) or time.monotonic() > deadline):
            continue
        if not pid_file.exists():
            errors = self.process.stderr
            said = errors.read() if errors and self._ends_within(0) else ""
            raise Error(f"the gateway did not start: {os.fsdecode(said) or 'see standard error'}")
        self._pid = int(pid_file.read_text())
