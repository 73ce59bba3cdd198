"""Lists of event weights can be reached, and their counters are not offered."""

import awkward as ak
import numpy as np
import pytest
from event_files import FLAGS, run, write_tree

import optimaljets as oj

LES_HOUCHES = """<LesHouchesEvents version="3.0">
<header>{}</header>
<event>
1 1 2.0 200 0.0078 0.11
22 1 0 0 0 0 -200 0 0 200 0 0 9
<weights> 2.0 2.5 </weights>
</event>
</LesHouchesEvents>
"""
NAMES = '<weight id="1"> central </weight><weight id="2"> up </weight>'


@pytest.fixture
def nano(tmp_path):
    fields = {f"Jet_{name}": ak.Array([[1.0], [2.0]]) for name in ("pt", "eta", "phi")}
    fields["genWeight"] = ak.Array(np.array([0.5, 0.7]))
    fields["LHEScaleWeight"] = ak.Array([[0.9, 1.0, 1.1, 1.3], [0.8, 1.0, 1.2]])
    write_tree(tmp_path / "nano.root", fields)
    return tmp_path / "nano.root"


def weights(path, name):
    return oj.read_particles(path, identity=True, weight=name).weight.tolist()


def test_entry_of_a_list_is_stored(nano, tmp_path):
    result = run(tmp_path, nano, *FLAGS, "--weight", "LHEScaleWeight[2]")
    assert result.weight.tolist() == [1.1, 1.2]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("other", r"choose from: genWeight, LHEScaleWeight\[i\]$"),
        ("LHEScaleWeight", r"is a list; choose one entry, as in LHEScaleWeight\[0\]"),
        ("LHEScaleWeight[4]", "at most 4 entries"),
    ],
)
def test_weight_that_is_not_there(nano, name, cause):
    with pytest.raises(ValueError, match=cause):
        weights(nano, name)


def test_doubtful_weights_are_given_with_a_warning(nano):
    with pytest.warns(UserWarning, match="looks like a counter"):
        assert weights(nano, "nLHEScaleWeight") == [4, 3]
    with pytest.warns(UserWarning, match=r"no LHEScaleWeight\[3\]"):
        assert weights(nano, "LHEScaleWeight[3]") == [1.3, 1]


@pytest.mark.parametrize(("names", "wanted"), [(NAMES, "2"), ("", "1")])
def test_compact_weights_go_by_name_or_else_by_place(tmp_path, names, wanted):
    path = tmp_path / "events.lhe"
    path.write_text(LES_HOUCHES.format(f"<initrwgt>{names}</initrwgt>"))
    assert weights(path, wanted) == [2.5]
    assert weights(path, None) == [2.0]


def test_compact_weights_that_do_not_fit_their_names(tmp_path):
    path = tmp_path / "events.lhe"
    path.write_text(LES_HOUCHES.format(f'{NAMES}<weight id="3"> down </weight>'))
    with pytest.raises(ValueError, match="lists 2 weights, but the header names 3"):
        weights(path, "2")
