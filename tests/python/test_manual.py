"""The manual's site, its links, its tutorial and its notebooks."""

import json
import math
import re
import subprocess
import sys
from pathlib import Path

import cereus
import nbformat
import numpy as np
import pytest
import yaml
from markdown.extensions.toc import slugify
from nbclient import NotebookClient
from scipy.integrate import quad

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
# The program writes thorns.md.
PAGES = [ROOT / "README.md", *sorted(set(DOCS.glob("*.md")) - {DOCS / "thorns.md"})]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The built site. A broken link, anchor or formula stops the build."""
    directory = tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", directory], cwd=ROOT, check=True)
    return directory


def test_the_site_can_be_searched(site):
    index = json.loads((site / "search/search_index.json").read_text())
    assert any(
        page["location"].startswith("sweeps.html") and "standard error" in page["text"] for page in index["docs"]
    )


def test_the_site_has_its_mathematics_typeset_and_fetches_nothing(site):
    assert '<math display="block"' in (site / "equations.html").read_text()
    for path in site.rglob("*.html"):
        html = path.read_text()
        assert not re.findall(r"<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)=[\"'](?:https?:)?//", html), path
        assert "$" not in re.sub(r"<(code|pre|script)\b.*?</\1>", "", html, flags=re.DOTALL), path
    for path in site.rglob("*.css"):
        assert not re.findall(r"(?:url\(|@import )[\"']?(?:https?:)?//", path.read_text()), path


def test_the_python_reference_has_every_public_name(site):
    html = (site / "python-reference.html").read_text()
    assert [name for name in [*cereus.__all__, "Run.evolve", "Output.boxes"] if f'id="cereus.{name}"' not in html] == []


def test_the_site_shows_the_notebooks_with_their_stored_figures(site):
    for notebook in DOCS.glob("notebooks/*.ipynb"):
        assert "data:image/png" in (site / f"notebooks/{notebook.stem}.html").read_text()
        assert f'href="notebooks/{notebook.stem}.html"' in (site / "python.html").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_inline_mathematics_survives_githubs_markdown(page):
    # GitHub applies Markdown's escapes and emphasis inside $…$, and ends a table's cell at a bar.
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL)
    assert [formula for formula in re.findall(r"\$([^$]+)\$", prose) if re.search(r"\\\W|\W_|[*|<\n]", formula)] == []


def test_the_gallery_and_the_first_run_show_the_examples_as_they_are():
    shown = re.findall(r"^cereus example (\w+) >", (DOCS / "gallery.md").read_text(), re.MULTILINE)
    assert sorted(shown) == sorted(cereus.examples())
    assert blocks("first-run.md", "yaml") == [(ROOT / "parfiles/ltb_quick.yaml").read_text()]


def growth(redshift):
    """The linear growth factor of the tutorial's universe, with any normalisation."""

    def hubble(a):
        return math.sqrt(0.3 / a**3 + 0.7)

    a = 1 / (1 + redshift)
    return hubble(a) * quad(lambda earlier: (earlier * hubble(earlier)) ** -3, 0, a)[0]


def test_the_tutorial_gives_the_spectrum_of_linear_theory(program, tmp_path):
    # A box of twice the side, with three shells in place of five, takes a small part of the time.
    page = (DOCS / "tutorial.md").read_text()
    for old, new in {
        "upper: 1000/0.7, cells: 40": "upper: 2000/0.7, cells: 24",
        "cutoff: 0.0345": "cutoff: 0.01095",
        "--set grid.cells=32": "--set grid.cells=20",
        "cereus run ": "cereus run --threads 1 ",
    }.items():
        assert old in page
        page = page.replace(old, new)
    (tmp_path / "page.md").write_text(page)
    directory = tmp_path / "tutorial"
    command = [sys.executable, ROOT / "validation/tutorial.py", program, directory, "--page", tmp_path / "page.md"]
    subprocess.run(command, check=True)
    for name in ("slices.png", "spectrum.png", "convergence.png", "universe/report/index.html"):
        assert (directory / name).is_file()

    fine = cereus.load(directory / "universe")
    coarse = cereus.load(directory / "coarse")
    assert fine.verdict == "sound"
    spectrum = fine["delta.spectrum"].isel(k=slice(3))
    today = spectrum.sel(redshift=0)
    assert today.power.values == pytest.approx(fine["delta.linear"].power.sel(redshift=0).values[:3], rel=5e-3)
    assert today.power.values == pytest.approx(coarse["delta.spectrum"].power.sel(redshift=0).values[:3], rel=5e-3)

    # Cereus has no part in these predictions. The gauge adds under 1% to the growth of the third shell.
    assert today.power[2] / spectrum.power.sel(redshift=1)[2] == pytest.approx((growth(0) / growth(1)) ** 2, rel=0.01)
    table = np.interp(today.k_h_per_Mpc, *np.loadtxt(DOCS / "data/pk.dat", unpack=True))
    mean = np.average(today.power_Mpc3_per_h3 / table, weights=today.modes)
    assert mean == pytest.approx(1, abs=3 / math.sqrt(today.modes.sum()))


def test_the_tutorials_table_is_what_its_script_makes(tmp_path):
    subprocess.run([sys.executable, "-c", blocks("tutorial.md", "python")[0]], cwd=tmp_path, check=True)
    assert np.loadtxt(tmp_path / "pk.dat") == pytest.approx(np.loadtxt(DOCS / "data/pk.dat"), rel=1e-3)


@pytest.mark.parametrize("page", ["README.md", "CONTRIBUTING.md"])
def test_links_beside_the_site_lead_somewhere(page):
    links = re.findall(r"\]\((?!https:)([^)#]+)(?:#([^)]+))?\)", (ROOT / page).read_text())
    assert links
    for path, anchor in links:
        assert (ROOT / path).exists(), path
        assert not anchor or anchor in [slugify(it, "-") for it in re.findall(r"\n#+ (.*)", (ROOT / path).read_text())]


def test_the_references_name_files_that_exist_and_the_citation_this_version():
    paths = re.findall(r"`(\w+/[\w/.]+)`", (ROOT / "docs/references.md").read_text())
    assert len(paths) > 50 and [path for path in paths if not (ROOT / path).exists()] == []
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == cereus.__version__


def test_released_names_are_still_there():
    names = {
        cereus: "Box CereusWarning Error InputError Output Run RunError Sweep TrustWarning UnknownName example "
        "examples load load_sweep read_parameters",
        cereus.Run: "axes boxes close evolve finished iteration keys levels parameters time verdict warnings",
        cereus.Output: "boxes parameters state verdict warnings",
        cereus.Sweep: "curves means path run table",
    }
    assert [name for home, own in names.items() for name in own.split() if not hasattr(home, name)] == []


def execute(name, check, directory):
    """Runs a notebook and then `check` in its kernel, which talks through files and not through ports."""
    notebook = nbformat.read(ROOT / "docs/notebooks" / name, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    client = NotebookClient(notebook, timeout=900, resources={"metadata": {"path": directory}})
    client.km = client.create_kernel_manager()
    client.km.transport, client.km.ip = "ipc", str(directory / "kernel")
    client.execute(cleanup_kc=True)
    return json.dumps([cell.get("outputs") for cell in notebook.cells])


def test_the_notebook_from_camb_to_a_hubble_diagram(tmp_path):
    check = """
assert run.verdict == "sound"
assert abs(sky.D_L.mean("ray") / smooth - 1).sel(redshift=slice(0.2, None)).max() < 2e-3
assert 1e-4 < scatter[-1] < scatter[0] < 0.05
"""
    outputs = execute("hubble_diagram.ipynb", check, tmp_path)
    assert "image/png" in outputs and "iteration" in outputs and "%" in outputs


def test_the_notebook_on_a_threshold(tmp_path):
    # A spherical evolution of the same peak gives 0.796.
    assert "image/png" in execute("threshold.ipynb", "assert low < 0.796 < high and high - low < 0.11", tmp_path)
