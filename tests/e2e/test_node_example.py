"""examples/node, which knows only the .proto files."""
import subprocess

from harness import environment
from stubs import ROOT


def test_the_example_sees_a_reply_lost_retries_and_cleans_up(serve):
    token = {"WIREFARM_TOKEN": "secret"}
    farm = serve(env=token)
    result = subprocess.run(["node", ROOT / "examples/node/amp.mjs"], capture_output=True,
                            text=True, timeout=120,
                            env=environment(WIREFARM_SERVER=farm.address, **token))
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout == "lost: @VOL:-20\nretried: @VOL:-20\n"
    assert "node-amp" not in farm.cli("ls", env=token).stdout
