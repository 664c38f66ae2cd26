"""The report as Chromium loads it."""

import json
import os
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path
from typing import Any

import pytest

HOSTILE = "<img src=x onerror=alert(1)>&amp;\"'"
MODEL = f"""// </pre><script>document.title = 'run'</script> {HOSTILE}
parameters {{ real mu; simplex[3] share; }}
model {{ mu ~ std_normal(); share ~ dirichlet([3, 6, 4]'); }}
generated quantities {{ real risky = mu; if (mu > 2) reject("<iframe src=y></iframe>"); }}
"""

# The page has no script of its own, so a second page frames it and writes down what it sees.
PROBE = """<!DOCTYPE html><iframe src="page.html" width="1200" height="900"></iframe><output></output>
<script>
onload = () => {
  const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
  const isDrawn = svg => svg.getBoundingClientRect().height > 50
    && [...svg.querySelectorAll("path")].every(path => path.getBBox().width + path.getBBox().height > 0
      || path.matches(".dot, .divergent"));
  document.querySelector("output").textContent = JSON.stringify({
    title: page.title,
    heading: page.querySelector("h1").textContent,
    verdict: page.querySelector("main > :first-child").textContent,
    model: page.querySelector("pre").textContent,
    tags: [...new Set(all("*").map(element => element.localName))],
    attributes: [...new Set(all("*").flatMap(element => element.getAttributeNames()))],
    deadLinks: all("a").filter(a => !page.getElementById(a.getAttribute("href").slice(1))).length,
    sheets: [...page.styleSheets].map(sheet => [...sheet.cssRules].map(rule => rule.cssText).join()),
    fetched: frames[0].performance.getEntriesByType("resource").length,
    plots: all("article svg[role]").length,
    blank: all("svg[role]").filter(svg => !isDrawn(svg)).length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};
</script>"""


class Output(HTMLParser):
    """The text of a document's <output>."""

    text = ""
    inside = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.inside = tag == "output"

    def handle_data(self, data: str) -> None:
        if self.inside:
            self.text += data


def report(folder: Path, model: str, *flags: str) -> Path:
    command = str(Path(os.environ["MANYCHAIN"]).resolve())
    for arguments in (
        ["sample", model, "--seed", "1", "--backend", "cpu", "--output", "run", *flags],
        ["report", "run", "--output", "page.html"],
    ):
        subprocess.run([command, *arguments], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return folder / "page.html"


def load(page: Path) -> Any:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "these tests need Chromium on PATH"
    probe = page.with_name("probe.html")
    probe.write_text(PROBE)
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        "--enable-logging=stderr",
        f"--user-data-dir={page.with_name('profile')}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    browser = subprocess.run(
        [chromium, *flags, "--dump-dom", probe.as_uri()],
        check=True,
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )
    # Malformed SVG and requests that the page's policy blocks both show on the console.
    assert [line for line in browser.stderr.splitlines() if ":CONSOLE" in line] == []
    output = Output()
    output.feed(browser.stdout)
    return json.loads(output.text)


@pytest.fixture(scope="module")
def seen(tmp_path_factory: pytest.TempPathFactory) -> Any:
    folder = tmp_path_factory.mktemp("hostile")
    (folder / f"{HOSTILE}.stan").write_text(MODEL)
    return load(report(folder, f"{HOSTILE}.stan"))


def test_the_verdict_comes_first_and_every_plot_is_drawn(seen: Any) -> None:
    assert seen["verdict"].startswith("Converged")
    assert seen["plots"] == 5 * 5
    assert (seen["blank"], seen["deadLinks"], seen["overflow"]) == (0, 0, 0)


def test_the_page_fetches_nothing(seen: Any) -> None:
    assert seen["fetched"] == 0
    assert not {"src", "srcset", "style", "xlink:href"} & set(seen["attributes"])
    (sheet,) = seen["sheets"]
    assert "url(" not in sheet
    assert "@import" not in sheet


def test_markup_in_names_comments_and_messages_stays_text(seen: Any) -> None:
    assert seen["heading"] == f"{HOSTILE}.stan"
    assert seen["title"].startswith(HOSTILE)
    assert seen["model"] == MODEL
    assert "<iframe src=y></iframe>" in seen["verdict"]
    assert not {"script", "img", "iframe", "link", "object"} & set(seen["tags"])
    assert not [name for name in seen["attributes"] if name.startswith("on")]


def test_4096_chains_of_100_variables_stay_under_5_mb(tmp_path: Path) -> None:
    page = report(tmp_path, "gauss100", "--chains", "4096", "--warmup", "40", "--draws", "16")
    assert page.stat().st_size < 5_000_000
    seen = load(page)
    assert (seen["plots"], seen["blank"]) == (5 * 100, 0)
