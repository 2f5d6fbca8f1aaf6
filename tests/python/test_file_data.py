"""Initial data from files that h5py wrote."""

import re
import subprocess

import h5py
import numpy as np
import pytest

PARAMETERS = """thorns:
  grid: {lower: -1, upper: 1, cells: [12, 10, 8]}
  time: {start: 1, steps: 0}
  rk4:
  bssn:
  dust:
  file_data: {file: data.h5, axes: xyz}
  constraints:
  series: {every: 1000, variables: [H, M1, M2, M3], reductions: [norm2, norm_inf]}
  hdf5: {every: 1000, variables: [metric, curv, rho, vel]}
"""
CELLS = (12, 10, 8)
PAIRS = {"xx": (0, 0), "xy": (0, 1), "xz": (0, 2), "yy": (1, 1), "yz": (1, 2), "zz": (2, 2)}


def coordinates(cells):
    return np.meshgrid(*(np.linspace(-1, 1, n, endpoint=False) for n in cells), indexing="ij")


def homogeneous(cells=CELLS, t=1.0):
    """Einstein-de Sitter in the wavy coordinates X = x + sin(pi y)/10, Y = y + cos(pi z)/10, Z = z + sin(pi x)/20."""
    x, y, z = coordinates(cells)
    jacobian = np.zeros((3, 3, *cells)) + np.eye(3)[..., None, None, None]
    jacobian[0, 1] = np.pi * np.cos(np.pi * y) / 10
    jacobian[1, 2] = -np.pi * np.sin(np.pi * z) / 10
    jacobian[2, 0] = np.pi * np.cos(np.pi * x) / 20
    metric = t ** (4 / 3) * np.einsum("ai...,aj...->ij...", jacobian, jacobian)
    data = {f"g{name}": metric[pair] for name, pair in PAIRS.items()}
    return (
        data
        | {f"k{name}": -2 / (3 * t) * metric[pair] for name, pair in PAIRS.items()}
        | {"rho": 1 / (6 * np.pi * t**2)}
    )


def lumpy(cells=CELLS):
    """The same with lumps of moving dust, which is no solution."""
    x, y, z = coordinates(cells)
    data = homogeneous(cells)
    data["rho"] *= 1 + 0.2 * np.sin(np.pi * x) * np.cos(np.pi * y) + 0.1 * np.sin(np.pi * z)
    data["kxy"] = data["kxy"] + 0.05 * np.sin(np.pi * (x + z))
    return data | {"vel[0]": 0.02 + 0.1 * np.sin(np.pi * y), "vel[1]": 0.1 * np.cos(np.pi * y), "vel[2]": 0.05}


class Case:
    """A directory with a parameter file and the data."""

    def __init__(self, program, directory):
        self.program, self.directory = program, directory
        self.output = directory / "sim/output-0000/sim"

    def write(self, data, parameters=PARAMETERS, **options):
        (self.directory / "sim.yaml").write_text(parameters)
        with h5py.File(self.directory / "data.h5", "w") as file:
            for name, values in data.items():
                file.create_dataset(name, data=values, **(options if np.ndim(values) else {}))
        return self

    def command(self, *arguments, changes=()):
        command = [self.program, *arguments, *(f"--set={change}" for change in changes)]
        return subprocess.run(command, cwd=self.directory, capture_output=True, text=True)

    def run(self, *changes):
        outcome = self.command("run", "sim.yaml", "--threads=1", "--overwrite", changes=changes)
        assert outcome.returncode == 0, outcome.stderr
        return outcome.stderr

    def refused(self, *words, changes=()):
        for command in ("check", "run"):
            outcome = self.command(command, "sim.yaml", changes=changes)
            assert outcome.returncode == 2, outcome.stderr
            assert all(word in outcome.stderr for word in ("data.h5", *words)), outcome.stderr
        assert not (self.directory / "sim").exists()

    def last(self, name):
        return np.loadtxt(self.output / name, ndmin=2)[-1, 2]

    def field(self, name):
        """The last output of a variable, with the axes x, y, z and without its layer of ghost points."""
        with h5py.File(self.output / f"{name}.xyz.h5") as file:
            iterations = {int(found[1]): key for key in file if (found := re.search(r" it=(\d+)", key))}
            return file[iterations[max(iterations)]][1:-1, 1:-1, 1:-1].T


@pytest.fixture
def case(program, tmp_path):
    return Case(program, tmp_path)


def reported(log):
    return [float(re.search(rf"\|{name}\| = ([-+.e\d]+)", log)[1]) for name in "HM"]


@pytest.mark.parametrize("axes", ["xyz", "zyx"])
def test_every_value_arrives_at_its_point(case, axes):
    data = lumpy()
    stored = data if axes == "xyz" else {name: np.transpose(values) for name, values in data.items()}
    case.write(stored | {"notes/x": np.arange(5)}, compression="gzip").run(f"file_data.axes={axes}")
    for name, values in data.items():
        np.testing.assert_allclose(case.field(name), np.broadcast_to(values, CELLS), rtol=0, atol=1e-14, err_msg=name)


def test_integers_single_precision_and_either_byte_order_are_read(case):
    flat = {f"{tensor}{name}": 0 for tensor in "gk" for name in PAIRS}
    kinds = {"gxx": np.full(CELLS, 2, "i4"), "gyy": np.full(CELLS, 3, ">f8"), "gzz": np.full(CELLS, 4, "f4"), "rho": 0}
    assert reported(case.write(flat | kinds).run()) == [0, 0]
    assert [case.field(name).mean() for name in ("gxx", "gyy", "gzz")] == pytest.approx([2, 3, 4], rel=1e-14)


def test_a_solution_has_a_violation_of_fourth_order_and_evolves_as_it_should(case):
    violations, errors = [], []
    for n in (12, 24):
        log = case.write(homogeneous((n, n, n))).run(f"grid.cells={n}", "time.end=1.25", "time.steps=100")
        violations.append(reported(log)[0])
        errors.append(np.abs(case.field("gxy") - homogeneous((n, n, n), 1.25)["gxy"]).max())
    assert "warning" not in log
    assert violations[1] < 2e-3 and errors[1] < 1e-4
    assert np.log2([violations[0] / violations[1], errors[0] / errors[1]]) == pytest.approx([4, 4], abs=0.4)


def test_the_reported_violation_is_the_true_one(case):
    x, _, _ = coordinates(CELLS)
    density, speed = (1 + 0.1 * np.cos(np.pi * x)) / (6 * np.pi), 0.6
    data = {f"g{name}": 4.0 * (i == j) for name, (i, j) in PAIRS.items()}
    data |= {f"k{name}": -8 / 3 * (i == j) for name, (i, j) in PAIRS.items()}
    log = case.write(data | {"rho": density, "vel[0]": 0, "vel[1]": speed / 2, "vel[2]": 0}).run()
    energy = density.max() / (1 - speed**2)
    assert reported(log) == pytest.approx([16 * np.pi * energy - 8 / 3, 8 * np.pi * energy * speed], rel=1e-3)
    assert "warning" in log and "solve_constraints" in log


def test_the_data_are_corrected_to_fourth_order(case):
    violations = []
    for n in (16, 24):
        log = case.write(lumpy((n, n, n)), PARAMETERS + "  solve_constraints:\n").run(f"grid.cells={n}")
        violations.append(np.array([case.last(f"{name}.norm2.asc") for name in ("H", "M1", "M2", "M3")]))
    assert log.count("the given data violate") == 1 and "warning" not in log
    assert violations[1][0] < 5e-3 * reported(log)[0] and violations[1][1:].max() < 1e-3 * reported(log)[1]
    assert np.log(violations[0] / violations[1]) / np.log(1.5) == pytest.approx([4] * 4, abs=0.3)


def test_the_gauge_and_the_internal_energy_are_read(case):
    x, y, _ = coordinates(CELLS)
    more = {"alp": 1 + 0.1 * np.sin(np.pi * x), "betax": 0.1 * np.cos(np.pi * y), "betay": 0.2, "betaz": 0, "eps": 0.3}
    thorns = "ideal_fluid: {gamma: 4/3}\n  bona_masso:\n  gamma_driver:"
    case.write(lumpy() | more, PARAMETERS.replace("dust:", thorns)).run("hdf5.variables=[alp, shift, eps]")
    for name, values in more.items():
        np.testing.assert_allclose(case.field(name), np.broadcast_to(values, CELLS), rtol=1e-12, err_msg=name)


def spoilt(value, elsewhere):
    values = np.full(CELLS, float(elsewhere))
    values[3, 5, 7] = value
    return values


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"kyz": None}, ["`kyz` is missing"]),
        ({"rho": None}, ["`rho` is missing"]),
        ({"vel[1]": None}, ["`vel[1]` is missing"]),
        ({"velx": 0.1}, ["unknown dataset `velx`", "vel[0]"]),
        ({"eps": 0.1}, ["`eps` would have no effect", "ideal_fluid"]),
        ({"alp": 2}, ["`alp` would have no effect", "bona_masso"]),
        ({"kxx": np.zeros(CELLS[::-1])}, ["`kxx` has the shape [8, 10, 12]", "[12, 10, 8]", "change `axes`"]),
        ({"rho": np.ones((13, 11, 9))}, ["`rho` has the shape", "endpoint=False"]),
        ({"rho": np.ones(960)}, ["`rho` has the shape [960]"]),
        ({"rho": h5py.Empty("f8")}, ["`rho` has the shape"]),
        ({"rho": "dense"}, ["cannot read `rho` as real numbers"]),
        ({"rho": np.ones(CELLS, complex)}, ["cannot read `rho` as real numbers"]),
        ({"kzz": spoilt(np.nan, 0)}, ["[3, 5, 7]", "(-0.5, 0, 0.75)", "`kzz` is NaN"]),
        ({"rho": spoilt(-1e-30, 1)}, ["[3, 5, 7]", "`rho` is -1e-30"]),
        ({"gyz": spoilt(2, 0)}, ["[3, 5, 7]", "not positive definite"]),
        ({"vel[2]": spoilt(1.1, 0)}, ["[3, 5, 7]", "below that of light"]),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(case, changes, words):
    case.write({name: values for name, values in (lumpy() | changes).items() if values is not None}).refused(*words)


def test_a_file_that_cannot_be_read_is_refused(case):
    case.write(lumpy(), compression="lzf").refused("cannot read `gxx`", "gzip")
    case.write(lumpy(), PARAMETERS.replace("  dust:\n", "")).refused("`rho` would have no effect", "dust")
    path = case.write(lumpy()).directory / "data.h5"
    path.write_bytes(path.read_bytes()[:5000])
    case.refused("cannot read it as an HDF5 file")
    path.unlink()
    case.refused("No such file")


def test_data_that_do_not_fit_lcdm_draw_a_warning(case):
    # Einstein-de Sitter at z = 3.
    a, hubble = 1 / 4, 8 * 0.7 / 2997.92458
    thorns = "time: {steps: 0}\n  lcdm: {h: 0.7, omega_m: 1, start_redshift: 3}\n  bona_masso: {f: 1/3, n: 2}"
    parameters = PARAMETERS.replace("time: {start: 1, steps: 0}", thorns)
    data = {
        f"{stem}{name}": factor * (i == j)
        for name, (i, j) in PAIRS.items()
        for stem, factor in (("g", a * a), ("k", -a * a * hubble))
    } | {"rho": 3 * hubble**2 / (8 * np.pi)}
    assert "warning" not in case.write(data, parameters).run()
    assert "mean expansion rate of the initial data is 1.8680e-3" in case.run("lcdm.h=0.6")
    assert "mean scale factor" in case.run("lcdm.start_redshift=4")
    assert "mean lapse of the initial data is 2.5000e-1" in case.write(data | {"alp": a}, parameters).run()


def test_single_numbers_on_a_grid_too_large_for_the_memory_are_refused(case):
    data = {name: np.mean(values) for name, values in homogeneous().items()}
    outcome = case.write(data).command("check", "sim.yaml", changes=["grid.cells=1000000"])
    assert outcome.returncode == 2 and "of memory" in outcome.stderr, outcome.stderr
