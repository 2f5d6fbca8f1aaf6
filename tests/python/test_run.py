"""Runs that Python drives."""

import filecmp
import logging
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor

import cereus
import numpy as np
import pytest
from cereus import Run

pytestmark = pytest.mark.filterwarnings("ignore::cereus.CereusWarning")


def flat(cells=(8, 10, 12), **more):
    """Einstein–de Sitter, with whatever gives the initial data."""
    thorns = {"grid": {"lower": 0, "upper": 1, "cells": cells}, "time": {"start": 1, "end": 2}, "rk4": None}
    return {"thorns": {**thorns, "bssn": {}, "dust": None, **(more or {"flrw": {"hubble": 2 / 3}})}}


def small(name):
    """An example on fewer points, for two steps, with neither rays nor output."""
    parameters = cereus.example(name)
    thorns = parameters["thorns"]
    for thorn in ("series", "hdf5", "rays", "particle_output"):
        thorns.pop(thorn, None)
    thorns["time"]["steps"] = 2
    if isinstance(thorns["grid"]["cells"], int) and "refinement" not in thorns and "power_spectrum" not in thorns:
        thorns["grid"]["cells"] = min(thorns["grid"]["cells"], 16)
    return parameters


def test_a_run_follows_the_exact_solution():
    run = Run(flat(flrw={"hubble": 2 / 3}, averages=None), changes={"time.courant": 0.2})
    run.evolve(steps=10)
    assert (run.iteration, run.finished, run.verdict, run.warnings) == (10, False, "sound", [])
    run.evolve(until=1.2345)
    assert run.time == 1.2345 and isinstance(run["a_D"], float)
    assert run["a_D"] == pytest.approx(1.2345 ** (2 / 3), rel=1e-8)
    run.evolve()
    assert run.finished and run["rho"].shape == (8, 10, 12)
    np.testing.assert_allclose(run["rho"], 1 / (24 * np.pi), rtol=1e-7)
    np.testing.assert_allclose(run["metric"][..., 0, 0, 0], 2 ** (4 / 3) * np.eye(3), rtol=1e-7)
    with pytest.warns(cereus.CereusWarning, match="sooner than was asked"):
        run.evolve(steps=1)


def test_a_step_lands_on_a_redshift():
    run = Run(cereus.example("lcdm_spectrum"), changes={"grid.cells": 12, "power_spectrum.cutoff": 0.004})
    run.evolve(redshift=500)
    assert run["redshift"] == 500 and run["a_D"] == pytest.approx(1001 / 501, rel=1e-4)
    with pytest.raises(cereus.InputError, match="past that"):
        run.evolve(redshift=600)


@pytest.mark.parametrize("name", ["lcdm_spectrum", "ltb_quick", "dust_black_hole", "pancake", "puncture"])
def test_reading_every_variable_leaves_the_bits_of_the_command(name, cereus_command, tmp_path):
    (tmp_path / "sim.yaml").write_text(cereus_command("example", name))
    cereus_command("run", "sim.yaml", "--set=time.steps=3", "--threads=1", cwd=tmp_path)
    run = Run(tmp_path / "sim.yaml", tmp_path / "python" / "sim", changes={"time.steps": 3}, threads=2)
    run.evolve(steps=1)
    for variable in run:
        run[variable]
    run.evolve()
    theirs = [path for path in (tmp_path / "sim/output-0000/sim").iterdir() if path.suffix in (".asc", ".h5", ".gp")]
    ours = run.output / "output-0000/sim"
    assert theirs and [path.name for path in theirs if not filecmp.cmp(path, ours / path.name, shallow=False)] == []


@pytest.mark.parametrize("name", ["warped_eds", "inhomogeneous_inflation", "primordial_black_hole", "pancake"])
def test_every_variable_is_what_the_output_would_be(name, tmp_path):
    run = Run(small(name))
    run.evolve()
    values = {variable: run[variable] for variable in run}
    fields = [variable for variable, value in values.items() if np.ndim(value) == 3]
    numbers = [variable for variable, value in values.items() if np.ndim(value) == 0]
    assert len(fields) > 30
    changes = {"hdf5.variables": fields, "series": {"variables": numbers + fields[:1]}}
    Run(small(name), tmp_path, changes=changes).evolve()
    output = cereus.load(tmp_path)
    for variable in fields + numbers:
        np.testing.assert_array_equal(output[variable][-1], values[variable], err_msg=variable)
    for level in range(run.levels):
        for ours, theirs in zip(run.boxes("trK", level), output.boxes("trK", 2, level), strict=True):
            np.testing.assert_array_equal(ours.values, theirs)
            np.testing.assert_allclose(ours.y, theirs.y, atol=1e-12)


def test_arrays_go_in_and_come_out_by_x_y_and_z(tmp_path):
    x, y, z = np.meshgrid(*Run(flat()).axes, indexing="ij")
    rho = (1 + 1e-4 * np.sin(2 * np.pi * x) + 2e-4 * np.cos(2 * np.pi * z)) / (6 * np.pi)
    velocity = 1e-5 * np.stack([np.sin(2 * np.pi * y), 0 * x, np.cos(2 * np.pi * x)])
    arrays = {"metric": np.eye(3), "curv": -2 / 3 * np.eye(3), "rho": np.asfortranarray(rho), "vel": velocity}
    run = Run(flat(file_data={"arrays": arrays}), tmp_path)
    np.testing.assert_allclose(run["rho"], rho, rtol=1e-14)
    np.testing.assert_allclose(run["vel"], velocity, atol=1e-19)
    run.evolve(steps=2)
    assert Run(flat(file_data={"arrays": arrays}), tmp_path, resume=True).iteration == 2
    with pytest.raises(cereus.InputError, match="file_data.file"):
        Run(flat(file_data={"arrays": {**arrays, "rho": rho * 1.0001}}), tmp_path, resume=True)
    assert len(list((tmp_path / "input").iterdir())) == 1


def test_a_spectrum_comes_straight_from_camb(tmp_path):
    import camb

    # At the true amplitude, the second order would change a mode's power by some per cent.
    settings = camb.set_params(H0=70, ombh2=0.022, omch2=0.125, mnu=0, As=2.1e-13, ns=0.965, redshifts=[0], kmax=0.1)
    k, _, power = camb.get_transfer_functions(settings).get_matter_power_spectrum(1e-3, 0.05, 200)
    thorns = cereus.example("lcdm_spectrum")["thorns"]
    thorns["lcdm"]["start_redshift"] = 20
    thorns["grid"]["cells"] = 20
    thorns["power_spectrum"] = {"table": (k, power), "redshift": 0, "cutoff": 0.0079}
    thorns["comoving_data"] = thorns.pop("longitudinal_data")
    Run({"thorns": thorns}, tmp_path).evolve()

    # Each mode has the Gaussian amplitude that it has in a flat spectrum of the same seed.
    thorns["power_spectrum"] = {"formula": 1, "cutoff": 0.0079}
    drawn = np.abs(np.fft.fftn(Run({"thorns": thorns})["delta"])) ** 2
    found = np.abs(np.fft.fftn(cereus.load(tmp_path)["delta"].sel(redshift=0))) ** 2
    for mode in [(1, 0, 0), (0, 1, 1), (1, 1, 1), (0, 2, 0)]:
        expected = np.interp(2 * np.pi / 2000 * np.linalg.norm(mode), k, power[0])
        assert found[mode] / drawn[mode] == pytest.approx(expected, rel=0.01)


def test_rays_are_traced_through_a_run_that_paused(tmp_path):
    rays = {"observers": {"O": [0, 0, 0]}, "directions": [[1, 0, 0], [0, 1, 1]], "redshifts": [0.1, 0.5]}
    run = Run(flat(cells=6, flrw={"hubble": 2 / 3}, rays=rays), tmp_path)
    run.evolve(steps=3)
    run.evolve(until=run.time + 1e-4)
    run.evolve(until=1.7777)
    run.evolve()
    sky = cereus.load(tmp_path)["rays.O"]
    exact = 6 * (1 - (1 + sky.redshift) ** -0.5) / (1 + sky.redshift)
    assert sky.D_A.dims == ("redshift", "ray") and abs(sky.D_A / exact - 1).max() < 1e-5


def test_warnings_are_warnings_of_the_run_that_drew_them(caplog):
    sound, coarse = Run(flat()), {"grid.cells": 12}
    for _ in range(2):
        with warnings.catch_warnings(record=True) as caught, caplog.at_level(logging.INFO, "cereus"):
            warnings.simplefilter("default")
            doubtful = Run(cereus.example("ltb_quick"), changes=coarse)
            doubtful.evolve()
            sound.evolve(steps=1)
        assert [(str(it.message), it.category, it.filename) for it in caught] == [
            (text, cereus.TrustWarning, __file__) for text in doubtful.warnings
        ]
        assert (doubtful.verdict, sound.verdict) == ("doubtful", "sound")
    assert "13 × 13 × 13 points" in caplog.text


def test_runs_go_on_at_once_in_threads():
    def density(hubble):
        run = Run(flat(flrw={"hubble": hubble}), threads=1)
        run.evolve()
        return run["rho"].mean()

    hubbles = np.array([0.3, 0.4, 0.5, 0.6])
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(density, hubbles))
    np.testing.assert_allclose(found, 3 * hubbles**2 / (8 * np.pi) / (1 + 1.5 * hubbles) ** 2, rtol=1e-7)


def test_a_cell_can_be_run_again(tmp_path):
    parameters = flat(flrw={"hubble": 2 / 3}, checkpoint=None)
    first = Run(parameters, tmp_path)
    with pytest.raises(cereus.InputError, match="already holds a run"):
        Run(parameters, tmp_path)
    second = Run(parameters, tmp_path, overwrite=True)
    with pytest.raises(cereus.RunError, match="closed"):
        first.evolve()
    second.evolve()
    third = Run(parameters, tmp_path, resume=True)
    third.evolve()
    assert third.finished and third.time == 2 and np.array_equal(third["rho"], second["rho"])
    assert not (tmp_path / "output-0001").exists()


def test_a_bar_shows_the_progress(capsys):
    Run(flat()).evolve(steps=5, progress=True)
    shown = capsys.readouterr().err
    assert "100%" in shown and "iteration 5" in shown
    Run(flat()).evolve()
    assert capsys.readouterr() == ("", "")


def test_a_directory_that_goes_away_fails_the_run(tmp_path):
    run = Run(flat(), tmp_path / "sim")
    shutil.rmtree(tmp_path / "sim")
    with pytest.raises(cereus.RunError, match="cannot write"):
        run.evolve(steps=1)
