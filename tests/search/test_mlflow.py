"""Under MLflow's autolog, which patches scikit-learn for good, so it runs in its own process."""

import importlib.util
import json
import os
import subprocess
import sys

import pytest

SCRIPT = """
import json, pathlib, warnings
import mlflow
from sklearn import model_selection
from sklearn.datasets import load_diabetes
from sklearn.linear_model import Ridge
from skmeta.search import MetaSearchCV, Real

mlflow.set_tracking_uri(pathlib.Path("store").absolute().as_uri())
mlflow.sklearn.autolog(log_models=False, log_datasets=False)
X, y = load_diabetes(return_X_y=True)
search = MetaSearchCV(Ridge(), {"alpha": Real(1e-3, 9, log=True)}, n_iter=8, cv=2, random_state=0)

def in_a_run():
    with mlflow.start_run():
        search.fit(X, y)

found = {}
for name, action in {
    "alone": lambda: search.fit(X, y),
    "in a run": in_a_run,
    "cross-validated": lambda: model_selection.cross_val_score(search, X, y, cv=2),
    "without a refit": lambda: search.set_params(refit=False).fit(X, y),
    "afterwards": lambda: Ridge(7).fit(X, y),
}.items():
    mlflow.set_experiment(name)
    action()
    runs = mlflow.search_runs(output_format="list")
    found[name] = [run.data.params | run.data.metrics | {"status": run.info.status} for run in runs]

mlflow.delete_experiment(mlflow.set_experiment("deleted").experiment_id)
with warnings.catch_warnings(record=True) as caught:
    search.set_params(refit=True).fit(X, y)
found["deleted"] = [str(each.message) for each in caught]
print(json.dumps([found, search.best_params_["alpha"], search.best_score_]))
"""


@pytest.mark.skipif(not importlib.util.find_spec("mlflow"), reason="MLflow is not installed.")
def test_a_search_is_one_run_that_holds_the_winner(tmp_path):
    settings = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_ALLOW_FILE_STORE": "true"}
    environment = {name: value for name, value in os.environ.items() if "MLFLOW" not in name}
    output = subprocess.check_output(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment | settings, text=True
    )
    runs, alpha, score = json.loads(output.splitlines()[-1])
    for name in ("alone", "in a run", "without a refit"):
        [run] = runs[name]
        assert (run["best_alpha"], run["best_cv_score"]) == (str(alpha), score)
        assert run.get("alpha") == (None if name == "without a refit" else str(alpha))
        assert run["status"] == "FINISHED"
    assert any("could not log the search" in message for message in runs["deleted"])
    assert not runs["cross-validated"]
    assert runs["afterwards"][0]["alpha"] == "7"
    assert len(list(tmp_path.rglob("cv_results.csv"))) == 3
