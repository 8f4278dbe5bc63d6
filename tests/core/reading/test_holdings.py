import pytest

from tests.support.files import workbook
from volt_core.errors import DataError
from volt_core.reading.holdings import HoldingsFile
from volt_core.reading.options import ReadOptions

SHARES, UNITS = ("shares", {"A": 0.605, "B": -0.25}), ("units", {"A": 1200, "B": -40})


def read(content, held=None, **options):
    data = content.encode() if isinstance(content, str) else content
    found = HoldingsFile(data, ReadOptions(**options), held)
    return found.held, found.amounts


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("ticker,weight\nA,0.605\nB,-0.25\n", SHARES),
        ("A 0.605\nB -0.25", SHARES),
        ("A;0,605\nB;0,25-", SHARES),
        ("Symbol\tWeight (%)\r\nA\t60.5\r\nB\t(25)\r\nTotal\t35.5".encode("utf-16"), SHARES),
        ('My book\n\nName,Ticker,Weight\n"Alpha, Inc.",A,60.5%\nBeta,B,\u221225%\n', SHARES),
        ("series_id,shares\nA,0.605\nB,-0.25", SHARES),
        ('Symbol,Price,Shares\nA,9.5,"1,200"\nB,3.25,-40', UNITS),
        ("Symbol;Stück\nA;1000\nB;-40\nA;200".encode("cp1252"), UNITS),
        (workbook(Book=[["Ticker", "Quantity"], ["A", 1200], ["B", -40]]), UNITS),
        ("station,turbines\n03047,1\n", ("units", {"03047": 1})),
        ("ticker,weight\nA,60\nNA,40", ("shares", {"A": 0.6, "NA": 0.4})),
    ],
    ids=range(11),
)
def test_holdings_are_read(content, expected):
    assert read(content) == expected


def test_options_overrule_the_guess():
    assert read("x,y,z\n1,A,2\n", "shares", id_column="y", column="z") == ("shares", {"A": 2})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("ticker,weight\nA,0,6\nB,0,4", "Row 2 has more cells"),
        ("ticker,weight\nA,60%\nB,0.4", "percent sign"),
        ("ticker,weight\nA,\n", "Row 2 lacks"),
        ("ticker,weight\nA,lots\n", "Row 2: 'lots'"),
        ("ticker,weight\n", "no holdings"),
        ("date,close\n2024-01-02,5", "set `id_column`"),
    ],
)
def test_faults_are_named(content, cause):
    with pytest.raises(DataError, match=cause):
        read(content)
