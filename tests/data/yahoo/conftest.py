from tests.data.yahoo.fixtures import yahoo

__all__ = ["yahoo"]
