"""One table, long and wide, as people and programs save it."""

import bz2
import gzip
import io
import re
import unicodedata
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

from spfdaelastic import InputError, SpfdaWarning

pytestmark = pytest.mark.filterwarnings("error::spfdaelastic.SpfdaWarning")

LONG = """site,lon,lat,date,ozone
001,-74.5,40.25,2018-01-02,1234.5
001,-74.5,40.25,2018-01-03,
001,-74.5,40.25,2018-01-14,2.5
São José,-75.5,41.25,2018-01-02,-0.125
São José,-75.5,41.25,2018-01-03,3
São José,-75.5,41.25,2018-01-14,4.75
"""
WIDE = """date,São José,001
2018-01-02,-0.125,1234.5
2018-01-03,3,
2018-01-14,4.75,2.5
"""
SITES = "site,lon,lat\n001,-74.5,40.25\nSão José,-75.5,41.25\n"
DATES = np.array(["2018-01-02", "2018-01-03", "2018-01-14"], "datetime64[ns]")


def cells(change):
    return lambda text: "".join(
        ",".join(change(line.split(","))) + "\n" for line in text.splitlines()
    )


def dates(pattern):
    return lambda text: re.sub(
        r"\d{4}-\d\d-\d\d", lambda m: pd.Timestamp(m[0]).strftime(pattern), text
    )


def insert(position, line):
    return lambda text: "".join(
        [*(lines := text.splitlines(True))[:position], line(lines[0]), *lines[position:]]
    )


def european(text):
    return text.replace(",", ";").replace(".", ",")


def varying_hours(text):
    hours = iter([9, 23, 0, 14, 7, 11])
    return re.sub(r"\d{4}-\d\d-\d\d", lambda m: f"{m[0]} {next(hours):02d}:15", text)


def zipped(text):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("data.csv", text)
    return packed.getvalue()


SAME = {
    "clean": str,
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 without a mark": lambda t: t.encode("utf-16-be"),
    "Excel's Unicode text": lambda t: t.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "separate accents": lambda t: unicodedata.normalize("NFD", t),
    "no-break spaces": lambda t: t.replace(" ", "\xa0"),
    "NUL padding": lambda t: t.replace("José", "José\0"),
    "Windows line ends": lambda t: t.replace("\n", "\r\n"),
    "old Mac line ends": lambda t: t.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "gzip": lambda t: gzip.compress(t.encode()),
    "bzip2": lambda t: bz2.compress(t.encode()),
    "zip": zipped,
    "semicolons": lambda t: t.replace(",", ";"),
    "bars": lambda t: t.replace(",", "|"),
    "spaces": lambda t: cells(lambda row: [f'"{c}"' for c in row])(t).replace(",", "   "),
    "decimal commas": european,
    "thousands points": lambda t: european(t).replace("1234", "1.234"),
    "thousands spaces": lambda t: european(t).replace("1234", "1\u202f234"),
    "thousands commas": lambda t: t.replace("1234.5", '"1,234.5"'),
    "exponents": lambda t: t.replace("1234.5", "1.2345E+03"),
    "typographic minus": lambda t: re.sub(r",-", ",\u2212", t),
    "capital headings": lambda t: t.partition("\n")[0].upper() + t[t.index("\n") :],
    "stray spaces": cells(lambda row: [f" {cell} " for cell in row]),
    "all in quotes": cells(lambda row: [f'"{cell}"' for cell in row]),
    "columns reversed": cells(lambda row: row[::-1]),
    "empty last column": cells(lambda row: [*row, ""]),
    "column of text": cells(lambda row: [*row, "observer"]),
    "title": lambda t: 'Ozone by site, 2018 ("final\n\n' + t,
    "export details": lambda t: "Date,2024-05-01\nSite,all\n,,\n" + t,
    "comments": lambda t: "# site, lon, lat, date and ozone\n" + insert(2, lambda _: "# gap\n")(t),
    "sep line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "code fence": lambda t: f"```csv\n{t}```\n",
    "empty rows": lambda t: insert(2, lambda _: "\n   \n,,\n")(t) + ",,\n\n",
    "header repeated": insert(3, str),
    "row of units": insert(1, lambda head: ",".join(["ppb"] * (head.count(",") + 1)) + "\n"),
    "totals": lambda t: t + "Total" + "," * t.partition("\n")[0].count(",") + "1244.6\n",
    "footnote": lambda t: t + "\nSource: the agency\n",
    "day first": dates("%d/%m/%Y"),
    "month first": dates("%m/%d/%Y"),
    "short years": dates("%m/%d/%y"),
    "dotted dates": dates("%d.%m.%Y"),
    "year first": dates("%Y/%m/%d"),
    "compact dates": dates("%Y%m%d"),
    "month names": dates("%d %b %Y"),
    "Excel's month names": dates("%d-%b-%y"),
    "long dates": dates('"%A, %B %d, %Y"'),
    "midnight": dates("%m/%d/%Y 12:00:00 AM"),
    "midnight in a zone": dates("%Y-%m-%dT00:00:00+09:00"),
    "varying hours": varying_hours,
    **{
        f"missing as {word}": lambda t, word=word: t.replace(",\n", f",{word}\n")
        for word in ("NA", "n/a", "NaN", "NULL", "-", ".", "#N/A", "#DIV/0!")
    },
}


@pytest.fixture(params=["long", "wide"])
def read_form(request, read, write):
    if request.param == "long":
        return lambda change, **options: read(change(LONG), **options)
    sites = write(SITES, "sites.csv")
    return lambda change, **options: read(change(WIDE), sites=sites, **options)


def assert_clean(data):
    assert data.sites.names == ("001", "São José")
    np.testing.assert_array_equal(data.sites.coords, [[-74.5, 40.25], [-75.5, 41.25]])
    np.testing.assert_array_equal(data.argvals, DATES)
    np.testing.assert_array_equal(data.values, [[1234.5, -0.125], [np.nan, 3], [2.5, 4.75]])


@pytest.mark.parametrize("form", SAME)
def test_gives_the_result_of_the_clean_file(read_form, form):
    assert_clean(read_form(SAME[form]))


def serials(text):
    return re.sub(r"2018-01-(\d\d)", lambda m: str(43100 + int(m[1])), text)


@pytest.mark.parametrize(
    "change, warning",
    [
        (lambda t: t.encode("cp1252"), "encoding='cp1252'"),
        (lambda t: t.encode().replace("é".encode(), b"\xe9", 1), "Windows-1252"),
        (serials, "date_format='excel'"),
        (lambda t: t.replace(",\n", "\n"), "fewer fields"),
    ],
)
def test_a_likely_reading_is_taken_with_a_warning(read_form, change, warning):
    with pytest.warns(SpfdaWarning, match=warning):
        assert_clean(read_form(change))


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda t: t.replace("2.5", "2,5"), "Line 4 has . fields"),
        (lambda t: t.replace("2.5", "<2.5"), "'<2.5' at line 4"),
        (lambda t: t.replace("2.5", "inf"), "infinite number at line 4"),
        (lambda t: t.replace("2.5", "(2.5)"), "minus sign"),
        (lambda t: t.replace("2.5", '"2,5"'), "one mark"),
        (lambda t: t.replace("1234.5", '"1234.5'), "quote on line 2"),
        (lambda t: t.replace("2.5", "-999"), "missing=-999"),
        (lambda t: t.replace("2018-01-03", "2018-02-30"), "'2018-02-30' at line 3"),
        (lambda t: t.replace("2018-01-03", "soon"), "'soon' at line 3"),
        (lambda t: t.replace("2018-01-14", ""), "no time at line 4"),
        (lambda t: t + european(t.splitlines()[1]).replace(",", "."), "one field"),
        (lambda t: t.partition("\n")[0], "no rows"),
        (lambda t: "", "empty"),
        (lambda t: bytes(range(256)) * 4, "not a table"),
        (lambda t: gzip.compress(t.encode())[:-12], "damaged"),
    ],
)
def test_damage_is_refused_with_its_cause(read_form, change, cause):
    with pytest.raises(InputError, match=cause):
        read_form(change)


@pytest.mark.parametrize(
    "name, page",
    [("Москва", "cp1251"), ("北京市区", "gbk"), ("東京タワー", "cp932"), ("서울시", "cp949")],
)
def test_other_code_pages_are_asked_for(read, name, page):
    content = LONG.replace("São José", name).encode(page)
    with pytest.raises(InputError, match="encoding="):
        read(content)
    assert read(content, encoding=page).sites.names == ("001", name)


@pytest.mark.parametrize(
    "old, new",
    [
        ("001,-74.5,40.25,2018-01-03", "1,-74.5,40.25,2018-01-03"),
        ("São José,-75.5,41.25,2018-01-03", "SÃO  JOSÉ,-75.5,41.25,2018-01-03"),
        ("-74.5,40.25,2018-01-02", "-74.500004,40.2501,2018-01-02"),
        ("-74.5,40.25,2018-01-02", ",,2018-01-02"),
        ("-74.5,40.25", "74.5W,40.25°N"),
        ("14,2.5\n", "14,2\n001,-74.5,40.25,2018-01-14,3\n"),
    ],
)
def test_rows_of_one_site_may_differ_slightly(read, old, new):
    assert_clean(read(LONG.replace(old, new)))


def test_one_site_under_two_names_is_pointed_out(read):
    with pytest.warns(SpfdaWarning, match="share a position but no time"):
        assert len(read(LONG.replace("São José", "<b>São José</b>", 1))) == 3


@pytest.mark.parametrize("seed", range(3))
def test_random_damage_never_crashes(read_form, seed):
    rng = np.random.default_rng(seed)
    pieces = [b"", b",", b";", b'"', b"\n", b"#", b" ", b"\xff", b"-", b"9999", b":", b"/", b"e"]

    def damage(text):
        content = bytearray(text.encode())
        for _ in range(rng.integers(1, 4)):
            at = rng.integers(len(content))
            content[at : at + rng.integers(4)] = pieces[rng.integers(len(pieces))]
        return bytes(content)

    outcomes = set()
    warnings.simplefilter("ignore", SpfdaWarning)
    for _ in range(60):
        try:
            outcomes.add(type(read_form(damage)).__name__)
        except InputError:
            outcomes.add("InputError")
    assert outcomes == {"SpatialCurves", "InputError"}
