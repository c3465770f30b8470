"""The forecast of tomorrow's moves, and the contest of the models that make it.

``walk`` goes through the days with the ``models``, the effect of a ``listing`` and the ``intervals``, and can
continue from a saved state. ``record`` keeps what it gives for the listed stocks, with each day's
``scoring``. ``contest`` compares the models on that, and ``decoys`` tries other lists.
"""
