"""`simulate --at` and `--files`."""

import json

import pytest

from sunward_tools.charts import fonts
from support import EXAMPLES, RELEASED, command, csv_rows

COOP = [EXAMPLES / "coop-door.toml", "--lat", 51.5, "--lon", 0, "--start", "2026-12-21T22:00"]
HOME = [EXAMPLES / "home-assistant.toml", "--start", "2026-06-21T07:00"]


def at(*pairs):
    return [word for pair in pairs for word in ("--at", *pair)]


def statuses(*words):
    rows = csv_rows("simulate", *words, "--hours", 0.5)
    return [json.loads(row["value"]) for row in rows if row["name"] == "status"]


@pytest.mark.parametrize(
    ("events", "state", "fault"),
    [
        (["press GP20"], 100, ""),
        (["move door 50"], "unknown", "by hand"),
        (["pin 19 high"], "unknown", "by hand"),
        (["override DOOR 40%"], 40, ""),
        (["override door open 0.1"], 0, ""),
        (["jam door", "override door open"], 0, "did not reach"),
        (["jam door", "free door", "override door open"], 100, ""),
        (["gps lost", "power-cut 5"], 0, "silent"),
        (["gps lost", "gps back", "power-cut 5"], 0, ""),
        (["gps off-by -36000", "power-cut 5"], 100, ""),
    ],
)
def test_events(events, state, fault):
    [found] = statuses(*COOP, *at(("2026-12-21T22:05", "status"), *(("+100", e) for e in events)))
    assert found["parts"]["door"]["state"] == state and "id" not in found
    assert fault in "".join(found["faults"]) and bool(found["faults"]) == bool(fault)


def test_wind_and_names_with_spaces():
    events = at(("+9", "wind 20"), ("+9", "override terrace light on 5"), ("+60", "status"))
    [found] = statuses(*HOME, *events)
    assert [found["parts"][name]["state"] for name in ("tracker", "Terrace light")] == [
        "wind stow",
        "on",
    ]


def test_the_timeline_shows_events_faults_refusals_and_statuses():
    events = at(("+100", "move door 50"), ("+110", "override door ajar"), ("+120", "status"))
    events += at(("+200", "power-cut 60"), ("+210", "status"))
    code, out, err = command("simulate", *COOP, "--hours", 0.2, *events)
    assert code == 0 and "refused" in err
    for part in (
        "22:01:40  > move door 50",
        "moved by hand",
        "refused 'override door ajar'",
        "22:02:00  Time",
        "22:03:30  no answer to 'status'",
        "door.down on for",
    ):
        assert part in out


def test_files_are_on_the_flash():
    words = [
        RELEASED / "sites/every-key.toml",
        "--lat",
        52.52,
        "--lon",
        13.405,
        "--start",
        "2027-06-21T09:10Z",
    ]
    [found] = statuses(*words, "--files", RELEASED / "board", *at(("+20", "status")))
    assert found["parts"]["blind"]["state"] == 40 and "mqtt" in found["parts"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (at(("+1", "gale 3")), "unknown event"),
        (at(("+1", "")), "unknown event"),
        (at(("+1", "power-cut")), "write it as"),
        (at(("+1", "power-cut -1")), "must be from"),
        (at(("+1", "press 10")), "no input pin"),
        (at(("+1", "jam gate")), "the site has: door"),
        (at(("+1", "move door 101")), "from 0 to 100"),
        (at(("+1", "override door")), "write it as"),
        (at(("soon", "status")), "cannot read the time"),
        (at(("+90000", "status")), "outside the run"),
        (["--files", "nowhere"], "not a folder"),
    ],
)
def test_bad_input_gets_one_line(words, message):
    code, out, err = command("simulate", *COOP, *words)
    assert (code, out) == (1, "") and message in err and len(err.splitlines()) == 1


def site_with(tmp_path, name):
    text = (
        (EXAMPLES / "porch-light.toml").read_text(encoding="utf-8").replace('"porch"', f'"{name}"')
    )
    (tmp_path / "site.toml").write_text(text, encoding="utf-8")
    return tmp_path / "site.toml"


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a"])
def test_a_name_is_never_a_formula(tmp_path, name):
    site = site_with(tmp_path, name)
    for words in (["simulate", site, "--hours", 0.01], ["plot", "schedule", site]):
        assert csv_rows(*words)[0]["name"] == f"'{name}"


@pytest.mark.filterwarnings("error")
def test_letters_that_no_font_has_get_one_message(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts.font_manager, "findSystemFonts", list)
    words = [site_with(tmp_path, "卧室灯"), "--hours", 0.01, "--chart", tmp_path / "a.png"]
    code, _, err = command("simulate", *words)
    assert code == 0 and err.count("\n") == 1 and "no installed font has 卧室灯" in err


@pytest.mark.filterwarnings("error")
def test_a_font_that_has_them_is_used(tmp_path, monkeypatch):
    stix = fonts.font_manager.findfont("STIXGeneral")  # comes with matplotlib
    monkeypatch.setattr(fonts.font_manager, "findSystemFonts", lambda: [stix])
    words = [site_with(tmp_path, "ⓐの"), "--hours", 0.01, "--chart", tmp_path / "a.png"]
    assert command("simulate", *words)[::2] == (0, "")
