"""The course's own files: inside the package when installed, or beside it in a checkout."""

import shutil
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
ROOT = _PACKAGE / "material" if (_PACKAGE / "material").is_dir() else _PACKAGE.parent
FIRST_LESSON = "notebooks/00_start_here.ipynb"


def solutions() -> list[Path]:
    return sorted(ROOT.glob("notebooks/solutions/*.ipynb"))


def for_students() -> dict[Path, Path]:
    """Where each file goes in a student's folder, and where it is now. The layout keeps links."""
    files = {
        path.relative_to(ROOT): path
        for folder in ("notebooks", "docs")
        for path in sorted((ROOT / folder).rglob("*"))
        if path.is_file()
    }
    data = _PACKAGE / "data" if ROOT.name == "material" else ROOT / "data"
    files[Path("data/README.md")] = data / "README.md"
    return {
        place: path
        for place, path in files.items()
        if not any(part == "solutions" or part.startswith((".", "__")) for part in place.parts)
    }


def copy_course(folder: Path) -> int:
    """Copy what `folder` lacks, and say how many files that was."""
    copied = 0
    for place, source in for_students().items():
        target = folder / place
        if not (target.exists() or target.is_symlink()):
            target.parent.mkdir(parents=True, exist_ok=True)
            # Half a file would never be mended, since nothing is overwritten.
            draft = target.with_name(f".{target.name}.part")
            shutil.copyfile(source, draft)
            draft.replace(target)
            copied += 1
    return copied
