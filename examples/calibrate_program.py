"""Calibrate an external program that prints six digits, on two workers and with a checkpoint."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from skmeta import minimize
from skmeta.search import Real

# A stand-in for your simulator. It prints a reaction's concentration at five points in time.
PROGRAM = """
import math, sys
rate, start, order = float(sys.argv[1]), float(sys.argv[2]), sys.argv[3]
for t in (1, 5, 20, 60, 200):
    value = start * math.exp(-rate * t) if order == "first" else start / (1 + rate * start * t)
    print(f"{value:.6g}")
"""
# A reaction of second order with rate 0.03 and start 2, rounded to three decimals.
MEASURED = np.array([1.887, 1.538, 0.909, 0.435, 0.154])


def misfit(params):
    arguments = [str(params[name]) for name in ("rate", "start", "order")]
    command = [sys.executable, "-S", "-c", PROGRAM, *arguments]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return np.mean((np.array(printed.split(), float) - MEASURED) ** 2)


def calibrate(checkpoint):
    return minimize(
        misfit,
        {"rate": Real(1e-5, 10, log=True), "start": Real(0.1, 5), "order": ["first", "second"]},
        max_evals=200,
        batch_size=2,
        n_jobs=2,
        on_error="skip",  # A call that fails or times out counts as NaN.
        eval_timeout=60,
        checkpoint=checkpoint,
        random_state=0,
    )


# With a permanent path, the same call resumes after a crash or Ctrl-C.
with tempfile.TemporaryDirectory() as folder:
    result = calibrate(Path(folder) / "calibration.db")
    resumed = calibrate(Path(folder) / "calibration.db")

print("Best fit: order {order}, rate {rate:.4f}, start {start:.3f}".format_map(result.params))
print(f"RMS error {result.fun**0.5:.5f} after {result.nfev} runs, {result.n_failed} failed")
print(f"From the checkpoint: RMS error {resumed.fun**0.5:.5f}")
