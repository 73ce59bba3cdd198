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
RECIPES = ROOT / "docs/recipes.md"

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


def recipes(with_pythia):
    imports, *rest = blocks(RECIPES, "python")
    return [imports, *(b for b in rest if ("import pythia8mc" in b) == with_pythia)]


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if blocks(p, "python") and p != RECIPES],
    ids=lambda p: p.name,
)
def test_examples(page, tmp_path):
    run_python(blocks(page, "python"), tmp_path)
    for line in "".join(blocks(page, "bash")).splitlines():
        if line.startswith("optimaljets "):
            run(shlex.split(line), tmp_path)


def test_recipes(tmp_path):
    stand_ins.write_edm4hep(tmp_path / "edm4hep.root")
    stand_ins.write_pfnano(tmp_path / "pfnano.root")
    checks = """
counts, edges = np.histogram(ak.flatten(higgs_mass).tolist(), np.arange(62.5, 200, 5))
assert edges[counts.argmax()] == 122.5
assert ak.all(ak.num(cleaned) == ak.num(pf) - 1)
assert not ak.any(cleaned.eta > 4.5)
assert 0 < ak.sum(ak.num(ours)) <= ak.sum(subtracted.pt > 20) - len(events)
assert ak.mean(~ak.is_none(matched, axis=1)) > 0.8
assert ak.all(ak.num(cms_tau) == ak.num(events.FatJet))
assert ak.all((cms_tau.tau2 < cms_tau.tau1) & (cms_tau.tau1 < 1))
assert np.allclose(hardest, ak.max(ak.flatten(members.pt, axis=2), axis=1))
"""
    run_python([*recipes(with_pythia=False), checks], tmp_path)


def test_recipes_on_a_cms_file(shared, tmp_path):
    stand_ins.write_edm4hep(tmp_path / "edm4hep.root")
    (tmp_path / "pfnano.root").symlink_to(shared / "public/pfnano.root")
    check = "assert ak.max(abs(cms_tau.tau1 / events.FatJet.tau1 - 1)) < 0.01"
    run_python([*recipes(with_pythia=False), check], tmp_path)


@pytest.mark.skipif(not importlib.util.find_spec("pythia8mc"), reason="needs pythia8mc")
def test_pythia_recipe(tmp_path):
    check = "assert len(jets) > 90 and ak.mean(ak.max(jets.pt, axis=1)) > 90"
    run_python([*recipes(with_pythia=True), check], tmp_path)
