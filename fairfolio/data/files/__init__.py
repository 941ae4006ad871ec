"""One reader for tables as people save them.

``sources`` finds the sheets in a path, ``layout`` tells what their columns mean, ``prices``
parses the cells, and ``panel`` lays them out by date and ticker.
"""

__all__: list[str] = []
