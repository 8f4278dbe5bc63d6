"""Habits of brokers, central banks, weather services and spreadsheets."""

import pytest

from tests.reading.samples import rows

A, B = "2024-01-12", "2024-01-15"
RIGHT = [(A, 1.5), (B, 2.5)]


@pytest.mark.parametrize(
    ("other", "best"),
    [
        ("Close", "Close (adjusted)"),
        ("Close", "Adjusted Closing Price USD"),
        ("Close (USD)", "Adj Close (USD)"),
        ("Schlusskurs", "Schlusskurs bereinigt"),
        ("Clôture", "Cours ajusté"),
        ("Cerrar*", "Cierre ajus.**"),
        ("Chiusura", "Chiusura rettificata"),
        ("Slot", "Aangepaste slotkoers"),
        ("X.Close", "X.Adjusted"),
        ("Close price adjusted for splits.", "Adj Close Adjusted close price"),
        ("Close unadjusted", "Close"),
        ("Volume adjusted", "Close"),
        ("Price adjustment factor", "Close"),
    ],
)
def test_the_adjusted_close_wins_however_it_is_named(other, best):
    assert rows(f"Date,{other},{best}\n{A},9,1.5\n{B},9,2.5") == RIGHT
