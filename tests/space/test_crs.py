import geopandas
import numpy as np
import pyproj
import pytest
import shapely

from geot_sklearn import ot_error
from geot_sklearn.space._geometry import lines_between
from geot_sklearn.space._locations import as_locations
from tests.oracles import haversine

QUARTER = np.pi / 2 * 6_371_008.8


def local(name="Site", unit='LENGTHUNIT["metre",1]', second=None):
    return (
        f'ENGCRS["{name}",EDATUM["Unknown engineering datum"],CS[Cartesian,2],'
        f'AXIS["x",unspecified,{unit}],AXIS["y",unspecified,{second or unit}]]'
    )


def points(xy, crs):
    return geopandas.GeoSeries(shapely.points(xy), crs=crs)


def apart(shapes):
    return as_locations(shapes).distances()[0, 1]


@pytest.mark.parametrize(
    "crs",
    [
        local("Undefined Cartesian SRS with unknown unit", 'LENGTHUNIT["unknown",0]'),
        local("Undefined Cartesian SRS"),
        local(unit='LENGTHUNIT["unknown",0]'),
        'LOCAL_CS["unnamed",UNIT["unknown",1]]',
        'LOCAL_CS["Site",UNIT["degree",0.0174532925199433]]',
        'GEOGCS["Undefined geographic SRS",DATUM["unknown",SPHEROID["unknown",6378137,'
        '298.257223563]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]',
    ],
)
def test_g1_a_placeholder_is_no_crs(crs):
    shapes = points([[0, 0], [3, 4]], crs)
    with pytest.warns(UserWarning, match="distances are planar"):
        assert ot_error([1, 0], [0, 1], shapes) == 5
    with pytest.warns(UserWarning, match="distances are planar"):
        assert as_locations([[0, 0], [3, 4]], crs).unit == ""
    assert ot_error([1, 0], [0, 1], shapes, crs=2263) == pytest.approx(5 * 1200 / 3937)
    assert shapes.crs == crs


@pytest.mark.parametrize(
    ("crs", "end", "metres"),
    [
        (local(unit='LENGTHUNIT["foot",0.3048]'), [3, 4], 1.524),
        ("+proj=utm +zone=32 +units=km", [3, 4], 5000),
        ("+proj=utm +zone=32 +to_meter=2.5", [3, 4], 12.5),
        ("EPSG:2263+6360", [3937, 0], 1200),
        ("EPSG:32632+6360", [3, 4], 5),  # heights in feet
        ("+proj=utm +zone=32 +ellps=intl +towgs84=-87,-98,-121 +units=ft", [3, 4], 1.524),
        (2046, [3, 4], 5),  # west, south
        (4979, [0, 90], QUARTER),
        ("EPSG:4326+5773", [90, 0], QUARTER),
        ("+proj=longlat +ellps=bessel +towgs84=598,73,418", [90, 0], QUARTER),
        ("+proj=longlat +R=6370000", [90, 0], QUARTER),
        (4807, [100, 0], QUARTER),
        ("+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18", [90, 0], QUARTER),
        ("IAU_2015:30100", [90, 0], np.pi / 2 * 1_737_400),
        ("IAU_2015:49901", [90, 0], np.pi / 2 * (2 * 3_396_190 + 3_376_200) / 3),  # west
        ("IAU_2015:49902", [90, 0], np.pi / 2 * (2 * 3_396_190 + 3_376_200) / 3),  # ocentric
    ],
)
def test_systems_are_measured_in_metres(crs, end, metres):
    found = as_locations(points([[0, 0], end], crs))
    assert found.distances()[0, 1] == pytest.approx(metres)
    assert found.to_distance(found.to_chord(metres)) == pytest.approx(metres)
    assert found.at_points(found.points).coords == pytest.approx(found.coords)


@pytest.mark.parametrize(
    ("crs", "message"),
    [
        (4978, "geocentric"),
        ("EPSG:5773", "no x and y"),
        (local(second='LENGTHUNIT["foot",0.3048]'), "one axis in metre and the other in foot"),
    ],
)
def test_what_is_no_map_is_refused(crs, message):
    with pytest.raises(ValueError, match=message):
        as_locations(points([[0, 0], [3, 4]], crs))


def test_a_flattened_planet_gets_a_warning():
    with pytest.warns(UserWarning, match="flattened by 10%"):
        as_locations([[0, 0]], "IAU_2015:69901")


def test_systems_that_agree_and_that_cannot():
    assert as_locations(points([[8, 47]], "EPSG:4326+5773"), 4326).geographic
    for crs in (local(), "IAU_2015:30100"):
        with pytest.raises(ValueError, match="cannot be converted"):
            as_locations([[8, 47]], crs).like(as_locations([[8, 47]], 4326))
    with pytest.raises(ValueError, match="axes swapped"):
        as_locations(as_locations([[47, 120]]), 4326)


@pytest.mark.parametrize(("code", "lon"), [(49901, -30), (49902, 30)])
def test_longitude_comes_first_on_other_planets_too(code, lon):
    own = as_locations(points([[lon, 0]], f"IAU_2015:{code}"))
    flat = as_locations([[np.pi / 6 * 3_396_190, 0]], "IAU_2015:49912")
    assert own.like(flat).coords == pytest.approx(flat.coords, abs=1e-6)
    assert flat.like(own).coords == pytest.approx(own.coords)


def test_g2_boxes_across_the_date_line():
    boxes = shapely.box([179.5, 177], -17, [180.5, 179], -16)
    expected = haversine([[180, -16.5]], [[178, -16.5]]).item()
    uncut = geopandas.GeoSeries(boxes, crs=4326).to_crs(3460).to_crs(4326)
    assert uncut.total_bounds[0] == pytest.approx(-179.5)
    assert apart(uncut) == pytest.approx(expected)
    in_grads = geopandas.GeoSeries(shapely.transform(uncut.values, lambda xy: xy / 0.9))
    assert apart(in_grads.set_crs(4807, allow_override=True)) == pytest.approx(expected)
    line = lines_between(np.array([[199.0, 0]]), np.array([[-199.0, 0]]), pyproj.CRS(4807))
    assert line[0].length == pytest.approx(2)


@pytest.mark.parametrize(
    ("shape", "centre"),
    [
        ("POLYGON ((170 0, -160 0, 170 30, 170 0))", [180, 10]),
        ("POLYGON ((359 0, 3 0, 3 2, 359 2, 359 0))", [1, 1]),
        ("LINESTRING (179 0, -177 2)", [181, 1]),
        ("MULTIPOINT (179 0, -177 2)", [181, 1]),
        ("POLYGON ((-180 -5, 180 -5, 180 9, -180 9, -180 -5))", [0, 2]),
        ("POLYGON ((-170 -60, 170 -60, 170 70, -170 70, -170 -60))", [0, 5]),
        ("POLYGON ((-100 0, 100 0, 100 10, -100 10, -100 0))", [0, 5]),
        ("POLYGON ((-100 0, 100 0, 0 60, -100 0))", [0, 20]),
        ("POLYGON ((-180 80, 180 80, 180 90, -180 90, -180 80))", [0, 90]),
        ("POLYGON ((-135 -89, -45 -89, 45 -89, 135 -88.99999, -135 -89))", [0, -90]),
    ],
)
def test_centroids_on_the_globe(shape, centre):
    found = as_locations(geopandas.GeoSeries.from_wkt([shape], crs=4326))
    assert haversine(found.coords, [centre]).item() < 1


@pytest.mark.parametrize(
    ("box", "width", "lon"), [((170, -40, -170, -10), 20, 180), ((-179, -23, 179, 23), 358, 0)]
)
def test_a_box_that_can_be_read_both_ways_gets_a_warning(box, width, lon):
    with pytest.warns(UserWarning, match=f"taken to be {width}° wide"):
        assert as_locations([shapely.box(*box)], 4326).coords[0, 0] == lon
