"""What a run is when nothing is said. These may improve between releases."""

from typing import Any

POP_SIZE = 100
GENERATIONS = 250

# Two islands dig: they take long mutations, trade variables nearly whole, and drop poor
# trade-offs early. KPEA keeps the front wide and refines it. docs/ensemble.md has the evidence.
_DIGGING = {"normalize": True, "crossover_eta": 100.0, "mutation_eta": 10.0}
ENSEMBLE: list[tuple[str, dict[str, Any]]] = [
    ("knea", {**_DIGGING, "tolerance": 0.1}),
    ("kpea", {"normalize": True}),
    ("lbd", _DIGGING),
]


def migrants(smallest_size: int) -> int:
    return min(5, max(1, smallest_size // 4))


def archive_capacity(largest_size: int) -> int:
    """Per island."""
    return max(2 * largest_size, 200)
