"""Objectives that do more than compute must end alike with one job, two, and a time limit.

They run in a script of their own, in a terminal, since that is where users run them.
"""

import json
import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a terminal and GNU tools")

MODEL = """
import os, tempfile
import numpy as np

LOG = open("calls.log", "a")
SCRATCH = tempfile.TemporaryDirectory(dir="scratch")
FOLDER = tempfile.mkdtemp(dir=SCRATCH.name)
TARGET, SETTINGS, INPUTS = 0.0, {"targets": [0.0]}, {}

class Loss:
    target = 0.0
    def __call__(self, x): return self.square(x[0] - self.target)
    def square(self, value): return (value - OFFSET) ** 2

LOSS, OFFSET = Loss(), 0.0
def through_an_instance(x): return LOSS(x)

def logs(x):
    print(x, file=LOG)
    return x[0] ** 2

def uses_scratch(x):
    np.save(file := os.path.join(FOLDER, "x.npy"), x)
    return np.load(file)[0] ** 2

def penalty(x): return 0
def loss(x): return (x[0] - TARGET) ** 2 + abs(x[0] - SETTINGS["targets"][0]) + penalty(x)
def simulate(): return INPUTS["x"] ** 2
"""
SCRIPT = """
import json, multiprocessing, os, signal, socket, subprocess, sys, time, warnings
import numpy as np
import model
from model import INPUTS

def square(value): return value * value

def handles_a_signal(x):
    received = []
    signal.signal(signal.SIGUSR1, lambda *_: received.append(x[0] ** 2))
    signal.raise_signal(signal.SIGUSR1)
    return received[0]

def runs_a_program_that_reads_the_terminal(x):
    subprocess.run(["dd", "iflag=nonblock", "count=1"], capture_output=True)
    return x[0] ** 2

def has_its_own_pool(x):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(square, [x[0]])

def writes_the_modules_inputs(x):
    INPUTS["x"] = x[0]
    return model.simulate()

def imports_late(x):
    from model import TARGET
    return (x[0] - TARGET) ** 2

def reads(x, data): return (x[0] - data[1, -1]) ** 2 + len(data)

def cases():
    # Under a time limit each case starts a worker, so objectives are added up.
    files = model.logs, model.uses_scratch
    yield "an open log and a scratch folder", lambda x: sum(each(x) for each in files), {}
    system = handles_a_signal, runs_a_program_that_reads_the_terminal, has_its_own_pool
    yield "signals, programs and pools", lambda x: sum(each(x) for each in system), {}
    shape = 2, 2**36  # A terabyte, of which one page is on disk.
    np.memmap("huge", float, "w+", shape=shape)[1, -1] = 2
    huge = np.memmap("huge", float, "r", shape=shape)
    yield "a slice of a huge memory map", reads, {"args": (np.asarray(huge)[::-1, 1::2][::-1],)}
    model.TARGET, model.SETTINGS["targets"][0], model.Loss.target = 3, 2, 1
    model.penalty = lambda x: 5
    yield "a module's variables", lambda x: model.loss(x) + model.Loss()(x), {}
    model.TARGET, model.OFFSET = -1, 2
    ways = model.through_an_instance, imports_late, writes_the_modules_inputs
    yield "other ways to reach them", lambda x: sum(each(x) for each in ways), {}
    socket.setdefaulttimeout(60)
    large = {"bounds": [(-4, 4)] * 500, "optimizer": DE(pop_size=400), "max_evals": 800}
    yield "a default socket time-out", lambda X: X[:, 0] ** 2, large | {"vectorized": True}

if __name__ == "__main__":
    from skmeta import minimize
    from skmeta.optimizers import DE
    warnings.simplefilter("error", RuntimeWarning)
    usual = {"bounds": [(-4, 4)], "optimizer": DE(pop_size=4), "max_evals": 12, "random_state": 0}
    outcomes = {}
    for name, fun, options in cases():
        try:
            result = minimize(fun, **usual | options | json.loads(sys.argv[1]))
            outcomes[name] = [result.x[0], result.fun, result.nfev]
        except Exception as error:
            outcomes[name] = repr(error)
    os.remove("huge")
    with open("outcomes.json", "w") as file:
        json.dump(outcomes, file)
"""


def outcomes(folder, options):
    (folder / "scratch").mkdir()
    (folder / "model.py").write_text(MODEL)
    (folder / "script.py").write_text(SCRIPT)
    terminal = os.openpty()
    command = ["setsid", "--ctty", sys.executable, "script.py", json.dumps(options)]
    try:
        subprocess.run(command, cwd=folder, stdin=terminal[1], check=True, timeout=300)
    finally:
        for end in terminal:
            os.close(end)
    return json.loads((folder / "outcomes.json").read_text()) | {
        "lines in the log": len((folder / "calls.log").read_text().splitlines()),
        "scratch folders left": os.listdir(folder / "scratch"),
    }


@pytest.fixture(scope="module")
def with_one_job(tmp_path_factory):
    found = outcomes(tmp_path_factory.mktemp("one_job"), {})
    assert not any(isinstance(outcome, str) for outcome in found.values()), found
    assert (found["lines in the log"], found["scratch folders left"]) == (12, [])
    return found


@pytest.mark.parametrize("options", [{"n_jobs": 2}, {"eval_timeout": 60}], ids=str)
def test_the_outcome_is_that_of_one_job(with_one_job, options, tmp_path):
    assert outcomes(tmp_path, options) == with_one_job
