"""ECME's candidates: its starts, its default grids, and how each algorithm's grids are walked."""

from dataclasses import replace
from functools import cache

import numpy as np

from bayesnc.solver.ecme import CHAIN, FIRST_STEPS, STARTS, fit_each
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Fits, empty_fits
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import unchecked
from bayesnc.tuning.families.base import FEW_COLUMNS, LASSO_OVERFIT, Anchor, Grid, Settings, Sweep
from bayesnc.tuning.grid import Axis, Overfit, Walk

_fit_each = unchecked(fit_each)

_STRENGTH_WALKS = {
    # It hardly shrinks what it keeps, so a few false picks show in its error at once.
    1: Walk(denser=-1, overfit=Overfit(error=1.03, extra=6)),
    # Its fits can turn dense in one step.
    2: Walk(margin=0.15, from_sparse_end=True, denser=-1, overfit=Overfit(error=1.5, extra=10, times=2)),
    # Its fits are look-ups on the lasso path.
    3: Walk(batch=8, patience=6, denser=-1, overfit=LASSO_OVERFIT),
}
#: As γ falls, Algorithm 1 tends to the penalty log(β_t + s), and its error levels off. Algorithm 2's is bumpy.
_SHAPE_WALKS = {
    1: Walk(patience=1, margin=0.02, flat=0.003),
    2: Walk(patience=1, margin=0.3),
    3: Walk(patience=1),
}


def starts_for(model: Model, lasso: Anchor, exhaustive: bool) -> tuple[str, ...]:
    """Where ECME starts: at zero, at the validated lasso, or on a chain from that lasso as β_t falls."""
    if model.penalty.normalising_power:
        return ("lasso",)
    if model.algorithm == 2 and lasso.nonzeros > 25 and not exhaustive:
        # Its shared ν cannot shed many false picks, so a large lasso gives costly fits that do not win.
        return ("zero",)
    return ("zero", "lasso", "chain") if model.algorithm == 1 else ("zero", "lasso")


class ECMESweep(Sweep):
    """ECME from one kind of start, over γ and falling β_t."""

    def __init__(
        self, full: Training, model: Model, start: str, lasso: Anchor, gammas: Grid, betas: Grid, exhaustive: bool
    ) -> None:
        super().__init__(full)
        self.model, self.start, self.lasso = model, start, lasso
        #: β_t times λ₀, the weight of a zero coefficient when all are zero.
        self._beta_lambda = model.numerator(full.p) / model.sharing(full.p)
        # Neither refers to self: a cycle would keep every fold's data until the garbage collector next ran.
        self._rule = cache(lambda gamma: model.rule(gamma, full.p))
        self._lasso_fit = cache(lambda one: lasso.fit(one, full))
        # When Algorithm 2's ν collapses, it heads for least squares on every column, at a cost that grows as p³.
        gives_up = model.algorithm == 2 and betas is None and not exhaustive
        self._ceiling = int(1.25 * lasso.nonzeros) + 50 if gives_up else full.p
        if gives_up and start == "zero" and not full.working.complete:
            # Among so many columns, half as many as there are rows can all but interpolate, in endless ways.
            self._ceiling = min(self._ceiling, full.freedom // 2)
        if not model.penalty.normalising_power:
            self.shapes = self._default_gammas() if gammas is None else Axis.of(gammas)
        self.strengths = self._default_betas(exhaustive) if betas is None else Axis.of(betas, descending=True)
        self.walk, self.shape_walk = self._strength_walk(), _SHAPE_WALKS[model.algorithm]
        if model.algorithm != 3:
            self.bar = lasso.bar
        elif model.alpha_t >= full.n + 2 * full.p:
            # Only with so large an α_t does Algorithm 3 reach the whole lasso path, and then at every small γ.
            self.bar, self.shape_walk = lasso.bar, _SHAPE_WALKS[1]

    def _strength_walk(self) -> Walk:
        walk = _STRENGTH_WALKS[self.model.algorithm]
        if self.start == "chain":
            walk = replace(walk, onward_only=True, overfit=None)
        if self.model.penalty.normalising_power:
            walk = replace(walk, patience=walk.patience + 2)  # with no γ, this walk is the whole search
        return replace(walk, batch=3 * walk.batch) if self.full.p <= FEW_COLUMNS else walk

    def _default_gammas(self) -> Axis:
        """γ has the units of λ. It matters where γs is near 1, for the s that the algorithm's penalty is given."""
        if self.model.algorithm == 2:
            # Its best γ lies just above those at which ν collapses and the fit saturates, so the grid is finer.
            return Axis.geometric(self.top, 2, self.top / 10, self.top * 30, self.top * 100, room=4)
        unit = self.top / (self.full.n if self.model.algorithm == 1 else 100 * self.model.alpha_t)
        return Axis.geometric(unit, 1, unit / 100, unit, unit * 100)

    def _default_betas(self, exhaustive: bool) -> Axis:
        """From the validated lasso's λ up to λmax, or 10 λmax from a start that is not zero, as values of λ₀."""
        per_decade = 24 if self.model.algorithm == 3 else 8
        if self.model.penalty.normalising_power:
            unit = (self.full.n / self.top) ** 0.5  # β_t is added to √s
            return Axis.geometric(unit, per_decade, unit * 1e4, unit, unit / 1e3, room=4)
        if self.model.algorithm == 1 and self.start != "zero" and not exhaustive:
            per_decade = 4  # from these starts the support, and so the error, changes slowly with β_t
        weakest = min(self.lasso.level, self.top / 10)
        if self.start == "chain":
            weakest *= 2  # the first links are the densest, and the slowest to settle
        begin, strongest = (4 * weakest, self.top) if self.start == "zero" else (10 * weakest, 10 * self.top)
        unit, first, middle, last = (self._beta_lambda / level for level in (self.top, weakest, begin, strongest))
        return Axis.geometric(unit, per_decade, first, middle, last)

    def fit(self, training: Training, shape: float, strengths: Floats, previous: Fits | None, trial: bool) -> Fits:
        rule, betas, working = self._rule(shape), strengths * (self.full.n / training.n), training.working
        if rule.algorithm == 3:
            level = np.inf if self.start == "zero" else self.lasso.level * (training.n / self.full.n)
            return working.path.algorithm_3(rule, betas, level)
        if self.start == "zero":
            fits, given = working.path.at(self._beta_lambda / betas), FIRST_STEPS
        else:
            given = CHAIN if self.start == "chain" else STARTS
            origin = previous if given == CHAIN and previous is not None else self._lasso_fit(training)
            fits = empty_fits(betas.size, working.problem)
            fits.coefs[:, : origin.columns.size], fits.rss[:] = origin.coefs[-1], origin.rss[-1]
        problem = working.problem
        if trial and self._ceiling < problem.max_nonzeros:
            problem = problem._replace(max_nonzeros=self._ceiling)
        _fit_each(problem, working.active, working.workspace, rule, betas, fits, given)
        return fits

    def settings(self, shape: float, strength: float) -> Settings:
        gamma: Settings = {} if self.model.penalty.normalising_power else {"gamma": shape}
        return {**gamma, "beta_t": strength, "start": self.start}
