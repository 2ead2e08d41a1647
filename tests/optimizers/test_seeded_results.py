"""Stores hold runs of these optimizers, so a change to their results needs a new `revision`."""

import numpy as np
import pytest

from skmeta.optimizers import get_optimizer, list_optimizers

# The mean of all values of a seeded run.
PINNED = {
    "de": 3.81841808987,
    "jde": 4.16693906478,
    "sade": 4.01054324132,
    "code": 3.17007158519,
    "ode": 3.44701296602,
    "mde_pbx": 1.57984534244,
    "jade": 2.7200617817,
    "dade": 2.70831302432,
    "shade": 2.77292059353,
    "lshade": 3.57789676137,
    "jso": 2.67094249984,
    "adde": 2.21809344001,
    "de_agm": 1.93372768701,
    "bso": 2.44897000741,
    "asbso": 2.81714425679,
    "mdbso": 2.93224246073,
    "da": 3.25164954144,
    "das": 2.0230722775,
    "bda": 4.49394207462,
    "wda": 4.30045872786,
    "hda": 3.78179448708,
    "cbso": 3.51666215881,
    "lsrtde": 1.6120697724,
    "cmaes": 4.77109343488,
    "surrogate": 9.75464907625,
    "auto": 2.20944495786,
}
REVISIONS = {"auto": 3, "cbso": 2}
# With the defaults of so short a run, the competition and the chaotic search would never start.
SETTINGS = {**{name: {"pop_size": 5} for name in ("bda", "wda", "hda")}, "cbso": {"patience": 3}}
# Linear algebra rounds differently between libraries, and a long run would magnify that.
SHORT_BUDGETS = {"auto": 200, "cmaes": 200, "surrogate": 15}


def test_every_optimizer_is_pinned_to_a_number_of_its_own():
    assert sorted(PINNED) == sorted(list_optimizers())
    assert len(set(PINNED.values())) == len(PINNED)


@pytest.mark.parametrize("name", PINNED)
def test_a_seeded_run_changes_only_with_the_revision(name):
    optimizer = get_optimizer(name, **SETTINGS.get(name, {}))
    run = optimizer.start([(-3, 5)] * 4, SHORT_BUDGETS.get(name, 1500), random_state=0)
    values = []
    while not run.done:
        values.append(np.square(run.ask()).sum(axis=1))
        run.tell(values[-1])
    assert getattr(optimizer, "revision", 1) == REVISIONS.get(name, 1)
    assert np.concatenate(values).mean() == pytest.approx(PINNED[name], rel=1e-9)
