import csv
import html
import io
import json
import os
import re
import shutil
import subprocess

import pytest

import reorder
from reorder.report import formats, tables
from reorder.report.formats import Table, number
from tests import toy
from tests.commands import cli

HOSTILE = [
    "<script>document.title='run'</script>",
    "<img/src=x/onerror=document.title='run'>",
    "=1+1",
    "\x1b[2J",
    "a|*b*",
    r"\input{x}_%",
]
FOREIGN = ["החתול רואה את הכלב", "猫 が 犬 を 見る"]


@pytest.fixture
def sweep(lm, tmp_path, computed):
    def sweep(sentences, out="run", model=lm, **options):
        file = toy.write_parquet(tmp_path / "a.parquet", sentences)
        return reorder.run_sweep(file, model, tmp_path / out, update=True, details=False, **options)

    return sweep


@pytest.fixture
def hostile(sweep):
    sweep(toy.sentences(20, seed=1))
    return sweep([f"the {word} sees" for word in HOSTILE] + FOREIGN + ["x"])


def test_user_text_stays_text_in_every_form():
    table = Table("t", ["word", "n"], [[word, number(-1)] for word in HOSTILE])
    forms = {name: render(table) for name, render in formats.FORMATS.items()} | {"html": formats.as_html(table)}
    assert all("\x1b" not in text for text in forms.values())
    assert ["'=1+1", "-1"] in csv.reader(io.StringIO(forms["csv"]))
    assert r"| a\|\*b\* | -1 |" in forms["markdown"]
    assert r"\<script\>" in forms["markdown"]
    assert r"\textbackslash{}input\{x\}\_\% & $-$1 \\" in forms["latex"]
    assert "<script" not in forms["html"]


def test_tables_for_a_paper(hostile):
    printed = cli("report", hostile.path, "--format", "csv", "--table", "seeds").stdout
    rows = list(csv.reader(io.StringIO(printed)))
    assert [int(cell) for row in rows[1:] for cell in row[1:6]] == hostile.per_seed["better"].to_pylist()
    assert cli("report", hostile.path, "--format", "latex").stdout.count(r"\begin{tabular}") == 5


def test_the_finding_says_whether_a_lead_is_real(sweep):
    sentences = toy.sentences(500, seed=2)
    assert re.search(
        r"^dp beats .* over local:k=1,l=1 is real", tables.finding(sweep(sentences, solver=["local:k=1,l=1", "dp"]))
    )
    assert tables.finding(sweep(sentences, solver=["dp", "exact"])).endswith("level with exact.")
    assert "is real" not in tables.finding(sweep(sentences[:6], solver=["local:k=1,l=1", "dp"]))


def test_the_page_s_size_does_not_grow_with_the_run(sweep):
    sizes = [
        os.path.getsize(reorder.write_report(sweep(toy.sentences(rows, seed=3), f"run{rows}")))
        for rows in (1, 300, 20_000)
    ]
    assert max(sizes) < 1.2 * sizes[1]


# Loads the page in a frame of each width, and writes what it finds into the document for --dump-dom to print.
PROBE = """<body><script>
for (const width of [1280, 375]) {
  const frame = Object.assign(document.createElement("iframe"), {width, height: 800, srcdoc: PAGE});
  frame.onload = () => {
    const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
    const x = word => all(".wanted").find(one => one.textContent == word).getBoundingClientRect().x;
    document.body.append(Object.assign(document.createElement("pre"), {textContent: JSON.stringify({
      overflows: page.documentElement.scrollWidth > width,
      active: all("script, img, iframe, a, link").length,
      plots: all("figure > svg").filter(one => one.getBoundingClientRect().width > 300).length,
      words: all("td").map(one => one.textContent),
      mirrored: x("החתול") > x("הכלב") && x("猫") < x("見る"),
    })}));
  };
  document.body.append(frame);
}</script>"""


def test_the_page_in_a_browser(hostile, sweep, tmp_path):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    run = sweep([f"the {HOSTILE[0]} sees {HOSTILE[1]}", *FOREIGN])
    assert cli("report", run.path).stdout == f"{run.path}/report.html\n"
    page = (tmp_path / "run/report.html").read_text()
    assert not re.search(r"https?:|@import", page)
    (tmp_path / "probe.html").write_text(
        '<meta charset="utf-8">' + PROBE.replace("PAGE", json.dumps(page).replace("<", "\\u003c"))
    )
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
    dom = subprocess.run(
        [chromium, *flags, "--dump-dom", (tmp_path / "probe.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    seen = [json.loads(html.unescape(text)) for text in re.findall(r'<pre>(\{"overflows.*?)</pre>', dom)]
    assert len(seen) == 2
    for view in seen:
        assert (view["overflows"], view["active"], view["plots"], view["mirrored"]) == (False, 0, 5, True)
        assert HOSTILE[0] in view["words"]


def test_incomplete_and_foreign_folders(hostile, tmp_path):
    assert "not a sweep's run folder" in cli("report", tmp_path, status=2).stderr
    (tmp_path / "run/_SUCCESS").unlink()
    assert "incomplete" in cli("compare", hostile.path, hostile.path, status=2).stderr


def test_compare_fires_only_when_b_is_significantly_worse(sweep):
    sentences = toy.sentences(600, seed=4)
    good, bad = sweep(sentences, "good", solver="dp"), sweep(sentences, "bad", solver="dp", objective="paper")
    done = cli("compare", good.path, bad.path, "--fail-if-worse", status=3)
    assert "objective: sentence, now paper" in done.stdout
    assert "Paired: both have the same sentences" in done.stdout
    cli("compare", good.path, bad.path)
    found = json.loads(cli("compare", bad.path, good.path, "--fail-if-worse", "--format", "json").stdout)
    better = found["changes"][0]
    assert better["change"] == pytest.approx(
        good.summary["better_percent"][0].as_py() - bad.summary["better_percent"][0].as_py()
    )
    assert (0 < better["low"] < better["change"] < better["high"], better["verdict"]) == (True, "better")


def test_compare_follows_one_folder_s_history(sweep):
    sentences = toy.sentences(600, seed=4)
    path = sweep(sentences, solver="dp").path
    assert "one run only" in cli("compare", path, "--fail-if-worse").stderr
    sweep(sentences + toy.sentences(100, seed=5), solver="dp")
    assert "The sentences differ" in cli("compare", path, "--fail-if-worse").stdout
    sweep(sentences, solver="dp", objective="paper")
    cli("compare", path, "--fail-if-worse", status=3)
