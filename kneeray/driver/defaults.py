"""What a run is when nothing is said. These may improve between releases."""

from kneeray.driver.islands import Island

POP_SIZE = 100
GENERATIONS = 250


def ensemble() -> list[Island]:
    return [Island("knea"), Island("kpea"), Island("lbd")]


def migrants(smallest_size: int) -> int:
    return min(5, max(1, smallest_size // 4))


def archive_capacity(largest_size: int) -> int:
    """Per island."""
    return 2 * largest_size
