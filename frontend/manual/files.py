"""Which files the manual has, and the name that each has under /help/."""

from pathlib import Path

ROOT = Path(__file__).parent
README = "README.md"
PICTURES = {".png": "image/png", ".svg": "image/svg+xml"}


def files() -> dict[str, str]:
    """The path of each page and picture, from the top of the checkout, by its name."""
    found = {"readme": README}
    for file in (ROOT / "docs").rglob("*"):
        if file.suffix == ".md" or file.suffix in PICTURES:
            path = file.relative_to(ROOT).as_posix()
            found[path.removeprefix("docs/").removesuffix(".md")] = path
    return found
