from types import SimpleNamespace

import pytest

from skmeta import _blas


def test_accelerate_is_limited_and_restored(monkeypatch):
    settings = [0]
    library = SimpleNamespace(
        BLASGetThreading=lambda: settings[-1], BLASSetThreading=settings.append
    )
    monkeypatch.setattr(_blas, "_accelerate", lambda: library)
    with _blas.one_blas_thread():
        with pytest.raises(ZeroDivisionError), _blas.one_blas_thread():
            _ = 1 / 0
        assert settings[-1] == 1
    assert settings[-1] == 0


@pytest.mark.parametrize("has_switch", [True, False])
def test_accelerate_is_used_only_if_it_has_the_switch(monkeypatch, has_switch):
    library = SimpleNamespace(**{"BLASSetThreading": print} if has_switch else {})
    monkeypatch.setattr(_blas, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(_blas, "ctypes", SimpleNamespace(CDLL=lambda path: library))
    assert _blas._accelerate.__wrapped__() is (library if has_switch else None)
