"""Sparse linear solvers and PDEs, over the installed Kryla library.

>>> solve([[3, 2], [2, 6]], [2, -8], ksp_type="cg", pc_type="none").x.round(6)
array([ 2., -2.])
"""
from ._context import KrylaError, version
from ._matrix import inspect
from ._problem import Problem, Step
from ._solver import Result, Solver, preconditioner, solve

__all__ = ["KrylaError", "Problem", "Result", "Solver", "Step", "inspect", "preconditioner",
           "solve", "version"]
