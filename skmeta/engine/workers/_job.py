"""A job as another process holds it, and the reading of its answers."""

import pickle
import random
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from zlib import crc32

import cloudpickle
import numpy as np

from skmeta._validation import caller_level
from skmeta.engine.workers._config import WorkerConfig
from skmeta.engine.workers._module_state import Variable, inspect_variables
from skmeta.engine.workers._pickling import pack_exception, unpack_exception
from skmeta.engine.workers._pool import Raised


@dataclass
class Job:
    """The function, with the module ``variables`` that it reads and the ``generators`` it holds."""

    function: Callable[[Any], Any]
    config: WorkerConfig
    variables: list[Variable]
    generators: list[Any]
    _n_calls: int = 0
    _states: list[list[int]] = field(default_factory=list)

    def answer(self, task: bytes) -> tuple[bytes, bool]:
        """The pickled outcome of a pickled task, for `Answers`, and whether it is an exception."""
        try:
            if not self._states:
                self.generators += inspect_variables(self.variables)[1]
                self._states.append(self._generator_states())
            result = self.function(pickle.loads(task))
            return cloudpickle.dumps((result, None, self._generators_in_use())), False
        except BaseException as error:
            return pickle.dumps((None, pack_exception(error), [])), True
        finally:
            for stream in (sys.stdout, sys.stderr):  # The process may be ended at any time.
                with suppress(AttributeError, OSError, ValueError):
                    stream.flush()

    def _generators_in_use(self) -> list[int]:
        """The initial states of those that are first seen to advance from one call to another."""
        self._n_calls += 1
        if self._n_calls & (self._n_calls - 1):  # Only after 1, 2, 4, ... calls, to save time.
            return []
        self._states.append(self._generator_states())
        histories = zip(*self._states, strict=True)
        return [first for first, *later, now in histories if len({*later}) == 1 and now != later[0]]

    def _generator_states(self) -> list[int]:
        states = [*self.generators, np.random.get_state(legacy=False), random.getstate()]  # noqa: NPY002
        return [crc32(pickle.dumps(state)) for state in states]


class Answers:
    """Unpickles outcomes, and warns once if two workers draw from copies of one generator."""

    def __init__(self) -> None:
        self._in_use: set[int] = set()
        self._has_warned = False

    def read(self, answer: bytes) -> Any:
        result, error, in_use = pickle.loads(answer)
        if not (self._has_warned or self._in_use.isdisjoint(in_use)):
            self._has_warned = True
            warnings.warn(
                "Each worker has its own copy of a random generator that your function draws from, "
                "so the workers repeat each other's random numbers. For independent draws, create "
                "the generator inside the function, with np.random.default_rng().",
                RuntimeWarning,
                stacklevel=caller_level(),
            )
        self._in_use.update(in_use)
        return result if error is None else Raised(unpack_exception(error))
