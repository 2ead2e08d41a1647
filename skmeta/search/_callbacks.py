"""Telling scikit-learn's callbacks (``set_callbacks``, from version 1.9 on) what a search does."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

from skmeta.search._sklearn import callback_context


@dataclass
class CallbackTree:
    """A place in the tree of tasks. Without a ``context``, no one is listening."""

    context: Any = None
    caller: Any = None

    @classmethod
    def root(cls, search: Any) -> Self:
        """The task of ``search.fit``. This sets its callbacks up."""
        return cls(callback_context(search, 1 + bool(search.refit)), search)

    def child(self, name: str, **options: Any) -> "CallbackTree":
        return CallbackTree(self.context and self.context.subcontext(name, **options), self.caller)

    @contextmanager
    def running(
        self, X: Any = None, y: Any = None, metadata: dict[str, Any] | None = None
    ) -> Iterator[None]:
        """Run a block as this task. ``metadata`` has an entry for each hook."""
        self._call("on_fit_task_begin", X, y, metadata)
        yield
        self._call("on_fit_task_end", X, y, metadata)

    def fit(
        self, model: Any, X: Any, y: Any, params: dict[str, Any], metadata: dict[str, Any]
    ) -> None:
        """Fit a model as this task, which the model's own tasks then hang from."""
        data = (X,) if y is None else (X, y)
        if not self.context:
            model.fit(*data, **params)
            return
        try:
            with self.context.propagate_callback_context(model):
                self._call("on_fit_task_begin", X, y, metadata)
                model.fit(*data, **params)
        finally:
            self._call("on_fit_task_end", X, y, metadata)

    def _call(self, hook: str, X: Any, y: Any, metadata: dict[str, Any] | None) -> None:
        if self.context:
            routed = (metadata or {}).get(hook) or None
            getattr(self.context, f"call_{hook}")(estimator=self.caller, X=X, y=y, metadata=routed)
