"""The report's files, with names that would be markup, formulas, mathtext and paths."""

import base64
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import freqsev_gam as fs

NUMBER, FACTOR = r"../$\age^$", '"><script>{{ 7 }}'
LEVELS = {"A": "=1+1", "B": "<img src=x>", "C": r"$\nope$", "D": "a &amp; é", "E": "../../up"}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts += [text.strip()] if text.strip() else []


@pytest.fixture(scope="module")
def written(large_book, tmp_path_factory):
    cars = large_book.data[:5000].assign(area=large_book.data.area.map(LEVELS))
    cars = cars.rename(columns={"driver_age": NUMBER, "area": FACTOR})
    odd = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    result = fs.compare(odd, f"`{FACTOR}` + s(`{NUMBER}`)", power=1.5)
    folder = tmp_path_factory.mktemp("root") / "new" / "out"
    return result, folder, Page(fs.write_report(result, str(folder)))


def test_the_page_opens_with_the_three_findings(written):
    texts = written[2].texts
    assert [text for text in texts[: texts.index("Dependence")] if text.endswith("?")] == [
        "Does the size of claims depend on their number?",
        "Which smooths are needed?",
        "Which model should be used?",
    ]


def test_the_page_holds_its_figures_and_refers_to_nothing_else(written):
    _, folder, page = written
    links = [own[key] for _, own in page.tags for key in ("href", "src") if key in own]
    anchors = {f"#{own['id']}" for _, own in page.tags if "id" in own}
    prefix = "data:image/png;base64,"
    held = [base64.b64decode(link.removeprefix(prefix)) for link in links if link not in anchors]
    assert sorted(held) == sorted(path.read_bytes() for path in folder.glob("figures/*"))
    assert all(content.startswith(b"\x89PNG") for content in held)
    assert not pyplot.get_fignums()


def test_users_text_is_shown_as_typed_and_names_no_file(written):
    _, folder, page = written
    assert {FACTOR, NUMBER, *LEVELS.values()} <= set(page.texts)
    assert "script" not in {tag for tag, _ in page.tags}
    files = [path.relative_to(folder) for path in folder.parents[1].rglob("*") if path.is_file()]
    named = {text for text in page.texts if text.startswith(("tables/", "figures/"))}
    assert {file.as_posix() for file in files} == named | {"report.html"}
    assert all(file.stem.replace("-", "").isalnum() and "age" not in file.stem for file in files)
    levels = pd.read_csv(folder / "tables" / "tariff-relativities.csv")["level"]
    assert set(levels[:5]) == {"'=1+1", *list(LEVELS.values())[1:]}


def test_the_tables_have_every_digit(written):
    result, folder, _ = written
    fits, scores = (
        pd.read_csv(folder / f"tables/{x}.csv", index_col=0) for x in ("models", "holdout")
    )
    np.testing.assert_allclose(fits.join(scores)[result.table.columns], result.table, rtol=1e-12)


def test_bad_arguments_are_refused_and_nothing_is_lost(comparison, tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(fs.FreqSevError, match="Cannot make the folder"):
        fs.write_report(comparison, tmp_path / "taken")
    with pytest.raises(fs.FreqSevError, match="result of compare, not DataFrame"):
        fs.write_report(comparison.table, tmp_path / "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
