"""kryla sweep, and pictures."""
import csv
import json
import math
import shutil
import xml.etree.ElementTree as xml
from pathlib import Path

import pytest

from support import SOURCE, laplacian, refusal, require, run, save, solve, write_mesh

STUDY = """-disc_type fd -source 1 -n {8:16:*2}
-solver "=SUM(1), 'fast'" -ksp_type cg -pc_type {none,jacobi}
-solver sor -ksp_type richardson -pc_type sor -pc_sor_forward -pc_sor_omega {1:1.9:0.1}
"""
needs_gnuplot = pytest.mark.skipif(not shutil.which("gnuplot"), reason="needs gnuplot")


def sweep(text, options="", status=0):
    require("disc", "fd")
    Path("study.opts").write_text(text)
    done = run("sweep study.opts " + options)
    assert done.returncode == status, done.stderr
    return done.stdout


def rows_of(text):
    return [json.loads(line) for line in text.splitlines()]


def test_every_combination_is_an_ordinary_solve():
    rows = rows_of(sweep(STUDY, "-format jsonl -repeat 2"))
    assert len({row["case"] for row in rows}) == len(rows) == 24
    for row in rows[::7]:
        assert solve(row["case"])["iterations"] == row["iterations"]
        assert row["peak_bytes"] > 0 and row["version"] and row["flops"] > 0


def test_the_best_omega_is_youngs():
    lines = sweep(STUDY, "-best iterations -best_over pc_sor_omega").splitlines()
    for line, n in zip([line for line in lines if line.startswith("best for sor")], (8, 16)):
        assert abs(float(line.split()[-1]) - 2 / (1 + math.sin(math.pi / n))) < 0.1


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_a_rerun_resumes_after_a_cut(name):
    sweep(STUDY, "-o " + name)
    lines = Path(name).read_text().splitlines(True)
    Path(name).write_text("".join(lines[:9]) + lines[9][:30])
    sweep(STUDY, "-o " + name)
    again = Path(name).read_text().splitlines(True)
    assert again[:9] == lines[:9] and len(again) == len(lines)
    if name == "out.csv":
        assert next(csv.DictReader(again))["solver"] == "'=SUM(1), 'fast'"


def test_options_from_the_environment_make_another_case():
    sweep("-disc_type fd -source 1", "-o out.jsonl")
    run("sweep study.opts -o out.jsonl", env={"KRYLA_OPTIONS": "-ksp_rtol 0.1"})
    assert len(rows_of(Path("out.jsonl").read_text())) == 2


def test_another_file_is_left_alone():
    for text in "a,b\n1,2\n", "no line end":
        Path("mine.csv").write_text(text)
        sweep(STUDY, "-o mine.csv", status=2)
        assert Path("mine.csv").read_text() == text


def test_a_failing_case_does_not_end_the_rest():
    save("A.petsc", laplacian(9))
    rows = rows_of(sweep("-matrix {none.mtx,A.petsc} -pc_type {nonesuch,ilu}", "-format jsonl", 1))
    assert [row["converged"] for row in rows] == [False, False, False, True]
    assert "nonesuch" in rows[2]["message"]


@pytest.mark.parametrize("text, cause", [
    ("-n {1,2", "braces"), ("-n {1:1e9}", "100000"), ("-n {5:1}", "empty"), ("-n {1:2:0}", "range"),
    ("-n {1:999}\n-dim {1:999}", "study.opts:2"), ("-n 4 -best speed", "no column"),
    ("", "options")])
def test_bad_files(text, cause):
    Path("study.opts").write_text(text)
    assert cause in refusal("sweep study.opts")


@needs_gnuplot
def test_labels_stay_text():
    title = "a_b^2 \" `touch hit` '; system 'touch hit' @x \\n <&>"
    require("disc", "fd")
    assert run("solve -disc_type fd -source 1 -plot p.svg -plot_title", title).returncode == 0
    assert title.replace("'", "’") in "".join(xml.parse("p.svg").getroot().itertext())
    assert not Path("hit").exists()


@needs_gnuplot
@pytest.mark.parametrize("name, start", [("p.png", b"\x89PNG"), ("p.pdf", b"%PDF")])
@pytest.mark.parametrize("kind", ["history", "field", "pattern", "discs", "field -dim 1",
                                  "field -dim 3 -disc_type fv"])
def test_each_picture(name, start, kind):
    require("disc", "fd")
    solve(f"-disc_type fd -n 12 -source 1 -plot {name} -plot_type {kind}")
    assert Path(name).read_bytes().startswith(start)


@needs_gnuplot
@pytest.mark.parametrize("points, kind, corners", [
    ([(0, 0), (1, 0), (0, 1)], 2, 3), ([(0, 0, 0), (1, 0, 0), (0, 1, 1), (1, 1, 1.2)], 4, 4)])
def test_a_mesh_is_drawn_with_its_solid_sliced(points, kind, corners):
    write_mesh("m.msh", points, [(1, None, kind, [range(len(points))])])
    assert run("mesh m.msh -plot m.svg").returncode == 0
    outline = next(path.get("d") for path in xml.parse("m.svg").iterfind(".//{*}path")
                   if "114, 178" in path.get("stroke", ""))
    assert outline.count("L") == corners


def test_when_gnuplot_fails_the_old_picture_stays():
    Path("p.png").write_text("old")
    Path("gnuplot").symlink_to("/bin/false")
    assert "gnuplot" in refusal(f"solve {save('A.petsc', laplacian(9))} -plot p.png", status=3,
                                env={"PATH": f"{Path.cwd()}:/usr/bin:/bin"})
    assert Path("p.png").read_text() == "old"


@needs_gnuplot
@pytest.mark.parametrize("path", sorted((SOURCE / "conf/experiments").glob("*.opts")),
                         ids=lambda path: path.stem)
def test_the_experiments_run(path):
    require("disc", "fd")
    smaller = ["-n", "{8}"] if "-n " in path.read_text() else []
    done = run("sweep", path, *smaller, "-plot", "p.svg")
    assert done.returncode == 0 and Path("p.svg").stat().st_size > 1000, done.stderr


def test_results_that_a_spreadsheet_saved_are_kept_and_understood():
    study = "-disc_type fd -source 1 -n {8,16}"
    sweep(study, "-o out.csv")
    saved = Path("out.csv").read_text().replace(",true,", ",TRUE,").replace("\n", "\n,,,\n", 1)
    Path("out.csv").write_text(saved.rstrip())
    assert "no converged case" not in run("sweep study.opts -o out.csv -best flops").stdout
    assert Path("out.csv").read_text() == saved
    Path("out.csv").write_text(saved + "a note")
    assert "line 5" in refusal("sweep study.opts -o out.csv")
    assert Path("out.csv").read_text() == saved + "a note"
