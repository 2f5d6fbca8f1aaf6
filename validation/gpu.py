"""All the checks that need one of NVIDIA's GPUs, with programs that `make gpu-programs` has built on any machine.

    python3 validation/gpu.py DIRECTORY [CHECK ...]

It needs nothing but Python itself, NVRTC and compute-sanitizer. It fails for a wrong result, and only reports speeds.
"""

import filecmp
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

CLONE = Path(__file__).resolve().parent.parent
# Cases as an example and its changes. These are so large that their analysis and their kernels go in several parts.
ALL_SUMS = ["series.every=1", "series.variables=[rho, metric, curv, H]", "series.reductions=[minimum, maximum, sum]"]
LARGE = [
    ["warped_eds", "grid.cells=256", *ALL_SUMS],
    ["warped_eds", "grid.cells=[150, 161, 170]", "dust.fluxes=weno", "bssn.order=6", *ALL_SUMS],
]
# Between them these have every kind of kernel and of boundary.
SANITIZED = [
    ["shock_tube", "checkpoint={}"],
    ["ltb_quick", "grid={lower: 0, upper: 1, cells: [9, 10, 11], boundary: {lower: reflecting, upper: exact}}"],
    ["warped_eds", "grid.cells=[37, 9, 10]", "time.expansion_per_step=0.01", "bssn.order=8"],
]
# The memory of the devices on which 400³ points must fit, in GB.
LARGE_DEVICE = 80


class Failure(Exception):
    """A check has failed."""


def call(*command: str | Path, status: Sequence[int] = (0,)) -> subprocess.CompletedProcess[str]:
    """Runs a command, which must end with one of those statuses."""
    outcome = subprocess.run(command, capture_output=True, text=True)
    if outcome.returncode not in status:
        texts = [outcome.stdout, outcome.stderr]
        ends = [text if len(text) < 4000 else f"{text[:2000]}\n…\n{text[-2000:]}" for text in texts]
        raise Failure(f"{' '.join(map(str, command))} gave {outcome.returncode}:\n{''.join(ends)}")
    return outcome


def run_command(case: Sequence[str], steps: int, output: str) -> list[str]:
    """The command for some steps of a case."""
    changes = [f"--set={change}" for change in [*case[1:], f"time.steps={steps}"]]
    return ["cereus", "run", str(CLONE / f"parfiles/{case[0]}.yaml"), "--output", output, *changes]


def compare(case: Sequence[str], steps: int, threads: int) -> str:
    """Runs a case on the device and on the host, whose output must be the same files."""
    with tempfile.TemporaryDirectory() as home:
        host, device = (run_command(case, steps, f"{home}/{name}/sim") for name in ("host", "device"))
        if (outcome := call(*device, "--gpu", f"--threads={threads}", status=(0, 2))).returncode:
            if refusal := re.search(r"\w[\w ]* cannot run on a GPU", outcome.stderr):
                return f"{case[0]}: {refusal[0]}"
            raise Failure(outcome.stderr)
        call(*host, f"--threads={threads}")
        expected, found = (Path(home, name, "sim/output-0000/sim") for name in ("host", "device"))
        names = [path.name for path in expected.iterdir() if path.suffix in (".asc", ".h5")]
        same, different, missing = filecmp.cmpfiles(expected, found, names, shallow=False)
        if different or missing or not same:
            raise Failure(f"{case}: of {len(names)} files, these differ: {different + missing}")
        return f"{case[0]}: {len(same)} files are the same"


def tests() -> str:
    """The tests that otherwise run on PoCL."""
    return call("runs", "gpu::").stdout.strip().splitlines()[-1]


def examples() -> str:
    """Twelve steps of every example."""
    names = sorted(path.stem for path in (CLONE / "parfiles").glob("*.yaml"))
    with ThreadPoolExecutor(min(8, os.cpu_count() or 1)) as pool:
        return "\n".join(pool.map(lambda name: compare([name], 12, 2), names))


def large() -> str:
    """Two steps of the large cases."""
    return "\n".join(compare(case, 2, os.cpu_count() or 1) for case in LARGE)


def sanitizer() -> str:
    """No kernel touches memory that is not its own, or that nothing has written."""

    def check(tool: str, case: Sequence[str]) -> str:
        with tempfile.TemporaryDirectory() as home:
            command = ["compute-sanitizer", "--tool", tool, "--error-exitcode", "3"]
            outcome = call(*command, *run_command(case, 2, f"{home}/sim"), "--gpu", "--threads=2")
            return f"{case[0]}, {tool}: {outcome.stdout.strip().splitlines()[-1].strip('= ')}"

    with ThreadPoolExecutor() as pool:
        jobs = [pool.submit(check, tool, case) for tool in ("memcheck", "initcheck") for case in SANITIZED]
        return "\n".join(job.result() for job in jobs)


def speed() -> str:
    """The usual cases, and 400³ points if the device is one that should have room for them."""
    text = call("cereus", "bench", "--gpu", "--seconds=1").stdout
    memory = re.search(r", of ([\d.]+) GB on ", call("cereus", "check", CLONE / "parfiles/eds.yaml", "--gpu").stdout)
    if not memory or float(memory[1]) < LARGE_DEVICE:
        return text + "400³ points were not tried on this device"
    largest = call("cereus", "bench", "--gpu", "--case=gauge", "--cells=400", "--seconds=0").stdout
    return text + largest.splitlines()[-1]


def whole() -> str:
    """An example on 256³ points, with its initial data, its compilation, its analysis and its output."""
    return call("cereus", "bench", "--gpu", "--example=lcdm_spectrum", "--cells=256").stdout.rstrip()


CHECKS: dict[str, Callable[[], str]] = {it.__name__: it for it in (tests, examples, large, sanitizer, speed, whole)}


def main(programs: Path, names: Sequence[str]) -> int:
    """Gives the number of checks that have failed."""
    if not (programs / "runs").exists():
        sys.exit(f"{programs} lacks the programs: run `make gpu-programs`, here or elsewhere, and bring that directory")
    if unknown := set(names) - set(CHECKS):
        sys.exit(f"there is no check {', '.join(unknown)}; there are {', '.join(CHECKS)}")
    for variable, directory in (("PATH", programs), ("LD_LIBRARY_PATH", programs / "lib")):
        os.environ[variable] = os.pathsep.join(filter(None, [str(directory), os.environ.get(variable)]))
    os.environ.setdefault("TEST_GPU_API", "cuda")
    os.environ.update(TEST_CEREUS=str(programs / "cereus"), CARGO_MANIFEST_DIR=str(CLONE))
    # Without a device the other checks would fall back to OpenCL on the processor.
    found = subprocess.run(["cereus", "check", CLONE / "parfiles/eds.yaml", "--set=gpu.api=cuda"])
    if found.returncode:
        return 1
    failures = 0
    with tempfile.TemporaryDirectory() as cache:
        os.environ["CEREUS_CACHE"] = cache
        for name in names or CHECKS:
            began = time.monotonic()
            try:
                verdict, text = "passed", CHECKS[name]()
            except (Failure, OSError) as failure:
                verdict, text, failures = "FAILED", str(failure), failures + 1
            print(f"\n{name}: {verdict} in {time.monotonic() - began:.0f} s\n{text}", flush=True)
    return failures


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), sys.argv[2:]))
