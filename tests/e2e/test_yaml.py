"""YAML that must load as it is written, and quotes that were left open."""
import json

import pytest

from harness import wirefarm

AMP = "devices:\n  - name: amp\n    model: sr\n"
LABELS = AMP + "    labels:\n"


@pytest.fixture
def check(tmp_path):
    def run(content, *flags, code=0):
        (tmp_path / "f.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return wirefarm("check", "f.yaml", *flags, code=code, cwd=tmp_path)
    return run


@pytest.mark.parametrize("content, room", [
    (LABELS + '      room: "a long\n        name"', "a long name"),
    (LABELS + "      room: 'a long\nname'", "a long name"),
    (LABELS + '      room: "one\\\n        word"', "oneword"),
    (AMP + '    labels: {room: "a\n      b", rack: 1}', "a b"),
    (LABELS + "      room: >-\n        a\n        b\n", "a b"),
    (LABELS + r'      room: "\x41\u00e9\U0001F600\/\"\\\'"', "Aé\U0001F600/\"\\'"),
    (LABELS + r"      room: 'it''s \'", "it's \\"),
    (LABELS + '      room: "a\u2028b\u2029\U0010FF41"', "a\u2028b\u2029\U0010FF41"),
    (LABELS + "      room: !!str null", "null"),
    (LABELS + "      room:\tlab\t# a tab\n\t\n\t# another\n", "lab"),
    (LABELS + "      room:\n       \tlab", "lab"),
    (LABELS + "      room: lab\n    endpoints:\n      -\tpty\n      -\ttcp", "lab"),
    ("\t\n" + LABELS + "      room: >-\n        -\n        a\n\t\n", "- a"),
    (AMP + "    labels: {room: ::1, rack: a:b}", "::1"),
    (AMP + "    labels: {room: 'lab'}\n    endpoints: [tcp://127.0.0.1:0]", "lab"),
    ("devices: [{name: amp, model: sr, labels: {room: lab}, endpoints:}]", "lab"),
    (LABELS + "      rack: &küche.1 lab\n      room: *küche.1", "lab"),
    (LABELS + "      rack: &a:b lab\n      room: *a:b", "lab"),
    (LABELS + "      room: R&D:lab", "R&D:lab"),
    ("...\n" + AMP + "    labels: {room: !!str}", ""),
    ("%YAML 1.2\n%OTHER x\n---\n" + LABELS + "      room: lab\n...\n---\n", "lab"),
    ('\t{\n\t"devices":[{"name":"amp",\n\t\t"model":"sr","labels":{"room":"lab"}}]\n}', "lab"),
    (("# Küche\x0c\n" + LABELS + "      room: lab\n\x1a").encode("latin-1"), "lab"),
    *(((mark + LABELS + "      room: é\U0001F600").encode(encoding), "é\U0001F600")
      for encoding in ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
      for mark in ("", "\ufeff")),
], ids=lambda _: "")
def test_value_loads_as_it_was_written(check, content, room):
    result = check(content, "--json", "--strict")
    assert json.loads(result.stdout)["devices"][0]["labels"]["room"] == room


@pytest.mark.parametrize("quote", "\"'")
@pytest.mark.parametrize("content, line", [
    (LABELS + '      room: "lab\n  - {name: b, model: sr}\n', 5),
    (LABELS + '      room: "lab', 5),
    (LABELS + '      room: "lab\n---\n', 5),
    (LABELS + '      room: "lab\n  - {name: "b", model: sr}\n', 5),
    (LABELS + '      room: "lab\n  - name: b\n    labels:\n      rack: 19"\n', 5),
    (LABELS + '      room: "lab\n      rack: 19"\n', 5),
    (LABELS + '      room: "lab\n      rack: "#3"\n', 5),
    (LABELS + '      room: "lab\n      # The rack is 19"\n', 5),
    (LABELS + '      room: "lab\n      path: C:\\data\n', 5),
    (AMP + '    endpoints:\n    - "pty\n    - tcp"\n', 5),
    ('devices:\n  - {model: sr, name: "a}\n  - {model: sr, name: b"}\n', 2),
    ('{"devices": [\n  {"name": "amp,\n   "model": "sr"}]}', 2),
])
def test_open_quote_is_refused_at_its_line(check, content, line, quote):
    complaint = check(content.replace('"', quote), code=1).stderr
    assert complaint.startswith(f"wirefarm: f.yaml:{line}: the quote that opens here is not closed")


@pytest.mark.parametrize("labels, warning", [
    ('{room: "lab,\n             rack: 19"}', "the quote that opens here takes in all up to"),
    ("{room: !lab }", "'!lab' is a YAML tag"),
])
def test_valid_yaml_that_loses_something_gets_a_warning(check, labels, warning):
    content = f"{AMP}    labels: {labels}\n"
    assert check(content).stderr.startswith(f"wirefarm: warning: f.yaml:4: {warning}")
    assert check(content, "--strict", code=1).stderr.startswith(f"wirefarm: f.yaml:4: {warning}")


@pytest.mark.parametrize("value, cause", [
    ("@VOL", "put it in quotes"),
    ("*VOL*", "put it in quotes"),
    ("[a, b\n", "after the bracket on line 5"),
])
def test_syntax_error_says_what_to_do(check, value, cause):
    assert cause in check(f"{LABELS}      room: {value}", code=1).stderr
