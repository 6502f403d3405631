"""What MkDocs adds to the pages: the README, the reference, and equations that need no network."""

import html
import importlib
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.files import File
from public_names import is_component, public_methods, sections

ROOT = Path(__file__).resolve().parents[2]

_EQUATION = re.compile(r'<(div|span) class="arithmatex">\\[\[(](.*?)\\[\])]</\1>', re.DOTALL)
_PROJECT_LINK = re.compile(r"\]\(\.\./(?!README\.md)([^)]+)\)")
_log = get_plugin_logger(__name__)


def on_files(files, config):
    """Make the README the first page, and copy in the project's files that pages link to."""
    readme = (ROOT / "README.md").read_text("utf-8")
    readme = re.sub(r"\]\((?!https?:|#)", "](../", readme).replace("](../docs/", "](")
    files.append(File.generated(config, "index.md", content=readme))
    manual = "".join(page.content_string for page in files.documentation_pages())
    for name in set(_PROJECT_LINK.findall(manual)):
        if (ROOT / name).is_file():
            files.append(File.generated(config, f"project/{name}.txt", abs_src_path=ROOT / name))
    return files


def on_page_markdown(markdown, page, **_):
    """Redirect those links, let ``math`` blocks be equations, and fill the reference."""
    markdown = markdown.replace("](../README.md", "](index.md")
    markdown = _PROJECT_LINK.sub(r"](project/\1.txt)", markdown)
    markdown = re.sub(r"^```math\n(.*?)^```", r"$$\n\1$$", markdown, flags=re.DOTALL | re.MULTILINE)
    if page.file.src_uri != "reference.md":
        return markdown
    parts = [markdown]
    for title, paths in sections().items():
        parts += [f"## {title}", *map(_entry, paths)]
    return "\n\n".join(parts)


def _entry(path):
    """The docstrings of one name. A Cobaya class also gets its commented options."""
    module, _, name = path.rpartition(".")
    member = getattr(importlib.import_module(module), name)
    if not is_component(member):
        return f"::: {path}"
    options = member.get_defaults(return_yaml=True)
    return (
        f"::: {path}\n    options:\n      inherited_members: true\n"
        f"      members: [{', '.join(public_methods(member))}]\n\n"
        f'<details markdown="1"><summary>Options and their defaults</summary>\n\n'
        f"```yaml\n{options}\n```\n\n</details>"
    )


def on_page_content(content, page, **_):
    """Turn TeX into MathML, which browsers draw without a script."""

    def mathml(match):
        tex = html.unescape(match[2])
        # The converter knows the environment only under its unnumbered name.
        tex = tex.replace("{aligned}", "{align*}")
        result = convert(tex, display="block" if match[1] == "div" else "inline")
        if unknown := re.findall(r"\\[A-Za-z]+", result):
            _log.warning("%s: %s cannot be typeset.", page.file.src_uri, ", ".join(unknown))
        return result

    return _EQUATION.sub(mathml, content)
