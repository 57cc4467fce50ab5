"""embreex is required, and advised, only on the platforms for which it has a wheel."""

import ctypes.util
import importlib.util
import platform
import runpy
import sys
import sysconfig
import tomllib
from pathlib import Path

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
