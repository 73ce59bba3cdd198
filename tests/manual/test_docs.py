"""The examples in the README and the manual run as they are printed."""

import importlib.util
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import stand_ins

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# Put before a page, this adds events with too few particles to the bundled samples.
SPARSE_SAMPLES = f"""
import sys
sys.path.append({str(Path(__file__).parent)!r})
import optimaljets as oj
from stand_ins import with_sparse_events
load = oj.datasets.load
oj.datasets.load = lambda name: with_sparse_events(load(name))
"""

pytestmark = pytest.mark.slow


def blocks(page, language):
    pattern = rf"^```{language}\n(.*?)^```"
    return re.findall(pattern, page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | {"MPLBACKEND": "Agg", "PATH": path},
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    assert done.returncode == 0, done.stderr


def run_python(parts, folder):
    (folder / "page.py").write_text("\n".join(parts), "utf-8")
    run([sys.executable, "page.py"], folder)


def run_recipes(name, checks, folder, *, before="", with_pythia=False):
    """Run a page of recipes, with or without the one that needs Pythia."""
    first, *rest = blocks(ROOT / "docs" / name, "python")
    chosen = [block for block in rest if ("import pythia8mc" in block) == with_pythia]
    run_python([before, first, *chosen, checks], folder)


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if blocks(p, "python") and "recipes" not in p.name],
    ids=lambda p: p.name,
)
def test_examples(page, tmp_path):
    run_python(blocks(page, "python"), tmp_path)
    for line in "".join(blocks(page, "bash")).splitlines():
        if line.startswith("optimaljets "):
            run(shlex.split(line), tmp_path)


def test_lepton_collider_recipes(tmp_path):
    stand_ins.write_edm4hep(tmp_path / "edm4hep.root")
    stand_ins.write_three_bosons(tmp_path / "zhh.parquet")
    checks = """
assert ak.num(particles)[-3:].tolist() == [1, 2, 3]  # without the muon
assert signal[-3:].tolist() == background[-3:].tolist() == [0, 0, 0]
assert ak.mean(is_zh[:400]) > 0.5 and ak.mean(is_zh[-400:]) < 0.06
ratio = ak.to_numpy(zhh[:60] / zzh[:60])
assert np.mean(ratio[:30, np.newaxis] > ratio[30:]) > 0.8
assert zhh[60:].tolist() == [0, 0, 0, 0]

for result, masses, power in (found, [Z, H], -2), (six, [Z, H, H], -2.5):
    expected = 0
    for reading in result[0]:
        p = np.array([reading.jets[f].tolist() for f in ("E", "px", "py", "pz")]).T
        pairs = p[list(permutations(range(len(p))))].reshape(-1, len(masses), 2, 4)
        squares = pairs.sum(axis=2) ** 2 @ [1, -1, -1, -1]
        terms = (1 + ((squares**0.5 - masses) ** 2).sum(axis=1) / 36) ** power
        expected += reading.share * terms.sum() / 2 ** len(masses)
    assert np.isclose(likelihood(result, masses)[0], expected, rtol=1e-4, atol=0)

assert np.allclose(per_event[:-3].sum(axis=1), 6)
independent = np.sqrt(np.histogram(mass, bins[1], weights=share**2)[0])
peak = counts.argmax()
assert bins[1][peak] in (76, 80) and errors[peak] > 1.3 * independent[peak]
assert ak.all(drop_23[:-4] > 0) and thrust[-3] == 1
"""
    run_recipes("recipes.md", checks, tmp_path, before=SPARSE_SAMPLES)


def test_lepton_collider_recipes_on_an_fcc_file(shared, tmp_path):
    fcc = shared / "public/p8_ee_WW_ecm240_edm4hep.root"
    (tmp_path / "edm4hep.root").symlink_to(fcc)
    stand_ins.write_three_bosons(tmp_path / "zhh.parquet")
    checks = """
assert len(found) == 6 and ak.all(ak.num(found) == 10)
assert ak.all(background > 0) and ak.sum(is_zh) < ak.sum(~is_zh)  # these events are WW
"""
    run_recipes("recipes.md", checks, tmp_path)


def test_hadron_collider_recipes(tmp_path):
    stand_ins.write_pfnano(tmp_path / "pfnano.root")
    checks = """
assert (ak.num(pf) - ak.num(cleaned)).tolist() == [1] * 12 + [0] * 4
assert not ak.any(cleaned.eta > 4.5)
assert 0 < ak.sum(ak.num(ours)) <= ak.sum(subtracted.pt > 20) - 12
assert ak.mean(~ak.is_none(matched, axis=1)) > 0.8

assert inputs["d0"].shape == (ak.count(jets.pt), 50)
assert np.all(inputs["log_fraction"] < 1e-6)
assert np.median(np.hypot(inputs["delta_eta"], inputs["delta_phi"])[:, 0]) < 0.1

assert ak.all(ak.num(tau) == ak.num(events.FatJet))
assert ak.all(tau21[:12] < 1) and ak.all(tau.tau1 < 1)

assert ak.all(soft_drop_mass[:12] < fat.mass[:12] + 1e-3)
assert ak.count(d2[:12]) > 0 and ak.all(d2[:12] > 0)
assert ak.all(ak.num(lund[:12], axis=2) > 0) and ak.all(lund.Delta < 1.6)
assert ak.num(lund[-1], axis=1).tolist() == [0, 0, 0]
assert histograms["n_jets"].sum().value == len(events)
"""
    run_recipes("hadron_recipes.md", checks, tmp_path)


def test_hadron_collider_recipes_on_a_cms_file(shared, tmp_path):
    (tmp_path / "pfnano.root").symlink_to(shared / "public/pfnano.root")
    page = blocks(ROOT / "docs/hadron_recipes.md", "python")
    (substructure,) = (block for block in page if "import fastjet" in block)
    checks = f"""
assert ak.max(abs(tau.tau1 / events.FatJet.tau1 - 1)) < 0.01

read = []
factory = NanoEventsFactory.from_root(
    files, schemaclass=PFNanoAODSchema, access_log=read
)
pf = factory.events().PFCands
{substructure}
assert len({{getattr(entry, "branch", entry) for entry in read}}) == 6, read
"""
    run_recipes("hadron_recipes.md", checks, tmp_path)


@pytest.mark.skipif(not importlib.util.find_spec("pythia8mc"), reason="needs pythia8mc")
def test_pythia_recipe(tmp_path):
    stand_ins.write_pfnano(tmp_path / "pfnano.root")
    check = "assert len(jets) > 90 and ak.mean(ak.max(jets.pt, axis=1)) > 90"
    run_recipes("hadron_recipes.md", check, tmp_path, with_pythia=True)


def test_array_recipes(tmp_path):
    checks = """
assert np.allclose(ak.sum(outside.E, axis=1), result.soft.E, rtol=1e-4)
assert table.pt.tolist() == ak.flatten(jets.pt).tolist()
assert table.n_constituents.sum() == ak.count(particles.E) - ak.count(outside.E)
assert ak.max(ak.num(particles)) <= data.shape[1]
assert np.all(labels[data[:, :, 0] == 0] == -1)
assert (labels.max(axis=1) + 1).tolist() == [6] * 75 + [0, 1, 2, 3]
assert ak.all(ak.num(chosen.jets) == np.minimum(wanted, ak.num(particles)))
assert ak.all(np.cos(phi - jets.phi) > 0.999) and ak.all(abs(eta - jets.eta) < 0.05)
largest = ak.max(ak.flatten(members.pt, axis=2), axis=1)
assert np.allclose(hardest, ak.fill_none(largest, 0))
"""
    run_recipes("array_recipes.md", checks, tmp_path, before=SPARSE_SAMPLES)
