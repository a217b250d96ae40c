"""Do the sampler's tests notice a wrong acceptance ratio? Each term is removed in turn, in a copy of the package."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import CONFIGS, section

#: What is removed; the file; and the text before and after.
MUTATIONS = (
    ("nothing", "moves/hyperparameters.py", "_STEPS = 3", "_STEPS = 3"),
    ("√(q v), from one column's odds", "moves/columns.py", "against * math.sqrt(precision * local)", "against"),
    ("k log V, from the step for π and V", "moves/hyperparameters.py", "membership - count * log_slab", "membership"),
    ("the sampling rate of a column", "moves/columns.py", "/= block.inverse_sampling_rate", "/= 1.0"),
    ("the prior, from rescaling V", "moves/rescale.py", "proposed - current + after - before", "proposed - current"),
    ("the determinant, from a Bayes factor", "partials.py", " - 0.5 * math.log(effect.precision * variance)", ""),
    ("the proposal, from a relocation", "moves/relocate.py", "evidence + math.log(proposals)", "evidence"),
    ("σ⁻ⁿ, from interweaving", "moves/interweave.py", " - block.n * noise_step", ""),
    ("the prior odds, from a jump", "moves/jump.py", " + gained * prior_log_odds(state)", ""),
)


def main() -> None:
    """Each copy is compiled afresh."""
    rows = []
    for label, name, before, after in MUTATIONS:
        with tempfile.TemporaryDirectory() as folder:
            for part in ("bayesnc", "tests"):
                shutil.copytree(CONFIGS.parent / part, Path(folder, part), ignore=shutil.ignore_patterns("__pycache__"))
            path = Path(folder, "bayesnc/posterior", name)
            text = path.read_text(encoding="utf-8")
            assert before in text, label
            path.write_text(text.replace(before, after), encoding="utf-8")
            command = [
                sys.executable,
                "-m",
                "pytest",
                "-q",
                "tests/posterior/test_exactness.py",
                "tests/posterior/test_moves.py",
            ]
            report = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
        rows.append({"removed": label, "tests": report.splitlines()[-1].partition(" in ")[0]})
    section("The sampler's tests, with a term removed", rows)
