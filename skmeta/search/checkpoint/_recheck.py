"""Which stored fits the check on resuming repeats, and how."""

from collections.abc import Sequence

import numpy as np

from skmeta._typing import FloatArray
from skmeta.engine import Lost, Sample, recheck
from skmeta.search._cross_validation import CrossValidation
from skmeta.search.loop import FitTask, FitWorkers, FoldResult, Trial, spell
from skmeta.search.reuse import may_draw_unobserved

# Another machine or number of threads moves an iterative solver's result by up to about this much.
RELATIVE_ROUNDING = 1e-6
# Fits of an unseeded estimator may agree by chance, so it has changed only if the stored score is
# off by this share of its size, and by this many standard deviations of the candidate's folds.
RELATIVE_NOISE, NOISE_STDS = 0.1, 3


def recheck_fits(stored: Sequence[Trial], cv: CrossValidation, workers: FitWorkers) -> str | None:
    """Say how a stored fit differs from a fresh one. Those that agree cost less than a trial."""
    unseeded: set[Trial] = set()

    def evaluate(key: tuple[Trial, int]) -> FloatArray | None:
        trial, fold = key
        [(_, outcome)] = workers.map([FitTask(trial.candidate.params, fold, watch_draws=True)])
        if isinstance(outcome, Lost):  # A dead worker says nothing about the scores.
            return _numbers(trial.results[fold])
        if outcome[0].is_random or may_draw_unobserved(cv.configured(trial.candidate.params)):
            unseeded.add(trial)
        return None if outcome[0].fit_error else _numbers(outcome[0])

    samples = _samples(stored, max(len(cv.folds) - 1, 1))
    mismatch = recheck(evaluate, samples, max_calls=len(cv.folds), rtol=RELATIVE_ROUNDING)
    if mismatch is None:
        return None
    (trial, fold), old, new = mismatch.sample.task, mismatch.sample.stored, mismatch.fresh
    where = f"for {spell(trial.candidate.params)} on fold {fold}"
    if new is None:
        return f"holds a score {where}, where the fit fails"
    if trial in unseeded and _is_within_noise(new, old, trial):
        return None
    return f"holds the score {old.squeeze()} {where}, which gives {new.squeeze()}"


def _samples(stored: Sequence[Trial], n: int) -> list[Sample]:
    """Fits of the best trial, the worst and some in between: an edit may touch only some."""

    def first_metric(trial: Trial) -> float:
        scores = [_numbers(result)[0] for result in trial.known_results]
        return np.fmax(sum(scores) / len(scores), -np.inf)

    ranked = sorted(filter(_fitted_folds, stored), key=first_metric, reverse=True)
    places = np.linspace(0, len(ranked) - 1, min(n, len(ranked)), dtype=int).tolist()
    samples = []
    for k, place in enumerate([*places[:1], *places[:0:-1]]):
        trial, folds = ranked[place], _fitted_folds(ranked[place])
        fold = folds[k % len(folds)]
        samples.append(Sample((trial, fold), _numbers(trial.results[fold])))
    return samples


def _fitted_folds(trial: Trial) -> list[int]:
    return [fold for fold, result in enumerate(trial.results) if result and not result.fit_error]


def _is_within_noise(new: FloatArray, old: FloatArray, trial: Trial) -> bool:
    if new.shape != old.shape:
        return False
    by_fold = [_numbers(trial.results[fold]) for fold in _fitted_folds(trial)]
    size = np.maximum(abs(new), abs(old))
    noise = np.maximum(RELATIVE_NOISE * size, NOISE_STDS * np.std(by_fold, axis=0))
    return not (abs(new - old) > noise).any()


def _numbers(result: FoldResult | None) -> FloatArray:
    assert result is not None
    scores = result.test_scores
    return np.array([scores[n] for n in sorted(scores)] if isinstance(scores, dict) else [scores])
