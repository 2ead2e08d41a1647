"""One test for each undocumented name of a library that the engine relies on."""

import copyreg
import dis
import inspect
from concurrent.futures import BrokenExecutor

from joblib import parallel
from joblib.externals.loky import process_executor
from sklearn import config_context
from sklearn.preprocessing import StandardScaler

from skmeta.engine.workers import _loky


def test_loky_restarts_workers_by_max_memory_leak_size():
    assert "_MAX_MEMORY_LEAK_SIZE" in process_executor._process_worker.__code__.co_names


def test_lokys_executor_takes_a_context_and_an_environment():
    parameters = inspect.signature(_loky.ProcessPoolExecutor).parameters
    assert {"context", "env", "initializer", "initargs", "timeout"} <= parameters.keys()
    assert "env" in inspect.signature(_loky.LokyContext.Process).parameters


def test_lokys_terminated_worker_error_is_a_broken_executor():
    assert issubclass(_loky.TerminatedWorkerError, BrokenExecutor)


def test_joblibs_backends_have_max_num_threads_vars_and_nesting_level():
    backend = parallel.LokyBackend(nesting_level=2)
    assert "OMP_NUM_THREADS" in backend.MAX_NUM_THREADS_VARS
    assert backend.nesting_level == 2


def test_joblibs_dask_backend_has_a_client():
    from joblib._dask import DaskDistributedBackend

    assert "client" in DaskDistributedBackend.__init__.__code__.co_names


def test_bytecode_has_exception_entries():
    code = compile("try: f()\nexcept E: pass", "", "exec")
    entry = dis.Bytecode(code).exception_entries[0]
    assert entry.start < entry.end <= entry.target


def test_copyreg_has_slotnames():
    assert copyreg._slotnames(type("Slotted", (), {"__slots__": ("a",)})) == ["a"]


def test_scikit_learn_keeps_metadata_request_and_sklearn_output_config():
    with config_context(enable_metadata_routing=True):
        scaler = StandardScaler().set_fit_request(sample_weight=True).set_output(transform="pandas")
    assert {"_metadata_request", "_sklearn_output_config"} <= vars(scaler).keys()
