"""What is different in a command that `wirefarm explore` runs."""
import json
import os
from collections.abc import Sequence
from functools import cache

from google.protobuf import json_format

from . import api
from ._servers import Error, Server

VARIABLE = "WIREFARM_EXPLORE"


def is_explored() -> bool:
    return VARIABLE in os.environ


@cache
def _pending() -> list[api.Fault]:
    return [json_format.ParseDict(fault, api.Fault())
            for fault in json.loads(os.environ.get(VARIABLE, "[]"))]


def add_pending_faults(servers: Sequence[Server]) -> None:
    """Adds those of this run's faults that were waiting for their devices to be made."""
    if servers[0].address != os.environ.get("WIREFARM_SERVER"):
        return
    for fault in _pending().copy():
        try:
            servers[0].call(api.AddFaultRequest(fault=fault))
            _pending().remove(fault)
        except Error:
            continue  # Not yet. One that never strikes is reported as that.
