"""Everything between a path and a table, for every kind of input.

``sources`` opens a path as ``sheets`` of cells, ``header`` finds where a table starts, and
``dates``, ``periods`` and ``numbers`` parse it. These know nothing of any one kind of input. The
kinds are ``prices``, ``sectors``, ``membership`` and ``dated`` (signals, rates and weights).
``loading`` combines the first three into a Market.
"""
