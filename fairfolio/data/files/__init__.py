"""One reader for tables as people save them.

``sources`` finds the sheets in a path, ``detection`` describes each as a ``layout``, and
``patches`` parses the cells by that description. ``fairfolio.data.panel`` takes it from there.
"""

__all__: list[str] = []
