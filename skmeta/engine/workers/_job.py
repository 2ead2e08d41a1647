"""A job as another process holds it, and the reading of its answers."""

import pickle
import random
import sys
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from zlib import crc32

import cloudpickle
import numpy as np

from skmeta._validation import caller_level
from skmeta.engine.workers._config import WorkerConfig
from skmeta.engine.workers._module_state import ModuleState, inspect_variables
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
        self._variables, self._n_calls = list(modules.state), 0
        self._may_reseed = bool(modules.used.attributes & {"seed", "set_state", "setstate"})

    def begin(self) -> None:
        """Call this in the worker. It reads all the modules' data, so it is no part of a task."""
        self.generators += inspect_variables(self._variables)[1]
        self._states = [self._generator_states()]

    def answer(self, task: bytes) -> tuple[bytes, bool]:
        """The pickled outcome of a pickled task, for `Answers`, and whether it is an exception."""
        try:
            result = self.function(pickle.loads(task))
            return cloudpickle.dumps((result, None, *self._generators_in_use())), False
        except BaseException as error:
            return pickle.dumps((None, pack_exception(error), None, set())), True
        finally:
            for stream in (sys.stdout, sys.stderr):  # The process may be ended at any time.
                with suppress(AttributeError, OSError, ValueError):
                    stream.flush()

    def _generators_in_use(self) -> tuple[set[int] | None, set[int]]:
        """The initial states of two kinds of generator.

        Those that the first call has moved (None after any other call), and those that are first
        seen to advance from one call to another.
        """
        self._n_calls += 1
        if self._n_calls & (self._n_calls - 1):  # Only after 1, 2, 4, ... calls, to save time.
            return None, set()
        self._states.append(self._generator_states())
        histories = list(zip(*self._states, strict=True))
        if self._n_calls == 1:  # Any library may seed the global generators.
            held = [] if self._may_reseed else histories[: len(self.generators)]
            return {first for first, *_, now in held if now != first}, set()
        return None, {h[0] for h in histories if len({*h[1:-1]}) == 1 and h[-1] != h[1]}

    def _generator_states(self) -> list[int]:
        states = [*self.generators, np.random.get_state(legacy=False), random.getstate()]  # noqa: NPY002
        return [crc32(pickle.dumps(state)) for state in states]


class Answers:
    """Unpickles outcomes, and warns once if two workers draw from copies of one generator."""

    def __init__(self) -> None:
        self._in_use: set[int] = set()
        self._moved_at_first: Counter[int] = Counter()
        self._has_warned = self._has_later_calls = False

    def read(self, answer: bytes) -> Any:
        result, error, moved, in_use = pickle.loads(answer)
        self._has_later_calls |= moved is None
        self._moved_at_first.update(moved or ())
        is_repeated = not self._in_use.isdisjoint(in_use)
        self._in_use |= in_use
        if is_repeated or any(self._moved_at_first[each] > 1 for each in self._in_use):
            self._warn()
        return result if error is None else Raised(unpack_exception(error))

    def finish(self) -> None:
        """If each worker had one task, no second call could tell noise from a seeded set-up."""
        if not self._has_later_calls and max(self._moved_at_first.values(), default=0) > 1:
            self._warn()

    def _warn(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(
                "Each worker has its own copy of a random generator that your function draws from, "
                "so the workers repeat each other's random numbers. For independent draws, create "
                "the generator inside the function, with np.random.default_rng().",
                RuntimeWarning,
                stacklevel=caller_level(),
            )
