"""Fixtures that run the real binary. WIREFARM_BINARY picks another than build/wirefarm."""
import os
from contextlib import ExitStack

import pytest

from bridged import Bridged
from harness import Farm


@pytest.fixture
def serve(tmp_path):
    """Starts servers: serve(fleet, *flags). Each is stopped, and must end cleanly."""
    farms = []

    def start(fleet=None, *flags, **options):
        directory = tmp_path / f"farm{len(farms)}"
        directory.mkdir()
        farms.append(Farm(directory, fleet, flags, **options))
        return farms[-1].start()

    yield start
    for farm in farms:
        farm.close()
    for farm in farms:
        assert farm.exit_code in (0, -9), farm.log()
        assert "internal error" not in farm.log()


@pytest.fixture
def bridged(tmp_path, serve):
    """Starts a command under a bridge, whose port is tmp_path/"tty" unless it is given another."""
    started = []

    def start(farm, *flags, device="d", path=tmp_path / "tty", command=(), launcher=()):
        log = tmp_path / f"bridge{len(started)}.log"
        started.append(Bridged(farm, device, path, flags, command, launcher, log))
        return started[-1]

    yield start
    for each in started:
        each.close()


@pytest.fixture(scope="session")
def soak():
    """Whether the reliability tests run at full length."""
    return "SOAK" in os.environ


@pytest.fixture
def make():
    """Makes things that are closed after the test: make(kind, *arguments)."""
    with ExitStack() as stack:
        def made(kind, *arguments):
            thing = kind(*arguments)
            stack.callback(thing.close)
            return thing
        yield made
