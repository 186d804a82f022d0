import pytest

from areas.imports.readers import gpx


def read(body, version="1/1"):
    text = f'<gpx xmlns="http://www.topografix.com/GPX/{version}">{body}</gpx>'
    return gpx.read(text, "file")


@pytest.mark.parametrize("version", ["1/0", "1/1"])
def test_waypoints_are_points_and_routes_and_segments_are_lines(version):
    point, route, track = read(
        '<wpt lat="50" lon="4"><name>Zoo</name><extensions><x:W><x:Proximity>80</x:Proximity>'
        '</x:W></extensions></wpt><rte><rtept lat="1" lon="2"/><rtept lat="3" lon="4"/></rte>'
        '<trk><trkseg/><trkseg><trkpt lat="5" lon="6"/><trkpt lat="7" lon="8"/></trkseg></trk>',
        version,
    )
    assert point.geometry == {"type": "Point", "coordinates": [4, 50]}
    assert point.properties == {"name": "Zoo", "radius": "80"}
    assert (route.layer, route.geometry["coordinates"]) == ("routes", [[[2, 1], [4, 3]]])
    assert (track.layer, track.geometry["coordinates"]) == ("tracks", [[[6, 5], [8, 7]]])


@pytest.mark.parametrize("lat", ['lat="undefined"', 'lat="NaN"', 'lat=""', ""])
def test_a_bad_coordinate_is_a_fault_of_its_feature_alone(lat):
    bad, good = read(f'<wpt {lat} lon="4"/><wpt lat="1" lon="2"/>')
    assert bad.geometry is None
    assert "latitude" in bad.fault
    assert good.fault is None
