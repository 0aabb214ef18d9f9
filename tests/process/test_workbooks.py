"""Reading .xlsx, on books that openpyxl and LibreOffice wrote."""

import datetime
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from spreadsheets import book_of, libreoffice, rewrite_part

SHEET = "xl/worksheets/sheet1.xml"
CELLS = [
    ("007", "007"),
    (" a <b> & \"c\"\nd é 田中 ", " a <b> & \"c\"\nd é 田中 "),
    ("1234567890123456789", "1234567890123456789"),
    (42, "42"),
    (-0.5, "-0.5"),
    (0, "0"),
    (0.1 + 0.2, "0.3"),
    (1 / 3, "0.333333333333333"),
    (1e-7, "0.0000001"),
    (123456789012345, "123456789012345"),
    (1.2e15, "1200000000000000"),
    ((123, "00000"), "00123"),
    ((-7, "000"), "-007"),
    ((1234.5, '#,##0.00 "days"'), "1234.5"),
    ((1234.5, "[$€-407] #,##0.00;[Red]-#,##0.00"), "1234.5"),
    ((0.25, "0%"), "0.25"),
    (datetime.date(2026, 12, 21), "2026-12-21"),
    ((datetime.date(2026, 12, 1), "mmm-yy"), "2026-12-01"),
    (datetime.datetime(2026, 12, 21, 14, 30, 45), "2026-12-21T14:30:45"),
    (datetime.time(9, 5), "09:05:00"),
    (datetime.timedelta(hours=25, minutes=30), "25:30:00"),
    (True, "TRUE"),
    (None, ""),
]
PAYOUTS = [["id", "amount", "note"], ["A1", 10], ["A2", 20]]


def pay(site, source="in.xlsx", **settings):
    return site.job(input=source, key="{id}", command=["echo", "{amount}"], **settings)


def amounts(site, source="in.xlsx", **settings):
    site.atmost("run", pay(site, source, **settings))
    return [job["row"]["amount"] for job in site.jobs(settings.get("name", "batch")).values()]


def refusal(site, book=None, **settings):
    if book:
        book.save(site.path / "in.xlsx")
    message = site.atmost("run", pay(site, **settings), code=2).stderr
    assert not site.state.exists()
    return message


def book_of_cells():
    return book_of([["id", "amount"], *([f"r{n}", cell] for n, (cell, _) in enumerate(CELLS))])


@pytest.mark.parametrize("form", ["1900", "1904", "ISO dates"])
def test_values_arrive_as_what_they_are(site, form):
    book = book_of_cells()
    book.iso_dates = form == "ISO dates"
    if form == "1904":
        book.epoch = CALENDAR_MAC_1904
    book.save(site.path / "in.xlsx")
    assert amounts(site) == [text for _, text in CELLS]


def test_a_book_that_libreoffice_saved_has_the_same_values_and_those_of_its_formulas(site):
    book = book_of_cells()
    for row in (["sum", "=B5*2"], ["text", '=A2&"x"'], ["nothing", '=""'], ["zero", "=B7"]):
        book.active.append(row)
    for title, rows in {
        "Error": [*PAYOUTS, ["A3", "=1/0"]],
        "Total": [["December"], [], *PAYOUTS, ["Summe", "=SUM(B4:B5)"]],
    }.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(site.path / "made.xlsx")
    saved = libreoffice(site.path / "saved", site.path / "made.xlsx", "xlsx")

    assert 'cell B4 of the sheet "Error" holds the error #DIV/0!' in refusal(site, source=saved, sheet="Error")
    assert ":6: `Summe 30` looks like a total" in refusal(site, source=saved, sheet="Total")
    assert amounts(site, saved, sheet="Payouts") == [text for _, text in CELLS] + ["84", "r0x", "", "0"]


def test_titles_and_margins_are_skipped_and_unused_cells_may_be_broken(site):
    rows = [[], [None, "Payouts, December"], [], [None, *PAYOUTS[0]], [None, "A1", 10, "#N/A"], [], [None, "A2", 20, "=C5"]]
    book = book_of(rows)
    book.create_sheet("Empty", 0)["C3"].number_format = "0.00"
    book.active = 0
    book["Payouts"].row_dimensions[6].hidden = True
    book.save(site.path / "in.xlsx")
    assert amounts(site) == ["10", "20"]
    assert amounts(site, name="named", skip_rows=4, columns=["x", "id", "amount", "y"]) == ["10", "20"]


def test_a_book_gives_the_keys_of_its_csv_even_through_a_pipe(site):
    site.write("in.csv", "id,amount,note\nA1,10,\nA2,20,\n")
    site.atmost("run", site.job(input="in.csv"))
    book_of(PAYOUTS).save(site.path / "in.xlsx")
    piped = (site.path / "in.xlsx").read_bytes()
    assert b"0 new, 2 known, 0 changed" in site.atmost("run", site.job(input="-"), input=piped, text=False).stderr


@pytest.mark.parametrize(
    "cell, words",
    [
        ("#N/A", 'cell B4 of the sheet "Payouts" holds the error #N/A'),
        ("=B2+1", 'cell B4 of the sheet "Payouts" is a formula with no stored value'),
        ((1e9, "yyyy-mm-dd"), "cell B4"),
    ],
)
def test_a_used_cell_without_a_value_is_refused(site, cell, words):
    assert words in refusal(site, book_of([*PAYOUTS, ["A3", cell]]))


def test_the_zero_that_a_writer_puts_for_a_formula_is_no_value(site):
    book_of([*PAYOUTS, ["A3", "=B2+1"]]).save(site.path / "in.xlsx")
    zeroed = lambda xml: xml.replace(b"<v></v>", b"<v>0</v>").replace(b"<v />", b"<v>0</v>").replace(b"<v/>", b"<v>0</v>")
    rewrite_part(site.path / "in.xlsx", SHEET, zeroed)
    assert openpyxl.load_workbook(site.path / "in.xlsx", data_only=True).active["B4"].value == 0
    assert "no stored value" in refusal(site)


def test_a_hidden_row_is_refused(site):
    book = book_of(PAYOUTS)
    book.active.auto_filter.ref = "A1:C3"
    book.active.row_dimensions[3].hidden = True
    assert 'row 3 of the sheet "Payouts" is hidden or filtered' in refusal(site, book)


def test_sheet_chooses_among_several(site):
    book = book_of(PAYOUTS, "November")
    book.copy_worksheet(book.active).title = "2026"
    book["2026"]["B2"] = 11
    assert '"November", "2026"; set `sheet`' in refusal(site, book)
    assert "did you mean `November`?" in refusal(site, sheet="Novmber")
    assert amounts(site, sheet=2026) == ["11", "20"]


def test_what_is_no_whole_book_is_refused(site):
    path = site.path / "in.xlsx"
    book_of(PAYOUTS).save(path)
    whole = path.read_bytes()
    path.write_bytes(whole[:-30])
    assert "damaged or cut off" in refusal(site)
    path.write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600))
    assert "encrypted" in refusal(site) and "encrypted" in refusal(site, sheet="Payouts")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("in.csv", "id,amount\n")
    assert "not an .xlsx" in refusal(site)
    for change, words in [
        (lambda xml: xml[: xml.index(b"</sheetData>")], "damaged or cut off"),
        (lambda xml: b'<!DOCTYPE x [<!ENTITY a "b">]>' + xml[xml.index(b"<worksheet") :], "DOCTYPE"),
        (lambda xml: xml.replace(b'<row r="3"', b'<row r="2"'), "row 2 is out of order"),
    ]:
        path.write_bytes(whole)
        rewrite_part(path, SHEET, change)
        assert words in refusal(site)


def test_a_changed_digit_is_caught_by_the_archives_checksum(site):
    book_of([*PAYOUTS, ["A3", 777]]).save(site.path / "packed.xlsx")
    with zipfile.ZipFile(site.path / "packed.xlsx") as packed, zipfile.ZipFile(site.path / "in.xlsx", "w") as plain:
        for name in packed.namelist():
            plain.writestr(name, packed.read(name))
    site.write("in.xlsx", (site.path / "in.xlsx").read_bytes().replace(b">777<", b">977<"))
    assert "damaged" in refusal(site)


@pytest.mark.parametrize("part, words", [(SHEET, "200 times its size"), ("xl/styles.xml", "limit of 32 MiB")])
def test_a_part_that_unpacks_past_its_limit_is_refused(site, part, words):
    book_of(PAYOUTS).save(site.path / "in.xlsx")
    rewrite_part(site.path / "in.xlsx", part, lambda xml: xml + b" " * (33 << 20))
    assert words in refusal(site)


def test_init_needs_no_column_to_be_whole(site):
    book_of([["id", "amount", "note", "note"], ["A1", 10, "#N/A"], ["A2", 20]]).save(site.path / "in.xlsx")
    assert 'key = "{id}"' in site.atmost("init", "in.xlsx").stdout
