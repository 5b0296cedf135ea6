"""Importing recordings, and running the models that come of them."""
import json

import yaml

from described import TCP
from harness import wirefarm

TO, FROM = "to_device", "from_device"


def json_lines(entries):
    return "".join(json.dumps({"time": time, "direction": direction, "hex": data.hex(" ")}) + "\n"
                   for time, direction, data in entries)


def polled(exchanges):
    """Entries for (request, reply) pairs, a quarter of a second apart. An empty reply is none."""
    return [(index / 4, direction, data) for index, exchange in enumerate(exchanges)
            for direction, data in zip((TO, FROM), exchange) if data]


def imported(recording, *flags):
    """The model, and what was said about it. The recording is text, or entries."""
    text = recording if isinstance(recording, str) else json_lines(recording)
    done = wirefarm("import", "-", "--name", "copy", *flags, input=text)
    [model] = yaml.safe_load(done.stdout)["models"]
    return model, done.stderr


def rules_of(model):
    """Without the names of requests."""
    return [{key: value for key, value in rule.items() if key != "name" or "request" not in rule}
            for rule in model["rules"]]


def fleet_of(model, endpoint=TCP, **more):
    return {"models": [model],
            "devices": [{"name": "copy", "model": "copy", "endpoints": [endpoint], **more}]}


def expect(client, exchanges):
    for request, reply in exchanges:
        client.send(request)
        assert client.read(len(reply)) == reply, request
