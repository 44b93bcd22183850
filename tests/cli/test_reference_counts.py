"""Iteration counts that were computed independently, in SciPy and in PETSc 3.18."""
import math

import pytest
from support import SOURCE, data, require, solve

SMOOTH = "-bc 'sin(x)*sin(y)' -source '2*sin(x)*sin(y)'"
WAVY = "-bc 'sin(2*pi*x)*sin(5*pi*y)' -source '29*pi^2*sin(2*pi*x)*sin(5*pi*y)'"

# At n = 16, 32, 64 and 128.
CLASSICAL = {
    "richardson -pc_type jacobi": (466, 1663, 5804, 19787),
    "richardson -pc_type sor -pc_sor_forward": (238, 841, 2920, 9929),
    "richardson -pc_type sor -pc_sor_forward -pc_sor_omega optimal": (38, 72, 136, 263),
    "richardson -pc_type sor -pc_sor_symmetric -pc_sor_omega {omega}": (35, 63, 111, 192),
    "richardson -pc_type ilu": (71, 246, 852, 2900),
    "richardson -pc_type stone -pc_stone_alpha 0.9": (19, 57, 191, 642),
    "sd -pc_type none": (481, 1728, 6076, 20929),
    "cg -pc_type none": (38, 76, 148, 285),
    "cg -pc_type sor -pc_sor_symmetric": (15, 28, 53, 102),
    "cg -pc_type ilu": (13, 23, 45, 85),
}

# (n, correction scale): cycles, then CG iterations, for omega = 1, 1.85, 1.93 and optimal.
MULTIGRID = {
    (16, 1): ((3, 13, 29, 6), (4, 10, 14, 6)),
    (16, 0.25): ((6, 14, 30, 6), (6, 10, 15, 7)),
    (64, 1): ((4, 10, 22, 17), (4, 10, 14, 12)),
    (64, 0.25): ((29, 16, 28, 20), (16, 13, 15, 13)),
    (256, 1): ((4, 10, 21, 59), (4, 9, 13, 19)),
    (256, 0.25): ((214, 64, 52, 68), (45, 25, 23, 26)),
}


def check(expected, n, options):
    require("disc", "fd")
    result = solve(f"-disc_type fd -dim 2 -n {n} -ksp_rtol 1e-5 -ksp_max_it 100000 {options}")
    assert abs(result["iterations"] - expected) <= max(1, 0.01 * expected), options


@pytest.mark.parametrize("method", CLASSICAL)
def test_classical_methods(method):
    for n, expected in zip((16, 32, 64, 128), CLASSICAL[method]):
        omega = 2 / (1 + math.sin(math.pi / n))
        check(expected, n, f"{SMOOTH} -ksp_type {method.format(omega=omega)}")


@pytest.mark.parametrize("n, scale", MULTIGRID)
def test_multigrid(n, scale):
    for method, steps, counts in zip(("richardson", "cg"), (2, 1), MULTIGRID[n, scale]):
        for omega, expected in zip((1, 1.85, 1.93, "optimal"), counts):
            check(expected, n, f"""{WAVY} -ksp_type {method} -pc_type mg
                -pc_mg_levels {int(math.log2(n))} -pc_mg_galerkin none -pc_mg_precision double
                -pc_mg_correction_scale {scale} -mg_levels_ksp_type richardson
                -mg_levels_ksp_max_it {steps} -mg_levels_pc_type sor
                -mg_levels_pc_sor_omega {omega}""")


def test_counts_agree_with_petsc():
    lines = (SOURCE / "tests/cli/petsc_counts.tsv").read_text().splitlines()
    for matrix, options, expected in (line.split("\t") for line in lines if line[0] != "#"):
        result = solve(f"{options} -ksp_norm_type unpreconditioned",
                       data(f"matrices/{matrix}.mtx.gz"), status=int(expected == "10000"))
        assert abs(result["iterations"] - int(expected)) <= max(2, 0.1 * int(expected)), \
            (matrix, options)
