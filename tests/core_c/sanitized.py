"""Runs tests against pykin._core and hostctl._sim built with ASan and UBSan.

`python -m tests.core_c.sanitized tests/pykin` takes any of pytest's arguments. The builds in the checkout are
left alone.
"""

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tools import binding

# Python builds extensions with -fwrapv, which would hide a signed overflow.
SANITIZE = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all -fno-wrapv"
# Forced inlining makes the vector kernels three times as slow to compile.
FREE_INLINING = "-Dalways_inline=unused"
FLAGS = f"-Og -g1 {FREE_INLINING} -w {SANITIZE}"
# ASan must load before Python, and must then find C++'s `throw`, which other packages use.
PRELOADS = ["libasan.so", "libstdc++.so.6"]
ASAN_OPTIONS = [
    "detect_leaks=0",  # Python frees little when it exits
    "malloc_context_size=0",  # and allocates too often to have each call's stack kept
    "quarantine_size_mb=8",
    "new_delete_type_mismatch=0",  # C++ only, and so a fault of the libraries that we compare with
]
MODULES = {"pykin._core": "tools.build_core", "hostctl._sim": "tools.build_sim"}


def library(name):
    return Path(subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip())


def build(folder):
    for sources in ("core_c", "firmware"):
        shutil.copytree(binding.ROOT / sources, folder / sources, ignore=shutil.ignore_patterns(".pio"))
    builds = [start(f"compile_module({name!r}, {str(folder)!r})") for name in MODULES]
    assert [each.wait() for each in builds] == [0] * len(builds)


def run(folder, code, **options):
    """Starts a Python that imports the builds in `folder`, and runs `code` in it."""
    environment = {
        "LD_PRELOAD": " ".join(str(library(name)) for name in PRELOADS),
        "ASAN_OPTIONS": ":".join(ASAN_OPTIONS),
        "UBSAN_OPTIONS": "print_stacktrace=1",
    }
    return start(f"use_builds({str(folder)!r})\n{code}", environment, **options)


def run_pytest(folder, arguments, **options):
    # A sanitizer ends the process, and would take a report that pytest had captured with it.
    arguments = ["--capture=sys", "-p", "no:cacheprovider", *arguments]
    code = f"import pytest\nsys.exit(pytest.main({arguments!r}, [sys.modules['tests.core_c.sanitized']]))"
    return run(folder, code, **options)


def pytest_terminal_summary(terminalreporter):
    """Names the libraries in the process that call both sanitizers, as proof of what was tested."""
    files = {Path(line.split()[-1]) for line in Path("/proc/self/maps").read_text().splitlines()}
    for file in sorted(each for each in files if each.name.startswith(("_core", "_sim")) and each.is_file()):
        if all(symbol in file.read_bytes() for symbol in (b"__asan_report", b"__ubsan_handle")):
            terminalreporter.write_line(f"sanitized: {file.name}")


def start(code, environment=(), **options):
    return subprocess.Popen(
        [sys.executable, "-c", f"from tests.core_c.sanitized import *\nsanitize_builds()\n{code}"],
        cwd=binding.ROOT,
        env={**os.environ, "CC": "gcc", "LDFLAGS": SANITIZE, **dict(environment)},
        **options,
    )


def sanitize_builds():
    """Also those that tests make, such as the core in float32."""
    binding.COMPILE_ARGS.extend(FLAGS.split())


def compile_module(name, folder):
    importlib.import_module(MODULES[name]).ffi.compile(folder)


def use_builds(folder):
    class Finder:
        @staticmethod
        def find_spec(name, path, target=None):
            if name not in MODULES:
                return None
            (built,) = Path(folder).glob(name.replace(".", "/") + ".*so")
            return importlib.util.spec_from_file_location(name, built)

    sys.meta_path.insert(0, Finder)
    del os.environ["LD_PRELOAD"]  # compilers and other children have no use for it


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        build(Path(scratch))
        sys.exit(run_pytest(scratch, sys.argv[1:]).wait())
