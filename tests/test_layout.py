"""The package's imports and the core's includes run one way, and their folders stay small."""

import ast
import graphlib
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

# A module may import from its own entry and from earlier rows, but not from another folder in its
# row. The first row is everything at the package's top that no other row names.
LAYERS = [
    (),
    ("_files",),
    ("scene",),
    ("_readers",),
    ("_runtime",),
    ("sampling", "analysis"),
    ("_cli", "_integrators", "_job", "_result"),
    ("__main__",),
]
CPP_FILES = ("*.h", "*.cpp")
Graph = dict[str, set[str]]


def import_graph(package: Path) -> Graph:
    """The modules that each module imports, also inside functions and under TYPE_CHECKING."""
    files = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for pattern in ("*.py", "*.pyi")
        for path in package.rglob(pattern)
    }
    files = {name.removesuffix(".__init__"): path for name, path in files.items()}

    def imported(path: Path) -> Iterator[str]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                yield from (name if name in files else str(node.module) for name in names)

    return {name: set(imported(path)) & files.keys() for name, path in files.items()}


def cycles(graph: Graph) -> Iterator[str]:
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        yield f"a cycle: {' <- '.join(error.args[1])}"


def faults(graph: Graph) -> Iterator[str]:
    row = {name: index for index, names in enumerate(LAYERS) for name in names}
    for module in sorted(graph.keys() - {"rjmlt"}):
        for target in sorted(graph[module]):
            if target == "rjmlt":
                yield f"{module} imports the root"
                continue
            here, there = (name.split(".")[1] for name in (module, target))
            if there != here and there in row and row[there] >= row.get(here, 0):
                yield f"{module} imports {target}, against the order of the layers"
    yield from cycles(graph)


def test_imports_run_one_way() -> None:
    graph = import_graph(ROOT / "python" / "rjmlt")
    assert "rjmlt._runtime.render" in graph["rjmlt._cli.render"]
    assert list(faults(graph)) == []


@pytest.mark.parametrize(
    ("source", "fault"),
    [
        ("def f():\n    from rjmlt.scene import b", "a cycle"),
        ("if TYPE_CHECKING:\n    from rjmlt.scene.b import B", "a cycle"),
        ("import rjmlt._cli.c", "against the order"),
        ("from rjmlt import __version__", "imports the root"),
    ],
)
def test_a_wrong_import_is_found(source: str, fault: str, tmp_path: Path) -> None:
    files = {"__init__": "", "scene/a": source, "scene/b": "import rjmlt.scene.a", "_cli/c": ""}
    for name, text in files.items():
        path = tmp_path / "rjmlt" / f"{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    (found,) = faults(import_graph(tmp_path / "rjmlt"))
    assert fault in found


def cpp_layers() -> list[str]:
    """The folders of the core, in the order of the manual's table."""
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    section = page.split("\n## C++ layers\n")[1].split("\n## ")[0]
    return re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE)


def include_graph(core: Path) -> Graph:
    """The files that each file includes in quotes."""
    return {
        path.relative_to(core).as_posix(): set(
            re.findall(r'^\s*#\s*include\s*"(.+?)"', path.read_text(encoding="utf-8"), re.MULTILINE)
        )
        for pattern in CPP_FILES
        for path in core.rglob(pattern)
    }


def include_faults(graph: Graph, layers: list[str]) -> Iterator[str]:
    row = {name: index for index, name in enumerate(layers)}
    for file in sorted(graph):
        if (here := file.split("/")[0]) not in row:
            yield f"{file} is in no layer of docs/architecture.md"
            continue
        for target in sorted(graph[file]):
            if target not in graph:
                yield f"{file} includes {target}, which is no path from cpp/"
            elif row.get(target.split("/")[0], 0) > row[here]:
                yield f"{file} includes {target}, against the order of the layers"
    yield from cycles(graph)


def test_includes_run_one_way() -> None:
    graph = include_graph(ROOT / "cpp")
    assert "scene/scene.h" in graph["scene/tracer.h"]
    assert {file.split("/")[0] for file in graph} == set(cpp_layers())
    assert list(include_faults(graph, cpp_layers())) == []


@pytest.mark.parametrize(
    ("file", "source", "fault"),
    [
        ("math/a.h", '#include "math/b.h"', "a cycle"),
        ("math/a.cpp", '#if X\n#  include "scene/deep/c.h"\n#endif', "against the order"),
        ("math/a.cpp", '#include "../scene/deep/c.h"', "no path from cpp/"),
        ("extra/d.h", "", "in no layer"),
    ],
)
def test_a_wrong_include_is_found(file: str, source: str, fault: str, tmp_path: Path) -> None:
    files = {"math/a.h": "", "math/b.h": '#include "math/a.h"', "scene/deep/c.h": "", file: source}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    (found,) = include_faults(include_graph(tmp_path), cpp_layers())
    assert fault in found


def crowded_folders(top: Path) -> list[Path]:
    """Those with over 20 modules. A header and its .cpp are one."""
    modules = {
        path.with_suffix("") for pattern in ("*.py", *CPP_FILES) for path in top.rglob(pattern)
    }
    assert modules
    return [folder for folder, count in Counter(m.parent for m in modules).items() if count > 20]


@pytest.mark.parametrize("top", ["python", "tests", "benchmarks", "cpp"])
def test_no_folder_holds_more_than_20_modules(top: str) -> None:
    assert crowded_folders(ROOT / top) == []


def test_a_crowded_folder_is_found(tmp_path: Path) -> None:
    for index, suffix in itertools.product(range(20), ("h", "cpp")):
        (tmp_path / f"{index}.{suffix}").touch()
    assert crowded_folders(tmp_path) == []
    (tmp_path / "more.h").touch()
    assert crowded_folders(tmp_path) == [tmp_path]
