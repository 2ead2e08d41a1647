import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_breast_cancer, load_wine
from sklearn.exceptions import NotFittedError
from sklearn.utils.class_weight import compute_sample_weight

from skmeta import DNMClassifier
from skmeta.estimators import Circuit
from skmeta.estimators.circuit._prune import prune

SAMPLE = Path(__file__).parents[1] / "samples" / "circuit_v1.json"
SAMPLE_2 = SAMPLE.with_name("circuit_v2.json")
SAMPLE_ROWS = [[180.5, 39, 0], [180.5, 40, 0], [180, 39, 0], [0, -1, 0], [0, -0.25, 0]]
SAMPLE_LABELS = ["high", "médium", "low", "high", "low"]
ODD_NAMES = ["a\nendmodule", "*/ `define x \\", 'é "$finish;"\r', "synthesis translate_off"]


def make(rules, default=0, classes=(0, 1, 2), names=None, **more):
    return Circuit(
        rules=rules,
        default=default,
        classes=classes,
        n_features=4,
        feature_names=names,
        train_accuracy=0.5,
        train_agreement=0.75,
        **more,
    )


def fit(X, y, sample_weight=None, **settings):
    neuron = DNMClassifier(max_evals=100, max_iter=100, random_state=0, **settings)
    return neuron.fit(X, y, sample_weight)


conditions = st.tuples(
    st.integers(0, 3), st.sampled_from([">=", "<"]), st.integers(-20, 20).map(lambda k: k * 0.15)
)
# Columns 0 and 1 hold numbers, and 2 and 3 categories.
category_sets = st.lists(st.sampled_from(ODD_NAMES), unique=True, min_size=1).map(tuple)
table_conditions = (
    conditions.filter(lambda condition: condition[0] < 2)
    | st.tuples(st.integers(2, 3), st.sampled_from(["in", "not in"]), category_sets)
    | st.tuples(st.integers(0, 3), st.sampled_from(["is missing", "is not missing"]), st.none())
)
rule_lists = st.lists(
    st.tuples(st.integers(0, 2), st.lists(table_conditions, min_size=1, max_size=3)), max_size=5
)


@pytest.fixture(scope="module")
def customers():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "age": np.where(rng.random(800) < 0.15, np.nan, rng.integers(20, 80, 800)),
            "plan": rng.choice(list("abcdefgh"), 800),
            "calls": rng.poisson(3, 800),
            "id": [f"customer {k}" for k in range(800)],
        }
    )
    y = np.where(X.age.isna() | (X.plan.isin(["b", "g"]) & (X.calls >= 3)), "leaves", "stays")
    return X, y


def test_rules_speak_of_categories_and_missing_values(customers):
    X, y = customers
    circuit = fit(X, y).to_circuit()
    assert circuit.n_comparators == 3
    for text in ("age is (not )?missing", r"plan (not )?in \{b, g\}", "calls (>=|<) 2.5"):
        assert re.search(text, str(circuit))
    assert circuit.score(X, y) == circuit.train_accuracy == 1
    unseen = pd.DataFrame({"age": [30], "plan": ["z"], "calls": [None], "id": [pd.Timestamp(0)]})
    assert circuit.predict(unseen).tolist() == ["stays"]


def test_other_names_do_not_lock_out_the_training_frame(tmp_path):
    X = pd.DataFrame({"v1": np.arange(40), "v2": np.arange(40) % 3})
    fit(X, X.v1 > 20).to_circuit(["Age", "Income"]).save(tmp_path / "c")
    circuit = Circuit.load(tmp_path / "c")
    for same in (X, X.set_axis(["Age", "Income"], axis=1), X.to_numpy()):
        assert circuit.score(same, X.v1 > 20) == 1
    with pytest.raises(ValueError, match="got 'v2' for 'Age'"):
        circuit.predict(X[["v2", "v1"]])


@pytest.mark.parametrize("class_weight", [None, "balanced"])
def test_the_table_and_the_probabilities_count_the_rows_of_each_rule(customers, class_weight):
    X, y = customers
    y = np.where(np.arange(len(y)) % 9, y, y[::-1])
    circuit = fit(X, y, class_weight=class_weight).to_circuit()
    fired, right = circuit.apply(X), pd.Series(circuit.predict(X) == y)
    table = pd.DataFrame(circuit.rules_table(default=True))
    assert_allclose(table.n_rows, np.bincount(fired))
    assert_allclose(table.support, np.bincount(fired) / len(y))
    assert_allclose(table.precision, right.groupby(fired).mean())
    assert_array_equal(table["class"][fired], circuit.predict(X))
    assert all(text in str(circuit) for text in table.rule)
    counted = pd.DataFrame(circuit.rules_table(X, y))
    pd.testing.assert_frame_equal(counted, table[:-1], check_dtype=False)

    weight = compute_sample_weight(class_weight, y)
    shares = np.bincount(fired, weight * (y == "stays")) / np.bincount(fired, weight)
    probabilities = circuit.predict_proba(X)
    assert_allclose(probabilities, np.column_stack([1 - shares, shares])[fired], atol=0.02)
    assert_array_equal(circuit.classes[probabilities.argmax(axis=1)], circuit.predict(X))


@pytest.mark.parametrize("sample", [SAMPLE_2, SAMPLE.with_name("circuit_v2_saved.json")])
def test_version_2_opens(sample):
    circuit = Circuit.load(sample)
    assert str(circuit).splitlines() == [
        "if      age is missing",
        "or      plan in {b, 'g, h'} and age < 40",
        "then    leaves",
        "else if plan not in {a} and age is not missing",
        "then    asks",
        "else    stays",
    ]
    rows = [[None, "a"], [39, "g, h"], [40, "b"], [30, "new"], [30, None], [30, "a"]]
    assert circuit.apply(rows).tolist() == [0, 1, 2, 2, 3, 3]
    assert_allclose(circuit.rules_table()["precision"], [0.9, 0.75, 0.5])
    assert_allclose(circuit.predict_proba(rows)[0], np.array([1, 58, 7]) / 66)


def test_known_rules_are_recovered_in_the_users_names_and_units():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "age": rng.integers(20, 80, 1500),
            "dose": rng.integers(1, 9, 1500) / 1000,
            "smoker": rng.integers(2, size=1500),
            "noise": rng.normal(size=1500),
        }
    )
    y = np.where((X.age >= 60) & (X.dose < 0.0045) & (X.smoker == 1), "ill", "well")
    circuit = fit(X, y).to_circuit()
    assert circuit.n_comparators == 3
    for test in ("age (>=|<) 59.5", "dose (>=|<) 0.0045", "smoker (>=|<) 0.5"):
        assert re.search(rf"{test}\s", str(circuit))
    assert circuit.score(X, y) == circuit.train_accuracy == 1
    with pytest.raises(ValueError, match="got 'noise' for 'age'"):
        circuit.predict(X.iloc[:, ::-1])


@pytest.mark.parametrize("load", [load_breast_cancer, load_wine])
def test_the_circuit_is_accurate_on_new_rows_and_reports_truly(load):
    X, y = load(return_X_y=True)
    weight = np.linspace(0.5, 1.5, len(X[::2]))
    neuron = fit(X[::2], y[::2], weight)
    circuit = neuron.to_circuit()
    swapped = fit(X[1::2], y[1::2]).to_circuit()
    assert (circuit.score(X[1::2], y[1::2]) + swapped.score(X[::2], y[::2])) / 2 > 0.9
    assert circuit.n_comparators <= 15
    assert circuit.train_accuracy == pytest.approx(circuit.score(X[::2], y[::2], weight))
    taught = neuron.predict(X[::2])
    assert circuit.train_agreement == pytest.approx(circuit.score(X[::2], taught, weight))
    assert circuit.agreement(neuron, X) == np.mean(circuit.predict(X) == neuron.predict(X))


def test_max_comparators_limits_the_circuit_and_leaves_the_neuron_alone():
    X, y = load_wine(return_X_y=True)
    small, without = fit(X, y, max_comparators=2), fit(X, y, max_comparators=None)
    assert small.to_circuit().n_comparators == 2
    assert_array_equal(small.predict_proba(X), without.predict_proba(X))
    with pytest.raises(ValueError, match="made no circuit"):
        without.to_circuit()


def test_a_rare_class_gets_its_rule():
    X = np.random.default_rng(0).random((6000, 3))
    circuit = fit(X, X[:, 1] > 0.995).to_circuit()
    ((_, ((feature, _, threshold),)),) = circuit.rules
    assert (feature, threshold) == (1, pytest.approx(0.995, abs=1e-3))


def test_the_published_pruning_follows_the_four_synapse_states():
    direct, inverse = (4, 1), (-4, -3)
    ones, zeros = [(2, -1), (-1, -2)], [(1, 2), (-1, 2)]
    dendrites = [(direct, ones[0]), (ones[1], inverse), (direct, zeros[0]), (zeros[1], inverse)]
    w, q = np.moveaxis(dendrites, 2, 0)
    assert prune(w, q, np.ones((1, 4)), np.eye(2)) == (
        [(1, ((0, ">=", pytest.approx(0.25)),)), (1, ((1, "<", 0.75),))],
        0,
    )
    q[0, 0] = -1  # The first dendrite is now always true.
    assert prune(w, q, np.ones((1, 4)), np.eye(2)) == ([], 1)
    # With three classes, that dendrite's is the last, and so the default.
    assert prune(w, q, np.eye(3)[:, [2, 1, 0, 0]], np.eye(2)) == ([(1, ((1, "<", 0.75),))], 2)


@pytest.mark.parametrize("kind", ["one-hot", "mean", "missing", "missing category", "skewed"])
def test_the_published_pruning_speaks_of_the_columns(kind):
    k = np.arange(240)
    column, y = {
        "one-hot": (np.array(list("ab"))[k % 2], k % 2),
        "mean": (np.array(list("abcdefghijklmnop"))[k % 16], k % 16 < 3),
        "missing": (np.where(k % 3, 1.0, np.nan), k % 3 == 0),
        "missing category": (np.where(k % 3, "a", None), k % 3 == 0),
        "skewed": (1.1**k, k > 60),
    }[kind]
    settings = {"soma": "fixed", "soma_slope": 10, "alpha": 0.1, "max_comparators": None}
    X = pd.DataFrame({"x": column})
    assert fit(X, y, n_dendrites=1, **settings).to_circuit().score(X, y) > 0.98


def test_pruned_thresholds_are_q_over_w_in_the_users_units():
    X = np.linspace(100, 300, 40)[:, None]
    settings = {"soma": "fixed", "synapse_slope": 5, "soma_slope": 5, "scaling": "minmax"}
    neuron = fit(X, X[:, 0] > 170, n_dendrites=1, alpha=0, max_comparators=None, **settings)
    t = (neuron.synapse_thresholds_ / neuron.synapse_weights_).item()
    assert neuron.to_circuit().rules == [(1, ((0, ">=", pytest.approx(100 + 200 * t, abs=0.02)),))]


def test_bad_arguments():
    with pytest.raises(NotFittedError):
        DNMClassifier().to_circuit()
    with pytest.raises(ValueError, match="max_comparators must be"):
        fit([[0], [1]], [0, 1], max_comparators=0)
    with pytest.raises(ValueError, match="feature_names must be 2 names"):
        fit(np.eye(2), [0, 1]).to_circuit("ab")
    with pytest.raises(ValueError, match="must have 4 features"):
        make([]).predict([[0]])
    with pytest.raises(ValueError, match="Input X contains NaN"):
        make([]).predict([[np.nan] * 4])
    with pytest.raises(ValueError, match="no counts"):
        make([]).predict_proba([[0] * 4])
    with pytest.raises(ValueError, match="both X and y"):
        make([]).rules_table([[0] * 4])
    with pytest.raises(ValueError, match="y must hold labels"):
        make([]).rules_table([[0] * 4], ["0"])


def test_printing():
    assert str(Circuit.load(SAMPLE)).splitlines() == [
        "if      Größe (cm) >= 180.5 and age < 40",
        "or      age < -0.25",
        "then    high",
        "else if Größe (cm) >= 180.5",
        "then    médium",
        "else    low",
    ]
    assert str(make([], default=2)) == "always  2"
    assert len(str(make([(1, [(0, "<", 1.0)])], names=ODD_NAMES)).splitlines()) == 3


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_opens(encoding, tmp_path):
    (tmp_path / "c").write_text(SAMPLE.read_text("utf-8"), encoding, newline="\r\n")
    circuit = Circuit.load(tmp_path / "c")
    assert circuit.predict(SAMPLE_ROWS).tolist() == SAMPLE_LABELS
    assert (circuit.n_comparators, circuit.train_accuracy, circuit.train_agreement) == (
        3,
        0.9,
        0.95,
    )


@given(rule_lists, st.sampled_from([[0, 1, 2], [-1.0, 2.0, 3.0], ODD_NAMES[:3]]))
def test_json_round_trip(tmp_path_factory, rules, classes):
    path = tmp_path_factory.getbasetemp() / "circuit.json"
    circuit = make(rules, 1, classes, ODD_NAMES, counts=np.full((len(rules) + 1, 3), 0.1))
    circuit.save(path)
    assert repr(vars(Circuit.load(path))) == repr(vars(circuit))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 4', "newer skmeta"),
        ("skmeta-circuit", "other", "lacks"),
        ('"default": 1', '"default": 3', r"default must be an integer in \[0, 2\]"),
        ('"default": 1', '"default": 1, "default": 2', "appears twice"),
        ('"feature": 1', '"feature": -1', r"rules\[0\].conditions\[1\].feature"),
        ('">="', '">"', "operator must be one of"),
        ("180.5", "NaN", "threshold must be a number"),
        ("180.5", '"180,5"', "threshold must be a number"),
        ('"low"', '"high"', "distinct"),
        ('"low"', "1", "classes must be a list of strings"),
        (', "unused"', "", "must hold 3 names"),
        ("0.95\n}", "0.95", "not JSON"),
        ('["a"]', "[1]", "levels must be a list of strings"),
        (
            '"feature": 1, "operator": "not',
            '"feature": 0, "operator": "not',
            "number and categories",
        ),
        ("[0, 9, 1], ", "", "counts must hold 4 lists"),
        ("[0, 9, 1]", "[0, -9, 1]", r"counts\[0\] must be a number"),
        ("[1, 1, 1]", "[0, 0, 0]", "a class that has weight"),
        ('gaps": [0, 1]', 'gaps": [2]', "features_with_gaps must be"),
    ],
)
def test_other_files_are_refused_and_left_untouched(tmp_path, old, new, message):
    text = next(t for sample in (SAMPLE, SAMPLE_2) if old in (t := sample.read_text("utf-8")))
    path, content = tmp_path / "c.json", text.replace(old, new).encode()
    path.write_bytes(content)
    with pytest.raises(ValueError, match=message):
        Circuit.load(path)
    with pytest.raises(FileExistsError, match=message):
        make([]).save(path)
    assert path.read_bytes() == content


def simulate(circuit, inputs, folder, module="circuit", width=32, missing=None, **options):
    """The class indices that Icarus Verilog computes for rows of integers, some of them missing."""
    text = circuit.to_verilog(module, width=width, **options)
    declared = re.findall(r"^    input wire (.*?)(x(\d+)(_missing)?),", text, re.MULTILINE)
    ports = "".join(f".{name}({name}), " for _, name, _, _ in declared)
    steps = [
        "".join(
            f"{name} = {int((missing if is_indicator else inputs)[row, int(column)])}; "
            for _, name, column, is_indicator in declared
        )
        + '#1 $display("%b", y);'
        for row in range(len(inputs))
    ]
    bench = [
        "module bench;",
        *(f"reg {kind}{name};" for kind, name, _, _ in declared),
        f"wire [{len(circuit.classes) - 1}:0] y; \\{module} tested({ports}.y(y));",
        "initial begin",
        *steps,
        "end endmodule",
    ]
    (folder / "all.v").write_text(text + "\n".join(bench), "ascii")
    subprocess.run(["iverilog", "-g2001", "-o", "all", "all.v"], cwd=folder, check=True)
    lines = subprocess.check_output(["vvp", "all"], cwd=folder, text=True).split()
    assert all(line.replace("0", "") == "1" for line in lines)
    return [line[::-1].index("1") for line in lines]


needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")


@needs_icarus
def test_verilog_of_a_trained_circuit(tmp_path):
    X, y = load_wine(return_X_y=True, as_frame=True)
    circuit = fit(X, y).to_circuit()
    inputs = np.ceil(X.to_numpy() * 2**16).astype(int)
    assert simulate(circuit, inputs, tmp_path) == circuit.predict(X).tolist()


@needs_icarus
@given(rule_lists, st.integers(0, 2))
def test_verilog_equals_predict_and_names_stay_text(tmp_path_factory, rules, default):
    circuit = make(rules, default, ODD_NAMES[:3], ODD_NAMES, features_with_gaps=[0, 2])
    rng = np.random.default_rng(0)
    inputs = rng.integers(-16, 16, (200, 4))
    missing, X = rng.random(inputs.shape) < [0.3, 0, 0.3, 0], (inputs / 4).astype(object)
    for column, named in circuit.categories.items():
        inputs[:, column] %= len(named) + 1
        X[:, column] = np.array([*named, "another"], dtype=object)[inputs[:, column]]
    X[missing] = None
    folder = tmp_path_factory.getbasetemp()
    simulated = simulate(circuit, inputs, folder, "and", width=5, missing=missing, fraction_bits=2)
    assert_array_equal(circuit.classes[simulated], circuit.predict(X))


@pytest.mark.parametrize(
    ("threshold", "options", "message"),
    [
        (40000.0, {}, "needs width=33"),
        (1e-9, {}, "is lost with fraction_bits=16"),
        (1.0, {"module": "a b"}, "module must be"),
    ],
)
def test_verilog_refuses_what_it_cannot_hold(threshold, options, message):
    with pytest.raises(ValueError, match=message):
        make([(1, [(0, "<", threshold)])]).to_verilog(**options)


def test_no_rule_learns_identifiers_by_heart():
    rng, n_rows = np.random.default_rng(0), 1200
    plan, x = rng.choice(["a", "b", None], n_rows), rng.normal(size=n_rows)
    X = pd.DataFrame({"plan": plan, "id": [f"u{k}" for k in range(n_rows)], "x": x})
    y = (plan == "a") ^ (x > 0) ^ (rng.random(n_rows) < 0.15)
    for seed in range(3):
        rules = str(DNMClassifier(random_state=seed).fit(X, y).to_circuit())
        assert "plan " in rules
        assert "id " not in rules


@pytest.mark.parametrize("seed", range(5))
def test_the_edge_of_the_data_does_not_stand_for_not_missing(seed):
    rng = np.random.default_rng(seed)
    age = np.where(rng.random(600) < 0.2, np.nan, rng.uniform(18, 80, 600))
    X = pd.DataFrame({"age": age, "plan": rng.choice(list("abcdefgh"), 600)})
    neuron = DNMClassifier(max_iter=30, random_state=seed)
    circuit = neuron.fit(X, X.plan.isin(["b", "g"]) | X.age.isna()).to_circuit()
    new = pd.DataFrame({"age": [85, 5, np.nan, 85], "plan": list("aaab")})
    assert circuit.predict(new).tolist() == [False, False, True, True]
