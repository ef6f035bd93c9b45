import gzip

import numpy as np
import openpyxl
import pandas as pd
import pytest

import freqsev_gam as fs

CLEAN = "town,code,claims,amount\nZürich,01,0,0\nNA,02,1,1234.5\nGenève,10,2,1234567.25\n"
TABLE = pd.DataFrame(
    {
        "town": ["Zürich", "NA", "Genève"],
        "code": ["01", "02", "10"],
        "claims": [0, 1, 2],
        "amount": [0, 1234.5, 1234567.25],
    }
)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
HEAD, BODY = CLEAN.split("\n", 1)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "book.csv"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fs.read_table(path, **options)

    return read


def amounts(small, large, text=CLEAN):
    mark = "." if text == CLEAN else ","
    return text.replace(f"1234567{mark}25", large).replace(f"1234{mark}5", small)


SAME = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "pipes": CLEAN.replace(",", "|"),
    "semicolons": SEMICOLONS,
    "declared delimiter": "sep=;\r\n" + SEMICOLONS,
    "grouped": amounts('"1,234.50"', '"1,234,567.25"'),
    "grouped by points": amounts("1.234,5", "1.234.567,25", SEMICOLONS),
    "grouped by spaces": amounts("1\xa0234,5 €", "1\u202f234\u202f567,25 €", SEMICOLONS),
    "swiss": amounts("CHF 1'234.50", "CHF 1’234’567.25"),
    "indian": amounts('"₹1,234.5"', '"₹12,34,567.25"'),
    "accounting": amounts('" $1,234.50 "', '" $1,234,567.25 "').replace(",0,0", ",0, $-   "),
    "scientific": amounts("1.2345E+03", "1.23456725e6"),
    "padded": CLEAN.replace(",", " , "),
    "padded quotes": amounts(' "1,234.5" ', ' "1234567.25" '),
    "title": "Motor book\n\n" + CLEAN,
    "title from Excel": "Motor book 2024,,,\nExported:,2024-03-01,,\n,,,\n" + CLEAN,
    "title with commas": "Book of Jan, Feb, Mar, Apr\n\n" + CLEAN,
    "blank rows": f"\n{HEAD}\n\n" + BODY.replace("\n", "\n,,,\n  \n"),
    "a row of commas": CLEAN.replace("\nNA", "\n,,,\nNA"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_file_as_people_save_it_equals_the_clean_one(read, content):
    pd.testing.assert_frame_equal(read(content), TABLE, check_exact=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "read as cp1252.*Zürich.*encoding="),
        (CLEAN + "Total,,3,1235801.75\n", "above line 5.*'Total'"),
        (CLEAN + "\nSource: claims system\n", "above line 6.*'Source"),
    ],
)
def test_what_had_to_be_assumed_is_said(read, content, message):
    with pytest.warns(fs.FreqSevWarning, match=message):
        pd.testing.assert_frame_equal(read(content), TABLE)


def test_other_code_pages(read):
    with pytest.warns(fs.FreqSevWarning, match="cp1251"):
        assert read("a,b\nМосква,1\nКазань,2\nПермь,3".encode("cp1251")).a[1] == "Казань"
    assert read("a,b\nŁódź,1".encode("cp1250"), encoding="cp1250").a[0] == "Łódź"


def test_columns_are_found_in_any_case_and_the_others_cannot_fail(read):
    table = read("Claim Count,note,note\n1,1.5,x\n2,oops,y\n3,2.5,z\n", columns=["claim_count"])
    assert table.to_dict("list") == {"claim_count": [1, 2, 3]}
    assert read("y,Y\n1,2\n", columns=["Y"]).Y[0] == 2


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,234", "5"], {"decimal": ","}, [1.234, 5]),
        (["1,234", "5"], {"decimal": "."}, [1234, 5]),
        (["1,234", "1,234,567"], {}, [1234, 1234567]),
        (["1.234", "5"], {}, [1.234, 5]),
        (["(1.5)", "−2", "3-", "+4", "-$5", ".5"], {}, [-1.5, -2, -3, 4, -5, 0.5]),
        (["12.3%", "0%"], {}, [0.123, 0]),
        (["1.5", "NA", ""], {}, [1.5, np.nan, np.nan]),
        (["1.5", "?", "2"], {"missing": ["?"]}, [1.5, np.nan, 2]),
        (["1", "-99"], {"missing": ["-99"]}, [1, np.nan]),
        (["TRUE", "false"], {}, [True, False]),
        (["01", "12"], {"numbers": ["x"]}, [1, 12]),
        (["1.10", "1.1"], {"text": ["x"]}, ["1.10", "1.1"]),
        (["01", "2A", "10"], {}, ["01", "2A", "10"]),
        (["01.11", "10.10"], {}, ["01.11", "10.10"]),
        (["NA", "NA"], {}, ["NA", "NA"]),
        (["1", "2", "3", "4+", "4+"], {}, ["1", "2", "3", "4+", "4+"]),
        (["EUR5", "EUR6"], {}, ["EUR5", "EUR6"]),
        (["12345678901234567891", "5"], {}, ["12345678901234567891", "5"]),
        (["a\nb", 'say ""hi""'], {}, ["a\nb", 'say "hi"']),
    ],
)
def test_what_a_column_is_read_as(read, cells, options, expected):
    found = read("x,y\n" + "".join(f'"{cell}",k\n' for cell in cells), **options).x
    pd.testing.assert_series_equal(found, pd.Series(expected, name="x"), check_exact=True)


def test_another_column_settles_the_decimal_mark(read):
    assert read("a;b\n1.234;0,5\n").a[0] == 1234
    assert read("a;b\n1.234;0.5\n").a[0] == 1.234


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ('a,b\n"1,234",1\n', {}, r"'1,234' is 1234 with decimal='\.' and 1\.234 with decimal=','"),
        ("a;b\n1.234;1\n", {}, "ambiguous.*decimal="),
        ("a;b\n1.5;1\n2,5;1\n3.5;1\n", {}, r"'2,5' in 1 row \(\w+ 3\).*same decimal mark"),
        ("a;b\n1,5;1\n", {"decimal": "."}, "'1,5'"),
        ("a,b\n1,1\n\n2,1\ntbc,1\n3,1\n", {}, r"book.csv: Column 'a'.*'tbc' in 1 row \(\w+ 5\)"),
        ("a,b\n" + "-,1\n" * 90 + "".join(f"{i},1\n" for i in range(30)), {}, "'-' in 90 rows"),
        ("a,b\n$5,1\n€6,1\n", {}, "mixes the units"),
        ("a,b\n5%,1\n0.06,1\n", {}, "mixes the units"),
        ("a,b\n1,2\n1,234,2\n", {}, "Line 3 has 3 cells"),
        ('a,b\n1,"x\n2,y\n', {}, "Line 2 has a quote"),
        ("a,a\n1,2\n", {}, "Columns 1, 2 are all named 'a'"),
        ("1,2.5,x\n2,3.5,y\n", {}, "no header.*header_row=1"),
        ("a,b\n", {}, "no rows"),
        (" \n", {}, "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "not a text file"),
        ("a,b\nx,1\ny\0,2\n", {}, "line 3 has a null"),
        (CLEAN.encode() + "Köln,11,0,0".encode("cp1252"), {}, "UTF-8, but line 5"),
        ("a,b\n1,1\n2,1\ntbc,1\n", {}, r"no value, or text=\['a'\]"),
        ("a,b\n1,1\n2,1\ntbc,1\n", {"numbers": ["a"]}, r"no value\.$"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, "gzip file is damaged"),
        (b"PK\x03\x04 cut", {}, "not a workbook"),
        (b"PAR1\x15 cut", {}, "Parquet file is damaged"),
        (CLEAN, {"columns": ["amout"]}, "Did you mean 'amount'"),
        (CLEAN, {"encoding": "ascii"}, "Line 2 is not ascii"),
        (CLEAN, {"encoding": "klingon"}, "not known"),
        (CLEAN, {"delimiter": ";;"}, "one character"),
        (CLEAN, {"header_row": 9}, "header_row=9"),
    ],
)
def test_a_doubtful_file_is_an_error_that_names_the_cause(read, content, options, message):
    with pytest.raises(fs.FreqSevError, match=message):
        read(content, **options)


def test_an_absent_file(tmp_path):
    with pytest.raises(fs.FreqSevError, match="absent.csv"):
        fs.read_table(tmp_path / "absent.csv")


def test_levels_that_nearly_coincide_and_short_rows_are_pointed_out(read):
    with pytest.warns(fs.FreqSevWarning, match="'North' and 'north'.*stay separate"):
        assert read("a,b\nNorth,1\nnorth,2\n").a.nunique() == 2
    with pytest.warns(fs.FreqSevWarning, match="'North' and 'North '.*read as one"):
        assert read("a,b\nNorth,1\nNorth ,2\n").a.nunique() == 1
    with pytest.warns(fs.FreqSevWarning, match=r"1 line \(3\) had fewer cells"):
        assert np.isnan(read("a,b,c\n1,2,3\n4,5\n6,7,8\n").c[1])


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Motor book"], [], [None, *TABLE], *([None, *r] for r in TABLE.to_numpy())]:
        book.active.append(row)
    book.save(path := tmp_path / "book.xlsx")
    pd.testing.assert_frame_equal(fs.read_table(path), TABLE, check_exact=True)

    mixed = book.create_sheet("Mixed")
    for row in [["x", "y"], [1.234, 1.234], ["2,5", 2.125], [3, 1e-7]]:
        mixed.append(row)
    book.save(path)
    with pytest.warns(fs.FreqSevWarning, match="sheet="):
        fs.read_table(path)
    for sheet in ("mixed", 2):
        found = fs.read_table(path, sheet=sheet).to_dict("list")
        assert found == {"x": [1.234, 2.5, 3], "y": [1.234, 2.125, 1e-7]}
    with pytest.raises(fs.FreqSevError, match="Did you mean 'Mixed'"):
        fs.read_table(path, sheet="Mixd")


def test_parquet_keeps_its_types(tmp_path):
    table = TABLE.assign(digits=["1", "2", "3"], band=pd.Categorical(list("bab"), ["b", "a"]))
    table.set_axis([5, 3, 9]).to_parquet(path := tmp_path / "book.parquet")
    pd.testing.assert_frame_equal(fs.read_table(path), table)
    assert fs.read_table(path, numbers=["digits"]).digits.tolist() == [1, 2, 3]
