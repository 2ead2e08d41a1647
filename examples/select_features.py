"""Select features by a ranking, and tune how many to keep together with the model."""

from sklearn.datasets import make_friedman1
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from skmeta import MetaSearchCV

# Only the first five of the 30 features matter.
X, y = make_friedman1(600, n_features=30, noise=0.5, random_state=0)
X, X_test, y, y_test = train_test_split(X, y, test_size=0.5, random_state=0)

ranking = SelectFromModel(ExtraTreesRegressor(n_estimators=20, random_state=0))
for name, steps in [("All features", []), ("Selected features", [ranking])]:
    pipeline = make_pipeline(*steps, StandardScaler(), SVR())
    search = MetaSearchCV(pipeline, n_iter=20, cv=3, random_state=0).fit(X, y)
    print(f"{name}: R² on new rows is {search.score(X_test, y_test):.3f}")

print("Kept:", search.best_estimator_["selectfrommodel"].get_support(indices=True))
