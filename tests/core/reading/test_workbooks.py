from datetime import date, datetime

from tests.support.files import old_workbook, open_document, read, refusal, rows, workbook
from volt_core.reading import limits

LINES = [["Date", "Close"], [date(2024, 1, 12), 1234.5], [date(2024, 1, 15), 7]]
RIGHT = [("2024-01-12", 1234.5), ("2024-01-15", 7)]


def cell(kind, value, repeats=1):
    name = "value" if kind == "float" else f"{kind}-value"
    return (
        f'<table:table-cell office:value-type="{kind}" office:{name}="{value}" '
        f'table:number-columns-repeated="{repeats}"></table:table-cell>'
    )


def row(cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def test_xls_is_read_like_xlsx():
    book = old_workbook(Notes=[["About"]], Empty=[], Data=LINES)
    assert rows(book) == RIGHT
    assert "one of 'Notes', 'Empty', 'Data'" in refusal(book, sheet="Other")
    assert "damaged" in refusal(book[:700])
    hours = [["Time", "Wind"], [datetime(2024, 1, 2, 9, 10), 1.5]]
    assert rows(old_workbook(A=LINES, B=hours), "wind", sheet="B") == [
        ("2024-01-02T09:10:00Z", 1.5)
    ]


def test_open_document_is_read_without_its_padding():
    body = "".join(row(cell("date", day) + cell("float", value)) for day, value in RIGHT)
    padding = row('<table:table-cell table:number-columns-repeated="1024"/>', 1_048_000)
    book = open_document(row(cell("string", "Date") + cell("string", "Close")) + body + padding)
    assert rows(book) == RIGHT
    assert read(book).report.format == "ods"


def test_a_small_file_cannot_claim_much_memory(monkeypatch):
    monkeypatch.setattr(limits, "MAX_WORKBOOK_MEMORY", 2**28)
    assert "needs over 256 MiB" in refusal(open_document(row(cell("float", 1, 900), 50_000)))
    assert "1,000 columns" in refusal(open_document(row(cell("float", 1, 2000))))


def test_a_sheet_can_hold_its_dates_in_parts():
    book = workbook(Data=[["Year", "DOY", "Close"], [2024, 12, 1234.5], [2024, 15, 7]])
    assert rows(book) == RIGHT
