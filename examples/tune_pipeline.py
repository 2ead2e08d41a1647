"""Choose among three models and tune each in three seconds, then average the best candidates."""

from sklearn.datasets import load_breast_cancer
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import SGDClassifier
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skmeta import MetaSearchCV
from skmeta.search import Integer, Real

X, y = load_breast_cancer(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y, random_state=0)

linear = SGDClassifier(loss="log_loss", random_state=0)
pipeline = Pipeline([("scale", StandardScaler()), ("model", linear)])
space = [
    {"model": [linear], "model__alpha": Real(1e-3, 1, log=True)},
    {
        "model": [KNeighborsClassifier()],
        "model__n_neighbors": Integer(1, 50, log=True),
        "model__weights": ["uniform", "distance"],
    },
    {
        "model": [ExtraTreesClassifier(random_state=0)],
        "model__n_estimators": Integer(10, 60, log=True),
        "model__max_features": Real(0.1, 1),
    },
]
search = MetaSearchCV(
    pipeline, space, n_iter=None, max_time=3, scoring="neg_log_loss", ensemble=True, random_state=0
).fit(X_train, y_train)

dropped = search.cv_results_["dropped"]
print(f"Tried {len(dropped)} candidates, and pruned {dropped.sum()} after one fold.")
print("Best model:", search.best_estimator_["model"])
for name, model in [("best model", search.best_estimator_), ("ensemble", search)]:
    print(f"Held-out log loss of the {name}: {log_loss(y_test, model.predict_proba(X_test)):.3f}")
