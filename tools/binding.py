"""What the cffi builders share: declarations read from the C headers, and an in-place build."""

import re
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from cffi import FFI

ROOT = Path(__file__).resolve().parent.parent
COMPILE_ARGS = (
    ["/O2", "/std:c11", "/utf-8"]  # MSVC has no C99 mode, and by default does not know `restrict`
    if sys.platform == "win32"
    # Python asks for debug information, which for the inlined kernels is slow to make.
    else ["-std=c99", "-O3", "-g0", "-fno-math-errno", "-ffp-contract=fast", "-fvisibility=hidden"]
)
_DIRECTIVE = re.compile(r"\s*#\s*(\w+)\s*(\w*)\s*(.*)")


def declarations(headers: Sequence[str], defined: Sequence[str] = ()) -> str:
    """The headers as cffi reads them: #ifdef and #ifndef resolved, integer #defines kept.

    A header given here may use no other conditional, and holds no function body.
    """
    macros = set(defined)
    lines: list[str] = []
    for header in headers:
        text = re.sub(r"/\*.*?\*/|//[^\n]*|\\\n", "", (ROOT / header).read_text("utf-8"), flags=re.DOTALL)
        active: list[bool] = []
        for line in text.splitlines():
            directive = _DIRECTIVE.match(line)
            word, name, value = directive.groups() if directive else ("", "", "")
            if word in ("ifdef", "ifndef"):
                active.append((name in macros) == (word == "ifdef"))
            elif word == "else":
                active[-1] = not active[-1]
            elif word == "endif":
                active.pop()
            elif word in ("if", "elif"):
                raise ValueError(f"{header}: only #ifdef and #ifndef can be resolved, not {line.strip()!r}")
            elif all(active) and word == "define":
                macros.add(name)
                if re.fullmatch(r"\d+|0x[0-9A-Fa-f]+", value.strip()):
                    lines.append(line)
            elif all(active) and not word:
                lines.append(line)
    return "\n".join(lines)


def sources(*patterns: str) -> list[str]:
    """The files that match, relative to the project's root as setuptools wants them."""
    return [path.relative_to(ROOT).as_posix() for pattern in patterns for path in sorted(ROOT.glob(pattern))]


def build_in_place(ffi: FFI) -> None:
    """Rebuilds one module into the checkout, which is quicker than a pip install."""
    with tempfile.TemporaryDirectory() as scratch:
        for folder in ("core_c", "firmware", "hostctl"):
            shutil.copytree(ROOT / folder, Path(scratch) / folder)
        built = Path(ffi.compile(tmpdir=scratch))
        target = ROOT / built.resolve().relative_to(Path(scratch).resolve())
        # An earlier build may have another suffix, and one of the two would hide the other.
        earlier = sorted(target.parent.glob(f"{target.name.partition('.')[0]}.*{target.suffix}"))
        for file in earlier:
            file.unlink()  # a running process keeps the old file
        shutil.copy(built, earlier[0] if earlier else target)
