"""The docs' links lead somewhere, and their examples work."""
import json
import re
import shlex
import subprocess
import sys

from clients import address_of
from harness import BINARY, environment, wirefarm
from stubs import ROOT

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*/README.md")]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    links = [(page, path, anchor) for page in PAGES for path, anchor in
             re.findall(r"\]\(([^):#\s]*)(?:#([^)]*))?\)", page.read_text())]
    assert len(links) > 50
    for page, path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), f"{page}: {path}"
        assert not anchor or anchor in anchors(target), f"{page}: {path}#{anchor}"


def test_the_faults_page_names_the_own_faults_of_every_model_and_bus():
    catalogue = json.loads(wirefarm("models", "--json").stdout)
    actual = {(folder, model["name"]): {fault["name"] for fault in model["faults"]}
              for folder, key in [("devices", "models"), ("buses", "bus_kinds")]
              for model in catalogue[key] if model["faults"] and model["origin"] == "built_in"}
    rows = re.findall(r"^\| \[.*\]\((\w+)/(\w+)\.md.*?\) (.*)",
                      (ROOT / "docs/faults.md").read_text(), re.MULTILINE)
    assert {(folder, name): set(re.findall(r"`(\w+)`", cells))
            for folder, name, cells in rows} == actual


def test_the_fleet_page_example_is_valid():
    checked = wirefarm("check", "-", input=blocks("docs/fleet.md", "yaml")[0])
    assert checked.stdout == "ok: 12 devices, 1 bus, 1 link, 1 fault\n"


def test_the_readme_device_has_ten_lines_and_answers(serve):
    fleet = blocks("README.md", "yaml")[0]
    assert len(fleet.splitlines()) == 10
    heater = serve(fleet).connect("heater")
    assert [heater.ask(line) for line in (b"SP 22.5\r", b"SP 36\r", b"SP?\r")] == [
        b"OK\r", b"ERR\r", b"SP 22.5\r"]


def test_the_readme_exchange_prints_what_it_shows(serve):
    demo = (ROOT / "examples/demo.yaml").read_text()
    farm = serve(re.sub(r"(127\.0\.0\.1:|port: )\d+", r"\g<1>0", demo))
    port = address_of(farm.url("amp", "tcp"))[1]
    lines = blocks("README.md", "console")[0].splitlines()
    script = "\n".join(line[2:] for line in lines if line.startswith("$ "))
    script = script.replace("/7000", f"/{port}").replace("build/wirefarm", str(BINARY))
    printed = subprocess.run(["bash", "-ec", script], env=environment(WIREFARM_SERVER=farm.address),
                             capture_output=True, text=True, timeout=60, check=True).stdout
    assert printed.splitlines() == [line for line in lines if not line.startswith("$ ")]


def test_the_serial_page_example_prints_what_it_shows(serve, tmp_path):
    farm = serve({"devices": [{"name": "amp", "model": "sr"}]})
    command, shown = blocks("docs/serial-ports.md", "console")[0].splitlines()
    command = command.removeprefix("$ wirefarm").replace("/tmp", str(tmp_path))
    assert farm.cli(*shlex.split(command.replace("python3", sys.executable))).stdout == shown + "\n"
