"""Follows the tutorials: runs their commands, makes their edits, and compares what is printed."""
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from clients import address_of
from harness import BINARY, environment
from stubs import ROOT


def without_stamps(text):
    """Journal lines begin with a sequence number and a time, which vary."""
    return [re.sub(r"^ *\d+ +\d+\.\d{6} ", "", line).split() for line in text.splitlines()]


def edit(path, diff):
    old, new = ("".join(line[1:] for line in diff.splitlines(True) if line[0] in " " + sign)
                for sign in "-+")
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_the_tutorial_finds_the_bug_and_its_fix_cures_it(serve, tmp_path):
    example = shutil.copytree(ROOT / "examples/tutorial", tmp_path / "tutorial")
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    assert "wirefarm serve fleet.yaml --ephemeral --pty-dir pty" in blocks[0][1]
    farm = serve(example / "fleet.yaml", "--pty-dir", example / "pty")

    volumes = []
    for language, block in blocks[1:]:
        if language == "diff":
            edit(example / "gateway.py", block)
        for command, expected in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
            program, *arguments = shlex.split(command)
            if program == "python3":
                subprocess.run([sys.executable, *arguments], cwd=example, check=True, timeout=60)
                volumes.append(farm.get("amp", "volume"))
            elif arguments[0] == "explore":
                # A count of runs takes the place of the time, which a busy host would use up.
                budget = [] if "--runs" in arguments else [
                    "--runs", 9, "--kinds", "drop,disconnect,corrupt"]
                printed = farm.cli("explore", *budget, *arguments[1:], cwd=example,
                                   env={"PATH": f"{Path(sys.executable).parent}:{os.defpath}"},
                                   code=int("problems found" in expected)).stdout
                shown = ".*".join(map(re.escape, expected.replace("...\n", "...").split("...")))
                pattern = shown.replace(r"runs\)", r"runs?\)")
                assert re.fullmatch(pattern, printed, re.DOTALL), printed
            else:
                printed = farm.cli(*arguments).stdout
                assert without_stamps(printed) == without_stamps(expected), command
    assert volumes == [-37, -36]


def test_the_first_model_answers_as_its_manual_says(serve, tmp_path):
    page = (ROOT / "docs/first-model.md").read_text()
    blocks = re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL)
    assert "wirefarm serve bath.yaml --ephemeral --clock manual" in blocks[1][1]
    fleet = tmp_path / "bath.yaml"
    fleet.write_text(blocks[0][1].replace(":7600", ":0"))
    farm = serve(fleet, "--clock", "manual")

    # One shell runs it all, since the connection has to outlast each change of the model.
    script, expected = [f'wirefarm() {{ {shlex.quote(str(BINARY))} "$@"; }}'], []
    for language, block in blocks[2:]:
        if language == "diff":
            edit(fleet, block)
            continue
        script.append(f"printf %s {shlex.quote(fleet.read_text())} >bath.yaml")
        for line in block.splitlines():
            (script if line.startswith("$ ") else expected).append(line.removeprefix("$ "))
    port = address_of(farm.url("bath", "tcp"))[1]
    done = subprocess.run(["bash", "-ec", "\n".join(script).replace("/7600", f"/{port}")],
                          cwd=tmp_path, env=environment(WIREFARM_SERVER=farm.address),
                          capture_output=True, text=True, timeout=60)
    assert (done.stdout.splitlines(), done.returncode) == (expected, 0), done.stderr
    assert farm.findings() == []
