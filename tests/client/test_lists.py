"""A list of series, kept current through the client."""

import pandas as pd
import pytest

from tests.support.api import get, prices
from volt_client import Client, ConflictError


@pytest.mark.filterwarnings("error::volt_client.VoltWarning")
def test_a_frames_columns_merge_only_when_asked(idle, tmp_path):
    frame = pd.DataFrame({name: prices(60, n) for n, name in enumerate(["03047", "Close", "NA"])})
    with Client(str(idle.base_url)) as volt:
        ids = volt.upload(frame[:-2], "{}", kind="fx", tags=["desk", "daily"])
        assert ids == list(frame)
        with pytest.raises(ConflictError, match="3 of these series are already stored"):
            volt.upload(frame[-2:], "{}")
        assert volt.upload(frame[-2:-1], "{}", merge=True) == ids
        frame[-1:][["03047", "NA"]].to_csv(tmp_path / "day.csv", index_label="Date")
        volt.upload(tmp_path / "day.csv", "{}", merge=True)
        stored = [row["value"] for row in get(idle, "/series/NA/observations")]
        assert stored == frame["NA"].tolist()
        volt.tag("Close", "late", remove="daily")
        table = volt.overview(tag="daily", kind="fx")
        assert table["last_value"].to_dict() == frame.iloc[-1].drop("Close").to_dict()
        nothing = volt.overview(q="no such series")
        assert nothing.empty and list(nothing) == list(table)
