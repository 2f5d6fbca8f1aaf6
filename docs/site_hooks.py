"""Hooks for MkDocs: they typeset the mathematics, and turn each notebook into a page with its stored output.

The pages write mathematics as GitHub reads it: $…$ in a sentence, and a fence marked `math` for a displayed formula.
Both become MathML when the site is built, so the site needs no script to show them.
"""

import json
import re
from pathlib import Path
from typing import Any

from markdown import Extension, Markdown
from markdown.inlinepatterns import InlineProcessor
from markdown.preprocessors import Preprocessor
from math_core import LatexToMathML
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

CONVERTER = LatexToMathML()


class DisplayedFormulas(Preprocessor):
    """Replaces each fence marked `math`."""

    def run(self, lines: list[str]) -> list[str]:
        def typeset(fence: re.Match[str]) -> str:
            mathml = CONVERTER.convert_with_local_state(fence[1], displaystyle=True)
            return self.md.htmlStash.store(f'<div class="formula">{mathml}</div>')

        return re.sub(r"^```math\n(.*?)^```$", typeset, "\n".join(lines), flags=re.MULTILINE | re.DOTALL).split("\n")


class InlineFormulas(InlineProcessor):
    """Replaces each $…$ outside code."""

    def handleMatch(self, formula: re.Match[str], data: str) -> tuple[str, int, int]:
        mathml = CONVERTER.convert_with_local_state(formula[1], displaystyle=False)
        return self.md.htmlStash.store(mathml), formula.start(), formula.end()


class Mathematics(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        # Displayed formulas come before fenced code (25), and inline ones between code spans (190) and escapes (180).
        md.preprocessors.register(DisplayedFormulas(md), "displayed_formulas", 27)
        md.inlinePatterns.register(InlineFormulas(r"\$([^$\n]+)\$", md), "inline_formulas", 185)


def output_markdown(output: dict[str, Any]) -> str:
    """One stored output of a cell: a picture if it has one, and else its text."""
    data = output.get("data", {})
    if "image/png" in data:
        return f"![The cell's figure](data:image/png;base64,{''.join(data['image/png']).strip()})"
    return f"```text\n{''.join(output.get('text') or data['text/plain']).rstrip()}\n```"


def notebook_markdown(path: Path) -> str:
    """A notebook's cells and their stored output, with a link to the notebook itself."""
    parts = []
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        parts.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        parts.extend(output_markdown(output) for output in cell.get("outputs", []))
    parts.insert(1, f'<a href="{path.name}" download>Download this notebook</a>')
    return "\n\n".join(parts)


def on_config(config: MkDocsConfig) -> None:
    config.markdown_extensions.append(Mathematics())


def on_files(files: Files, config: MkDocsConfig) -> None:
    docs = Path(config.docs_dir)
    for path in sorted(docs.glob("notebooks/*.ipynb")):
        page = path.relative_to(docs).with_suffix(".md").as_posix()
        files.append(File.generated(config, page, content=notebook_markdown(path)))


def on_page_markdown(markdown: str, **_: Any) -> str:
    """A link to a notebook, which GitHub renders itself, leads to the notebook's page in the site."""
    return markdown.replace(".ipynb)", ".md)")
