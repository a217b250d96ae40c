"""Do the sampler's tests notice a wrong acceptance ratio? Each term is removed in turn, in a copy of the package."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import CONFIGS, section

RATIOS = "test_ratios.py"
#: The move; what is removed; its file, if it is not in the move's own section; and the text before and after.
MUTATIONS = (
    ("columns", "√(q v)", "", "math.sqrt(precision * local) * ", ""),
    ("columns", "the prior weight", "", " * block.weights[j]", ""),
    ("hyperparameters", "k log V", "", "membership - count * log_slab", "membership"),
    ("hyperparameters", "the prior weights", "", "membership -= ", "_ = "),
    ("hyperparameters", "the prior", "", "(-log_slab) + prior", "(-log_slab)"),
    ("interweave", "σ⁻ⁿ", "", " - block.n * noise_step", ""),
    ("membership", "the prior weight", "", " * block.weights[column]", ""),
    ("membership", "the determinant", "marginal", " - 0.5 * math.log(effect.precision * variance)", ""),
    ("relocate", "the proposal", "", " + math.log(proposals)", ""),
    ("relocate", "the prior weights", "", "log_ratio += math.log(block", "_ = math.log(block"),
    ("rescale", "the prior", "", " + after - before", ""),
    ("resize", "the marginal likelihood", "", "accepts(proposed - current", "accepts(0.0"),
    ("resize", "the prior weights, from the proposal", "", "block.weights[column] - 1.0", "0.0"),
    ("jump", "the prior odds", "", " + log_prior_ratio", ""),
    ("stretch", "the Jacobian", "", " + flat.size * step", ""),
    ("stretch", "the prior", "", " + after - before", ""),
    ("slide", "the Jacobian", "", "= 2.0 * step - state", "= -state"),
    ("slide", "the prior", "", " - state.relative[j] * math.expm1(2.0 * step)", ""),
    ("toggle", "the prior odds", "", "state.coefs[j], log_odds,", "state.coefs[j], 0.0,"),
    ("shift", "the rows' weights", "moves/logistic", "rows.weights[i] * (", "("),
)


def _place(package: Path, name: str, move: str) -> tuple[Path, str]:
    """Return the file of that name with its text; or else the file that has the move, with the move's section."""
    if name:
        return (path := package / f"{name}.py"), path.read_text(encoding="utf-8")
    section = re.compile(rf"^# {move.upper()}\. .*?(?=^# [A-Z]+\. |\Z)", re.MULTILINE | re.DOTALL)
    texts = {path: path.read_text(encoding="utf-8") for path in (package / "moves").glob("*.py")}
    return next((path, found[0]) for path, text in texts.items() if (found := section.search(text)))


def outcome(name: str, before: str, after: str, chosen: str) -> str:
    """Of the tests of those moves. They run as plain Python, which takes less time than compiling would."""
    with tempfile.TemporaryDirectory() as folder:
        for part in ("bayesnc", "tests"):
            shutil.copytree(CONFIGS.parent / part, Path(folder, part), ignore=shutil.ignore_patterns("__pycache__"))
        path, part = _place(Path(folder, "bayesnc/posterior"), name, chosen)
        assert before in part, before
        path.write_text(path.read_text(encoding="utf-8").replace(part, part.replace(before, after)), encoding="utf-8")
        files = [f"tests/posterior/{one}" for one in (RATIOS, "test_moves.py")[: 1 + (chosen == "resize")]]
        command = [sys.executable, "-m", "pytest", "-qx", *files, "-k", chosen.removesuffix("s")]
        environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
        report = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True).stdout
    return report.splitlines()[-1].partition(" in ")[0]


def main() -> None:
    """With nothing removed they must pass."""
    rows = [{"move": "all", "removed": "nothing", "tests": outcome("state", "import", "import", "test_")}]
    for move, label, name, before, after in MUTATIONS:
        rows.append({"move": move, "removed": label, "tests": outcome(name, before, after, move)})
    section("The sampler's tests, with a term removed", rows)
