"""Follows docs/tutorial.md in a new directory, block by block, as a reader would. It needs the package `cereus`."""

import argparse
import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

import matplotlib

DOCS = Path(__file__).resolve().parent.parent / "docs"


def follow(page: str, program: Path) -> None:
    """Saves the page's parameter file, and runs its commands and its Python in the working directory."""
    shutil.copy(DOCS / "data/pk.dat", ".")
    variables: dict[str, Any] = {}
    for language, block in re.findall(r"^```(yaml|sh|python)\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        if language == "yaml":
            Path("universe.yaml").write_text(block, encoding="utf-8")
        elif language == "sh":
            subprocess.run(["sh", "-ec", 'cereus() { "$0" "$@"; }\n' + block, program], check=True)
        elif "import camb" not in block:
            exec(block, variables)


def main() -> None:
    """Reads the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the cereus program")
    parser.add_argument("directory", type=Path, help="for the runs and the figures; it must not exist yet")
    parser.add_argument("--page", type=Path, default=DOCS / "tutorial.md", help="an edited copy of the tutorial")
    options = parser.parse_args()
    if options.directory.exists():
        parser.error(f"{options.directory} exists already")
    page = options.page.read_text(encoding="utf-8")
    program = options.program.resolve()
    matplotlib.use("agg")
    options.directory.mkdir(parents=True)
    os.chdir(options.directory)
    follow(page, program)


if __name__ == "__main__":
    main()
