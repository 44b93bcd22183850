"""fd and fv against manufactured solutions."""
import numpy as np
import pytest
from support import load, order, refusal, require, run, solve

U = "exp(x)*sin(2*y+1)"
UX, UY, LAPLACE = U, "2*exp(x)*cos(2*y+1)", f"(-3*{U})"
GRIDS = pytest.mark.parametrize("disc", ["fd", "fv"])


@pytest.fixture(autouse=True)
def needs_expressions():
    require("disc", "fd")


def observed_order(options, sizes=(32, 64)):
    return order([solve(f"{options} -n {n} -ksp_rtol 1e-11")["error_max"] for n in sizes])


CASES = {
    "dirichlet": f"-source '-{LAPLACE}'",
    "box": f"-source '-{LAPLACE}' -domain -1,2,0.5,1.5",
    "stretched": f"-source '-{LAPLACE}' -stretch 5,0.25",
    "neumann": f"-source '-{LAPLACE}' -bc_left 'neumann:-{UX}' -bc_top 'neumann:{UY}'",
    "robin": f"-source '-{LAPLACE}' -bc_right 'robin:1+y:{UX}+(1+y)*{U}' "
             f"-bc_bottom 'robin:y>1?0:2:-{UY}+2*{U}'",
    "floating": f"-source '-{LAPLACE}' -bc_left 'neumann:-{UX}' -bc_right 'neumann:{UX}' "
                f"-bc_bottom 'neumann:-{UY}' -bc_top 'neumann:{UY}'",
    "variable": f"-diffusion 1+x*y -source '-(1+x*y)*{LAPLACE}-y*{UX}-x*{UY}' "
                f"-bc_right 'neumann:(1+y)*{UX}'",
    "anisotropic": f"-diffusion 10,1 -reaction 1+x -source '(-6+1+x)*{U}'",
    "central": f"-velocity 3,x -convection central -source '-{LAPLACE}+3*{UX}+x*{UY}' "
               f"-bc_right 'neumann:{UX}'",
    "exponential": f"-velocity 3,-2 -source '-{LAPLACE}+3*{UX}-2*{UY}' "
                   f"-bc_top 'robin:5:{UY}+5*{U}'",
}


@GRIDS
@pytest.mark.parametrize("case", CASES)
def test_second_order_in_2d(disc, case):
    assert observed_order(f"-disc_type {disc} -dim 2 -bc '{U}' -exact '{U}' {CASES[case]}",
                          (128, 256)) > 1.85


@GRIDS
def test_second_order_with_periodic_sides(disc):
    u = "sin(2*pi*x+1)*exp(y)"
    assert observed_order(f"-disc_type {disc} -bc_left periodic -bc '{u}' -exact '{u}' "
                          f"-source '(4*pi^2-1)*{u}'") > 1.85
    u = "sin(2*pi*x+1)*cos(2*pi*y)"
    assert observed_order(f"-disc_type {disc} -bc_left periodic -bc_top periodic -exact '{u}' "
                          f"-source '8*pi^2*{u}'", (33, 66)) > 1.85


@GRIDS
def test_second_order_in_1d_and_3d(disc):
    assert observed_order(f"-disc_type {disc} -dim 1 -bc 'sin(x)' -exact 'sin(x)' "
                          "-source 'sin(x)' -bc_right 'neumann:cos(x)'") > 1.9
    u = "exp(x)*sin(y+1)*cos(z)"
    assert observed_order(f"-disc_type {disc} -dim 3 -bc '{u}' -exact '{u}' -source '{u}' "
                          "-bc_back 'neumann:-exp(x)*sin(y+1)*sin(z)'", (16, 32)) > 1.8


@GRIDS
def test_upwind_is_first_order(disc):
    assert 0.85 < observed_order(f"-disc_type {disc} -bc '{U}' -exact '{U}' -velocity 3,2 "
                                 f"-convection upwind -source '-{LAPLACE}+3*{UX}+2*{UY}'",
                                 (64, 128)) < 1.15


@GRIDS
def test_exponential_fitting_and_jumps_are_exact_in_1d(disc):
    layer = "(exp(50*x)-1)/(exp(50)-1)"
    assert solve(f"-disc_type {disc} -dim 1 -n 10 -velocity 50 -bc x "
                 f"-exact '{layer}'")["error_max"] < 1e-12
    assert solve(f"-disc_type {disc} -dim 1 -n 10 -diffusion 'x<0.5?1:4' -bc 5*x "
                 "-exact 'x<0.5?8*x:3+2*x'")["error_max"] < 1e-12


def test_robin_ends_give_the_textbook_matrix():
    solve("-disc_type fd -dim 1 -n 4 -bc_left robin:3:0 -bc_right robin:5:1 -ksp_view_mat A.mtx")
    expected = 4 * (2 * np.eye(5) - np.eye(5, k=1) - np.eye(5, k=-1))
    expected[0, 0], expected[4, 4] = 3 + 4, 5 + 4
    np.testing.assert_allclose(load("A.mtx").toarray(), expected, rtol=1e-14)


@GRIDS
def test_diffusion_is_symmetric_and_the_export_is_the_system(disc):
    solve(f"-disc_type {disc} -n 9,7 -stretch 3 -diffusion 1+x,2+y -bc_left robin:1:y "
          "-bc_top periodic -source x -ksp_view_mat A.mtx -ksp_view_rhs b.npy -o u.npy")
    A = load("A.mtx")
    assert (A != A.T).nnz == 0
    np.testing.assert_allclose(A @ np.load("u.npy").ravel(), np.load("b.npy"), atol=1e-9)


def test_finite_volumes_conserve_and_stay_positive():
    solve("-disc_type fv -n 20 -stretch 4 -diffusion 1e-3 -velocity 'sin(pi*x),y*sin(pi*y)' "
          "-reaction 2 -source 'x<0.3' -bc_left neumann:0 -bc_right neumann:0 -bc_top neumann:0 "
          "-bc_bottom neumann:0 -ksp_view_mat A.mtx -ksp_view_rhs b.npy -o u.npy -pc_type lu")
    A, u = load("A.mtx"), np.load("u.npy").ravel()
    column_sums = np.ones(400) @ A
    assert column_sums.sum() == pytest.approx(2, rel=1e-13)
    assert column_sums @ u == pytest.approx(np.load("b.npy").sum(), rel=1e-12)
    assert u.min() >= 0 and (A.toarray() - np.diag(A.diagonal())).max() <= 0


@GRIDS
def test_a_floating_problem_has_zero_mean(disc):
    sides = " ".join(f"-bc_{side} neumann:0" for side in ("left", "right", "top", "bottom"))
    assert not solve(f"-disc_type {disc} -n 100 {sides} -source 'cos(pi*x)' -o u.npy")["warnings"]
    assert abs(np.load("u.npy").mean()) < 1e-13
    assert "must balance" in solve(f"-disc_type {disc} {sides} -source x")["warnings"][0]


HARD = {
    "poisson": ("", 20),
    "jump": ("-diffusion '(abs(x-0.45)<0.2 && abs(y-0.55)<0.23) ? 1e6 : 1'", 20),
    "checkerboard": ("-diffusion '(x<0.5)==(y<0.5) ? 1e6 : 1'", 20),
    "anisotropy": ("-diffusion 1,1e4", 20),
    "stretched": ("-stretch 100", 20),
    "recirculation": ("-diffusion 1e-4 -velocity '(2*y-1)*(1-(2*x-1)^2),-(2*x-1)*(1-(2*y-1)^2)'",
                      40),
}


@GRIDS
@pytest.mark.parametrize("case", HARD)
def test_the_default_solver_stays_optimal(disc, case):
    options, most = HARD[case]
    for n in "64", "256", "250,175":
        result = solve(f"-disc_type {disc} -n {n} -source 1 {options}")
        assert result["iterations"] <= most and "then" not in result["choice"], (n, result)


@pytest.mark.parametrize("options, cause", [
    ("-source 'sin(x)+*2'", "sin(x)+*2\n         ^"),
    ("-source 'foo(x)'", "foo"),
    ("-source 'x=1'", "=="),
    ("-source 0,5", "decimal mark"),
    ("-n 4 -source 'sqrt(x-0.5)'", "NaN at x = 0.25, y = 0.25"),
    ("-n 4 -diffusion x-0.5", "must be positive, but is"),
    ("-diffusion 1+t", "cannot depend on t"),
    ("-bc_north neumann:0", "left, right, bottom, top"),
    ("-bc_left flux:0", "robin:ALPHA:EXPR"),
    ("-bc_left periodic -bc_right neumann:0", "must be too"),
    ("-dim 2 -n 4,4,4", "3 numbers"),
    ("-domain 1,0,0,1", "from 1 to 0"),
    ("-dim 3 -n 1300", "2.192e+09 unknowns"),
])
def test_bad_problems_name_their_fault(options, cause):
    assert cause in refusal(f"solve -disc_type fd {options}")


def test_central_convection_warns_above_peclet_2():
    line = "solve -disc_type fd -n 10 -source 1 -convection central -velocity"
    assert "Peclet number of 3" in run(line, "30,0").stderr
    assert run(line, "19,0").stderr == ""


@pytest.mark.parametrize("length", [900, 1500, 15000])
def test_a_long_malformed_expression_is_refused(length):
    require("disc", "fd")
    assert "-source" in refusal("solve -disc_type fd -n 4 -source", "1+$" + "1+" * length + "1")
