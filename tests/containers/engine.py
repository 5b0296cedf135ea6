"""Docker or podman, whichever run.sh chose."""
import json
import os
import subprocess
import time
import uuid
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
ENGINE = os.environ.get("WIREFARM_ENGINE", "docker")


def run(*command, check=True):
    result = subprocess.run([*map(str, command)], capture_output=True, text=True, timeout=300,
                            stdin=subprocess.DEVNULL)
    assert not check or result.returncode == 0, f"{command}\n{result.stdout}\n{result.stderr}"
    return result


def engine(*arguments, check=True):
    return run(ENGINE, *arguments, check=check)


def until(condition):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.1)
    return value


def unique_name():
    return f"wirefarmtest{uuid.uuid4().hex[:8]}"


class Container:
    def __init__(self, name):
        self.name = name

    def inspect(self):
        return json.loads(engine("inspect", self.name).stdout)[0]

    def log(self):
        result = engine("logs", self.name)
        return result.stdout + result.stderr

    def said(self, text, times=1):
        until(lambda: self.log().count(text) >= times or not self.inspect()["State"]["Running"])
        assert self.log().count(text) >= times, self.log()
        return self

    def exec(self, *command):
        return engine("exec", self.name, *command).stdout

    def is_healthy(self):
        if ENGINE == "podman":  # Without systemd, nothing runs the check.
            return engine("healthcheck", "run", self.name, check=False).returncode == 0
        return self.inspect()["State"]["Health"]["Status"] == "healthy"

    def stop(self):
        """Returns the exit code, which is 137 if SIGTERM was not enough."""
        engine("stop", "--time", 10, self.name)
        return self.inspect()["State"]["ExitCode"]


class Compose:
    def __init__(self, folder):
        self.file = ROOT / "docker" / folder / "compose.yaml"
        self.project = unique_name()

    def __call__(self, *arguments, check=True):
        program = ["docker", "compose"] if ENGINE == "docker" else ["podman-compose"]
        return run(*program, "-p", self.project, "-f", self.file, *arguments, check=check)

    def __enter__(self):
        # podman-compose 1.0.3 ignores `ipam`, but uses a network that is there already.
        networks = yaml.safe_load(self.file.read_text()).get("networks", {})
        for name, network in networks.items() if ENGINE == "podman" else ():
            options = [f"--{key.replace('_', '-')}={value}"
                       for key, value in network["ipam"]["config"][0].items()]
            engine("network", "create", *options, f"{self.project}_{name}")
        return self

    def __exit__(self, *error):
        self("down", "--volumes", check=False)
        engine("network", "rm", f"{self.project}_default", check=False)
        for volume in engine("volume", "ls", "--quiet").stdout.split():
            if volume.startswith(self.project):
                engine("volume", "rm", volume)

    def up(self, *services):
        """podman-compose 1.0.3 ignores `mac_address` too, so start such a service by itself."""
        described = yaml.safe_load(self.file.read_text())["services"]
        options = [f"--podman-run-args=--mac-address={described[name]['mac_address']}"
                   for name in services if ENGINE == "podman" and "mac_address" in described[name]]
        self(*options, "up", "--detach", "--no-build", *services)

    def container(self, service):
        return Container(("-" if ENGINE == "docker" else "_").join([self.project, service, "1"]))
