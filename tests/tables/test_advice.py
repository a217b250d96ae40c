"""An option that a message suggests can be pasted in as it stands."""

import ast
import os
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from bayesnc.cli import app
from tests.helpers import ROOT

RNG = np.random.default_rng(0)
BASE = pd.DataFrame({"a": RNG.normal(size=24).round(2), "y": RNG.normal(size=24).round(2)})
ODD = "it's $a (b) & c"
#: Each option, with what its help shows after it.
HELP = "".join(CliRunner().invoke(app, [one.callback.__name__, "-h"]).stdout for one in app.registered_commands)
OPTIONS = dict(re.findall(r"^  (?:-\w, )?(--[a-z-]+)(?:, -\w)? ?(\S*)", HELP, re.MULTILINE))
CHOICES = {name: shown.strip("[]{}<>").split("|") for name, shown in OPTIONS.items() if "|" in shown}
PASTED = re.compile(r"""(--[a-z-]+)(?: ((?:'[^']*'|\\'|"[^"]*")+|[\w./,+-]*[\w-]|[.,]))?""")


def with_cell(text, values=BASE["a"] * 2 + 0.01 * BASE.index):
    return BASE.assign(**{ODD: values.astype(str).mask(BASE.index == 5, text)})


CASES = {
    "a long mark": (with_cell("#" * 255), "--na"),
    "a mark with spaces and quotes": (with_cell("didn't  say $1"), "--na"),
    "a mark that looks like an option": (with_cell("--x"), "--na"),
    "not numbers after all": (with_cell("word"), "--categorical"),
    "a column to drop": (with_cell("word"), "--drop"),
    "a row to skip": (with_cell("word"), "--skip-rows"),
    "a limit": (with_cell("<0.5"), "--below-limit"),
    "a code": (with_cell("-999"), "--na"),
    "a gap": (with_cell(""), "--missing"),
    "mostly empty": (BASE.assign(**{ODD: BASE["a"].where(BASE.index < 3)}), "--drop"),
    "dates": (BASE.assign(**{ODD: pd.date_range("2020-01-01", periods=24)}), "--keep"),
    "an identifier": (BASE.assign(**{ODD: [f"k {k}" for k in range(24)]}), "--keep"),
    "a counter": (BASE.assign(**{ODD: range(24)}), "--drop"),
    "capitals": (BASE.assign(**{ODD: ["West", "west", "east"] * 8}), "--categorical"),
    "a split": (BASE.assign(**{"is train": [0, 1] * 12}), "--drop"),
    "a leak": (BASE.assign(**{ODD: BASE["y"] * 3}), "--drop"),
    "three classes": (BASE.assign(y=["a", "b", "c's d"] * 8), "--na"),
    "the event": (BASE.assign(y=["Yes", "no way"] * 12), "--event"),
    "two numbers": (BASE.assign(y=[0, 1] * 12), "--family"),
    "a total": (pd.concat([BASE, BASE.mean().round(4).to_frame().T]), "--skip-rows"),
}


@pytest.mark.parametrize("case", CASES)
def test_pasting_it_settles_the_matter(tmp_path, case):
    table, name = CASES[case]
    table.to_csv(tmp_path / "t.csv", index=False)
    command = ["fit", str(tmp_path / "t.csv"), "--target", "y", "--folds", "2"]
    command += ["--max-sweeps", "40"] * (case in ("three classes", "the event"))
    advice = next(found[0] for found in PASTED.finditer(CliRunner().invoke(app, command).stderr) if found[1] == name)
    words = [word.strip('"') for word in shlex.split(advice, posix=False)] if os.name == "nt" else shlex.split(advice)
    again = CliRunner().invoke(app, command + words + ["--missing", "impute"] * (name == "--na"))
    assert again.exit_code == 0 and (advice not in again.stderr), (advice, again.stderr)


def messages():
    """Every text in the package but the docstrings, with {} for what is put in."""
    for path in (ROOT / "bayesnc").rglob("*.py"):
        tree = ast.parse(path.read_bytes())
        parts = {id(part) for node in ast.walk(tree) if isinstance(node, ast.JoinedStr) for part in node.values}
        parts |= {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in ast.walk(tree):
            if isinstance(node, ast.JoinedStr):
                yield "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in parts:
                yield node.value


def test_no_message_suggests_an_option_without_its_value():
    """A value that is written out must be one that the option takes. A user's text goes through `option`."""
    found = [
        one for text in messages() for one in re.findall(r"\b(?:pass|try|or|as with|it with) (--[a-z-]+) ?(\S*)", text)
    ]
    assert len(found) > 20
    for name, value in found:
        choices = CHOICES.get(name)
        value = value if value in ".," else value.rstrip(".,;:")
        assert name in OPTIONS
        if choices:
            assert value.removesuffix("{}") in (*choices, ""), (name, value)
        elif OPTIONS[name]:
            is_ours = name in ("--folds", "--max-iter", "--skip-rows") and value.startswith("{}")
            assert is_ours or (name, value) in (
                ("--decimal", ","),
                ("--decimal", "."),
                ("--skip-rows", ""),
                ("--encoding", "cp1250"),
            ), (name, value)
