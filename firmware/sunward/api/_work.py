"""The type of a request that is being carried out. Only the type checker loads this."""

from collections.abc import Generator

# It yields wherever the loop may take a turn, and returns the answer.
Work = Generator[None, None, dict]
