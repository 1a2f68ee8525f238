"""Cut long tables into blocks, so that temporaries stay in the cache and memory is bounded."""

from collections.abc import Iterator

BLOCK = 1 << 14


def blocks(n_rows: int, size: int = BLOCK) -> list[slice]:
    """Return slices of at most `size` rows, which is taken to be 1 or more."""
    size = max(size, 1)
    return [slice(start, start + size) for start in range(0, n_rows, size)]


def batch_blocks(
    n_members: int, n_rows: int, size: int = BLOCK
) -> Iterator[tuple[slice, list[slice]]]:
    """Yield blocks of rows, each with the parts of a batch that fit beside it."""
    parts = blocks(n_members, size // max(n_rows, 1))
    for block in blocks(n_rows, size):
        yield block, parts
