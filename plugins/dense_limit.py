"""Refuses a dense N×N problem that would not fit."""

import kronfw

MAX_POINTS = 30_000


def require_dense(context: kronfw.Context, arrays: int, what: str, advice: str) -> None:
    """Raise an `InputError` unless this many N×N arrays of float64 fit, on any machine and this."""
    n_bytes = 8 * arrays * context.n_samples**2
    if context.n_samples > MAX_POINTS:
        raise kronfw.InputError(
            f"{what} on {context.n_samples:,} points would need {n_bytes / 1e9:,.1f} GB of memory. "
            f"It takes at most {MAX_POINTS:,} points. {advice}"
        )
    context.require_memory(n_bytes, what, advice)
