"""The fitter of the search's constants, on a bundled sample."""

import awkward as ak
import pytest

import optimaljets as oj
from optimaljets._kernels.search import tuning

pytest.importorskip("cma")

from benchmarks.tune import effects, fit, rules, trials

CALL = rules.Call("ee_ww", 20, {"R": 1, "max_jets": 8}, "scan")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    particles = oj.datasets.load("ee_ww")
    ak.to_parquet(ak.Array({"particles": particles}), tmp_path / "ee_ww.parquet")
    monkeypatch.setitem(rules.RULES, "scan", rules.Rule((CALL,), ("scan",)))
    return tmp_path


def test_every_constant_is_fitted_on_one_rule():
    fitted = [key for rule in rules.RULES for key in trials.own_values(rule)]
    in_use = [
        (table, name)
        for table, values in trials.TABLES.items()
        for name, value in values.items()
        if value > 0
    ]
    assert sorted(fitted) == sorted(in_use)


def test_other_constants_reach_the_search_and_are_taken_back(folder):
    trial = trials.Trial(CALL, folder, is_held_out=False)
    crippled = {("scan", "least_rating"): 1e6, ("scan", "perturbations_per_jet"): 0}
    before = trial.run(0).misses
    with trials.using(crippled):
        assert trial.run(0).misses > before
    assert trial.run(0).misses == before


def test_a_refit_proposes_values_and_changes_none(folder, capsys):
    present = dict(tuning.SCAN)
    values = fit.refit("scan", folder, minutes=0, miss_cost=fit.MISS_COST)
    assert [name for _, name in values] == list(present)
    assert present == tuning.SCAN
    assert "did not see" in capsys.readouterr().out


def test_the_report_of_effects_names_each_value(folder, capsys):
    effects.print_effects("scan", folder, turns=1)
    report = capsys.readouterr().out
    assert all(f"`{name}`" in report for name in tuning.SCAN)
