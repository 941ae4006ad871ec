"""From the sheets of a price source to one table of adjusted closes, dates by stocks.

For each of the ``files``, ``detection`` works out the ``layout`` and ``parsing`` turns the cells
into ``blocks`` of values. ``identities`` says which stock each belongs to, ``grid`` lays them out
by date and stock, and ``adjustments`` combines them. ``panel`` runs those last three steps.
"""
