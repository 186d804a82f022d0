"""Areas to cells: a shape takes every cell that it overlaps, and a cell has one owner."""

from protocol.coverage.counting import estimate
from protocol.coverage.drawing import footprint, outline
from protocol.coverage.ownership import TooManyCells, assign
from protocol.coverage.rasters import cover
from protocol.coverage.shapes import Circle, Polygon, Ring, Shape

__all__ = [
    "Circle",
    "Polygon",
    "Ring",
    "Shape",
    "TooManyCells",
    "assign",
    "cover",
    "estimate",
    "footprint",
    "outline",
]
