"""Time steppers against manufactured solutions."""
import signal
import subprocess
import time
import xml.etree.ElementTree as tree
from pathlib import Path

import numpy as np
import pytest
from support import KRYLA, order, refusal, require, solve


@pytest.fixture(autouse=True)
def needs_expressions():
    require("disc", "fd")


def heat(dim):
    """Quadratic in space, so that only the stepper errs. Sources and sides move with t."""
    shape = "(1+" + "+".join(f"{axis}^2" for axis in "xyz"[:dim]) + "+x*y)"
    u = f"cos(2*t)*{shape}"
    return (f"-disc_type fd -dim {dim} -initial '{u}' -bc '{u}' -exact '{u}' "
            f"-source '-2*sin(2*t)*{shape}-{2 * dim}*cos(2*t)' -ts_max_time 0.5")


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("stepper, expected", [("beuler", 1), ("cn", 2), ("adi", 2), ("split", 2)])
def test_order_in_time(stepper, expected, dim):
    errors = [solve(f"{heat(dim)} -n 8 -ts_type {stepper} -ts_dt {dt}")["error_max"]
              for dt in (0.005, 0.0025)]
    assert order(errors) == pytest.approx(expected, abs=0.15)


def test_adi_stays_second_order_when_the_grid_is_refined_with_the_step():
    assert order([solve(f"{heat(2)} -n {n} -ts_type adi -ts_dt {0.5 / n}")["error_max"]
                  for n in (32, 64)]) > 1.8


@pytest.mark.parametrize("stepper", ["beuler", "cn", "adi"])
def test_heat_is_conserved_between_closed_and_periodic_sides(stepper):
    solve(f"-disc_type fv -n 20 -initial 'x<0.25' -bc_left periodic -bc_top neumann:0 "
          f"-bc_bottom neumann:0 -diffusion 1+y -ts_type {stepper} -ts_dt 0.001 -ts_max_time 0.02 "
          "-o u.npy")
    assert np.load("u.npy").mean() == pytest.approx(0.25, abs=1e-9)


def test_tiny_steps_are_not_lost_below_the_tolerance():
    result = solve("-disc_type fd -dim 1 -n 8 -initial 1 -bc 1+t -source 1 -exact 1+t "
                   "-ts_dt 1e-10 -ts_max_time 1e-8 -ksp_type cg -pc_type none")
    assert result["error_max"] < 1e-13 and result["steps"] == 100


def test_the_step_is_shortened_to_reach_the_end():
    result = solve("-disc_type fd -source 1 -ts_dt 0.3 -ts_max_time 1")
    assert (result["steps"], result["time"], result["dt"]) == (4, 1, 0.25)
    assert "shortened" in result["warnings"][0]


def test_a_failed_step_ends_the_run():
    result = solve("-disc_type fd -source 1 -ts_dt 0.1 -ksp_type cg -pc_type none -ksp_max_it 2 "
                   "-o u.npy", status=1)
    assert (result["reason"], result["steps"]) == ("DIVERGED_ITS", 0)
    assert not Path("u.npy").exists()
    assert "does not apply" in refusal("solve -disc_type fd -ts_type adi -pc_type ilu")


def test_every_kth_step_is_written():
    solve("-disc_type fd -n 4 -source 1 -ts_dt 0.1 -ts_output_every 4", "-o", "a&b <1>.pvd")
    frames = list(tree.parse("a&b <1>.pvd").iter("DataSet"))
    assert [float(f.get("timestep")) for f in frames] == pytest.approx([0, 0.4, 0.8, 1])
    assert all(Path(f.get("file")).exists() for f in frames)
    solve("-disc_type fd -n 4 -source 1 -ts_dt 0.1 -ts_output_every 5 -o u.csv")
    assert Path("u_000010.csv").read_text() == Path("u.csv").read_text()


def test_an_interrupted_run_keeps_its_frames():
    process = subprocess.Popen([KRYLA, *"solve -disc_type fd -source 1 -ts_dt 1e-7 -o u.pvd "
                                "-ts_output_every 20".split()], stdout=subprocess.PIPE, text=True)
    while not Path("u_000002.vti").exists() and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert "reached t" in process.communicate(timeout=60)[0] and process.returncode == 1
    for frame in tree.parse("u.pvd").iter("DataSet"):
        assert tree.parse(frame.get("file")).getroot().get("type") == "ImageData"
    assert not list(Path().glob("*.part"))
