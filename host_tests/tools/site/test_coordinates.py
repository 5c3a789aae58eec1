"""Pairs of coordinates, as maps copy them."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sunward_tools.errors import UserError
from sunward_tools.site.coordinates import read_place
from support import command

# 33°52'12" is exactly 33.87°, and 151°12'36" is 151.21°.
SYDNEY = (-33.87, 151.21)


@pytest.mark.parametrize(
    "text",
    [
        "-33.87, 151.21",
        "-33.87,151.21",
        " -33.87 151.21 ",
        "-33.87\t151.21",
        "\u221233.87; +151.21",
        "-33.87 / 151.21",
        "(-33.87, 151.21)",
        "[-33.87, 151.21]",
        "-33,87, 151,21",
        "-33,87 151,21",
        "-33,87;151,21",
        "-33,87,151,21",
        "33.87° S, 151.21° E",
        "(33,87000° S, 151,21000° E)",
        "33.87S151.21E",
        "S33.87 E151.21",
        "S 33° 52.200 E 151° 12.600",
        "33 52 12 S 151 12 36 E",
        "33.87 south, 151.21 east",
        "151.21°E 33.87°S",
        "33°52'12.0\"S 151°12'36.0\"E",
        "33°52'12.0\"S\u00a0151°12'36.0\"E",
        "-33d52m12s 151d12m36s",
        "Coordinates: 33°52′12″S 151°12′36″E",
        "33°52′12″S 151°12′36″E\ufeff / \ufeff33.87°S 151.21°E\ufeff / -33.87; 151.21",
        "Lat: -33.87, Lon: 151.21",
        "latitude -33.87 longitude 151.21",
        "geo:-33.87,151.21,25;u=10",
        "geo:0,0?q=-33.87,151.21(Home)",
        "https://www.google.com/maps/@-33.87,151.21,15z",
        "https://www.google.com/maps/place/Home/@-33.5,151.1,9z/data=!4m2!3d-33.87!4d151.21!16s",
        "https://www.google.com/maps/search/?api=1&query=-33.87%2C151.21",
        "https://maps.apple.com/?ll=-33.87,151.21&q=Home",
        "https://www.openstreetmap.org/#map=15/-33.8700/151.2100",
        "https://www.openstreetmap.org/?mlat=-33.87&mlon=151.21#map=9/-33.5/151.1",
    ],
)
def test_each_form_gives_the_same_place(text):
    assert read_place(text) == pytest.approx(SYDNEY, abs=1e-7)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("59,33", "ambiguous"),
        ("59 18.5", "ambiguous"),
        ("59,33,18", '"59.0, 33.18" or "59.33, 18.0"'),
        ("151.21, -33.87", "the latitude comes first"),
        ("-33.87, 190", "the longitude must be from -180 to 180"),
        ("-33.87° S, 151.21° E", "a minus sign or S, not both"),
        ("33.87 N, 51.21 S", "must be E or W"),
        ("59.33 E 18.07", "cannot read"),
        ("40.4° N, 3.7° O", "cannot read"),  # O is east in German, and west in Spanish.
        ("-33.87, 151.21, 25", "cannot read"),
        ("-33.87", "cannot read"),
        ("Sydney", "cannot read"),
        ("", "cannot read"),
        ("10, 20 / 30, 40", "more than one place"),
        ("https://maps.app.goo.gl/AbC123", "holds no coordinates"),
        ("https://yandex.com/maps/?ll=37.617,55.755", "only Google"),  # Its longitude is first.
        ("geo:0,0?q=Sydney", "holds no coordinates"),
        ("https://www.google.com/maps/!3d1!4d2!3d5!4d6", "more than one place"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(text, said):
    with pytest.raises(UserError, match=said):
        read_place(text)


@given(
    st.integers(-900000, 900000),
    st.integers(-1800000, 1800000),
    st.sampled_from([", ", ",", " ", "; "]),
    st.sampled_from(".,"),
)
def test_decimal_degrees_come_back_exactly(north, east, separator, point):
    place = (north / 10000, east / 10000)
    assert read_place(separator.join(f"{each:.4f}".replace(".", point) for each in place)) == place


def checked(tmp_path, lines):
    (tmp_path / "site.toml").write_text(f"[site]\n{lines}\n", encoding="utf-8")
    return command("check", tmp_path / "site.toml", "--json")


@pytest.mark.parametrize(
    "value",
    [
        '"-33.87, 151.21"',
        "-33.87, 151.21    # pasted without quotes",
        "[-33.87, 151.21]",
        '["33.87 S", "151,21"]',
        "33°52'12\"S 151°12'36\"E",
        '"33°52\'12"S 151°12\'36"E"',
    ],
)
def test_the_board_gets_a_latitude_and_a_longitude(tmp_path, value):
    site = json.loads(checked(tmp_path, f"coordinates = {value}")[1])["site"]
    assert (site["latitude"], site["longitude"]) == SYDNEY
    assert site["timezone"] == "Australia/Sydney" and "coordinates" not in site


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ('coordinates = "1, 2"\nlatitude = 1', "does not go with latitude:"),
        ('Longitude = 2\nlatitude = 1\ncoordinates = "1, 2"', "with latitude and longitude"),
        ("coordinates = 59.33", "must be a latitude and a longitude"),
        ("coordinates = [1, 2, 3]", "must be a latitude and a longitude"),
        ("coordinates = 59,33", "ambiguous"),
    ],
)
def test_a_bad_key_is_one_problem(tmp_path, lines, said):
    code, _, err = checked(tmp_path, lines + '\n[[relay]]\nname = "a"\non = "sunset to sunrise"')
    assert code == 1 and "has 1 problem" in err and "site.coordinates: " in err and said in err
