"""From the sheets of a price source to one table of adjusted closes, dates by stocks.

For each of the ``files``, ``detection`` works out the ``layout`` and ``parsing`` turns the cells
into ``blocks`` of values. ``panel`` then names their stocks by ``identities``, lays them out by
date and stock, and combines them by ``adjustments``.
"""
