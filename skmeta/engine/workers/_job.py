"""A job as another process holds it, and the reading of its answers."""

import pickle
import random
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from zlib import crc32

import cloudpickle
import numpy as np

from skmeta._validation import caller_level
from skmeta.engine.workers._config import WorkerConfig
from skmeta.engine.workers._module_state import ModuleState, generators_in
from skmeta.engine.workers._pickling import pack_exception, unpack_exception
from skmeta.engine.workers._pool import Raised


class Job:
    """The function, with the random ``generators`` that it holds."""

    def __init__(
        self,
        function: Callable[[Any], Any],
        config: WorkerConfig,
        modules: ModuleState,
        generators: list[Any],
    ) -> None:
        self.function, self.config, self.generators = function, config, generators
        self._variables, self._n_calls = modules.with_generators, 0
        self._may_reseed = bool(modules.used.attributes & {"seed", "set_state", "setstate"})

    def begin(self) -> None:
        """Call this in the worker. It may import modules, so it is not part of a task."""
        self.generators += [each for name in self._variables for each in generators_in(name)]
        self._initial = self._previous = self._generator_states()
        self._reported: set[int] = set()

    def answer(self, task: bytes) -> tuple[bytes, bool]:
        """The pickled outcome of a pickled task, for `Answers`, and whether it is an exception."""
        try:
            result = self.function(pickle.loads(task))
            return cloudpickle.dumps((result, None, self._newly_drawn_from())), False
        except BaseException as error:
            return pickle.dumps((None, pack_exception(error), set())), True
        finally:
            for stream in (sys.stdout, sys.stderr):  # The process may be ended at any time.
                with suppress(AttributeError, OSError, ValueError):
                    stream.flush()

    def _newly_drawn_from(self) -> set[int]:
        """The initial states of the generators that are seen to advance for the first time."""
        self._n_calls += 1
        if self._n_calls & (self._n_calls - 1):  # Only after 1, 2, 4, ... calls, to save time.
            return set()
        states = list(
            zip(self._initial, self._previous, now := self._generator_states(), strict=True)
        )
        if self._n_calls == 1:  # Seeding is no draw, and any library may seed the global ones.
            states = [] if self._may_reseed else states[: len(self.generators)]
        found = {initial for initial, before, after in states if after != before} - self._reported
        self._previous, self._reported = now, self._reported | found
        return found

    def _generator_states(self) -> list[int]:
        states = [*self.generators, np.random.get_state(legacy=False), random.getstate()]  # noqa: NPY002
        return [crc32(pickle.dumps(state)) for state in states]


class Answers:
    """Unpickles outcomes, and warns once if two workers draw from copies of one generator."""

    def __init__(self) -> None:
        self._drawn_from: set[int] = set()
        self._has_warned = False

    def read(self, answer: bytes) -> Any:
        result, error, drawn_from = pickle.loads(answer)
        if drawn_from & self._drawn_from and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                "Each worker has its own copy of a random generator that your function draws from, "
                "so the workers repeat each other's random numbers. For independent draws, create "
                "the generator inside the function, with np.random.default_rng().",
                RuntimeWarning,
                stacklevel=caller_level(),
            )
        self._drawn_from |= drawn_from
        return result if error is None else Raised(unpack_exception(error))
