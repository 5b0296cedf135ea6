"""The `farm` fixture: one farm for the session, put back as it was after each test."""
from __future__ import annotations

import os
import sys
import uuid
from collections.abc import Generator, Iterator
from typing import Any

import pytest

from . import Error, Farm, api
from ._explored_test import SUMMARY, ExploredTest, end_as_a_gateway
from ._exploring import is_explored
from ._report import MODELS_FAULT, SCRIPT_FAILED, format_finding
from ._servers import unless_older

SETTINGS = {
    "server": "join these servers instead of starting one (default: WIREFARM_SERVER)",
    "fleet": "the fleet file of the farm that is started",
    "binary": "the wirefarm program (default: WIREFARM_BINARY, or the one on PATH)",
    "seed": "the seed of random decisions: a number, or random",
    "clock": "real, manual, or a rate",
}
STRICT = "fail a test on a warning, such as that of a misspelt command"
FARM = pytest.StashKey[Farm]()
ENDING = pytest.StashKey[tuple[int, str]]()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("wirefarm")
    for name, summary in SETTINGS.items():
        group.addoption(f"--wirefarm-{name}", metavar=name.upper(), help=summary)
        parser.addini(f"wirefarm_{name}", summary)
    group.addoption("--wirefarm-strict", action="store_true", help=STRICT)
    parser.addini("wirefarm_strict", STRICT, type="bool")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", SUMMARY)
    if config.getoption("wirefarm_strict") or config.getini("wirefarm_strict"):
        config.addinivalue_line("filterwarnings", "error::wirefarm.FarmWarning")


def _setting(config: pytest.Config, name: str) -> str:
    """A path in the ini file is relative to that file."""
    given, written = config.getoption(f"wirefarm_{name}"), config.getini(f"wirefarm_{name}")
    is_path = name == "fleet" or (name == "binary" and "/" in written)
    if written and is_path and config.inipath:
        written = config.inipath.parent / written
    return str(given or written)


def _open(config: pytest.Config) -> Farm:
    binary = _setting(config, "binary")
    servers = _setting(config, "server") or os.environ.get("WIREFARM_SERVER")
    if not servers:
        return Farm.start(_setting(config, "fleet") or None, binary=binary)
    if int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1")) > 1:
        raise Error("parallel workers would reset a joined farm under each other")
    return Farm(servers, binary=binary)


def _parsed(config: pytest.Config, name: str, words: dict[str, Any], number: Any) -> Any:
    text = _setting(config, name)
    try:
        return words[text] if text in words else number(text)
    except ValueError:
        raise Error(f"wirefarm-{name} is {text!r}, but should be {SETTINGS[name]}") from None


class _Baseline:
    """The farm as the session found it, and as each test should."""

    def __init__(self, farm: Farm, config: pytest.Config) -> None:
        self.farm = farm
        self.found = farm.call(api.GetServerRequest())[0]
        self.seed = _parsed(config, "seed", {"": self.found.seed, "random": uuid.uuid4().time_low},
                            int)
        self.rate = _parsed(config, "clock", {"": self.found.clock.rate, "real": 1, "manual": 0},
                            float)
        self.snapshot = f"pytest-{uuid.uuid4().hex[:12]}"
        farm.call(api.SaveSnapshotRequest(name=self.snapshot))

    def restore(self, seed: int, rate: float) -> None:
        self.farm.bridges.close()
        self.farm.call(api.RemoveFaultsRequest(all=True))  # One may be holding an endpoint down.
        with unless_older():
            self.farm.call(api.RemoveRulesRequest(all=True))  # One may store something at power-on.
        self.farm.call(api.RestoreSnapshotRequest(name=self.snapshot))
        self.farm.set_clock(rate)
        self.farm.reset(seed=seed)


@pytest.fixture(scope="session")
def _wirefarm_baseline(pytestconfig: pytest.Config) -> Iterator[_Baseline]:
    try:
        farm = _open(pytestconfig)
    except Error as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    with farm:
        baseline = _Baseline(farm, pytestconfig)
        yield baseline
        baseline.restore(baseline.found.seed, baseline.found.clock.rate)
        farm.call(api.DeleteSnapshotRequest(name=baseline.snapshot))


@pytest.fixture
def farm(request: pytest.FixtureRequest) -> Iterator[Farm]:
    """A wirefarm.Farm with nothing left over from earlier tests."""
    if is_explored():  # The search has prepared the farm, and will look at it afterwards.
        with Farm(binary=_setting(request.config, "binary")) as joined:
            yield joined
        return
    baseline = request.getfixturevalue("_wirefarm_baseline")
    baseline.restore(baseline.seed, baseline.rate)
    request.node.stash[FARM] = baseline.farm
    yield baseline.farm
    baseline.farm.end_handlers()


@pytest.hookimpl(trylast=True)  # type: ignore[misc]
def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    settings = {name: _setting(config, name) for name in SETTINGS}
    for index, item in enumerate(items):
        if item.parent and item.get_closest_marker("explore") and not is_explored():
            items[index] = ExploredTest.from_parent(item.parent, name=item.name, test=item,
                                                    settings=settings)


def pytest_exception_interact(node: Any, call: pytest.CallInfo[Any]) -> None:
    if is_explored() and call.excinfo and ENDING not in node.config.stash:
        node.config.stash[ENDING] = end_as_a_gateway(node, call.excinfo.value)


@pytest.hookimpl(hookwrapper=True)  # type: ignore[misc]
def pytest_cmdline_main(config: pytest.Config) -> Generator[None, Any, None]:
    outcome = yield
    if ENDING in config.stash:
        code, errors = config.stash[ENDING]
        print(errors, file=sys.stderr)
        outcome.force_result(code)


@pytest.hookimpl(trylast=True)  # type: ignore[misc]
def pytest_runtest_call(item: pytest.Item) -> None:
    """Runs after a test that has passed, which proves nothing if its devices were broken."""
    findings = item.stash[FARM].findings() if FARM in item.stash else []
    if failures := [format_finding(each) for each in findings if each.code == SCRIPT_FAILED]:
        pytest.fail("\n  ".join([f"{MODELS_FAULT}:", *failures]), pytrace=False)


@pytest.hookimpl(hookwrapper=True)  # type: ignore[misc]
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    # By the last test's teardown the farm has gone.
    if not report.failed or report.when == "teardown" or FARM not in item.stash:
        return
    try:
        text = item.stash[FARM].report()
    except Error as error:
        text = f"the farm does not answer: {error}"
    report.sections.append(("wirefarm", text))
