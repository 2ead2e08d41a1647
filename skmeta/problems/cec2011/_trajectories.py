"""Interplanetary trajectories: Messenger (instance 21) and Cassini 2 (22).

Both use the MGA-1DSM model of ESA's GTOP collection. Each leg is a coast, one deep-space
manoeuvre, and an arc to the next planet, where an unpowered fly-by turns the velocity.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray
from skmeta.problems.cec2011._lambert import lambert
from skmeta.problems.cec2011._model import Model
from skmeta.problems.cec2011._orbits import coast, ephemeris
from skmeta.problems.cec2011._planets import DAY, PLANETS
from skmeta.problems.cec2011._vectors import combine, cross, load, norm, scaled, store, unit
from skmeta.problems.vector._elementary import sincos


@kernel
def _launch(
    R: FloatArray, V: FloatArray, speed: FloatArray, u: FloatArray, v: FloatArray
) -> FloatArray:
    """The velocities on leaving a planet. Uniform u and v give a uniform direction."""
    velocity = np.empty_like(V)
    for k in range(len(speed)):
        along, up = unit(load(V, k)), unit(cross(load(R, k), load(V, k)))
        sine, cosine = sincos(2 * np.pi * u[k])
        level, rise = combine(cosine, along, sine, cross(up, along)), 1 - 2 * v[k]
        direction = combine(np.sqrt(1 - rise**2), level, rise, up)
        store(velocity, k, combine(1.0, load(V, k), speed[k], direction))
    return velocity


@kernel
def _fly_by(
    arrival: FloatArray,
    V: FloatArray,
    mu: float,
    radius: float,
    radii: FloatArray,
    plane: FloatArray,
) -> FloatArray:
    """The velocities after passing a planet at ``radii`` from its centre."""
    velocity = np.empty_like(V)
    for k in range(len(plane)):
        relative = combine(1.0, load(arrival, k), -1.0, load(V, k))
        speed = norm(relative)
        ahead = scaled(1 / speed, relative)
        side = unit(cross(ahead, load(V, k)))
        sine, cosine = sincos(plane[k])
        aside = combine(cosine, side, sine, cross(ahead, side))
        half = mu / (mu + radii[k] * radius * speed**2)  # The sine of half the turn.
        direction = combine(1 - 2 * half**2, ahead, 2 * half * np.sqrt(1 - half**2), aside)
        store(velocity, k, combine(1.0, load(V, k), speed, direction))
    return velocity


@kernel
def _fly(X: FloatArray, planets: FloatArray, elements: FloatArray) -> FloatArray:
    """The manoeuvres, arrival speeds and coasts' eccentricities, as (3, legs, points)."""
    legs, n = len(planets) - 1, X.shape[1]
    durations, shares, radii, planes = X[4:], X[4 + legs :], X[4 + 2 * legs :], X[3 + 3 * legs :]
    record, day = np.empty((3, legs, n)), X[0].copy()
    coasting, steered = np.empty(n), np.empty(n)  # Seconds before and after the manoeuvre.
    R, V = ephemeris(planets[0, 2], elements[0], day)
    velocity = _launch(R, V, X[1], X[2], X[3])
    for i in range(legs):
        mu, radius, axis = planets[i + 1]
        for k in range(n):
            day[k] += durations[i, k]
            coasting[k] = shares[i, k] * durations[i, k] * DAY
            steered[k] = (1 - shares[i, k]) * durations[i, k] * DAY
        position, before, eccentricity = coast(R, velocity, coasting)
        R, V = ephemeris(axis, elements[i + 1], day)
        after, arrival = lambert(position, R, steered)
        for k in range(n):
            record[0, i, k] = norm(combine(1.0, load(after, k), -1.0, load(before, k)))
            record[1, i, k] = norm(combine(1.0, load(arrival, k), -1.0, load(V, k)))
            record[2, i, k] = eccentricity[k]
        if i < legs - 1:
            velocity = _fly_by(arrival, V, mu, radius, radii[i], planes[i])
    return record


class Mission(Model):
    """Visit the planets of ``route`` with the least total change of velocity, in km/s.

    The variables are the launch's day, speed, u and v; the legs' durations; the fraction of each
    leg before its manoeuvre; and the fly-bys' pericentres and plane angles.
    """

    def __init__(self, route: Sequence[str], bounds: Any, best_known: float) -> None:
        super().__init__(bounds, best_known)
        self.route = route
        planets = [PLANETS[name] for name in route]
        self.planets = np.array([(planet.mu, planet.radius, planet.axis) for planet in planets])
        self.elements = np.array([planet.elements for planet in planets])

    @abstractmethod
    def end_costs(self, launch_speed: Any, arrival_speed: Any) -> tuple[Any, Any]:
        """What the launch and the arrival add to the manoeuvres."""

    def evaluate(self, X: FloatArray) -> FloatArray:
        delta_v, arrival_speed, _ = _fly(X, self.planets, self.elements)
        launch, arrival = self.end_costs(X[1], arrival_speed[-1])
        return launch + delta_v.sum(axis=0) + arrival

    def describe(self, X: FloatArray) -> dict[str, Any]:
        x, legs = X[:, 0], len(self.route) - 1
        delta_v, arrival_speed, eccentricity = _fly(X, self.planets, self.elements)[..., 0].tolist()
        launch, arrival = self.end_costs(x[1], arrival_speed[-1])
        durations, shares = x[4 : 4 + legs].tolist(), x[4 + legs :].tolist()
        days = np.cumsum([x[0], *durations]).tolist()
        return {
            "launch_speed": float(x[1]),
            "launch_delta_v": float(launch),
            "arrival_delta_v": float(arrival),
            "flight_days": sum(durations),
            "legs": [
                {
                    "from": self.route[i],
                    "to": self.route[i + 1],
                    "departure_day": days[i],
                    "manoeuvre_day": days[i] + shares[i] * durations[i],
                    "arrival_day": days[i + 1],
                    "delta_v": delta_v[i],
                    "arrival_speed": arrival_speed[i],
                    "hyperbolic_coast": eccentricity[i] > 1,
                }
                for i in range(legs)
            ],
        }


class Messenger(Mission):
    """The launch is free, and the probe brakes into an orbit about Mercury."""

    def end_costs(self, launch_speed: Any, arrival_speed: Any) -> tuple[Any, Any]:
        mu, pericentre, eccentricity = PLANETS["mercury"].mu, 2640, 0.704
        approach = np.hypot(arrival_speed, (2 * mu / pericentre) ** 0.5)
        in_orbit = (mu * (1 + eccentricity) / pericentre) ** 0.5
        return 0.0, approach - in_orbit


class Cassini(Mission):
    """The launch counts, and the probe matches Saturn's velocity."""

    def end_costs(self, launch_speed: Any, arrival_speed: Any) -> tuple[Any, Any]:
        return launch_speed, arrival_speed


MODELS = {
    "messenger": Messenger(
        ("earth", "venus", "venus", "mercury", "mercury", "mercury", "mercury"),
        [(1900, 2300), (2.5, 4.05), (0, 1), (0, 1)]
        + [(100, 500)] * 5
        + [(100, 600)]
        + [(0.01, 0.99)] * 6
        + [(1.1, 6)] * 2
        + [(1.05, 6)] * 3
        + [(-np.pi, np.pi)] * 5,
        best_known=1.958353,
    ),
    "cassini2": Cassini(
        ("earth", "venus", "venus", "earth", "jupiter", "saturn"),
        [(-1000, 0), (3, 5), (0, 1), (0, 1)]
        + [(100, 400), (100, 500), (30, 300), (400, 1600), (800, 2200)]
        + [(0.01, 0.9)] * 5
        + [(1.05, 6), (1.05, 6), (1.15, 6.5), (1.7, 291)]
        + [(-np.pi, np.pi)] * 4,
        best_known=8.383060,
    ),
}
