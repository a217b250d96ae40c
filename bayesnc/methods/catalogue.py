"""The kinds of entry in `baselines`. A new kind is a file of its own, and one more line here."""

from bayesnc.methods.base import Method
from bayesnc.methods.estimator import Estimator
from bayesnc.methods.folded import Folded
from bayesnc.methods.function import Function
from bayesnc.methods.lasso import Lasso
from bayesnc.methods.oracle import Oracle
from bayesnc.methods.posterior import Posterior
from bayesnc.methods.r import RFunction

BASELINES: dict[str, type[Method]] = {
    "lasso": Lasso,
    "mcp": Folded,
    "scad": Folded,
    "oracle": Oracle,
    "posterior": Posterior,
    "sklearn": Estimator,
    "function": Function,
    "r": RFunction,
}
