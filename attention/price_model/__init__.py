"""The price model: what prices alone foresee of tomorrow, learned a day at a time from earlier days.

``days`` ranks each day's traits with ``packing``, ``walk`` goes through those days in order and saves its
state on the way, ``prediction`` is the regression that look-alikes use, and ``decoys`` makes lists from them.
"""
