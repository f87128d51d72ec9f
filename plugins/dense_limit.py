"""Refuses a dense square problem that would not fit."""

import kronfw

MAX_SIDE = 30_000  # one such matrix of float32 takes 3.6 GB


def require_dense(side: int, arrays: int, what: str, advice: str, context: kronfw.Context) -> None:
    """Raise an `InputError` if the side is past the limit, or so many arrays would not fit."""
    n_bytes = 8 * arrays * side**2
    if side > MAX_SIDE:
        raise kronfw.InputError(
            f"{what} on {context.n_samples:,} points would need {n_bytes / 1e9:,.1f} GB of memory, "
            f"for matrices of side {side:,}. The limit is a side of {MAX_SIDE:,}. {advice}"
        )
    context.require_memory(n_bytes, what, advice)
