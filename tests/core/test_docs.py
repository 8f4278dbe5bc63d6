import re
from pathlib import Path


def test_the_library_example_runs():
    page = (Path(__file__).parents[2] / "docs/library.md").read_text()
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert (names["low"] < names["median"]).all()
    assert (names["median"] < names["high"]).all()
    assert names["report"].origins == 25
