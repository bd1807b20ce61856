"""Parts of a contour's density for observables that are sharp in some directions, such as δ(q₁ − x).

Between frozen Gaussians such an observable undoes the overlap's decay across its directions N:

    |⟨g_y|A|g_z⟩| ≲ |⟨g_y|g_z⟩| exp(|W v|²/2),   W = (N Σ_Γ Nᵀ)^(−1/2) N Σ_Γ J M/ε.

Under the norm's density its variance would be infinite. So some pairs are drawn with the precision P − WᵀW.
"""

from collections.abc import Sequence

import numpy as np

from ..phase_space import packet_covariance, symplectic_form
from ..states import InitialState
from .flow import Flow

_LARGEST_LOSS = 1 - 1e-9  # of a precision; beyond it rounding has taken over, and the part is left narrow


class Sharp:
    """`sets` holds each N as [direction, q and p]. Differences are in units of √ε."""

    def __init__(self, state: InitialState, sets: Sequence[np.ndarray]) -> None:
        frozen = packet_covariance(state.frozen_width, epsilon=1.0)
        turn = symplectic_form(state.dimension)
        distinct = {directions.tobytes(): directions for directions in sets}.values()
        rows = [np.linalg.solve(np.linalg.cholesky(n @ frozen @ n.T), n @ frozen @ turn) for n in distinct]
        ends = np.cumsum([len(part) for part in rows])
        self.spans = [slice(end - len(part), end) for end, part in zip(ends, rows, strict=True)]
        self.rows = np.vstack(rows) if rows else None  # W without M, for all the sets

    def widen(self, flow: Flow, xi: np.ndarray, normal: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """Widen ξ[direction, sample] in place where a part is `chosen`, and give the parts' log densities.

        Part k·S + s is that of time k and set s. With G = P⁻¹Wᵀ, its covariance is P⁻¹ + G (I − W G)⁻¹ Gᵀ.
        """
        parts: list[tuple[int, np.ndarray, np.ndarray]] = []
        for time, projected in enumerate(flow.projections):
            for span in self.spans:
                w = np.nan_to_num(projected[span], posinf=0.0, neginf=0.0)
                g = np.array([flow.solve(time, row) for row in w])
                loss, axes = np.linalg.eigh(np.nan_to_num(np.einsum("rin,sin->nrs", w, g)))
                usable: np.ndarray = np.all((loss < _LARGEST_LOSS) & (loss >= 0), axis=1)
                kept, here = np.where(usable[:, None], 1 - loss, 1.0), usable & (chosen == len(parts))
                amounts = np.einsum("nrs,sn->rn", axes, normal[: len(w)] / np.sqrt(kept.T))
                xi[:, here] += np.einsum("rin,rn->in", g[..., here], amounts[:, here])
                parts.append((time, np.where(usable, w, 0.0), np.log(kept).sum(axis=1) / 2))
        narrow = flow.log_densities(xi)
        wider = [
            narrow[k] + log + (np.einsum("rin,in->rn", w, xi) ** 2).sum(axis=0) / 2 for k, w, log in parts
        ]
        return np.vstack([narrow, *wider])
