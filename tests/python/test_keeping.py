"""Nothing is dropped on the way into a run or out of it: units, a run's progress, and arrays for other processes."""

import pickle
import signal
import subprocess
import sys
import textwrap

import cereus
import numpy as np
import pytest
import unyt
import xarray as xr
from test_process import HEAD

pytestmark = pytest.mark.filterwarnings("ignore::cereus.CereusWarning")

K = np.geomspace(1e-4, 10, 20)
TINY = {
    "grid": {"lower": 0, "upper": 1, "cells": 4},
    "time": {"start": 1, "steps": 2, "step": 0.01},
    "rk4": {},
    "bssn": {"order": 2},
    "dust": {},
    "flrw": {"hubble": 2 / 3},
}


@pytest.mark.parametrize(
    "k",
    [
        unyt.unyt_array(K, "1/Mpc"),
        [unyt.unyt_quantity(it, "1/Mpc") for it in K],
        xr.DataArray(K, attrs={"units": "1/Mpc"}),
    ],
)
def test_a_unit_is_not_dropped(k):
    parameters = cereus.example("lcdm_spectrum")
    parameters["thorns"]["power_spectrum"] = {"table": (k, 1e-3 * K), "redshift": 0}
    with pytest.raises(cereus.InputError, match="table, k: .* unit"):
        cereus.Run(parameters)
    with pytest.raises(cereus.InputError, match="unit"):
        cereus.Run({"thorns": TINY}, changes={"time.landings": k})


def test_all_that_is_loaded_can_be_pickled(tmp_path):
    output = {
        "series": {"variables": ["rho"], "lines": ["x"]},
        "hdf5": {"every": 1, "variables": ["rho"], "planes": ["xy"]},
        "tracers": {},
        "particle_output": {},
        "rays": {"observers": {"O": [0, 0, 0]}, "nside": 1},
    }
    cereus.Run({"thorns": TINY | output}, tmp_path, threads=1).evolve()
    loaded = cereus.load(tmp_path)
    assert {"rho", "rho.xy", "rho.x", "tracers_2", "rays.O"} <= set(loaded)
    for value in [*(loaded[key] for key in loaded), loaded["rho"].isel(time=1), *loaded.boxes("rho", 2, 0)]:
        xr.testing.assert_identical(pickle.loads(pickle.dumps(value)), value)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(loaded))["rho"], loaded["rho"])


@pytest.mark.parametrize(
    "number, rest",
    [
        (signal.SIGTERM, "run.evolve()"),
        (signal.SIGUSR1, "run.evolve(steps=3); time.sleep(600)"),
        (signal.SIGTERM, "threading.Thread(target=run.evolve).start(); time.sleep(600)"),
    ],
)
def test_a_signal_that_ends_a_job_leaves_a_checkpoint(tmp_path, number, rest):
    code = f"""
    run = cereus.Run(endless, "sim", threads=1)

    def send():
        while run.iteration < 3:
            time.sleep(0.01)
        os.kill(os.getpid(), {int(number)})

    threading.Thread(target=send).start()
    {rest}
    print("it went on")
    """
    command = [sys.executable, "-c", HEAD + textwrap.dedent(code)]
    outcome = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert (outcome.returncode, outcome.stdout, outcome.stderr) == (128 + number, "", "")
    status = cereus.load(tmp_path / "sim").status
    assert status["message"] == f"stopped by {number.name}" and status["checkpoint_iteration"] == status["iteration"]


def test_the_signals_are_given_back(tmp_path):
    with cereus.Run({"thorns": TINY}, tmp_path, threads=1):
        assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
    code = "cereus.Run(endless, 'other').close(); assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL"
    subprocess.run([sys.executable, "-c", HEAD + code], cwd=tmp_path, check=True, timeout=300)


def test_overwriting_keeps_an_input_that_the_earlier_run_did_not_have(tmp_path):
    (tmp_path / "input").mkdir()
    (mine := tmp_path / "input" / "table-0123456789abcdef.txt").write_text("mine")
    cereus.Run({"thorns": TINY}, tmp_path, overwrite=True, threads=1).close()
    assert mine.read_text() == "mine"
