"""Every public function and class has a numpydoc docstring, whose example runs."""

import doctest
import inspect
import re
import subprocess
import sys
import warnings
from importlib import import_module
from pathlib import Path

import pytest
from pydantic import BaseModel

MODULES = ("gaitloop", "gaitloop.checks", "gaitloop.checks.strategies", "gaitloop.synth")
PUBLIC = {
    f"{module.__name__}.{name}": thing
    for module in map(import_module, MODULES)
    for name in module.__all__
    if callable(thing := getattr(module, name))
}
METHODS = {
    f"{name}.{member}": getattr(thing, member)
    for name, thing in PUBLIC.items()
    for member in (vars(thing) if inspect.isclass(thing) else ())
    if not member.startswith("_")
    and not hasattr(BaseModel, member)
    and inspect.isroutine(getattr(thing, member))
}


def parameters_of(thing):
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return set()
    found = inspect.signature(thing).parameters.values()
    return {each.name for each in found if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)} - {
        "self"
    }


@pytest.mark.parametrize("name", PUBLIC | METHODS)
def test_each_parameter_and_the_result_are_described(name):
    thing = (PUBLIC | METHODS)[name]
    text = inspect.getdoc(thing)
    entries = re.findall(r"^([\w, *]+) : .+\n    \S", text, re.MULTILINE)
    assert parameters_of(thing) <= {word.strip(" *") for entry in entries for word in entry.split(",")}
    if not inspect.isclass(thing) and inspect.signature(thing).return_annotation not in (None, "None"):
        assert re.search(r"^(Returns|Yields)\n---", text, re.MULTILINE)
    assert name in METHODS or "Examples\n--------\n" in text


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example, output = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0), []
    assert example.examples
    with warnings.catch_warnings():
        failed, _ = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, out=output.append)
    assert not failed, "".join(output)


def test_importing_gaitloop_reaches_the_other_public_packages():
    script = "import gaitloop; gaitloop.synth.load_subject('weak'); gaitloop.checks.strategies.faults()"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_api_reference_names_every_public_package():
    page = Path(__file__).resolve().parents[2] / "docs/api.md"
    assert set(re.findall(r"^\| \[`([\w.]+)`\]", page.read_text("utf-8"), re.MULTILINE)) == set(MODULES)
