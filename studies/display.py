"""Draw the manual's event display."""

import optimaljets as oj
from studies import figures

if __name__ == "__main__":
    event = oj.datasets.load("pp_ttbar")[0]
    result = oj.find_jets(event, kinematics="cylindrical", R=0.4, min_pt=20)
    figure, axes = figures.subplots(height=4.6)
    oj.plot.event_display(event, result, ax=axes)
    figures.save(figure, "event")
