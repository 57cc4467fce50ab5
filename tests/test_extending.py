"""The examples of docs/extending.md compile when they are added as the page says."""

import importlib
import re
import shutil
import subprocess
from pathlib import Path
from unittest import mock

import pytest

from rjmlt import scene as s
from rjmlt.scene._compile.compiler import Compiler
from tests.support import sampler_table

ROOT = Path(__file__).parents[1]
CONCEPTS = {"BSDF": "MaterialModel", "shape": "ShapeModel", "light": "LightModel"}


def section(what: str) -> str:
    page = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    return page.split(f"\n## Adding a {what}\n")[1].split("\n## ")[0]


def files(what: str, language: str) -> dict[str, str]:
    """The code of each step, by the path in its heading."""
    step = rf"\*\*\d\. `([^`]+)`\.\*\*(?:(?!\n\*\*).)*?```{language}\n(.*?)```"
    return dict(re.findall(step, section(what), re.DOTALL))


def add_to_core(what: str, root: Path) -> tuple[Path, str]:
    """Follows the page's steps in C++. Returns the file with the list, and the new class."""
    for path, code in files(what, "cpp").items():
        (root / path).write_text(code)
    step = r"Include the file in `(.+?)`, and add `(\w+)` to `(\w+)` there"
    ((listing, name, alias),) = re.findall(step, section(what))
    text = (root / listing).read_text()
    text = text.replace('#include "', f'#include "{path.removeprefix("cpp/")}"\n#include "', 1)
    text, count = re.subn(rf"(using {alias} =\s+\w+<[^>]+)>", rf"\1, {name}>", text)
    assert count == 1
    (root / listing).write_text(text)
    return root / listing, name


@pytest.mark.slow
@pytest.mark.parametrize("what", CONCEPTS)
def test_an_example_compiles_but_not_without_any_of_its_functions(
    what: str, tmp_path: Path
) -> None:
    if (compiler := shutil.which("c++")) is None:
        pytest.skip("there is no C++ compiler")
    shutil.copytree(ROOT / "cpp", tmp_path / "cpp")
    listing, name = add_to_core(what, tmp_path)
    # The files that call every function of every model in the list.
    users = {
        "BSDF": [],
        "shape": ["geometry/shapes/analytic_shape.cpp"],
        "light": ["lights/lights.cpp", "lights/light_sampler.cpp"],
    }
    source = [f'#include "{path}"' for path in (listing, *users[what])]
    source.append(f"static_assert(rjmlt::{CONCEPTS[what]}<rjmlt::{name}>);")

    *_, code = files(what, "cpp").values()
    model = code[code.index(f"class {name}") : code.index("\n};") + 3]
    functions = re.findall(r"^    (?!explicit)\S.*? (\w+)\(", model, re.MULTILINE)
    assert len(functions) >= 3
    for function in functions:
        # A copy in which that function goes by another name.
        copy = re.sub(rf"(?<![.:])\b{function}\(", "other(", model)
        check = f"static_assert(!{CONCEPTS[what]}<{name}>);"
        source.append(f"namespace rjmlt::without_{function} {{\n{copy}\n{check}\n}}")

    (tmp_path / "all.cpp").write_text("\n".join(source))
    flags = [
        "-std=c++20",
        "-Icpp",
        "-fsyntax-only",
        "-Wall",
        "-Wextra",
        "-Wconversion",
        "-Wshadow",
        "-Werror",
    ]
    done = subprocess.run(
        [compiler, *flags, "all.cpp"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("what", CONCEPTS)
def test_an_examples_class_gives_the_core_what_its_constructor_takes(what: str) -> None:
    ((path, code),) = files(what, "python").items()
    module = ".".join(Path(path).with_suffix("").parts[1:])
    names = dict(vars(importlib.import_module(module)))
    exec(code, names)
    ((name, arguments),) = re.findall(r'Add `"\w+": s\.(\w+)(\(.*?\))`', section(what))
    row = eval(name + arguments, vars(sampler_table) | {name: names[name]})

    compiler = Compiler(mock.Mock())
    if isinstance(row, s.Shape):
        compiler.shape(row)
        _, kind, *_, numbers = compiler.builder.analytic.call_args.args
        given = set(numbers)
    else:
        method = "light" if isinstance(row, s.Light) else "material"
        getattr(compiler, method)(row)
        kind, *parameters = getattr(compiler.builder, method).call_args.args
        given = set().union(*parameters)
    *_, header = files(what, "cpp").values()
    assert f'kName = "{kind}"' in header
    from_base = {"position", "intensity"} if "DeltaPositionLight(p)" in header else set()
    assert given == set(re.findall(r'(?:p\.\w+\(|\(p, )"(\w+)"', header)) | from_base
