"""Which native code is used. embreex is required, and advised, only where it has a wheel."""

import ctypes.util
import importlib.util
import platform
import runpy
import sys
import sysconfig
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

from rjmlt import _native

ROOT = Path(__file__).parents[1]

platforms = pytest.mark.parametrize(
    ("system", "machine", "target", "libc", "has_wheel"),
    [
        ("linux", "x86_64", "linux-x86_64", "glibc", True),
        ("linux", "x86_64", "linux-x86_64", "", False),
        ("linux", "aarch64", "linux-aarch64", "glibc", False),
        ("win32", "AMD64", "win-amd64", "", True),
        ("win32", "ARM64", "win-arm64", "", False),
        ("darwin", "arm64", "macosx-14.0-arm64", "", True),
        ("freebsd14", "amd64", "freebsd-14.0-amd64", "", False),
    ],
)


@platforms
def test_the_requirement(monkeypatch, system, machine, target, libc, has_wheel):
    (entry,) = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["dynamic-metadata"]
    provider = runpy.run_path(str(ROOT / "tools" / "unless_musl.py"))["dynamic_metadata"]
    with monkeypatch.context() as patch:
        patch.setattr(platform, "libc_ver", lambda: (libc, ""))
        patch.setattr(sys, "platform", system)
        listed = map(Requirement, provider(entry, {})["dependencies"])
    environment = {"sys_platform": system, "platform_machine": machine}
    required = [
        item.name for item in listed if not item.marker or item.marker.evaluate(environment)
    ]
    assert ("embreex" in required) == has_wheel


@platforms
def test_the_advice(monkeypatch, system, machine, target, libc, has_wheel):
    monkeypatch.delenv("RJMLT_EMBREE", raising=False)
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    monkeypatch.setattr(ctypes.util, "find_library", lambda _: None)
    monkeypatch.setattr(sysconfig, "get_platform", lambda: target)
    monkeypatch.setattr(platform, "libc_ver", lambda: (libc, ""))
    with pytest.raises(RuntimeError, match="RJMLT_EMBREE") as caught:
        _native._find_embree()
    assert ("embreex" in str(caught.value)) == has_wheel


@pytest.mark.parametrize(
    ("variable", "has_avx2", "expected"),
    [("0", True, "_core_avx2"), ("1", True, "_core"), ("0", False, "_core")],
)
def test_the_avx2_core_is_used_unless_the_processor_or_the_user_rules_it_out(
    variable: str, has_avx2: bool, expected: str, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setenv("RJMLT_PORTABLE", variable)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: name)
    monkeypatch.setitem(sys.modules, "rjmlt._cpu", SimpleNamespace(has_avx2=lambda: has_avx2))
    assert _native._core_name() == f"rjmlt.{expected}"
