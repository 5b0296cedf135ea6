"""The examples in examples/links, run as their README says, but on free ports."""
import re
import subprocess
import sys

import pytest

from clients import address_of
from stubs import ROOT

EXAMPLES = ROOT / "examples/links"


@pytest.mark.parametrize("model, device", [("ip71x", "module"), ("pd601", "pd")])
def test_a_receiver_is_controlled_through_another_device(serve, model, device):
    fleet = (EXAMPLES / f"{model}.yaml").read_text()
    farm = serve(re.sub(r"127\.0\.0\.1:\d+", "127.0.0.1:0", fleet))
    port = address_of(farm.url(device, "udp"))[1]

    result = subprocess.run(
        [sys.executable, "-B", EXAMPLES / f"through_{model}.py", "--port", str(port),
         "VOL:?", "VOL:0-20", "CUR:1", "VOL:9"], capture_output=True, text=True, timeout=120)

    assert result.stdout.splitlines() == [
        "VOL:? -> VOL:-40", "VOL:0-20 -> OK", "CUR:1 -> OK"], result.stderr
    assert (result.returncode, result.stderr) == (1, "the receiver refused VOL:9\n")
    assert farm.get("amp", "volume") == -20
    assert farm.findings(device) == []
    heard = farm.journal(selector="amp", kinds=["frame"], direction="to_device")
    assert [frame["name"] for frame in heard] == ["VOL", "VOL", "VOL", "CUR", "VOL"]
