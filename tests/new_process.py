"""Run code in a new Python process."""

import os
import subprocess
import sys
import textwrap

PRELUDE = """
import sys, optimaljets as oj
particles = oj.datasets.load("ee_ww")
def find(**options):
    return oj.find_jets(particles, kinematics="spherical", n_jets=4, **options).tolist()
"""


def run(code, before="", timeout=300, **environment):
    done = subprocess.run(
        [sys.executable, "-c", before + PRELUDE + textwrap.dedent(code)],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done
