"""The simulator's microseconds a path, in a process of its own. It uses released names only. Argument: the paths."""

import json
import sys
import timeit
from functools import partial
from typing import Any

import numpy as np

import gma_jax as gma

gma.configure()
random, count = np.random.default_rng(0), int(sys.argv[1])
rocks = np.array([0.23, -1, 0.18, 7.7, 1.8, 6.2, 2.5, 0.88, 0.64, 4.1, 0.04]) * random.uniform(0.8, 1, (count, 11))
options: dict[str, Any] = {
    "via": -random.random((count, 1, 1)) * np.ones((2, 3)),
    "solver": gma.Solver(order=65, refinement=2),
}
papers = np.array([0.05, -0.25, 0.5, 0.1]) * random.uniform(0.5, 1.5, (10 * count, 4))
calls = {
    "peaks of rocks": partial(
        gma.failure_stress, rocks, [-1, 0, 0], "consistent", law="bonded", strength="peak", **options
    ),
    "the paper's law": partial(gma.failure_stress, papers, random.normal(size=(len(papers), 3))),
}
print(
    json.dumps(
        {name: 1e6 * min(timeit.repeat(call, number=1, repeat=4)) / len(call.args[0]) for name, call in calls.items()}
    )
)
