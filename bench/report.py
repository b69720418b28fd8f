"""Turns the benchmarks' tab-separated values into tables and plots: report.py RESULTS.tsv PAGE.md.

It rewrites the part of the page between its two markers, and draws images/section7.svg beside it.
"""

import csv
import sys
from collections.abc import Iterable
from pathlib import Path

import matplotlib.pyplot as plt

START, END = "<!-- tables: written by bench/report.py -->\n", "<!-- end of tables -->"
KEY = ("experiment", "graph", "split", "class", "delay_ms", "state", "contestant", "answer")

Row = dict[str, str]


class Results:
    def __init__(self, path: Path) -> None:
        with path.open(encoding="utf-8") as file:
            self.rows: list[Row] = list(csv.DictReader(file, delimiter="\t"))
        self.by_key = {tuple(row[column] for column in KEY): row for row in self.rows}

    def places(self, experiment: str) -> list[tuple[str, str, str]]:
        """Each graph, split and class on which farreach ran."""
        own = (row for row in self.rows if row["experiment"] == experiment and row["contestant"] == "farreach")
        return list(dict.fromkeys((row["graph"], row["split"], row["class"]) for row in own))

    def get(self, column: str, *key: str, answer: str = "all") -> float | None:
        text = self.by_key.get((*key, answer), {}).get(column)
        return float(text) if text else None


def figure(value: float | None, divisor: float | None = 1) -> str:
    """About three digits, or a dash where there is no answer."""
    if value is None or not divisor:
        return "-"
    value /= divisor
    return f"{value:,.{2 if value < 10 else 1 if value < 100 else 0}f}"


def table(title: str, words: list[str], numbers: list[str], rows: Iterable[list[str]]) -> str:
    lines = [words + numbers, ["---"] * len(words) + ["--:"] * len(numbers), *rows]
    return f"### {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines) + "\n"


def in_process(results: Results) -> str:
    def mean(graph: str, split: str, kind: str, contestant: str, answer: str = "all") -> float | None:
        return results.get("mean_us", "local", graph, split, kind, "0", "warm", contestant, answer=answer)

    def line(graph: str, kind: str) -> list[str]:
        search = mean(graph, "", kind, "one-way search")
        ours = [mean(graph, split, kind, "farreach") for split in ("hash", "auto")]
        apart = [mean(graph, "auto", kind, "farreach", answer) for answer in ("true", "false")]
        others = [mean(graph, "", kind, rival) for rival in ("two-way search", "petgraph")]
        times = [figure(time) for time in (*ours, *apart, search, *others)]
        two_way = mean(graph, "", kind, "two-way search")
        return [graph, kind, *times, *(figure(rival, time) for rival in (search, two_way) for time in ours)]

    pairs = dict.fromkeys((graph, kind) for graph, _, kind in results.places("local"))
    numbers = ["hash", "auto", "auto, true", "auto, false", "one-way", "two-way", "petgraph"]
    numbers += [f"{rival} ÷ {split}" for rival in ("one-way", "two-way") for split in ("hash", "auto")]
    title = "Warm queries in one process: mean µs, and how many times faster than searches of the whole graph"
    batches = [
        [row["graph"], row["split"], row["mean_us"], figure(search, float(row["mean_us"]))]
        for row in results.rows
        if row["contestant"] == "query --batch"
        for search in [mean(row["graph"], "", "reach", "one-way search")]
    ]
    return table(title, ["graph", "class"], numbers, (line(*pair) for pair in pairs)) + table(
        "Warm reach through `query --batch`", ["graph", "split"], ["µs a query", "× one-way"], batches
    )


def over_quic(results: Results) -> str:
    def line(place: tuple[str, str, str]) -> list[str]:
        def get(column: str, delay: str, state: str, contestant: str) -> float | None:
            return results.get(column, "real", *place, delay, state, contestant)

        first = "new pattern" if place[2] == "regular" else "cold"
        ours, shipped = get("bytes", "0", first, "farreach"), get("bytes", "0", "cold", "ship everything")
        sizes = [
            ours,
            get("bytes", "0", "cold", "farreach") if first != "cold" else None,
            shipped,
            get("bytes", "0", "cold", "the paper's method"),
            get("bytes", "0", "cold", "two visits"),
        ]
        cold = [get("mean_us", "40", first, "farreach"), get("mean_us", "40", "cold", "ship everything")]
        warm = [get("mean_us", delay, "warm", who) for delay in ("0", "40") for who in ("farreach", "message passing")]
        return [
            *place,
            *(figure(size, 1e3) for size in sizes),
            figure(ours, shipped),
            *(figure(t, 1e3) for t in cold + warm),
        ]

    numbers = [
        "first, KB",
        "with boundaries, KB",
        "ship, KB",
        "paper, KB",
        "two visits, KB",
        "first ÷ ship",
        "first at 40, ms",
        "ship at 40, ms",
    ]
    numbers += ["warm, ms", "messages, ms", "warm at 40, ms", "messages at 40, ms"]
    title = "Over QUIC on 4 sites. The first query is cold, or for `regular` has a new pattern"
    return table(title, ["graph", "split", "class"], numbers, map(line, results.places("real")))


def first_reach(results: Results) -> str:
    def line(place: tuple[str, str, str]) -> list[str]:
        who = [("cold", "farreach"), ("new coordinator", "farreach"), ("cold", "ship everything"), ("warm", "echo")]
        times = [results.get("mean_us", "real", *place, "40", *key) for key in who]
        cpu = results.get("site_cpu_us", "real", *place, "40", *who[0])
        return [place[0], *(figure(time, 1e3) for time in (cpu, *times)), *(figure(t, times[2]) for t in times[:2])]

    places = [place for place in results.places("real") if place[1:] == ("auto", "reach")][:3]
    numbers = ["slowest site's CPU", "cold", "new coordinator", "ship", "echo", "cold ÷ ship", "new ÷ ship"]
    return table("A first reach query at 40 ms on auto splits, ms", ["graph"], numbers, map(line, places))


def plain(results: Results, experiment: str, title: str, columns: dict[str, tuple[str, float]]) -> str:
    rows = (row for row in results.rows if row["experiment"] == experiment and row["answer"] == "all")
    words = ["graph", "class", "state", "contestant"]
    lines = (
        [
            *(row[word] for word in words),
            *(figure(float(row[key] or 0) or None, unit) for key, unit in columns.values()),
        ]
        for row in rows
    )
    return table(title, words, list(columns), lines)


def plot(results: Results, path: Path) -> None:
    lines = [
        ("cold", "farreach", "#c2410c", "--"),
        ("new pattern", "farreach", "#c2410c", ":"),
        ("warm", "farreach", "#c2410c", "-"),
        ("cold", "ship everything", "#1d4ed8", "--"),
        ("warm", "message passing", "#15803d", "-"),
        ("cold", "two visits", "#7e22ce", "--"),
        ("cold", "the paper's method", "#525252", "--"),
    ]
    panels = [("sites", kind, "sites") for kind in ("reach", "bounded", "regular")]
    panels += [
        ("size", "reach", "nodes and edges"),
        ("size", "regular", "nodes and edges"),
        ("states", "regular", "states"),
    ]
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "farreach", "font.size": 9})
    canvas, grid = plt.subplots(4, 3, figsize=(11, 11), layout="constrained")
    handles = {}
    for row, (column, unit) in enumerate([("mean_us", "ms"), ("bytes", "KB")]):
        for axes, (experiment, kind, across) in zip(grid[2 * row : 2 * row + 2].flat, panels, strict=True):
            places = [place for place in results.places(experiment) if place[2] == kind]
            for state, contestant, colour, style in lines:
                values = [results.get(column, experiment, *place, "0", state, contestant) for place in places]
                points = [(int(place[1]), value / 1e3) for place, value in zip(places, values, strict=True) if value]
                if points:
                    xs, ys = zip(*points, strict=True)
                    [handles[f"{contestant}, {state}"]] = axes.plot(
                        xs, ys, style, color=colour, marker="o", markersize=3
                    )
            axes.set(title=kind, xlabel=across, ylabel=unit, yscale="log")
            axes.xaxis.get_major_locator().set_params(integer=True)
            axes.grid(alpha=0.3)
    canvas.legend(handles.values(), handles.keys(), loc="outside upper center", ncols=4)
    canvas.savefig(path, metadata={"Date": None, "Creator": None} if path.suffix == ".svg" else None)


def main(values: Path, page: Path) -> None:
    results = Results(values)
    times = {"median, ms": ("median_us", 1e3), "mean, ms": ("mean_us", 1e3), "99%, ms": ("p99_us", 1e3)}
    times |= {"KB": ("bytes", 1e3), "peak MiB": ("peak_mib", 1)}
    tables = in_process(results) + over_quic(results) + first_reach(results)
    tables += plain(results, "peers", "Reach over loopback QUIC, against databases that hold the whole graph", times)
    tables += plain(results, "scale", "20M edges over 10 sites by hash, in one process", times)
    before, rest = page.read_text(encoding="utf-8").split(START)
    page.write_text(f"{before}{START}\n{tables}{END}{rest.split(END)[1]}", encoding="utf-8")
    plot(results, page.parent / "images/section7.svg")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
