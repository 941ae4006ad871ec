from tests.experiments.fixtures import market_files, small_designs

__all__ = ["market_files", "small_designs"]
