"""Failure indices in a process of their own, whose memory is then theirs alone. Arguments: a fit, and tensors."""

import json
import sys
import time
import warnings

import numpy as np

import gma_jax as gma

gma.configure()
warnings.simplefilter("ignore")
fit, stress, seconds = gma.load_fit(sys.argv[1]), np.load(sys.argv[2]), {}
for call in ("first", "second"):
    began = time.perf_counter()
    fit.failure_index(stress)
    seconds[call] = time.perf_counter() - began
print(json.dumps(seconds))
