"""Draw the manual's event display."""

import optimaljets as oj
from benchmarks.cases import CASES, save_figure

if __name__ == "__main__":
    case, event = CASES[3], oj.datasets.load("pp_ttbar")[0]
    ax = oj.plot.event_display(
        event, case.find(event), kinematics=case.kinematics, R=case.R
    )
    save_figure(ax.figure, "event")
