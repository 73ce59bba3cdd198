"""The command, its input files and its stored results."""

import gzip
import subprocess
import sys
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
from event_files import (
    FLAGS,
    PARTICLES,
    WRITERS,
    direct,
    write_hepmc,
    write_tree,
)

import optimaljets as oj
from optimaljets._cli import main
from optimaljets._storage.stored import write_results


@pytest.fixture
def source(tmp_path):
    return tmp_path / "events"


def convert(source, *flags, suffix=".parquet"):
    output = source.with_name(f"jets{suffix}")
    assert main([str(source), "-o", str(output), *FLAGS, *flags]) == 0
    return oj.read_result(output)


@pytest.fixture
def refused(source, capfd):
    """Run a command that must fail cleanly, and return its one line."""

    def run(*flags):
        earlier = source.with_name("jets.parquet")
        earlier.write_text("earlier")
        before = set(source.parent.iterdir())
        assert (
            main([str(source), "-o", str(earlier), "--chunk-size", "3", *FLAGS, *flags])
            == 1
        )
        assert (earlier.read_text(), set(source.parent.iterdir())) == (
            "earlier",
            before,
        )
        out, err = capfd.readouterr()
        assert (out, err.count("\n")) == ("", 1)
        return err

    return run


@pytest.mark.slow
def test_bundled_sample_as_a_process():
    done = subprocess.run(
        [sys.executable, "-m", "optimaljets", "ee_ww"],
        capture_output=True,
        text=True,
        check=True,
    )
    jets = oj.find_jets(
        oj.datasets.load("ee_ww"), kinematics="spherical", n_jets=4
    ).jets
    assert "250 events" in done.stdout
    assert f"{jets.E[0, 0]:.3f}" in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("flags", [[], ["--chunk-size", "3"]])
def test_every_format(source, kind, flags):
    WRITERS[kind](source)
    stored, extras = convert(source, *flags), ["event", "weight"] * ("hepmc" in kind)
    assert stored.fields == direct().fields + extras
    assert ak.almost_equal(stored[direct().fields], direct(), rtol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".parquet", ".root"])
@pytest.mark.parametrize("n_events", [8, 0])
def test_stored_result_is_whole(source, suffix, n_events):
    ak.to_parquet(ak.Array({"particles": PARTICLES})[:n_events], source)
    stored = convert(source, "--chunk-size", "1", "-R", "1", suffix=suffix)
    assert stored.tolist() == direct()[:n_events].tolist()
    assert stored.type.content == direct().type.content
    metadata = stored.attrs["optimaljets"]
    assert (metadata["format_version"], metadata["version"]) == (2, oj.__version__)
    assert (
        oj.find_jets(PARTICLES[:n_events], **metadata["options"]).tolist()
        == stored.tolist()
    )


@pytest.mark.parametrize("suffix", [".parquet", ".root"])
def test_format_1_stays_readable(suffix):
    stored = oj.read_result(Path(__file__).parents[1] / "data" / f"format1{suffix}")
    again = oj.evaluate(
        oj.datasets.load("ee_z")[:3], oj.z_matrix(stored), kinematics="spherical"
    )
    assert ak.almost_equal(stored, again, rtol=1e-10)
    assert stored.attrs["optimaljets"]["options"]["n_jets"] == 2


def test_read_result_refuses_other_files(source):
    newer = {"format_version": 99, "version": "9.0"}
    write_results(source.with_suffix(".parquet"), [direct()], newer)
    source.with_suffix(".parquet").replace(source)
    with pytest.raises(ValueError, match="format version 99"):
        oj.read_result(source)
    WRITERS["parquet"](source)
    with pytest.raises(ValueError, match="not written by"):
        oj.read_result(source)


def test_neutrinos_on_request(source):
    write_hepmc(source)
    assert ak.all(
        convert(source, "--keep-neutrinos").n_particles == ak.num(PARTICLES) + 1
    )


def test_ambiguous_collections_are_listed(source, refused):
    write_tree(source, {"Part": PARTICLES, "Jet": PARTICLES[:, :2]})
    assert "--collection from: Jet, Part" in refused()
    assert "no collection 'Muon'" in refused("--collection", "Muon")
    write_tree(source, {"Part": PARTICLES[:, :3]}, "Other")
    assert "Events/Jet, Events/Part, Other/Part" in refused()
    assert (
        convert(source, "--collection", "Other/Part").tolist()
        == direct(PARTICLES[:, :3]).tolist()
    )


@pytest.mark.parametrize(
    "kind", ["parquet", "ttree", "rntuple", "hepmc", "hepmc gz", "hepmc xz"]
)
@pytest.mark.parametrize("share", [0.1, 0.6, 0.99])
def test_truncated_files(source, refused, kind, share):
    WRITERS[kind](source)
    data = source.read_bytes()
    source.write_bytes(data[: int(share * len(data))])
    assert str(source) in refused()


def test_damaged_hepmc_event(source, refused):
    write_hepmc(source)
    lines = source.read_text().splitlines(keepends=True)
    source.write_text("".join(lines[:-20] + lines[-19:]))
    assert "event 7 is damaged" in refused()


def test_wrong_files_and_options(source, refused):
    assert "no such file" in refused()
    for content in (b"", b"px,py,pz\n1,2,3\n", gzip.compress(b"text")):
        source.write_bytes(content)
        assert "not a ROOT, Parquet or HepMC file" in refused()
    ak.to_parquet(ak.Array({"a": [1]}), source)
    assert "no particles" in refused()
    WRITERS["parquet"](source)
    assert "R must be positive" in refused("-R", "0")
    assert "exactly one of --n-jets" in refused("--min-gain", "1")
    assert ".parquet or .root" in refused("-o", "jets.csv")
    assert "does not exist" in refused(
        "-o", str(source.parent / "nowhere" / "jets.root")
    )


def test_input_is_never_the_output(tmp_path):
    path = tmp_path / "events.parquet"
    WRITERS["parquet"](path)
    assert main([str(path), "-o", str(path), *FLAGS]) == 1
    assert ak.from_parquet(path).particles.tolist() == PARTICLES.tolist()


def test_invalid_particle_in_a_late_chunk(source, refused):
    spoilt = ak.with_field(PARTICLES, PARTICLES.px + np.r_[np.zeros(7), np.nan], "px")
    ak.to_parquet(spoilt, source)
    assert "event 7, particle 0 is not finite" in refused()
    assert convert(source, "--on-invalid", "skip").n_skipped[7] == len(PARTICLES[7])


def test_beta_1(tmp_path, capsys):
    assert main(["ee_z", "--beta", "1", "-o", str(tmp_path / "jets.root")]) == 0
    assert "beta=1" in capsys.readouterr().out
    options = {"kinematics": "spherical", "n_jets": 2, "beta": 1}
    expected = oj.find_jets(oj.datasets.load("ee_z"), **options)
    assert oj.read_result(tmp_path / "jets.root").tolist() == expected.tolist()
