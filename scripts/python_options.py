"""Writes Python's typed options from the program's own tables: python_options.py PROGRAM FILE."""

import json
import re
import subprocess
import sys
from pathlib import Path

# Each class takes a command's options, but for some groups and names.
FOR_LOADING = {"Machine", "body", "radius", "model-radius", "model-unit", "degrees"}
CLASSES: dict[str, tuple[str, set[str]]] = {
    "SelectOptions": ("select", {"plot"}),
    "InvertOptions": ("invert", {"stations"}),
    "LoadOptions": (
        "map",
        {"Map", "Derived fields", "Figure", "Field lines", "The ground", "The Earth"},
    ),
    "GridOptions": ("map", FOR_LOADING | {"Figure", "Field lines", "altitude"}),
    "FieldLineOptions": (
        "map",
        FOR_LOADING
        | {
            "Derived fields",
            "Figure",
            "The ground",
            "The Earth",
            "uncertainty",
            "field-lines",
            "starts",
            "table",
        },
    ),
    "DiffOptions": ("map", FOR_LOADING | {"Derived fields", "Figure", "Field lines", "The Earth"}),
    "PlotOptions": ("plot", FOR_LOADING),
    "PredictOptions": ("predict", FOR_LOADING | {"plot"}),
    "ResolutionOptions": ("resolve", {"Machine", "Inversion", "Data", "methods", "as-flown"}),
    "PaleopoleOptions": (
        "paleopole",
        FOR_LOADING | {"Tables", "center", "cap", "caps", "table", "dipoles"},
    ),
    "ReportOptions": ("report", set()),
    "CompareOptions": ("compare", set()),
    "SynthOptions": ("synth", set()),
    "ExploreOptions": ("explore", set()),
    "CheckOptions": ("check", set()),
}
ALSO = {
    "SelectOptions": ("invert", "Machine", ""),
    "PlotOptions": ("map", "The Earth", ""),
    "ResolutionOptions": ("map", "Map", "region"),
}

HEAD = '''"""Each call's options, as the build wrote them from the program."""

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = str | Sequence[float] | NDArray[np.float64]
Groups: TypeAlias = Numbers | Sequence[Sequence[float]]
Names: TypeAlias = str | int | Iterable[str | int]
Path: TypeAlias = str | os.PathLike[str]
Time: TypeAlias = str | datetime.date | np.datetime64
'''

TYPES = {
    "": "bool",
    "N|ORDER": "int",
    "KM|DEG|NT|A|S|FACTOR|SHARE|ABIC|YEAR": "float",
    "TIME|DATE": "Time",
    "FILE|MODEL|MAP|TABLE|FIGURE": "Path",
    r"FILE\.\.\.": "Path | Sequence[Path]",
    "SIZE|NAME": "str | int",
    r"OURS=.*": "str | Mapping[str, str]",
    r"NAME,\.\.\.|A,B|east,north,up": "Names",
    r"KM\[:KM\],\.\.\.": "float | Numbers",
    r".*/.*,\.\.\.": "Groups",
    r".*[/:,].*": "Numbers",
}

# These take a list too, which their form does not show.
LISTS = {"subtract": "Sequence[Path] | ", "model_radius": "Sequence[float] | "}


def type_of(form: str) -> str:
    """From the form that the help shows, such as KM or ORDER|none|auto."""
    words, types = [], []
    for part in form.split("|"):
        known = [name for pattern, name in TYPES.items() if re.fullmatch(pattern, part)]
        if known or part.isupper():
            types.append(known[0] if known else "str")
        else:
            words.append(f'"{part}"')
    return " | ".join([*([f"Literal[{', '.join(words)}]"] if words else []), *types, "None"])


def source(program: str) -> str:
    commands = json.loads(subprocess.check_output([program, "--list-options"]))
    lines = [HEAD]
    forms: dict[str, str] = {}
    for title, (command, left_out) in CLASSES.items():
        options = [o for o in commands[command] if not {o["group"], o["name"]} & left_out]
        if title in ALSO:
            other, group, name = ALSO[title]
            options += [o for o in commands[other] if o["group"] == group and name in o["name"]]
        lines.append(f"\nclass {title}(TypedDict, total=False):")
        for option in {option["name"]: option for option in options}.values():
            text = re.sub(r"--([a-z-]+)", lambda m: m[1].replace("-", "_"), option["text"])
            name = "pass_" if option["name"] == "pass" else option["name"].replace("-", "_")
            lines += [
                f"    {name}: {LISTS.get(name, '')}{type_of(option['value'])}",
                f'    """{text}."""',
            ]
        lines.append("")
    for options in commands.values():
        forms |= {option["name"]: option["value"] for option in options}
    lines += ["\nFORMS = {", *(f'    "{k}": "{v}",' for k, v in sorted(forms.items())), "}"]
    return "\n".join([*lines, '"""Each option\'s value as the command line spells it."""', ""])


if __name__ == "__main__":
    target = Path(sys.argv[2])
    target.unlink(missing_ok=True)
    target.write_text(source(sys.argv[1]))
