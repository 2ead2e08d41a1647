"""Chemical reactors: the catalyst blend (instance 3) and the stirred tank (4)."""

from typing import Any

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray
from skmeta.problems.cec2011._model import Model, matrix
from skmeta.problems.cec2011._ode45 import integrate
from skmeta.problems.vector._elementary import exp

# The official code's rate constants k1 to k10, as cubics in the blend u, constant term first.
_RATE_COEFFICIENTS = matrix("""
      0.002918487  -0.008045787   0.006749947  -0.001416647
      9.509977    -35.00994      42.83329     -17.33333
     26.82093     -95.56079     113.0398      -44.29997
    208.7241     -719.8052      827.7466     -316.6655
      1.350005     -6.850027     12.16671      -6.666689
      0.01921995   -0.0794532     0.110566     -0.05033333
      0.1323596    -0.469255      0.5539323    -0.2166664
      7.339981    -25.27328      29.93329     -11.99999
     -0.3950534     1.679353     -1.777829      0.4974987
     -2.504665e-5   0.01005854   -0.01986696    0.00983347
""")
# The species that each of these reactions consumes and produces, counted from 0.
_REACTIONS = (
    np.array([(1, 2), (2, 3), (2, 5), (5, 2), (5, 4), (4, 5), (6, 5), (5, 6), (5, 7), (7, 5)]) - 1
)
_FEED = np.array([1.0, 0, 0, 0, 0, 0, 0])

_TANK_START = np.array([0.09, 0.09])


@kernel
def _catalyst_rhs(rates: FloatArray, y: FloatArray, dydt: FloatArray) -> None:
    dydt[:] = 0
    for reaction in range(len(_REACTIONS)):
        source, product = _REACTIONS[reaction, 0], _REACTIONS[reaction, 1]
        for k in range(y.shape[1]):
            flow = rates[reaction, k] * y[source, k]
            dydt[source, k] -= flow
            dydt[product, k] += flow


@kernel
def _mole_fractions(X: FloatArray) -> FloatArray:
    rates = np.empty((len(_REACTIONS), X.shape[1]))
    for reaction in range(len(rates)):
        c = _RATE_COEFFICIENTS[reaction]
        for k in range(X.shape[1]):
            u = X[0, k]
            rates[reaction, k] = c[0] + c[1] * u + c[2] * u**2 + c[3] * u**3
    return integrate(_catalyst_rhs, rates, _FEED)[0]


class Catalyst(Model):
    """Choose the catalyst blend of a tubular reactor by its yield of benzene, species 7.

    The report maximises the yield. The official code does not negate it, and results minimise it.
    """

    def evaluate(self, X: FloatArray) -> FloatArray:
        return 1000 * _mole_fractions(X)[6]

    def describe(self, X: FloatArray) -> dict[str, Any]:
        return {"blend": X.item(), "mole_fractions": _mole_fractions(X)[:, 0].tolist()}


@kernel
def _tank_rhs(X: FloatArray, y: FloatArray, dydt: FloatArray) -> None:
    for k in range(y.shape[1]):
        temperature, concentration = y[0, k], y[1, k]
        reaction = (concentration + 0.5) * exp(25 * temperature / (temperature + 2))
        dydt[0, k] = reaction - (2 + X[0, k]) * (temperature + 0.25)
        dydt[1, k] = 0.5 - concentration - reaction


@kernel
def _tank(X: FloatArray) -> tuple[FloatArray, ...]:
    """The final states, the state costs, the control costs and the numbers of output points."""
    final, state_cost, outputs = integrate(_tank_rhs, X, _TANK_START)
    control_cost = np.empty(len(outputs))
    for k in range(len(outputs)):
        control_cost[k] = 0.1 * X[0, k] ** 2 * outputs[k]
    return final, state_cost, control_cost, outputs


class StirredTank(Model):
    """Choose the coolant flow that keeps an exothermic reaction near its steady state.

    The report integrates the cost over time. The official code adds it up over the solver's
    output points, so the value jumps wherever the solver takes another step.
    """

    def evaluate(self, X: FloatArray) -> FloatArray:
        _, state_cost, control_cost, _ = _tank(X)
        return state_cost + control_cost

    def describe(self, X: FloatArray) -> dict[str, Any]:
        final, state_cost, control_cost, outputs = _tank(X)
        return {
            "coolant_flow": X.item(),
            "state_cost": state_cost.item(),
            "control_cost": control_cost.item(),
            "output_points": int(outputs.item()),
            "final_temperature_deviation": final[0].item(),
            "final_concentration_deviation": final[1].item(),
        }


MODELS = {
    "catalyst": Catalyst([(0.6, 0.9)], best_known=1.151489058353534e-05),
    "stirred_tank": StirredTank([(0, 5)], best_known=13.7707622367),
}
