"""A page for each public package, and for each name in its `__all__`."""

import inspect
import sys
from importlib import import_module

from sphinx.pycode import ModuleAnalyzer


def api_pages(package):
    """The text of each page, by its file name."""
    module = import_module(package)
    groups = {"Functions": [], "Classes": [], "Errors and warnings": [], "Constants": []}
    pages = {}
    for name in sorted(module.__all__):
        thing = getattr(module, name)
        if inspect.ismodule(thing):
            continue
        if inspect.isclass(thing) and issubclass(thing, Exception):
            group, body = "Errors and warnings", f".. autoexception:: {name}\n   :show-inheritance:"
        elif inspect.isclass(thing):
            group, body = (
                "Classes",
                f".. autoclass:: {name}\n   :members:\n   :exclude-members: {_fields(thing)}",
            )
        elif callable(thing):
            group, body = "Functions", f".. autofunction:: {name}"
        else:
            group, body = "Constants", f".. py:data:: {name}\n\n   {_constant_text(name, thing)}"
        groups[group].append(name)
        pages[f"{package}.{name}.rst"] = f"{_title(name)}\n.. currentmodule:: {package}\n\n{body}\n"

    text = f"{_title(package)}\n.. automodule:: {package}\n"
    for group, names in groups.items():
        if names:
            text += f"\n{_title(group, '-')}\n" + _table(group, names)
    listed = "".join(f"   {file}\n" for file in pages)
    return pages | {f"{package}.rst": f"{text}\n.. toctree::\n   :hidden:\n\n{listed}"}


def _title(text, line="="):
    return f"{text}\n{line * len(text)}\n"


def _table(group, names):
    if group == "Constants":
        return "".join(f"- `{name}`\n" for name in names)
    return ".. autosummary::\n   :nosignatures:\n\n" + "".join(f"   {name}\n" for name in names)


def _fields(cls):
    """The class's docstring already lists these as parameters."""
    fields = getattr(cls, "model_fields", None) or getattr(cls, "__dataclass_fields__", None)
    return ", ".join(["model_config", "model_post_init", *(fields or getattr(cls, "_fields", ()))])


def _constant_text(name, value):
    """A constant has no `__doc__`. Its text follows the assignment in the module that defines it."""
    for module_name, module in list(sys.modules.items()):
        if module_name.startswith("gaitloop.") and vars(module).get(name) is value:
            lines = ModuleAnalyzer.for_module(module_name).find_attr_docs().get(("", name))
            if lines:
                return f"{' '.join(lines).strip()} The names are {', '.join(f'``{key}``' for key in value)}."
    raise ValueError(f"The public constant {name} has no docstring.")
