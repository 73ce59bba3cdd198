from __future__ import annotations
from typing import NamedTuple
import numpy as np
from .cloud import *
from .event import *
from .groups import gather
from .jit import *
from .kinematics import JET
from .polish import *
from .record import *
from .search import *

class Workspace(NamedTuple):
    event: Event
    cloud: Cloud
    search: Search
    jets: Buffer
    best: Buffer

def allocate(n, k, seed):
    return Workspace(allocate_event(n), allocate_cloud(n), allocate_search(k, seed), allocate_jets(k+1), np.zeros(n+8, np.float32))

@formula
def solve(work, n_jets, task):
    T = task.tune
    event, cloud, search = work.event, work.cloud, work.search
    n_sites, pool, state = event.totals.n_sites, search.pool, search.state
    lowest = np.inf
    state.draws = 0
    for attempt in range(np.int64(np.ceil(task.effort))):
        detail = 1 + 0.5 * (attempt % 5)
        for stage in range(3):
            gather(search.groups, cloud, n_sites, n_jets, detail, task)
            explore(search, n_jets, stage > 0, task)
            breathe(search, n_jets, np.int64(T[35] + T[36] * n_jets + (T[13] if stage else 0)), task)
            doubt = 0.0
            for rank in range(np.int64(T[25] + T[26] * n_jets)):
                chosen, bar = -1, pool[state.best].cost + T[29] * state.unit
                for m in range(state.n_minima):
                    if pool[m].visits >= 0 and pool[m].cost <= bar:
                        bar, chosen = pool[m].cost, m
                if chosen < 0:
                    break
                pool[chosen].visits = -1
                label_by_axes(cloud, n_sites, pool[chosen], n_jets, task.r_squared)
                cost, converged = polish(event, cloud, work.jets, n_jets, task)
                T[40] += 1
                if rank == 0 or cost < lowest - 1e-12 or cost > lowest + 1e-12:
                    doubt += max(0.0, 1 - max(cost - lowest, 0) / (T[14] * state.unit + 1e-30)) if rank else 0
                if cost < lowest - 1e-12:
                    doubt += T[27] if rank or stage else 0
                    lowest = cost
                    for block in range(count_blocks(n_sites)):
                        store(work.best, block, load(cloud.label, block))
            T[41] += search.groups.count
            if doubt < (T[28] + T[12] * n_jets) * (1 + stage * T[15]):
                break
            detail *= T[34]

@Kernel
def find(batch, task, work, output):
    event = work.event
    for index in range(len(batch.offsets) - 1):
        load_event(event, batch, index, task)
        n_jets = min(task.n_jets, event.totals.n_sites)
        fill_cloud(work.cloud, event)
        work.search.groups.n_leaders = -1
        if task.effort > 0:
            solve(work, n_jets, task)
        enter_labels(output, event, work.best)
        measure(output, event, n_jets, task)
        write(output, event, index, n_jets, task, (True, True))
