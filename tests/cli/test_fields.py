"""VTK, meshio and NumPy read back what is written."""
import meshio
import numpy as np
import pytest
from support import refusal, require, solve, write_mesh

PLANE = "-bc 1+x+2*y+3*z -ksp_rtol 1e-13"


@pytest.fixture(autouse=True)
def needs_expressions():
    require("disc", "fd")


def plane(points):
    return 1 + points @ [1, 2, 3][:points.shape[1]]


@pytest.mark.parametrize("disc", ["fd", "fv"])
@pytest.mark.parametrize("grid", ["-dim 1 -n 5", "-n 4,3 -domain 1,2,-1,0", "-n 3,4,5"])
@pytest.mark.parametrize("kind", ["vti", "vtr", "vtu"])
def test_vtk_reads_grids(disc, grid, kind):
    xml = pytest.importorskip("vtkmodules.vtkIOXML")
    solve(f"-disc_type {disc} {grid} {PLANE} -o u.{kind}" + (kind != "vti") * " -stretch 3")
    reader = xml.vtkXMLGenericDataObjectReader()
    reader.SetFileName(f"u.{kind}")
    reader.Update()
    read = reader.GetOutput()
    if disc == "fd":
        values = read.GetPointData().GetScalars()
        places = [read.GetPoint(i) for i in range(read.GetNumberOfPoints())]
    else:
        values = read.GetCellData().GetScalars()
        places = [np.reshape(read.GetCell(i).GetBounds(), (3, 2)).mean(1)
                  for i in range(read.GetNumberOfCells())]
    assert len(places) >= 5
    np.testing.assert_allclose([values.GetValue(i) for i in range(len(places))],
                               plane(np.array(places)), atol=1e-10)


@pytest.mark.parametrize("kind", ["vtu", "msh"])
def test_meshio_reads_meshes(kind):
    write_mesh("m.msh", [(0, 0), (1, 0), (1, 1), (0, 1), (2, 0)],
               [(1, "a", 3, [(0, 1, 2, 3)]), (2, None, 2, [(1, 4, 2)])])
    solve(f"-disc_type fem -mesh m.msh -mesh_refine 2 {PLANE} -o u.{kind}")
    read = meshio.read(f"u.{kind}")
    assert {name: len(c) for name, c in read.cells_dict.items()} == {"quad": 16, "triangle": 16}
    np.testing.assert_allclose(read.point_data["u"], plane(read.points), atol=1e-10)


def test_tables_and_arrays_hold_the_unknowns():
    for kind in "csv", "npy":
        solve(f"-disc_type fd -n 5,4 {PLANE} -o u.{kind}")
    table, array = np.loadtxt("u.csv", delimiter=",", skiprows=1), np.load("u.npy")
    assert array.shape == (3, 4) and (array.ravel() == table[:, 2]).all()
    np.testing.assert_allclose(table[:, 2], plane(table[:, :2]), atol=1e-10)


def test_a_stretched_grid_is_no_image():
    assert ".vtr" in refusal("solve -disc_type fd -stretch 2 -source 1 -o u.vti")
