"""Counter-based random numbers: each label is mixed into a state of 52 bits, which a float64 holds."""

from typing import Any

import numpy as np

_STATES = 2.0**52


def mix(state: Any, label: Any) -> Any:
    """Two rounds of the SplitMix64 finaliser (Steele, Lea and Flood, 2014)."""
    state, label = np.asarray(state, dtype=np.float64), np.asarray(label, dtype=np.float64) + 0.0
    with np.errstate(all="ignore"):
        bits = _scramble(
            _scramble(label.view(np.uint64) + np.uint64(0x9E3779B97F4A7C15)) ^ state.astype(np.uint64)
        )
        return (bits >> np.uint64(12)).astype(np.float64) + 0 * state + 0 * label  # A fault stays a fault.


def normal(state: Any) -> Any:
    from scipy.special import ndtri  # Slow to import, and most plans draw nothing.

    return ndtri((np.float64(state) + 0.5) / _STATES)


def _scramble(bits: Any) -> Any:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
