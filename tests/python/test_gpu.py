"""Runs on a GPU from Python, and what NVIDIA's compiler, which the extra `gpu` installs, makes of the stages."""

import json
import subprocess
import sys

import cereus
import numpy as np
import pytest

FIELD = {
    "grid": {"lower": 0, "upper": 1, "cells": [1, 4, 16]},
    "time": {"steps": 4},
    "rk3": {},
    "bssn": {"order": 2},
    "klein_gordon": {"potential": "tanh(3*phi)^2 + 0.1*exp(-phi)", "phi": "0.3 + 0.1*sin(2*pi*z)*cos(2*pi*y)"},
}
SYNCHRONOUS = """thorns:
  grid: {lower: -1, upper: 1, cells: 256}
  time: {start: 1, end: 2}
  rk4:
  bssn:
  dust:
  flrw: {hubble: 2/3}
"""
GAUGE = SYNCHRONOUS.replace("bssn:", "bssn: {dissipation: 0.1}\n  bona_masso:\n  gamma_driver:")


@pytest.mark.filterwarnings("ignore::cereus.CereusWarning", "ignore::cereus.TrustWarning")
def test_a_run_on_the_device_has_the_bits_of_one_on_the_host():
    host, device = (cereus.Run({"thorns": FIELD}, gpu=gpu) for gpu in (False, True))
    for run in host, device:
        run.evolve()
    assert "gpu" in device.parameters["thorns"] and device.time == host.time > 0
    assert all(np.array_equal(host[name], device[name]) and np.ptp(host[name]) > 0 for name in ("phi", "curv"))
    with pytest.raises(cereus.InputError, match="particles cannot run on a GPU"):
        cereus.Run(cereus.example("pancake"), gpu=True)


@pytest.mark.parametrize(("parameters", "most"), [(SYNCHRONOUS, 140), (GAUGE, 250)], ids=["synchronous", "gauge"])
def test_the_stages_all_but_fit_the_registers_of_an_h100_and_are_cached(parameters, most, tmp_path, monkeypatch):
    monkeypatch.delenv("CEREUS_NVRTC", raising=False)
    monkeypatch.setenv("CEREUS_CACHE", str(tmp_path / "cache"))
    (tmp_path / "sim.yaml").write_text(parameters)
    command = [sys.executable, "-m", "cereus", "kernels", "sim.yaml", "--architecture", "sm_90", "--format", "json"]

    def compiled():
        stages = json.loads(subprocess.check_output(command, cwd=tmp_path))["stages"]
        return stages, {path: path.stat().st_ino for path in (tmp_path / "cache").iterdir()}

    stages, files = compiled()
    # A stage reads and writes each of at least 24 slots.
    assert len(stages) == 4 and all(48 <= stage["doubles_moved"] <= most for stage in stages)
    assert max(spilled for stage in stages for spilled in stage["bytes_spilled"]) <= 100
    assert files and compiled() == (stages, files)
