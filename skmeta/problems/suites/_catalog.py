"""The four suites as problems, each under the rules of its competition."""

from skmeta._validation import check_bool, check_int
from skmeta.problems._problem import NoisyProblem, Problem
from skmeta.problems.suites import _cec2005, _cec2013, _cec2014_2017
from skmeta.problems.suites._data import DataHome, find_data, find_folder
from skmeta.problems.suites._steps import Op

_NUMBERS = {
    2005: list(_cec2005.FUNCTIONS),
    2013: list(_cec2013.FUNCTIONS),
    **{year: list(table) for year, table in _cec2014_2017.FUNCTIONS.items()},
}
# The dimensions for which the organisers published data for every function.
_DIMS = {
    2005: [2, 10, 30, 50],
    2013: [2, 5, *range(10, 101, 10)],
    2014: [10, 20, 30, 50, 100],
    2017: [10, 30, 50, 100],
}
_TENTHS = tuple(k / 10 for k in range(1, 11))


def list_functions(year: int) -> list[int]:
    """Return the numbers of a suite's functions.

    Parameters
    ----------
    year : {2005, 2013, 2014, 2017}
        The suite.

    Returns
    -------
    list of int
        The numbers of the official code. CEC2017 has no function 2.

    Examples
    --------
    >>> from skmeta.problems.suites import list_functions
    >>> list_functions(2017)[:3]
    [1, 3, 4]
    """
    return list(_NUMBERS[_check_among("year", year, list(_NUMBERS))])


def get_function(
    year: int, number: int, *, dim: int, noise: bool = True, data_home: DataHome = None
) -> Problem:
    """Return one function of a suite.

    Parameters
    ----------
    year : {2005, 2013, 2014, 2017}
        The suite.
    number : int
        One of `list_functions`.
    dim : int
        The number of variables, one for which the suite has data. All have 10, 30 and 50.
    noise : bool, default=True
        False removes the noise from functions 4, 17, 24 and 25 of CEC2005.
    data_home : path, optional
        The folder of official data files, with a subfolder for each year. By default the folder in
        ``SKMETA_DATA``, else the ``cec`` extra, which lacks CEC2005.

    Returns
    -------
    Problem
        With the competition's ``max_evals`` and ``record_at``. It holds its own data.

    Examples
    --------
    >>> from skmeta.problems.suites import get_function
    >>> problem = get_function(2014, 23, dim=10)
    >>> problem, problem.best_known, problem.max_evals
    (<Problem 'cec2014/23', dim=10>, 2300.0, 100000)
    >>> problem([0] * 10)
    2500.0
    """
    from skmeta.problems.suites._machine import Program  # Listing a suite does not load Numba.

    year = _check_among("year", year, list(_NUMBERS))
    number = _check_among("number", number, _NUMBERS[year], f" for CEC{year}")
    dim = _check_among("dim", dim, _DIMS[year], f" for CEC{year}")
    noise = check_bool("noise", noise)
    max_evals = 10_000 * dim
    box, start = (-100.0, 100.0), None
    if year == 2005:
        steps = _cec2005.build(number, dim, find_folder(year, data_home), noise)
        box, optimum = _cec2005.FUNCTIONS[number].box, _cec2005.FUNCTIONS[number].optimum
        start = _cec2005.START_RANGES.get(number)
        record_at = (*(n / max_evals for n in (1e3, 1e4, 1e5) if n < max_evals), 1.0)
    elif year == 2013:
        steps = _cec2013.build(number, dim, find_data(year, data_home))
        optimum, record_at = _cec2013.optimum(number), (0.01, *_TENTHS)
    else:
        steps = _cec2014_2017.build(number, dim, find_data(year, data_home))
        optimum, record_at = 100.0 * number, (0.01, 0.02, 0.03, 0.05, *_TENTHS)

    kind = NoisyProblem if any(step.op == Op.NOISE for step in steps) else Problem
    return kind(
        Program(steps, optimum),
        [box] * dim,
        name=f"cec{year}/{number}",
        vectorized=True,
        best_known=optimum,
        start_bounds=None if start is None else [start] * dim,
        max_evals=max_evals,
        record_at=record_at,
    )


def _check_among(name: str, value: int, choices: list[int], scope: str = "") -> int:
    if check_int(name, value, 0) not in choices:
        listed = ", ".join(map(str, choices))
        raise ValueError(f"{name} must be one of {listed}{scope}; got {value!r}.")
    return int(value)
