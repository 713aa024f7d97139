"""The textbook formulation of the plan in PuLP, to compare with: a variable for each crew variant, and one for each
equipment variant under each crew variant. It starts from the same variants as Ergatic's own search."""

import numpy as np
import pulp

from ergatic.optimisation.network.pins import Pins
from ergatic.optimisation.search.blocks import Packer


def solve(planner, seconds):
    """The total cost that HiGHS reaches, or None, and whether it proved that to 1e-6."""
    network, problem = planner.network, planner.setting(()).subproblems(Pins())
    packer = Packer(network, problem.variants)
    program = pulp.LpProblem("textbook", pulp.LpMinimize)
    cost, capital = [], []
    for s in range(len(network.sites)):
        block = packer.block(np.array([s]), problem.limits.hazard_rate[:, 0], thin=False)
        crews, hazard = [], []
        for row in range(len(block.row_site)):
            crews.append(crew := program.add_variable(f"y_{s}_{row}", 0, 1, cat="Integer"))
            cost.append((crew, block.row_cost[row]))
            capital.append((crew, block.row_capital[row]))
            for unit, variants in enumerate(block.variant[0]):
                taken = []
                for k in np.flatnonzero(variants >= 0):
                    taken.append(x := program.add_variable(f"x_{s}_{row}_{unit}_{k}", 0, 1, cat="Integer"))
                    cost.append((x, block.cost[0, unit, k] + block.hazard_cost[0] * block.hazard[row, unit, k]))
                    capital.append((x, block.capital[0, unit, k]))
                    hazard.append((x, block.hazard[row, unit, k] / block.limit[0]))
                program += pulp.lpSum(taken) == crew
        program += pulp.lpSum(crews) == 1
        program += _sum(hazard) <= 1
    program += _sum(cost)
    program += _sum(capital) <= network.study.limits.budget
    program.solve(pulp.HiGHS(msg=False, gapRel=1e-6, timeLimit=seconds))
    info = program.solverModel.getInfo()
    return (info.objective_function_value if info.primal_solution_status else None), info.mip_gap <= 1e-6


def _sum(terms):
    return pulp.lpSum(float(factor) * variable for variable, factor in terms)
