"""The option `--late TRAIN=SECONDS`."""

from typing import Annotated

from typer import Option

Late = Annotated[
    list[str] | None,
    Option(metavar="TRAIN=SECONDS", help="A train that leaves its first station this late. May be repeated."),
]


def lateness(texts: list[str]) -> dict[str, float]:
    from networks import Problem, StudyError

    late_s: dict[str, float] = {}
    problems = []
    for text in texts:
        # A train's name may itself hold an equals sign.
        name, _, seconds = map(str.strip, text.rpartition("="))
        if not (name and _is_number(seconds)):
            problems.append(Problem("--late", f'cannot read "{text}". Write TRAIN=SECONDS, such as "IC 12=600".'))
        elif name in late_s:
            problems.append(Problem("--late", f'"{name}" is given twice. Give each train once.'))
        else:
            late_s[name] = float(seconds)
    if problems:
        raise StudyError(*problems)
    return late_s


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
