"""Fails if a file of the source includes a header of a folder that is not below its own in the layout.

    check_layers.py [ROOT]

A subfolder counts as its top folder. Any file may include the public headers, which include nothing of src/.
"""
import os
import re
import sys
from pathlib import Path
from typing import Iterator

# From the top. Folders on one line do not know each other.
LAYOUT = """
    cli
    darcy cfd sweep
    driver
    io
    pc schur gprems krylov
    aitken
    coarse
    ras
    frontal multigrid ilu
    sparse
    dense
    base
"""
DEPTH = {folder: depth for depth, line in enumerate(LAYOUT.splitlines()) for folder in line.split()}
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')


def included_folder(source: Path, file: Path, name: str) -> str | None:
    """The top folder of the source in which the compiler finds a header, if it finds it there."""
    for start in (file.parent, source):
        header = Path(os.path.normpath(start / name))
        if header.is_file():
            return header.relative_to(source).parts[0] if header.is_relative_to(source) else None
    return None


def faults_of(root: Path, file: Path) -> Iterator[str]:
    source, shown = root / "src", file.relative_to(root)
    own = shown.parts[1] if shown.parts[0] == "src" else None
    if own and own not in DEPTH:
        yield f"{shown}: {own} has no place in the layout; give it one in tools/check_layers.py"
        return
    for number, line in enumerate(file.read_text(errors="replace").splitlines(), 1):
        include = INCLUDE.match(line)
        other = included_folder(source, file, include[1]) if include else None
        if not include or other not in DEPTH or other == own:
            continue
        if own is None:
            yield f"{shown}:{number}: a public header includes the private {include[1]}"
        elif DEPTH[other] <= DEPTH[own]:
            place = "beside" if DEPTH[other] == DEPTH[own] else "above"
            yield f"{shown}:{number}: {include[1]} is in {other}, which lies {place} {own} in the layout"


def main() -> int:
    root = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent.parent).resolve()
    files = sorted([*root.glob("src/**/*.[ch]"), *root.glob("include/**/*.h")])
    faults = [fault for file in files for fault in faults_of(root, file)]
    for fault in faults if files else [f"{root} holds no source"]:
        print(fault, file=sys.stderr)
    return 1 if faults or not files else 0


if __name__ == "__main__":
    sys.exit(main())
