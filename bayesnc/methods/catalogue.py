"""The kinds of entry in `baselines`. A new kind is a class, and one more line here."""

from bayesnc.methods.base import Method
from bayesnc.methods.builtin.concave import Concave
from bayesnc.methods.builtin.lasso import Lasso
from bayesnc.methods.builtin.least_squares import LeastSquares, Oracle
from bayesnc.methods.builtin.posterior import PosteriorMean
from bayesnc.methods.builtin.rivals import AdaptiveLasso, ElasticNet, RelaxedLasso, Ridge, Stepwise
from bayesnc.methods.external.estimator import Estimator
from bayesnc.methods.external.function import Function
from bayesnc.methods.external.r import RFunction

BASELINES: dict[str, type[Method]] = {
    "lasso": Lasso,
    "ols": LeastSquares,
    "ridge": Ridge,
    "elastic_net": ElasticNet,
    "relaxed_lasso": RelaxedLasso,
    "adaptive_lasso": AdaptiveLasso,
    "stepwise": Stepwise,
    "mcp": Concave,
    "scad": Concave,
    "oracle": Oracle,
    "posterior": PosteriorMean,
    "sklearn": Estimator,
    "function": Function,
    "r": RFunction,
}
