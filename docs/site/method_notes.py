"""Takes the method, with its equations, out of a docstring."""

import ast
import re

from numpydoc.docscrape import NumpyDocString


def method_notes(path, name):
    """The Notes and References of `name`, which is a class, a method, a function or the file itself."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    found = {path.name: tree}
    for node in (each for each in tree.body if hasattr(each, "name")):
        found[node.name] = node
        found |= {f"{node.name}.{each.name}": each for each in node.body if hasattr(each, "name")}
    if name not in found:
        raise ValueError(f"{path} does not define {name}.")
    docstring = NumpyDocString(ast.get_docstring(found[name]) or "")
    if not (docstring["Notes"] or docstring["Extended Summary"]):
        raise ValueError(f"The docstring of {name} in {path} gives no method.")
    # Some symbols are defined where their parameter or attribute is.
    entries = (*docstring["Parameters"], *docstring["Attributes"], *docstring["Returns"])
    symbols = [
        f"- ``{entry.name or entry.type}``: {' '.join(entry.desc)}"
        for entry in entries
        if ":math:" in "".join(entry.desc)
    ]
    # The numbers of citations hold only within one docstring, so they cannot be the page's footnotes.
    cited = re.split(r"^\.\. (?=\[\d+\])", "\n".join(docstring["References"]), flags=re.MULTILINE)
    parts = (docstring["Summary"], docstring["Extended Summary"], docstring["Notes"], symbols)
    text = "\n\n".join([*map("\n".join, parts), *(" ".join(each.split()) for each in cited)])
    return re.sub(r"(\[\d+\])_", r"\1", text).strip()
