"""Linear programs over differences of times, for GLOP. Their corners are whole numbers, so no search is needed."""

from collections.abc import Sequence
from typing import NamedTuple

from ortools.linear_solver import pywraplp  # type: ignore[import-untyped]

from cpshunt.stopping import heed_the_limit

Steps = tuple[tuple[int, float], ...]  # so many more seconds, each worth so much; the worth falls from step to step


class Difference(NamedTuple):
    """Variable `second` exceeds `first` by at least `least`. What it has beyond that earns the `rewards`."""

    first: int
    second: int
    least: int
    rewards: Steps = ()


def best_values(prices: Sequence[float], differences: Sequence[Difference]) -> list[int]:
    """The values with the most rewards, less the price of each. Variable 0 is zero. There must be such values."""
    solver = pywraplp.Solver.CreateSolver("GLOP")
    endless, objective = solver.infinity(), solver.Objective()
    variables = [solver.NumVar(0, 0, ""), *(solver.NumVar(-endless, endless, "") for _ in prices[1:])]
    for variable, price in zip(variables, prices, strict=True):
        objective.SetCoefficient(variable, price)
    for first, second, least, rewards in differences:
        heed_the_limit()
        row = solver.Constraint(least, endless)
        row.SetCoefficient(variables[second], 1)
        row.SetCoefficient(variables[first], -1)
        for seconds, worth in rewards:
            spare = solver.NumVar(0, seconds, "")
            row.SetCoefficient(spare, -1)
            objective.SetCoefficient(spare, -worth)
    objective.SetMinimization()
    if (status := solver.Solve()) != solver.OPTIMAL:
        raise RuntimeError(f"the linear program ended with status {status}")
    return [round(variable.solution_value()) for variable in variables]
