import pickle
from pathlib import Path

import numpy as np

from skmeta.problems import get_problem

SAMPLE = Path(__file__).parents[1] / "samples" / "problems_v1.pkl"


def test_problems_pickled_by_the_first_release_give_the_same_values(monkeypatch):
    monkeypatch.delenv("SKMETA_DATA", raising=False)  # That folder need not have every dimension.
    problems = pickle.loads(SAMPLE.read_bytes())
    assert len(problems) == 4
    for old in problems:
        new = get_problem(old.name, dim=old.dim)
        X = np.random.default_rng(0).uniform(*new.bounds.T, (20, new.dim))
        old_values, new_values = (each.seeded(np.random.default_rng(1))(X) for each in (old, new))
        np.testing.assert_allclose(old_values, new_values, rtol=1e-12)
        assert old.explain(X[0]).keys() == new.explain(X[0]).keys()
