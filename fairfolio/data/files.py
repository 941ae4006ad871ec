"""The released name of :mod:`fairfolio.data.readers`. It exports nothing."""

__all__: list[str] = []
