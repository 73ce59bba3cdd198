"""HepMC and Les Houches files, whole and damaged."""

import gzip
import io
import sys

import awkward as ak
import numpy as np
import pyhepmc
import pytest

import optimaljets as oj
from optimaljets._cli import main
from optimaljets._readers.text import lines

EVENTS = [(101, 10, 2.5), (105, 20, -2.5), (109, 30, 2.5)]


def hepmc(version, events=None):
    if events is None:
        events, run = [], pyhepmc.GenRunInfo()
        run.weight_names = ["nominal"]
        for number, energy, weight in EVENTS:
            event, vertex = pyhepmc.GenEvent(), pyhepmc.GenVertex()
            event.run_info, event.event_number, event.weights = run, number, [weight]
            for sign in (1, -1):
                p, e = sign * energy / 2, energy / 2
                vertex.add_particle_in(pyhepmc.GenParticle((0, 0, p, e), 11 * sign, 4))
                vertex.add_particle_out(pyhepmc.GenParticle((p, 0, 0, e), 22, 1))
            vertex.add_particle_out(pyhepmc.GenParticle((0, 1, 0, 1), -16, 1))
            event.add_vertex(vertex)
            events.append(event)
    stream = io.BytesIO()
    with pyhepmc.open(stream, "w", format=version, precision=3) as file:
        for event in events:
            file.write(event)
    return stream.getvalue().decode().rstrip() + "\n"


def lhe():
    text = '<LesHouchesEvents version="3.0">\n<header>\npt < 3 & <event>\n</header>\n'
    text += "<init>\n11 -11 5 5 0 0 0 0 3 1\n1 0 1 1\n</init>\n"
    for _, energy, weight in EVENTS:
        e = energy / 2
        text += f"<event npLO=' 2 '>\n4 1 {weight} 91 0.007 0.1\n"
        text += f"23 2 0 0 0 0 0 0 0 {energy} {energy} 0 9\n"
        text += "".join(f"22 1 1 1 0 0 {p:.3e} 0 0 {e} 0 0 9\n" for p in (e, -e))
        text += "-16 1 1 1 0 0 0 1 0 1 0 0 9\n"
        text += "#pdf 1 2\n<weights>\n1 2 3\n</weights>\n</event>\n"
    return text + "</LesHouchesEvents>\n"


TEXTS = {"hepmc2": hepmc("hepmc2"), "hepmc3": hepmc("hepmc3"), "lhe": lhe()}


@pytest.fixture(params=TEXTS)
def text(request):
    return TEXTS[request.param]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "events"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return oj.read_particles(path, identity=True, **options)

    return read


def assert_right(events, copies=1):
    assert events.particles.px.tolist() == [[5, -5], [10, -10], [15, -15]] * copies
    assert events.weight.tolist() == [2.5, -2.5, 2.5] * copies
    if "event" in events.fields:
        assert events.event.tolist() == [101, 105, 109] * copies


ORDINARY = {
    "as written": str,
    "log": lambda t: "Events: 3\nP 1\nE 2\n" * 500 + t + "E N D\njob finished",
    "blank lines": lambda t: t.replace("\n", "\n \n"),
    "CR": lambda t: t.replace("\n", "\r"),
    "CRLF": lambda t: t.replace("\n", "\r\n"),
    "tabs": lambda t: t.replace(" ", "\t"),
    "indented": lambda t: t.replace("\n", "\n \t"),
    "UTF-16": lambda t: t.encode("utf-16"),
    "BOM": lambda t: t.encode("utf-8-sig"),
    "Fortran": lambda t: t.replace("e+0", "D+0"),
    "long line": lambda t: gzip.compress(
        t.replace("\nW nom", "\nA note " + "x" * 300_000 + "\nW nom").encode()
    ),
}


@pytest.mark.parametrize("change", ORDINARY)
def test_ordinary_files(read, text, change):
    assert_right(read(ORDINARY[change](text)))


def test_joined_files(read, text):
    assert_right(read(text + text), copies=2)


def test_missing_footer_is_a_warning(read, text):
    unclosed = text[: text.rstrip().rindex("\n") + 1]
    with pytest.warns(UserWarning, match="footer .* All 3 events"):
        assert_right(read(unclosed))
    with pytest.warns(UserWarning, match="footer"):
        assert_right(read(unclosed + text), copies=2)


@pytest.mark.filterwarnings("ignore:.*footer")
def test_no_lost_line_changes_the_particles(read, text):
    rows, refused = text.splitlines(keepends=True), 0
    for lost in range(len(rows)):
        try:
            events = read("".join(rows[:lost] + rows[lost + 1 :]))
        except ValueError:
            refused += 1
        except UserWarning as warning:
            assert "lack the weights" in str(warning)  # noqa: PT017
            refused += 1
        else:
            assert_right(events)
    assert refused >= 3 * 7


@pytest.mark.filterwarnings("ignore:.*footer")
@pytest.mark.slow
@pytest.mark.parametrize("follows", [False, True])
def test_no_cut_gives_part_of_an_event(read, text, follows):
    whole = read(text).tolist()
    for cut in range(len(text) - 400, len(text), 3):
        try:
            events = read(text[:cut] + text * follows).tolist()
        except ValueError as error:
            assert "is damaged" in str(error)  # noqa: PT017
        else:
            assert events in [whole[:n] + whole * follows for n in (1, 2, 3)]


def test_no_number_is_refused_with_its_place(read, text):
    line = text[: text.index("-1.000e+01 0")].count("\n") + 1
    with pytest.raises(ValueError, match=rf"event 1 .* line {line} has '\*\*\*'"):
        read(text.replace("-1.000e+01 0", "*** 0", 1))


def test_neutrinos_and_fields(read, text):
    particles = read(text, keep_neutrinos=True, fields="pdgId").particles
    assert particles.pdgId.tolist() == [[22, 22, -16]] * 3
    with pytest.warns(UserWarning, match="collection= has no effect"):
        assert_right(read(text, collection="Particle"))


def test_pipe(text, tmp_path, monkeypatch, capsys):
    stdin = io.TextIOWrapper(io.BytesIO(gzip.compress(text.encode())))
    monkeypatch.setattr(sys, "stdin", stdin)
    output = tmp_path / "jets.root"
    flags = ["--kinematics", "spherical", "--n-jets", "2", "--chunk-size", "2"]
    assert main(["-", *flags, "-o", str(output)]) == 0
    result = oj.read_result(output)
    assert result.jets.E.tolist() == [[5, 5], [10, 10], [15, 15]]
    assert result.weight.tolist() == [2.5, -2.5, 2.5]
    assert "final state, without neutrinos" in capsys.readouterr().out


def random_graph(rng, shuffled):
    """An event whose vertices have several parents, and are stored in any order."""
    event, vertices = pyhepmc.GenEvent(), []
    loose = [pyhepmc.GenParticle((0, 0, z, 1), 2212, 4) for z in (1, -1)]
    for _ in range(30):
        vertices.append(pyhepmc.GenVertex())
        for _ in range(min(rng.integers(1, 4), len(loose))):
            parent = loose.pop(rng.integers(len(loose)))
            parent.status = max(parent.status, 2)
            vertices[-1].add_particle_in(parent)
        for _ in range(rng.integers(2, 5)):
            loose.append(pyhepmc.GenParticle((*rng.normal(size=3), 9), 211, 1))
            vertices[-1].add_particle_out(loose[-1])
    for place in rng.permutation(30) if shuffled else range(30):
        event.add_vertex(vertices[place])
    return event


@pytest.mark.parametrize("version", ["hepmc2", "hepmc3"])
def test_particles_are_numbered_as_by_the_hepmc_library(read, version):
    rng = np.random.default_rng(0)
    # The library cannot read back its own version 3 if the vertices are shuffled.
    text = hepmc(version, [random_graph(rng, version == "hepmc2") for _ in range(20)])
    with pyhepmc.open(io.BytesIO(text.encode())) as file:
        right = [[p.momentum.px for p in e.particles if p.status == 1] for e in file]
    assert len(right) == 20
    assert read(text).particles.px.tolist() == right


@pytest.mark.slow
def test_large_event_and_limits(read):
    head, foot = (f"HepMC::Asciiv3-{w}_EVENT_LISTING\n" for w in ("START", "END"))
    rows = "".join(f"P {n + 1} 0 22 {n} 0 0 {n} 0 1\n" for n in range(10_000))
    particles = read(f"{head}E 0 0 10000\n{rows}{foot}").particles
    assert ak.all(particles.px[0] == np.arange(10_000))
    with pytest.raises(ValueError, match="count 9,000,000,000; the limit"):
        read(f"{head}E 0 0 9000000000\n{foot}")
    with pytest.raises(ValueError, match="line 2 is longer than the limit"):
        read(gzip.compress(head.encode() + b"x" * 2**25, 1))


def hepmc2_event(weights, names="", quark="30 0 40 50 0 1 0 0 0 1 1 501"):
    return f"""HepMC::IO_GenEvent-START_EVENT_LISTING
E 0 -1 -1 -1 -1 0 -1 1 1 2 0 {weights}
{names}
U GEV MM
V -1 0 0 0 0 0 1 2 0
P 1 11 0 0 50 50 0 4 0 0 -1 0
P 3 1 {quark}
P 4 -1 -30 0 -40 50 0 1 0 0 0 1 2 501
HepMC::IO_GenEvent-END_EVENT_LISTING
"""


def hepmc3_events(names, *weights):
    events = "".join(f"E 0 0 1\n{line}\nP 1 0 22 1 0 0 1 0 1\n" for line in weights)
    head, foot = (f"HepMC::Asciiv3-{w}_EVENT_LISTING\n" for w in ("START", "END"))
    return f"{head}{names}\n{events}{foot}"


@pytest.mark.parametrize(
    "text",
    [
        hepmc2_event("3 1e-9 4 250", 'N 3 "MEWeight" "NTrials" "Weight"'),
        hepmc2_event("3 1e-9 4 250", 'N 3 " a b " "NTrials" "nominal"'),
        hepmc3_events("W MEWeight NTrials Default", "W 1e-9 4 250"),
        hepmc3_events(r"W mu = 2\|NTrials\|0", "W 1e-9 4 250"),
        lhe()
        .replace("<weights>", "<wgt\n id='NTrials'> 4 </wgt>\n<weights>")
        .replace("2.5 91", "250 91"),
    ],
    ids=range(5),
)
def test_named_weights(read, text):
    assert read(text).weight[0] == 250
    assert read(text, weight="NTrials").weight[0] == 4
    with pytest.raises(ValueError, match=r"no weight 'up'; choose from: .*NTrials"):
        read(text, weight="up")


def test_doubtful_weights_are_warned_of(read):
    with pytest.warns(UserWarning, match="the first by name, 'a'"):
        assert read(hepmc2_event("2 5 6", 'N 2 "a" "b"')).weight.tolist() == [5]
    with pytest.warns(UserWarning, match="different numbers of weights"):
        assert read(hepmc3_events("", "W 2 3", "W 3")).weight.tolist() == [2, 3]
    with pytest.warns(UserWarning, match="some events lack the weights"):
        assert read(hepmc3_events("W a", "W 2", "")).weight.tolist() == [2, 1]


def test_only_some_events_have_weights(read):
    assert read(hepmc3_events("", "", "W 2", "")).weight.tolist() == [1, 2, 1]


def test_lost_weight_is_refused(read):
    with pytest.raises(ValueError, match=r"event 1 is .* line 7 has 1 weights, not 2"):
        read(hepmc3_events("W a b", "W 2 3", "W 3"))


@pytest.mark.parametrize("lost", range(12))
def test_lost_field_beside_colour_flow(read, lost):
    fields = ["30", "0", "40", "50", "0", "1", "0", "0", "0", "1", "1", "501"]
    assert len(read(hepmc2_event("0", quark=" ".join(fields))).particles[0]) == 2
    del fields[lost]
    with pytest.raises(ValueError, match=r"event 0 is damaged .* line 7 has 14 fields"):
        read(hepmc2_event("0", quark=" ".join(fields)))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("</event>\n", "</event>\n<!-- pt<ptmax -->\n"),
        ("</event>\n", "</event><!-- a\n<event>\nb<c--><!-- ]]> -->"),
        ("<header>\n", "<header><card><![CDATA[\n<!-- </header> <event>\n]]></card>"),
        ("pt < 3", "pt<ptmax\n"),
        ("<event ", "<event\n"),
        ("' 2 '>", "' 2 '\n  npNLO='-1'\n>"),
    ],
)
def test_legal_markup(read, old, new):
    assert_right(read(lhe().replace(old, new)))


def test_open_comment_hides_no_events(read):
    with pytest.raises(ValueError, match=r"event 1 .* <!-- in line 20 is not closed"):
        read(lhe().replace("</event>\n", "</event>\n<!-- note\n", 1))


@pytest.mark.slow
@pytest.mark.parametrize("block", [16, 200, 700])
def test_blocks_may_end_anywhere(read, text, monkeypatch, block):
    monkeypatch.setattr(lines, "_BLOCK", block)
    for change in ("as written", "CR", "CRLF", "UTF-16", "Fortran", "indented"):
        assert_right(read(ORDINARY[change](text + text)), copies=2)
    with pytest.raises(ValueError, match="event 2 is damaged"):
        read(text.replace("-1.500e+01 0", "*** 0", 1))


NUMBERS = ["7", "-.5", "+5.", "1E3", "1d-3", "0.12345678901234567890123e+02", "9" * 25]
NO_NUMBERS = ["-", ".", "1e", "1e+", "e5", "1.2.3", "1-2", "0x10", "1.\0\0"]
NO_NUMBERS += [f"1.2345{letter}789012345678" for letter in "/:Ié"]


def test_decimals_are_rounded_as_by_python(read):
    rng = np.random.default_rng(0)
    values = rng.normal(size=3000) * 10.0 ** rng.integers(-25, 25, 3000)
    words = [f"{x:{form}}" for x in values for form in (".16e", ".8e", ".22e", ".30f")]
    words += map(str, rng.integers(2**53, 2**55, 1000))  # many are ties
    words += ["1e-320", "1e400", "-0.0", "1e23", "9007199254740993.0000000000000000001"]
    rows = "".join(f"P {n} 0 22 {w} 0 0 1 0 1\n" for n, w in enumerate(words, 1))
    text = hepmc3_events(f"E 0 0 {len(words)}\n{rows}")
    assert [*map(repr, read(text).particles.px[0].tolist())] == [
        repr(float(w)) for w in words
    ]


def test_spellings_of_numbers(read):
    text = hepmc3_events("", "")
    for word in NUMBERS:
        found = read(text.replace("22 1 0", f"22 {word} 0")).particles.px[0, 0]
        assert found == float(word.replace("d", "e"))
    for word in NO_NUMBERS:  # as the mass of a particle that is not even final
        with pytest.raises(ValueError, match=r"line 5 has .* no number"):
            read(text.replace("1 0 1\n", f"1 {word} 2\n"))
