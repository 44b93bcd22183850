"""Runs the command that $KRYLA names, and makes small systems and meshes."""
import functools
import json
import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

KRYLA = os.environ.get("KRYLA", "kryla")
SOURCE = Path(__file__).resolve().parents[2]


def run(line, *words, env=None, launcher=(), **keywords):
    keywords.setdefault("text", True)
    keywords.setdefault("timeout", 600)
    if "stdout" not in keywords:
        keywords["stdout"] = subprocess.PIPE
    done = subprocess.run([*launcher, KRYLA, *shlex.split(line), *map(str, words)],
                          stderr=subprocess.PIPE, env={**os.environ, **(env or {})}, **keywords)
    assert "Sanitizer" not in str(done.stderr) and "runtime error" not in str(done.stderr), \
        done.stderr
    return done


def report(line, *words, status=0, **keywords):
    done = run(line, *words, "-json", **keywords)
    assert status is None or done.returncode == status, done.stderr
    return json.loads(done.stdout)


def solve(line, *words, **keywords):
    return report("solve " + line, *words, **keywords)


def refusal(line, *words, status=2, **keywords):
    done = run(line, *words, **keywords)
    assert done.returncode == status, (done.stdout, done.stderr)
    return done.stderr


@functools.lru_cache(maxsize=None)
def methods(kind):
    return [line.split()[0] for line in run("list", kind).stdout.splitlines() if line[0] == " "]


def require(kind, *names):
    for name in names:
        if name not in methods(kind):
            pytest.skip(f"built without {name}")


def data(path=""):
    if "KRYLA_TEST_DATA" not in os.environ:
        pytest.skip("KRYLA_TEST_DATA is not set")
    require("format", "gzip")
    return Path(os.environ["KRYLA_TEST_DATA"]) / path


def laplacian(*sizes):
    parts = [sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (m, m)) for m in sizes]
    return sp.csr_matrix(functools.reduce(sp.kronsum, parts))


def neumann(*sizes):
    A = laplacian(*sizes)
    return sp.csr_matrix(A - sp.diags(A @ np.ones(A.shape[0])))


def save(name, A):
    A = sp.csr_matrix(A)
    A.sort_indices()
    with open(name, "wb") as out:
        for part, kind in ([1211216, *A.shape, A.nnz], ">i4"), (np.diff(A.indptr), ">i4"), \
                (A.indices, ">i4"), (A.data, ">f8"):
            np.asarray(part, kind).tofile(out)
    return name


def load(name):
    return sp.csr_matrix(scipy.io.mmread(str(name)))


def solve_system(A, b, options="", x0=None, status=0, **keywords):
    """The result, and x if the solve converged."""
    np.save("b.npy", np.asarray(b, float))
    if x0 is not None:
        np.save("x0.npy", np.asarray(x0, float))
        options += " -x0 x0.npy"
    result = solve(f"{save('A.petsc', A)} b.npy -o x.npy {options}", status=status, **keywords)
    return result, np.load("x.npy") if result["converged"] else None


def residual(A, b, x):
    return np.linalg.norm(b - A @ x) / np.linalg.norm(b)


def order(errors):
    """Of the last halving."""
    return np.log2(errors[-2] / errors[-1])


def write_mesh(name, points, groups):
    """groups: (number, name or None, Gmsh type, rows of nodes counted from 0)"""
    dimension = {15: 0, 1: 1, 2: 2, 3: 2, 4: 3}
    named = [f'{dimension[kind]} {n} "{title}"' for n, title, kind, _ in groups if title]
    nodes = [f"{i + 1} " + " ".join(repr(float(c)) for c in [*p, 0][:3])
             for i, p in enumerate(points)]
    elements = [f"{kind} 2 {n} 1 " + " ".join(str(i + 1) for i in row)
                for n, _, kind, rows in groups for row in rows]
    elements = [f"{i + 1} {line}" for i, line in enumerate(elements)]
    sections = {"PhysicalNames": named, "Nodes": nodes, "Elements": elements}
    Path(name).write_text("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(
        "\n".join([f"${title}", str(len(lines)), *lines, f"$End{title}\n"])
        for title, lines in sections.items()))
    return name
