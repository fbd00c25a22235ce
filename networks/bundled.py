"""The example studies that come with railsim."""

import tomllib
from pathlib import Path

from networks.errors import Problem, StudyError, did_you_mean

STARTER = "starter"
_FOLDER = Path(__file__).parent / "cases"


def examples() -> dict[str, str]:
    """The name and title of each bundled example."""
    return {
        path.parent.name: tomllib.loads(path.read_text(encoding="utf-8"))["name"]
        for path in sorted(_FOLDER.glob("*/study.toml"))
    }


def example_path(name: str) -> Path:
    if name not in (known := examples()):
        raise StudyError(Problem(name, f"no such example. {did_you_mean(name, known, 'See `railsim examples`.')}"))
    return _FOLDER / name
