"""The `explore` marker. `wirefarm explore` does the search, and runs pytest on the one test."""
from __future__ import annotations

import os
import signal
import subprocess
import sys
import traceback
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pytest

from ._process import find_binary

SUMMARY = "explore(gives_up=(), **options): run the test under `wirefarm explore`"
GIVES_UP = (OSError, subprocess.CalledProcessError)
WRONG = 86


def flags_for(options: dict[str, Any]) -> Iterator[str]:
    """`kinds=["drop", "split"]` is --kinds drop,split, and `time=30` is --time 30s."""
    for name, given in options.items():
        values = list(given) if isinstance(given, (list, tuple, set)) else [given]
        if name in ("kinds", "fail_on"):
            values = [",".join(values)]
        for value in values:
            is_seconds = name in ("time", "timeout") and isinstance(value, (int, float))
            yield f"--{name.replace('_', '-')}={value}{'s' if is_seconds else ''}"


class ExploredTest(pytest.Item):
    """Stands for a test, none of whose fixtures then run in this process."""

    def __init__(self, *, test: pytest.Item, settings: dict[str, str], **keywords: Any) -> None:
        super().__init__(**keywords)
        self._test = test
        self._settings = settings
        self.own_markers.extend(test.own_markers)
        self.keywords.update(test.keywords)

    def runtest(self) -> None:
        options = dict(next(self._test.iter_markers("explore")).kwargs)
        options.pop("gives_up", None)
        command = [find_binary(self._settings["binary"]), "explore", "--wrong-exit", str(WRONG),
                   "--ignore-output", ".*", *self._farm_flags(),
                   *flags_for(options), "--", *self._pytest_command()]
        with subprocess.Popen(command, cwd=self.config.invocation_params.dir, text=True,
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                              stderr=subprocess.PIPE) as search:
            try:
                report, errors = search.communicate("{}")  # The fleet, if there is no file.
            except BaseException:
                search.send_signal(signal.SIGTERM)  # So that it ends its farms and runs.
                search.communicate()
                raise
        report = report.replace("repeat: wirefarm explore --fleet - ",
                                "repeat: echo {} | wirefarm explore --fleet - ")
        if search.returncode != 0:
            pytest.fail(report or errors, pytrace=False)
        print(report)

    def reportinfo(self) -> Any:
        return self._test.reportinfo()

    def _farm_flags(self) -> list[str]:
        seed = ["--seed", self._settings["seed"]] if self._settings["seed"].isdigit() else []
        if servers := self._settings["server"] or os.environ.get("WIREFARM_SERVER"):
            return ["--server", servers, *seed]
        return ["--fleet", self._settings["fleet"] or "-", *seed]

    def _pytest_command(self) -> Sequence[str]:
        config = self.config
        others = [word for word in config.invocation_params.args if word not in config.args]
        test = os.path.relpath(self._test.path, config.invocation_params.dir)
        return [sys.executable, "-m", "pytest", *others, f"{test}::{self.nodeid.split('::', 1)[1]}",
                "-o", "cache_dir={run-dir}/cache", "--basetemp={run-dir}/temp",
                *(["-n0"] if config.pluginmanager.hasplugin("xdist") else [])]


def end_as_a_gateway(item: pytest.Item, error: BaseException) -> tuple[int, str]:
    """The exit code and the standard error that give the test's failure its verdict."""
    marker = item.get_closest_marker("explore")
    gives_up = marker.kwargs.get("gives_up", ()) if marker else ()
    if isinstance(error, (AssertionError, pytest.fail.Exception)):
        return WRONG, " ".join(str(error).splitlines()[:1])
    if isinstance(error, (GIVES_UP, gives_up)):
        return 1, repr(error)
    frames = [frame for frame in traceback.extract_tb(error.__traceback__)
              if not {"_pytest", "pluggy"} & set(Path(frame.filename).parts)]
    return 1, "".join(["Traceback (most recent call last):\n", *traceback.format_list(frames),
                       *traceback.format_exception_only(type(error), error)])
