"""Mesh files, mesh making, and fem and voronoi against manufactured solutions."""
from pathlib import Path

import meshio
import numpy as np
import pytest
from scipy.spatial import Delaunay
from support import data, load, order, refusal, report, require, run, solve, write_mesh

U = "exp(x)*sin(2*y+1)"
UX, UY = U, "2*exp(x)*cos(2*y+1)"
METHODS = pytest.mark.parametrize("disc", ["fem", "voronoi -mesh_delaunay"])

PLATE = """8 2 0 0
1 0 0\n2 2 0\n3 2 1\n4 0 1\n5 0.5 0.25\n6 1 0.25\n7 1 0.75\n8 0.5 0.75
8 1
1 1 2 1\n2 2 3 2\n3 3 4 1\n4 4 1 4\n5 5 6 9\n6 6 7 9\n7 7 8 9\n8 8 5 9
1
1 0.75 0.5
"""


@pytest.fixture(autouse=True)
def needs_expressions():
    require("disc", "fem")


def square(name="square.msh", quadrilaterals=False):
    """Two regions that meet at x = 0.5, round a middle node that is off centre."""
    points = [(x, y) for y in (0, 0.5, 1) for x in (0, 0.5, 1)]
    points[4] = (0.5, 0.42)
    regions = [[(i, i + 1, i + 4, i + 3) for i in starts] for starts in ((0, 3), (1, 4))]
    if not quadrilaterals:
        regions = [[t for a, b, c, d in cells for t in ((a, b, c), (a, d, c))] for cells in regions]
    kind = 3 if quadrilaterals else 2
    return write_mesh(name, points, [
        (1, "West Wall", 1, [(0, 3), (3, 6)]), (2, None, 1, [(2, 5), (5, 8)]),
        (1, "steel", kind, regions[0]), (7, None, kind, regions[1])])


def cube():
    paths = [(0, a, a + b, 7) for a in (1, 2, 4) for b in (1, 2, 4) if a != b]
    return write_mesh("cube.msh", [(i & 1, i >> 1 & 1, i >> 2) for i in range(8)],
                      [(1, None, 4, paths)])


def errors(options, levels):
    return [solve(f"{options} -mesh_refine {k} -ksp_rtol 1e-11")["error_max"] for k in levels]


CASES = {
    "dirichlet": f"-source '3*{U}'",
    "neumann": f"-source '3*{U}' -bc_west_wall 'neumann:-{UX}' -bc_top 'neumann:{UY}'",
    "robin": f"-source '(4+x)*{U}' -reaction 1+x -bc_2 'robin:1+y:{UX}+(1+y)*{U}'",
    "floating": f"-source '3*{U}' -bc_1 'neumann:-{UX}' -bc_2 'neumann:{UX}' "
                f"-bc_bottom 'neumann:-{UY}' -bc_top 'neumann:{UY}'",
    "variable": f"-diffusion 1+x*y -source '3*(1+x*y)*{U}-y*{UX}-x*{UY}'",
    "flow": f"-velocity 3,x -source '3*{U}+3*{UX}+x*{UY}' -bc_2 'neumann:{UX}'",
}


@pytest.mark.parametrize("disc, quadrilaterals",
                         [("fem", False), ("fem", True), ("voronoi -mesh_delaunay", False)])
@pytest.mark.parametrize("case", CASES)
def test_second_order(disc, quadrilaterals, case):
    mesh = square(quadrilaterals=quadrilaterals)
    assert order(errors(f"-disc_type {disc} -mesh {mesh} -bc '{U}' -exact '{U}' {CASES[case]}",
                        (5, 6))) > 1.72  # corners between natural sides add a factor log h


@METHODS
def test_upwind_is_first_order(disc):
    assert order(errors(f"-disc_type {disc} -mesh {square()} -bc '{U}' -exact '{U}' "
                        f"{CASES['flow']} -convection upwind", (5, 6))) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("disc", ["fem", "voronoi"])
def test_second_order_in_3d(disc):
    u = "exp(x)*sin(y+1)*cos(z)"
    assert order(errors(f"-disc_type {disc} -mesh {cube()} -bc '{u}' -exact '{u}' -source '{u}' "
                        f"-bc_right 'robin:2:3*{u}'", (3, 4))) > 1.7


def test_voronoi_on_a_cube_of_right_tetrahedra_is_the_seven_point_stencil():
    grid = [(x, y, z) for z in range(3) for y in range(3) for x in range(3)]
    paths = [(o, o + a, o + a + b, o + 13) for o in (0, 1, 3, 4, 9, 10, 12, 13)
             for a in (1, 3, 9) for b in (1, 3, 9) if a != b]
    write_mesh("m.msh", grid, [(1, None, 4, paths)])
    result = solve("-disc_type voronoi -mesh m.msh -source 1 -ksp_view_mat A.mtx -o u.mtx")
    assert not result["warnings"]
    assert load("A.mtx")[0, 0] == pytest.approx(6) and load("u.mtx")[0, 0] == pytest.approx(1 / 6)


@METHODS
def test_coefficients_by_group(disc):
    assert solve(f"-disc_type {disc} -mesh {square()} -mesh_refine 2 -diffusion_steel 1 "
                 "-diffusion_7 4 -bc 5*x -bc_top neumann:0 -bc_bottom neumann:0 "
                 "-exact 'x<0.5?8*x:3+2*x'")["error_max"] < 1e-12


def test_anisotropy_needs_fem():
    options = f"-mesh {square()} -bc '{U}' -exact '{U}' -diffusion 10,1 -source '-6*{U}'"
    assert order(errors(f"-disc_type fem {options}", (4, 5))) > 1.8
    assert "use -disc_type fem" in refusal(f"solve -disc_type voronoi {options}")


@pytest.mark.parametrize("mesh, size, levels, discs", [
    ("gmsh/petsc_square_bin_physnames.msh", 1, (2, 3), "fem voronoi"),
    ("gmsh/meshio_insulated-4.1.msh", 0.1, (3, 4), "fem"),
    ("gmsh/petsc_hybrid_triquad.msh", 1, (3, 4), "fem"),
    ("gmsh/petsc_square_quad.msh", 1, (2, 3), "fem"),
    ("triangle/A.1.ele", 1, (4, 5), "fem voronoi"),
    ("triangle/square_circle_hole.1.node", 5, (2, 3), "fem voronoi"),
    ("gmsh/petsc_gmsh-3d-binary-64.msh", 1, (3, 4), "fem voronoi"),
])
def test_second_order_on_real_meshes(mesh, size, levels, discs):
    u = f"exp(x/{size})*sin(2*y/{size}+1)"
    for disc in discs.split():
        assert order(errors(f"-disc_type {disc} -mesh {data('meshes') / mesh} -bc '{u}' "
                            f"-exact '{u}' -source '3/{size}^2*{u}'", levels)) > 1.6


def test_real_gmsh_files_read_as_meshio_reads_them():
    for path in sorted(data("meshes/gmsh").iterdir()):
        facts = report("mesh", path, "out.vtu")
        try:
            theirs = meshio.read(path)
        except (Exception, SystemExit):
            assert facts["cells"] > 0 and facts["degenerate_cells"] == 0
            continue
        cells = [theirs.points[c.data] for c in theirs.cells if c.dim == facts["dimension"]]
        ours = meshio.read("out.vtu")
        centres = [np.unique(np.vstack([c.mean(1) for c in part]).round(9), axis=0)
                   for part in (cells, [ours.points[c.data] for c in ours.cells])]
        np.testing.assert_allclose(*centres, atol=1e-8)


def test_real_triangle_files():
    for name, dimension, cells in (("triangle/ell", 2, 24), ("triangle/la.1.poly", 2, 1566),
                                   ("tetgen/armadillo_4k.node", 3, 3717)):
        facts = report("mesh", data("meshes") / name)
        assert (facts["dimension"], facts["cells"]) == (dimension, cells)


def test_gmsh_as_found():
    Path("odd.msh").write_text(
        "$MeshFormat\r\n2.2 0 8\r\n$EndMeshFormat\r\n$Comments\r\n$Nodes\r\n$EndComments\r\n"
        "$Nodes\n5\n40 0 0 0\n7 1 0 0\n99 5 5 0\n12 1 1 0\n3 0 1 0\n$EndNodes\n$Elements\n5\n"
        "1 2 2 1 1 40 7 12\n2 2 2 5 1 40 7 12\n3 2 2 0 1 40 12 3\n4 1 2 1 1 40 3\n5 15 2 0 0 99\n"
        "$EndElements")
    write_mesh("clean.msh", [(0, 0), (1, 0), (1, 1), (0, 1)],
               [(0, None, 2, [(0, 1, 2), (0, 2, 3)]), (1, None, 1, [(0, 3)])])
    for name in "odd", "clean":
        solve(f"-disc_type fem -mesh {name}.msh -mesh_refine 2 -source 1 -bc_1 neumann:1 "
              f"-o {name}.csv")
    assert Path("odd.csv").read_text() == Path("clean.csv").read_text()
    assert report("mesh odd.msh")["groups"] == "1 (2D, 1), 5 (2D, 1), 1 (1D, 1)"


def test_markers_on_nodes_give_sides():
    Path("m.node").write_text("6 2 0 1\n0 0 0 1\n1 1 0 3\n2 2 0 2\n3 2 1 2\n4 1 1 3\n5 0 1 1\n")
    Path("m.ele").write_text("# cells\n4 3 0\n0 0 1 4\n1 0 4 5\n2 1 2 3\n3 1 3 4\n")
    assert solve("-disc_type fem -mesh m -bc_1 dirichlet:0 -bc_2 dirichlet:2 -bc_3 neumann:0 "
                 "-mesh_refine 1 -exact x")["error_max"] < 1e-12


def areas(path):
    mesh = meshio.read(path)
    corners = mesh.points[mesh.cells_dict["triangle"]]
    return abs(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2]) / 2


def test_a_polygon_with_a_hole():
    require("mesher", "gmsh")
    Path("plate.poly").write_text(PLATE)
    facts = report("mesh plate.poly plate.msh -mesh_size 0.05 -mesh_delaunay")
    assert facts["delaunay"] and facts["edge_max"] < 0.075 and facts["angle_min"] > 25
    assert areas("plate.msh").sum() == pytest.approx(1.75)
    assert report("mesh plate.msh")["groups"] == facts["groups"]
    assert solve("-disc_type voronoi -mesh plate.msh -bc x -bc_1 neumann:0 -bc_2 neumann:1 "
                 "-exact x")["error_max"] < 1e-7
    Path("open.poly").write_text(PLATE.replace("4 4 1 4", "4 4 5 4"))
    assert "not closed at (0, 0)" in refusal("mesh open.poly")
    assert "out of memory" in refusal("mesh plate.poly -mesh_size 1e-7", status=3)


def test_real_polygons():
    require("mesher", "gmsh")
    for name in "A", "la":
        run("mesh", data(f"meshes/triangle/{name}.1.ele"), "theirs.vtu")
        report("mesh", data(f"meshes/triangle/{name}.poly"), "ours.vtu")
        assert areas("ours.vtu").sum() == pytest.approx(areas("theirs.vtu").sum())


def test_points_get_their_delaunay_triangulation():
    require("mesher", "qhull")
    points = np.random.default_rng(1).random((200, 2))
    np.savetxt("points.csv", points, delimiter=",", header="x,y", comments="")
    report("mesh points.csv out.vtu")
    assert sorted(map(sorted, meshio.read("out.vtu").cells_dict["triangle"].tolist())) == \
        sorted(map(sorted, Delaunay(points).simplices.tolist()))
    np.savetxt("line.txt", [(0, 0), (1, 1), (2, 2), (3, 3)])
    assert "one line" in refusal("mesh line.txt")


@pytest.mark.parametrize("seed", range(5))
def test_any_triangulation_becomes_delaunay_and_gives_an_m_matrix(seed):
    points = np.random.default_rng(seed).random((60, 2))
    cells = Delaunay(points).simplices
    left = points[cells].mean(1)[:, 0] < 0.5
    write_mesh("bad.msh", points * (8, 1), [(1, None, 2, cells[left]), (2, None, 2, cells[~left])])
    assert not report("mesh bad.msh bad.vtu")["delaunay"]
    assert report("mesh bad.msh good.vtu -mesh_delaunay")["delaunay"]
    assert areas("good.vtu").sum() == pytest.approx(areas("bad.vtu").sum(), rel=1e-12)
    options = "-disc_type voronoi -mesh bad.msh -source 'x<1' -diffusion_1 100 -velocity 9,-5"
    assert "-mesh_delaunay" in solve(options)["warnings"][0]
    solve(options + " -mesh_delaunay -ksp_view_mat A.mtx -o u.npy")
    A = load("A.mtx").toarray()
    assert (A - np.diag(np.diag(A))).max() < 1e-7 and np.load("u.npy").min() >= -1e-14


def test_voronoi_conserves():
    sides = " ".join(f"-bc_{side} neumann:0" for side in ("left", "right", "top", "bottom"))
    solve(f"-disc_type voronoi -mesh {square()} -mesh_refine 3 -mesh_delaunay {sides} -source 3 "
          "-velocity 'sin(pi*x),0' -reaction 2 -ksp_view_mat A.mtx -o u.npy")
    column_sums = np.asarray(load("A.mtx").sum(0)).ravel()
    assert column_sums.sum() == pytest.approx(2, rel=1e-12)
    assert column_sums @ np.load("u.npy") == pytest.approx(3, rel=1e-12)


@pytest.mark.parametrize("stepper", ["cn", "split"])
def test_heat_on_a_mesh(stepper):
    u = "cos(3*t)*(1+x+y)"
    assert order([solve(f"-disc_type voronoi -mesh {square()} -mesh_refine 1 -initial '{u}' "
                        f"-bc '{u}' -exact '{u}' -source '-3*sin(3*t)*(1+x+y)' -ts_dt {dt} "
                        f"-ts_type {stepper}")["error_max"] for dt in (0.01, 0.005)]) > 1.9


def test_bad_meshes_name_their_fault():
    assert "west_wall or 1, 2" in refusal(f"solve -disc_type fem -mesh {square()} -bc_x neumann:0")
    assert "steel or 1, 7" in refusal("solve -disc_type fem -mesh square.msh -diffusion_iron 2")
    assert "-ts_type split" in refusal("solve -disc_type fem -mesh square.msh -ts_type adi")
    write_mesh("flat.msh", [(0, 0), (1, 0), (2, 0), (0, 1)], [(1, None, 2, [(0, 1, 3), (1, 2, 0)])])
    assert "cell 2 (counting from 1), with a corner at (1, 0, 0)" in \
        refusal("solve -disc_type fem -mesh flat.msh")
    Path("cut.msh").write_text(Path("square.msh").read_text()[:-40])
    assert "line" in refusal("mesh cut.msh")
    Path("script.msh").write_text('System "touch ran";\n')
    assert "no Gmsh mesh" in refusal("mesh script.msh") and not Path("ran").exists()


def test_triangle_files_in_capitals_and_with_commas():
    Path("UP.NODE").write_text("4,2,0,0\n1,0,0\n2,2.5,0\n3,2.5,1\n4,0,1\n")
    Path("UP.ELE").write_text("1 3 0\n1 1 2 3\n")
    assert report("mesh UP.NODE")["cells"] == report("mesh UP.ELE")["cells"] == 1
    Path("tab.node").write_text("3\t2\t0\t0\n1\t0\t0\n2\t2,5\t0\n3\t2,5\t1\n")
    assert "decimal mark" in refusal("mesh tab.node")
