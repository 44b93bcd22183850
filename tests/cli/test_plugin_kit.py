"""kryla new-plugin and check-plugin."""
import shutil
import subprocess
from pathlib import Path

import pytest

from support import SOURCE, laplacian, methods, refusal, run, save, solve, write_mesh

NEEDED = {"composite": "-pc_composite_pcs jacobi,ilu", "fieldsplit": "-pc_fieldsplit_block_size 2",
          "fem": "-mesh square.msh", "voronoi": "-mesh square.msh"}
USES = {"pc": "A.petsc -ksp_type cg -pc_type bjacobi -sub_pc_type mine -sub_pc_mine_omega 0.5",
        "smoother": "A.petsc -pc_type gamg -mg_levels_pc_type mine -mg_levels_pc_mine_omega 1.1",
        "ksp": "A.petsc -ksp_type mine -pc_type ilu", "matrix": "A.petsc -mat_type mine",
        "disc": "-disc_type mine -n 50", "transfer": "A.petsc -pc_type mg -pc_mg_transfer mine"}


def build(kind, name, source=None):
    if subprocess.run(["pkg-config", "--exists", "kryla"]).returncode:
        pytest.skip("pkg-config does not find kryla")
    assert run("new-plugin", kind, name).returncode == 0
    if source:
        shutil.copy(source, f"{name}/{name}.c")
    subprocess.run(["make", "-s", "-C", name, "CFLAGS=-O1 -Wall -Wextra -Werror "
                    "-Wno-missing-field-initializers"], check=True)
    return {"KRYLA_PLUGIN_PATH": str(Path(name).resolve())}


@pytest.mark.parametrize("kind", USES)
def test_a_new_plugin_builds_passes_and_solves(kind):
    env = build(kind, "mine")
    save("A.petsc", laplacian(20, 20))
    assert run("check-plugin", kind, "mine", env=env).returncode == 0
    assert run("check-plugin", kind, "mine", "-typo", env=env).returncode == 1
    assert "mine" in run("list", kind, env=env).stdout
    assert "(default" in run("help", kind, "mine", env=env).stdout
    assert solve(USES[kind], env=env)["relative_residual"] <= 1e-8


def test_bad_requests():
    Path("taken").mkdir()
    for line, cause in ("pc ../up", "lower-case"), ("solver x", "kinds"), ("pc taken", "exists"):
        assert cause in refusal("new-plugin " + line)


@pytest.mark.parametrize("kind", ["matrix", "pc", "ksp", "transfer", "ordering", "disc", "format",
                                  "stepper", "mesher"])
def test_bundled_plugins_keep_their_contract(kind):
    write_mesh("square.msh", [(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0.4)],
               [(1, None, 2, [(k, (k + 1) % 4, 4) for k in range(4)])])
    direct = set() if "dense_lu" in methods("pc") else {"lu", "cholesky", "telescope"}
    for name in set(methods(kind)) - direct - {"distributed"}:  # which the MPI tests cover
        done = run(f"check-plugin {kind} {name} {NEEDED.get(name, '')}")
        assert done.returncode == 0, (name, done.stdout, done.stderr)


def test_faulty_plugins_fail():
    env = build("pc", "faulty", SOURCE / "tests/fakes/faulty.c")
    assert run("check-plugin pc faulty", env=env).returncode == 0
    for fault, clause in {"nonlinear": "linear", "unsymmetric": "symmetric, as declared",
                          "transpose": "transpose", "input": "unchanged", "setup": "set-up",
                          "threads": "threads", "unwritten": "written", "empty": "Killed"}.items():
        done = run("check-plugin pc faulty -pc_fault", fault, env=env)
        assert done.returncode == 1 and clause in done.stdout, (fault, done.stdout)
