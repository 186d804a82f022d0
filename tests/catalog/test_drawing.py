import pytest
import shapely
from pyproj import Geod

from areas.catalog.drawing import drawn
from areas.catalog.models import Area
from protocol.core.grid import Grid

GRID = Grid.from_degrees(0.0002)
BROWSERS_EARTH = Geod(a=6_371_000, f=0)


def circle(radius, lat=50, **more):
    return Area(geometry={"type": "Point", "coordinates": [4, lat]}, radius=radius, **more)


@pytest.mark.parametrize("lat", [0, -50, 80])
def test_a_circle_left_to_the_browser_is_true_to_a_tenth_of_a_cell(lat):
    outlines = [area["outline"] for area in drawn(GRID, [circle(r, lat) for r in (1, 360, 450)])]
    points = [outline for outline in outlines if outline["type"] == "Point"]
    assert [point["radius"] for point in points] == [360, 1]
    for bearing in (0, 45, 90, 180):
        *edge, _ = BROWSERS_EARTH.fwd(*points[0]["coordinates"], bearing, 360)
        assert Geod(ellps="WGS84").inv(4, lat, *edge)[2] == pytest.approx(360, abs=2.2)


@pytest.mark.parametrize("area", [circle(100, lat=89), circle(100, ring=1, rings=2)])
def test_rings_and_polar_circles_are_drawn_by_their_corners(area):
    assert drawn(GRID, [area])[0]["outline"]["type"] == "Polygon"


def test_circles_and_polygons_are_drawn_largest_first():
    yard = shapely.geometry.mapping(shapely.box(4, 50, 4.002, 50.002))  # 3.19 hectares
    areas = [circle(98, name="3.02"), Area(name="3.19", geometry=yard), circle(103, name="3.33")]
    assert [area["name"] for area in drawn(GRID, areas)] == ["3.33", "3.19", "3.02"]
