"""The package's imports run one way, and its folders stay small."""

import ast
import graphlib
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
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        yield f"a cycle: {' <- '.join(error.args[1])}"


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


@pytest.mark.parametrize("top", ["python", "tests", "benchmarks"])
def test_no_folder_holds_more_than_20_modules(top: str) -> None:
    folders = [path.parent for path in (ROOT / top).rglob("*.py")]
    assert folders
    assert [folder for folder in set(folders) if folders.count(folder) > 20] == []
