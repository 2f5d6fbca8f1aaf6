# The manual as a site: `make manual` builds it, and `.venv/bin/mkdocs serve` shows it.
site_name: Cereus
site_dir: target/manual
use_directory_urls: false
theme:
  name: readthedocs
  # It would be fetched from elsewhere.
  highlightjs: false
  navigation_depth: 2
extra_css: [tables.css]
markdown_extensions: [tables, fenced_code, {toc: {permalink: true}}]
plugins: [search]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Begin:
      - Installing: install.md
      - A first run: first-run.md
      - Python: python.md
      - Parameter files: parameter-files.md
      - What Cereus chooses: choices.md
      - From the Einstein Toolkit: import.md
  - Set up a universe:
      - Cosmology: cosmology.md
      - Spectrum tables: spectrum-tables.md
      - Initial data: initial-data.md
      - The early universe: early-universe.md
      - Boundaries: boundaries.md
  - Follow it through collapse:
      - Mesh refinement: refinement.md
      - Shocks: shocks.md
      - Black holes: black-holes.md
      - Particles: particles.md
  - Look at the result:
      - Reports: reports.md
      - Output: output.md
      - What an observer sees: rays.md
  - Know how far to trust it:
      - The verdict: trust.md
      - Validation: validation.md
  - Run more, or larger:
      - Sweeps and ensembles: sweeps.md
      - Clusters: clusters.md
      - GPUs: gpu.md
      - Slurm: slurm.md
      - Performance: performance.md
  - Extend it:
      - Writing a thorn: writing-a-thorn.md
      - Runs from Rust: rust.md
      - Architecture: architecture.md
  - Look something up:
      - Thorns: thorns.md
      - The equations: equations.md
      - References: references.md
