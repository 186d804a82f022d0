"""Sample sets, and simulated devices that report to them through the real protocol.

`seeding` lists the sets and makes them. `__main__` runs their devices in a process of its own: the
vans of `fleet`, which follow `rota` and send their `history`, and the `walkers` of the other sets.
"""
