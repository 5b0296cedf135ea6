"""`wirefarm import` on pyvisa-sim files. The answers follow from its documentation and source."""
import re
import textwrap

import pytest
import pyvisa
import yaml

from clients import address_of, path_of
from described import TCP, failures
from harness import wirefarm
from stubs import ROOT


def file_of(device):
    """The device's own keys begin on line 4."""
    body = textwrap.indent(textwrap.dedent(device).lstrip("\n"), "    ")
    return f'spec: "1.1"\ndevices:\n  box:\n{body}'


def imported(text, *flags):
    """The models, and the notes by their lines."""
    done = wirefarm("import", "-", *flags, input=text)
    wirefarm("check", "--strict", "-", input=done.stdout)
    notes = [line.removeprefix("wirefarm: warning: ") for line in done.stderr.splitlines()]
    assert all(f"# {note}\n" in done.stdout for note in notes)
    fleet = yaml.safe_load(done.stdout)
    assert list(fleet) == ["models"]
    return fleet["models"], {int(note.split(":")[1]): note for note in notes}


@pytest.fixture
def bench(serve):
    manager = pyvisa.ResourceManager("@py")
    farms = []

    def start(device, notes=()):
        models, noted = imported(file_of(device))
        assert sorted(noted) == list(notes), noted
        farm = serve({"models": models,
                      "devices": [{"name": "d", "model": "box", "endpoints": [TCP]}]})
        farms.append(farm)
        return farm, manager.open_resource(
            "TCPIP::{}::{}::SOCKET".format(*address_of(farm.url("d"))),
            read_termination="\n", write_termination="\n", timeout=20000)

    yield start
    manager.close()
    assert not any(failures(farm) for farm in farms)


def converse(instrument, *steps):
    """A step without an answer must get none, or the next step would read it."""
    for step in steps:
        if isinstance(step, str):
            instrument.write(step)
        else:
            assert (step[0], instrument.query(step[0])) == step


def test_the_example_of_the_manual_on_a_serial_port(serve, tmp_path):
    given, shown = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/import.md").read_text(), re.S)[1:]
    (tmp_path / "bench.yaml").write_text(given)
    wirefarm("import", "bench.yaml", "-o", "models.yaml", "--strict", cwd=tmp_path)
    assert (tmp_path / "models.yaml").read_text() == shown
    farm = serve(re.sub(r"# (devices:|  - )", r"\1", shown).replace(":5025", ":0"))
    with pyvisa.ResourceManager("@py").open_resource(
            f"ASRL{path_of(farm.url('bench', 'pty'))}::INSTR", read_termination="\n",
            write_termination="\r\n", timeout=20000) as supply:
        converse(supply, ("*IDN?", "Acme,PS-1"), ("VOLT?", "5.00"), ("VOLT 12.50", "OK"),
                 ("VOLT 31.00", "RANGE"), ("VOLT x", "ERROR"), ("VOLT?", "12.50"))
    assert farm.get("bench", "volts") == 12.5


def test_dialogues_are_text_as_it_was_typed(bench):
    _, box = bench(r"""
        error: ERROR
        dialogues:
          - {q: "  A?  ", r: "  007 "}
          - {q: B?, r: 1.50}
          - {q: on, r: null}
          - {q: "J {x}?", r: '{"a": {}} }{0x41}'}
          - {q: QUIET}
          - {q: HUSH, r: null_response}
          - {q: EMPTY, r: ""}
          - {q: TWO, r: 'a\nb'}
          - {q: TWICE, r: first}
          - {q: TWICE, r: second}
          - {q: "X;Y", r: never}
          - {q: RAW, r: "<BYTES(ff 00)BYTES(\xfe)µ>"}
          - {q: LONG, r: %s}
        """ % ("x" * 5000), notes=[14, 16])
    converse(box, ("A?", "007"), ("B?", "1.50"), ("on", "null"), ("J {x}?", '{"a": {}} }{0x41}'),
             "QUIET", "HUSH", ("EMPTY", ""), ("TWICE", "second"), ("a?", "ERROR"),
             ("LONG", "x" * 5000), "TWO", "A?;QUIET; B?;B?")
    assert [box.read() for _ in range(5)] == ["a", "b", "007", "ERROR", "1.50"]
    box.write("RAW")
    assert box.read_raw() == b"<\xff\x00\xfe\xc2\xb5>\n"


def test_properties_keep_their_types_and_specs(bench):
    _, box = bench("""
        error: ERROR
        delimiter: ""
        properties:
          text: {default: 1.50, getter: {q: T?, r: "{{{}}}"}, setter: {q: "T={}"}}
          float: {default: 5, getter: {q: F?, r: "F {}"}, setter: {q: "F {}", e: BAD},
                  specs: {type: float}}
          whole: {default: 1, getter: {q: W?, r: "{:03d}"}, setter: {q: "W {:.1f}", r: OK},
                  specs: {type: int, max: 9}}
          gain: {default: 1, getter: {q: G?, r: "{}"}, setter: {q: "G {:d}", r: OK, e: BAD},
                 specs: {type: int, valid: [1, 10, 100]}}
          range: {default: 0.1, getter: {q: R?, r: "{:+.2E}"}, setter: {q: "R {}"},
                  specs: {type: float, valid: [0.1, 1]}}
          mode: {default: AC, getter: {q: M?, r: "{:s}"}, setter: {q: "M {:s}"},
                 specs: {type: str, valid: [AC, DC]}}
          rest: {getter: {q: REST?, r: "{}"}, setter: {q: "M {}", r: OTHER}}
          unit: {default: mV, getter: {q: U?, r: "{}"}, setter: {q: "U {}"},
                 specs: {type: str, valid: [mV, MV]}}
          mask: {default: 0, getter: {q: X?, r: "{}"}, setter: {q: "X {_},{:#x}"}}
          loose: {default: low, getter: {q: L?, r: "{}"}, setter: {q: "L {:f}"}}
          reset: {setter: {q: "*RST", r: DONE}}
        """)
    converse(box, ("T?", "{1.50}"), "T=a;b", ("T?", "{a;b}"), "T=", ("T?", "{}"),
             ("F?", "F 5.0"), ("F x", "BAD"), ("W 2.7", "OK"), ("W 10.0", "ERROR"), ("W?", "002"),
             ("G 10", "OK"), ("G 11", "BAD"), ("G 1.5", "ERROR"), ("G?", "10"),
             ("R 0.5", "ERROR"), ("R?", "+1.00E-01"), "R 1e0", ("R?", "+1.00E+00"),
             "M DC", ("M ac", "OTHER"), ("M?", "DC"), ("REST?", "ac"),
             "U MV", ("U mv", "ERROR"), ("U?", "MV"), "X any,0x1f", ("X?", "31"),
             ("L?", "low"), "L 2.00", ("L?", "2.0"), ("*RST", "DONE"))
    for number in [0.0, 100.0, -0.25, 0.1 + 0.2, 1e-4, 1e-5, 1.5e-7, 1e15, 1e16, 123456.789]:
        converse(box, f"F {number:.17e}", ("F?", f"F {number}"))


def test_errors_go_to_registers_and_queues(bench):
    _, box = bench("""
        error:
          response: {command_error: null_response}
          status_register:
            - q: "*ESR?"
              command_error: 32
              query_error: 4
          error_queue: [{q: ERR?, default: "0,None", command_error: "-100,{Command}"}]
        properties:
          gain: {default: 1, setter: {q: "G {}"}, specs: {type: int, valid: [1, 10]}}
          level: {default: 1, setter: {q: "L {}", e: OWN}, specs: {type: int, max: 5}}
        """, notes=[9])
    converse(box, ("L 6", "OWN"), ("*ESR?", "0"), ("ERR?", "0,None"), "WHAT", ("*ESR?", "32"),
             ("*ESR?", "0"), "G 2", ("*ESR?;*ESR?", "32"))
    assert box.read() == "0"
    converse(box, ("ERR?", "-100,{Command}"), ("ERR?", "-100,{Command}"), ("ERR?", "0,None"))


def test_channels_by_name_and_by_selection(bench):
    farm, box = bench("""
        error: ERROR
        properties:
          selected_channel: {default: A, setter: {q: "SEL {}"}}
        channels:
          out:
            ids: [1, 2]
            dialogues: [{q: "PING{ch_id}", r: PONG}]
            properties:
              volts: {default: 1, getter: {q: "V{ch_id}?", r: "{:.1f}"},
                      setter: {q: "V{ch_id} {:.1f}"}, specs: {type: float, max: 6}}
          in:
            ids: [A, B]
            can_select: False
            properties:
              name: {default: none, getter: {q: N?, r: "{}"}, setter: {q: "N {}"}}
        """)
    converse(box, ("PING2", "PONG"), ("PING3", "ERROR"), "V2 2.5", ("V1 7.0", "ERROR"),
             ("V1?", "1.0"), ("V2?", "2.5"), "N left", "SEL B", ("N?", "none"), "SEL C",
             ("N?", "ERROR"), "SEL A", ("N?", "left"))
    assert farm.get("d", "out.2.volts") == 2.5


def test_text_beyond_ascii_stays_readable():
    models, _ = imported(file_of('dialogues: [{q: T?, r: "{20 °C}"}]'))
    assert models[0]["rules"] == [{"request": "T?", "reply": "{{20 °C}}"}]


def test_random_responses(bench):
    _, box = bench("""
        dialogues: [{q: READ?, r: "{RANDOM(-2, 4.5, 1000):+.3f}V"}]
        properties: {t: {getter: {q: T?, r: "{RANDOM(20, 21, 1):.1f}"}}}
        """)
    parts = box.query("READ?").split(", ")
    assert len(parts) == 1000 and all(re.fullmatch(r"[-+]\d\.\d{3}V", part) for part in parts)
    numbers = sorted(float(part[:-1]) for part in parts)
    assert -2 <= numbers[0] < -1.5 and 4 < numbers[-1] <= 4.5
    assert 20 <= float(box.query("T?")) <= 21


def test_names_become_ours_and_stay_apart():
    text = """
        devices:
          zeta 1: {properties: {a b: {}, A-B: {}, 2nd: {}, phone_number: {}, "µ": {}, a_b_2: {}}}
          Zeta_1: {}
          sr: {}
          "007": {}
        """
    models, notes = imported(text)
    assert [model["name"] for model in models] == ["zeta-1", "Zeta_1-2", "sr-2", "model-007"]
    assert [spec["name"] for spec in models[0]["properties"]] == [
        "a_b", "A-B_2", "property_2nd", "phone_number_2", "property", "a_b_2_2"]
    assert not notes
    assert imported(text, "--name", "lab")[0][2]["name"] == "lab-sr"
    assert imported(file_of("{}"), "--name", "lab")[0][0]["name"] == "lab"


def test_what_is_left_out_is_named_with_its_line():
    text = file_of("""
        bases: [{device: other}]
        dialogs: []
        dialogues:
          - {r: lost}
          - {q: A, r: [1, 2]}
        properties:
          twice: {default: 1}
          twice: {default: 2}
          pair: {getter: {q: P?, r: "{}"}, setter: {q: "P {},{}"}}
          share: {getter: {q: S?, r: "{:,.1f}"}}
          open: {getter: {q: O?, r: "{"}}
          high: {default: 9, specs: {type: int, max: 5}}
          hidden: {getter: {q: A, r: "{}"}}
        channels:
          none: {can_select: False}
        """)
    models, notes = imported(text)
    words = {4: "bases", 5: "dialogs", 7: "no q", 8: "one value", 10: "twice", 12: "2 values",
             13: ",.1f", 14: "braces", 15: "default", 16: ":8 answers", 18: "selected_channel"}
    assert sorted(notes) == sorted(words)
    assert all(word in notes[line] for line, word in words.items()), notes
    assert models[0]["properties"][0]["initial"] == "2"
    assert wirefarm("import", "-", "--strict", input=text, code=1).stdout == ""


def test_resources_choose_the_eom_and_may_be_in_other_files(tmp_path):
    (tmp_path / "other.yaml").write_text(file_of("channels: {c: {properties: {p: {}}}}"))
    (tmp_path / "main.yaml").write_text(file_of(r"""
        eom:
          GPIB INSTR: {q: "\n", r: "\n"}
          TCPIP SOCKET: {q: '\r', r: '\r\n'}
        """) + textwrap.dedent("""\
        resources:
          GPIB0::1::INSTR: {device: box}
          TCPIP0::localhost::1::SOCKET: {device: box}
          ASRL1: {device: box, filename: other.yaml, channel_ids: {c: [7]}}
          ASRL2: {device: box, filename: default.yaml, bundled: true}
          ASRL3: {device: box, filename: gone.yaml}
          ASRL4: {device: nothing}
        """))
    done = wirefarm("import", tmp_path / "main.yaml")
    own, other = yaml.safe_load(done.stdout)["models"]
    assert (own["framing"]["end"], own["reply_framing"]["end"]) == ("\r", "\r\n")
    assert (other["name"], other["properties"][0]["name"]) == ("box-2", "c.7.p")
    assert sorted(map(int, re.findall(r"main.yaml:(\d+): ", done.stderr))) == [5, 11, 12, 13]


@pytest.mark.parametrize("text, flags, reason", [
    ("", [], "not a pyvisa-sim file"),
    ("devices: [{name: amp, model: sr}]", [], "not a pyvisa-sim file"),
    ("spec: '1.0'\ndevices: {a: 'b}", [], ":2: the quote"),
    (file_of("{}"), ["--name", "sr"], "built-in"),
    (file_of("{}"), ["--name", "a b"], "'a b'"),
    (file_of(f"channels: {{c: {{ids: {list(range(2000))}, properties: {{p: {{}}}}}}}}"), [],
     ":3: 'box': the limit is 1024 properties"),
], ids=range(6))
def test_a_refusal_names_its_cause_and_writes_nothing(text, flags, reason, tmp_path):
    done = wirefarm("import", "-", "-o", tmp_path / "out.yaml", *flags, input=text, code=1)
    assert reason in done.stderr and not (tmp_path / "out.yaml").exists()


def test_the_output_never_replaces_the_input(tmp_path):
    path = tmp_path / "bench.yaml"
    path.write_text(file_of("{}"))
    wirefarm("import", path, "-o", path, code=2)
    assert path.read_text() == file_of("{}")
