"""A small problem on which one move can be made alone, under a prior with both of its options."""

import numpy as np
from scipy import special

from bayesnc.posterior.likelihoods.base import Job
from bayesnc.posterior.likelihoods.logistic import LogisticLikelihood
from bayesnc.posterior.likelihoods.normal import NormalLikelihood
from bayesnc.posterior.marginal import anchors_partials, empty_marginal
from bayesnc.posterior.moves.sweep import Plan, SweepWorkspace
from bayesnc.posterior.prior import SupportPrior
from bayesnc.posterior.state import Move, empty_record, empty_state
from bayesnc.solver.data import Data
from bayesnc.solver.linalg.scaling import Scaling
from tests.posterior.test_exactness import design

P = 6
EXPECTED = 5.0
WEIGHTS = np.array([0.2, 2.6, 1.0, 0.4, 0.3, 1.5])
PAIRS = np.array([[1, 1, -1, 0, 0, 0], [0, 0, 0, 1, -1, 0], [1, 0, 0, 0, 0, 0]], np.int8)
LINEAR = [move for move in Move if move < Move.STRETCH]
LOGISTIC = [move for move in Move if move >= Move.STRETCH]


def name_of(move):
    return move.name.lower()


def chances(log_inclusion):
    """Each column's prior probability, from its odds."""
    return special.expit(np.log(WEIGHTS) + special.logit(np.exp(log_inclusion)))


class Alone:
    """`X` is in the sampler's units. Two classes have weighted rows, and an intercept and a flat column if asked."""

    def __init__(self, move, rows, sweeps, repeats, is_logistic=False, has_flat=False):
        self.move, self.rng = move, np.random.default_rng(rows)
        X = design(rows, P + has_flat, self.rng)
        X[:, 1] = 0.9 * X[:, 0] + 0.3 * X[:, 1]
        y, self.weights = np.arange(rows) % 2.0, np.ones(rows)
        if is_logistic:
            X[:, 2:P] *= self.rng.random((rows, P - 2)) < 0.4
            self.weights = self.rng.uniform(0.5, 2, rows) if has_flat else self.weights
        view = Data(X, y, self.weights, Scaling(has_flat, unpenalized=(P,) * has_flat)).views()[0]
        kind = LogisticLikelihood if is_logistic else NormalLikelihood
        likelihood = kind(view, SupportPrior(EXPECTED, np.append(3 * WEIGHTS, [9.0] * has_flat)))
        columns = likelihood.sampled.columns(np.arange(P))
        self.X = (columns / np.sqrt(self.weights)).T
        self.block = likelihood.block(np.arange(P))._replace(columns=columns, response=np.zeros(rows))
        self.state, self.sweeper = empty_state(self.block), likelihood.sweeper()
        self.work = SweepWorkspace(empty_marginal(self.block), anchors_partials(self.block))
        # Budgets that often bind.
        plan = Plan(0.7, 0.2, PAIRS, np.array([repeats * (other == move) for other in Move]))
        if not Move.MEMBERSHIP <= move <= Move.JUMP:  # so that b is not drawn afresh after it
            plan = plan._replace(selection_effort=-1.0, scale_effort=-1.0)
        self.job = Job(self.state, self.work, plan, np.zeros((3, P)), empty_record(0, 0), 1, sweeps, sweeps + 1)

    def draw(self):
        """Put a draw from the prior in the state, and return a y that it gives."""
        state, rng = self.state, self.rng
        log_x = np.inf
        while log_x >= self.block.largest_log_x:
            log_x = rng.logistic()
        state.log_inclusion[0] = np.log(EXPECTED ** rng.random() / P)
        state.log_slab[0] = log_x - np.log(P) - state.log_inclusion[0]
        state.included[:] = rng.random(P) < chances(state.log_inclusion[0])
        state.relative[:] = rng.standard_exponential(P)
        state.variance[0] = self.block.known_variance or 1.0
        sds = np.sqrt(state.variance[0] * np.exp(state.log_slab[0]) * state.relative)
        state.coefs[:] = state.included * sds * rng.standard_normal(P)
        if self.block.known_variance:
            return np.sign(self.X @ state.coefs + rng.logistic(size=len(self.X)))
        return self.X @ state.coefs + rng.standard_normal(len(self.X))

    def run(self, y):
        """For two classes, y is 1 or -1."""
        if self.block.known_variance:
            self.sweeper.args[0].signs[:] = y
        self.sweeper(self.block._replace(response=y.copy(), xty=self.X.T @ y), self.job, self.rng)
