"""The engine that searches for matchings. `auto` has the algorithm.

A *row* is an element of the first network, and a *column* is an element of the second. A *match* is an array that holds
each row's column, or -1 for a row without a partner. A *source* is an attribute, a name or a score that the user gave.
The *terms* are the rewards and costs by which a match is scored.
"""
