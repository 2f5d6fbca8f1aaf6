# The manual as a site: `make manual` builds it, and `.venv/bin/mkdocs serve` shows it.
site_name: Cereus
site_dir: target/manual
use_directory_urls: false
theme:
  name: readthedocs
  # It would be fetched from elsewhere.
  highlightjs: false
  navigation_depth: 2
extra_css: [site.css]
hooks: [docs/site_hooks.py]
exclude_docs: |
  site_hooks.py
  __pycache__/
markdown_extensions:
  - tables
  - fenced_code
  - codehilite: {guess_lang: false, noclasses: true, css_class: highlight}
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            filters: ["!^_", "^__getitem__$"]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Begin:
      - Installing: install.md
      - Tutorial: tutorial.md
      - A first run: first-run.md
      - Gallery: gallery.md
      - When a run goes wrong: troubleshooting.md
  - Make a run:
      - Parameter files: parameter-files.md
      - What Cereus chooses: choices.md
      - Python: python.md
      - From the Einstein Toolkit: import.md
  - Work in a notebook:
      - From CAMB to a Hubble diagram: notebooks/hubble_diagram.md
      - The threshold of a primordial black hole: notebooks/threshold.md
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
      - State, points and doubts: state-and-points.md
      - Runs from Rust: rust.md
      - Architecture: architecture.md
  - Look something up:
      - Thorns: thorns.md
      - Python reference: python-reference.md
      - The equations: equations.md
      - References: references.md
