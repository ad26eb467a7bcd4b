"""Clarabel in the place of MOSEK's optimiser, behind cvxpy's real interface and real tasks."""

import clarabel
import mosek
import numpy as np
from scipy import sparse

ITR, STATE = mosek.soltype.itr, mosek.solsta


class Optimiser:
    """Stands in for ``Task.optimize``. ``fault(count)`` may give an error code, or "stall"."""

    def __init__(self, fault=lambda count: None):
        self.fault, self.solves, self.stalls, self.tokens = fault, 0, 0, 0
        self.features = [mosek.feature.pts, mosek.feature.pton]

    def install(self, patch=setattr):
        patch(mosek.Task, "optimize", lambda task: self.optimize(task))
        patch(mosek.Task, "getprosta", lambda task, _: task.found[0])
        patch(mosek.Task, "getsolsta", lambda task, _: task.found[1])
        patch(mosek.Env, "checkoutlicense", lambda _, feature: self.check_out(feature))
        return self

    def check_out(self, feature):
        if feature not in self.features:
            raise mosek.Error(mosek.rescode.err_license_feature, "stand-in")

    def optimize(self, task):
        self.tokens = 1
        self.solves += task.getnumvar() > 0
        fault = self.fault(self.solves)
        if isinstance(fault, int):
            raise mosek.Error(mosek.rescode(fault), "stand-in")
        if task.getnumvar():
            self.check_out(mosek.feature.pton)
            self._solve(task, fault)
        return mosek.rescode.ok

    def _solve(self, task, fault):
        """Maximise c x with A x = b and x in the task's cones, to the task's tolerances."""
        size, rows = task.getnumvar(), task.getnumcon()
        assert task.getobjsense() == mosek.objsense.maximize
        assert task.getintparam(mosek.iparam.num_threads) == 1
        i, j, values = task.getatrip()
        keys = task.getvarboundslice(0, size)[0]
        members = [[k for k, key in enumerate(keys) if key == mosek.boundkey.lo]]
        members += [task.getcone(k)[3] for k in range(task.getnumcone())]
        cones = [clarabel.ZeroConeT(rows), clarabel.NonnegativeConeT(len(members[0]))]
        cones += [clarabel.SecondOrderConeT(len(cone)) for cone in members[1:]]
        chosen = -sparse.identity(size, format="csr")[np.concatenate(members).astype(int)]
        matrix = sparse.vstack([sparse.coo_matrix((values, (i, j)), (rows, size)), chosen], "csc")
        right = np.concatenate([task.getconboundslice(0, rows)[1], np.zeros(chosen.shape[0])])

        settings = clarabel.DefaultSettings()
        tolerance = task.getdouparam(mosek.dparam.intpnt_co_tol_rel_gap)
        near = tolerance * task.getdouparam(mosek.dparam.intpnt_co_tol_near_rel)
        settings.verbose, settings.max_step_fraction = False, 0.9
        for name in ("tol_gap_abs", "tol_gap_rel", "tol_feas"):
            setattr(settings, name, tolerance)
            setattr(settings, f"reduced_{name}", near)
        costs, zero = -np.array(task.getc()), sparse.csc_matrix((size, size))
        found = clarabel.DefaultSolver(zero, costs, matrix, right, cones, settings).solve()
        task.found = {
            "Solved": (mosek.prosta.prim_and_dual_feas, STATE.optimal),
            "DualInfeasible": (mosek.prosta.dual_infeas, STATE.dual_infeas_cer),
        }.get(fault or str(found.status).removeprefix("Almost"), (None, STATE.unknown))
        self.stalls += task.found[1] == STATE.unknown
        task.putxx(ITR, found.x)
        task.puty(ITR, found.z[:rows])
