"""Follows docs/tutorial.md: runs its commands, makes its edit, and compares what is printed."""
import re
import shlex
import shutil
import subprocess
import sys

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
            else:
                printed = farm.cli(*arguments).stdout
                assert without_stamps(printed) == without_stamps(expected), command
    assert volumes == [-37, -36, -37]
