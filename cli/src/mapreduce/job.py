"""Answers a batch of farreach queries as one Spark job. `farreach spark` submits it.

Spark reads the files and shuffles. All parsing and evaluation is done on the executors by the
farreach binary, so a file means here what it means to `farreach query`:

    files --records--> shuffle by site --map--> shuffle to one task --reduce--> answers
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from itertools import chain, groupby, islice
from pathlib import Path

from py4j.protocol import Py4JJavaError
from pyspark import RDD, Accumulator, AccumulatorParam, SparkConf, SparkContext, SparkFiles

# Lines that every part of a large file starts with, so that all parts are read alike. The edges
# among them then arrive more than once, which changes nothing.
HEAD_LINES = 1000
LINES_PER_BLOCK = 20_000
MOST_NOTES = 50
# Finds our own message inside the stack trace that Spark wraps around it.
MARK = "@@farreach@@"

Block = tuple[int, bytes]


@dataclass
class Settings:
    """What the command asks for. The flags are passed on to the binary unread."""

    binary: str
    queries: str
    edges: str
    labels: str | None
    sites: int
    part_bytes: int
    edge_flags: list[str]
    label_flags: list[str]
    query_flags: list[str]
    json: bool
    # What the readers had to say. It is made once there is a Spark context.
    notes: Accumulator[set[str]] | None = None


class Notes(AccumulatorParam[set[str]]):
    def zero(self, value: set[str]) -> set[str]:
        return set()

    def addInPlace(self, value1: set[str], value2: set[str]) -> set[str]:
        return set(sorted(value1 | value2)[:MOST_NOTES])


@dataclass
class Outcome:
    """What the command prints, and how it ends."""

    status: int
    out: str
    err: str
    record_bytes: int = 0
    partial_bytes: int = 0


class JobError(Exception):
    def __init__(self, message: str) -> None:
        super().__init__(MARK + message.encode(errors="replace").hex() + MARK)


def command(settings: Settings, *arguments: str) -> list[str]:
    return [SparkFiles.get(os.path.basename(settings.binary)), *arguments]


def pipe(settings: Settings, arguments: list[str], chunks: Iterable[bytes], where: str) -> Iterator[bytes]:
    """Runs a filter and yields its lines. Both ends are files, so neither side can block."""
    with tempfile.TemporaryFile() as source, tempfile.TemporaryFile() as sink:
        source.writelines(chunks)
        source.seek(0)
        done = subprocess.run(
            command(settings, *arguments),
            stdin=source,
            stdout=sink,
            stderr=subprocess.PIPE,
            cwd=SparkFiles.getRootDirectory(),
        )
        said = done.stderr.decode(errors="replace").strip().removeprefix("error: ")
        if done.returncode != 0:
            raise JobError(f"{where}: {said or f'the binary ended with status {done.returncode}'}")
        if settings.notes is not None:
            settings.notes.add(set(said.splitlines()))
        sink.seek(0)
        yield from sink


def blocks(records: Iterator[bytes]) -> Iterator[Block]:
    """Bundles the records of each site, since Spark's cost is per object. They come sorted."""
    for site, lines in groupby(records, lambda line: line[: line.index(b"\t")]):
        while block := b"".join(islice(lines, LINES_PER_BLOCK)):
            yield int(site), block


def list_files(context: SparkContext, pattern: str) -> list[tuple[str, int]]:
    """The files of a path, a folder or a glob, with their sizes."""
    jvm = context._jvm
    assert jvm is not None
    path = jvm.org.apache.hadoop.fs.Path(pattern)
    system = path.getFileSystem(context._jsc.hadoopConfiguration())
    named = [system.getFileStatus(path)] if system.exists(path) else list(system.globStatus(path) or [])
    files = []
    while named:
        entry = named.pop()
        if entry.isDirectory():
            inside = system.listStatus(entry.getPath())
            named += [child for child in inside if not child.getPath().getName().startswith(("_", "."))]
        else:
            files.append((entry.getPath().toString(), entry.getLen()))
    if not files:
        raise JobError(f"there is no file at {pattern!r}")
    return sorted(files)


def as_pattern(path: str) -> str:
    """Spark takes every path as a list of globs."""
    if "," in path or os.path.basename(path).startswith(("_", ".")):
        raise JobError(f"Spark cannot read {path!r}: its name has a comma, or starts with _ or a dot")
    return "".join("\\" + c if c in "\\*?[]{}" else c for c in path)


def is_text(line: str) -> bool:
    """Spark puts U+FFFD for bytes that are not UTF-8, and UTF-16 shows as zeros."""
    return "\ufffd" not in line and "\0" not in line


def read_whole(context: SparkContext, filter_: list[str], settings: Settings, paths: list[str]) -> RDD[Block]:
    def read(file: tuple[str, bytes]) -> Iterator[Block]:
        path, contents = file
        name = ["--name", os.path.basename(path)]
        return blocks(pipe(settings, [*filter_, *name], [contents], path))

    return context.binaryFiles(",".join(map(as_pattern, paths)), len(paths)).flatMap(read)


def read_in_parts(lines: RDD[str], head: list[str], filter_: list[str], settings: Settings, path: str) -> RDD[Block]:
    def encode(line: str) -> bytes:
        if not is_text(line):
            raise JobError(f"{path} is too large to read whole, and is not plain UTF-8 at {line[:80]!r}")
        return line.encode() + b"\n"

    def read(part: int, own: Iterable[str]) -> Iterator[Block]:
        text = map(encode, chain(head if part > 0 else [], own))
        where = f"{path}, part {part + 1}" + (f" (read after the file's first {len(head)} lines)" if part else "")
        return blocks(pipe(settings, [*filter_, "--part", "--name", "part"], text, where))

    return lines.mapPartitionsWithIndex(read)


def read(context: SparkContext, settings: Settings, pattern: str, flags: list[str]) -> list[RDD[Block]]:
    """Large plain text files are read in parts. Each other file goes to one task whole."""
    filter_ = ["records", "--sites", str(settings.sites), *flags]
    sources, whole = [], []
    for path, size in list_files(context, pattern):
        if size > settings.part_bytes and not path.endswith((".gz", ".zst")):
            lines = context.textFile(as_pattern(path), -(-size // settings.part_bytes))
            head = lines.take(HEAD_LINES)
            if all(map(is_text, head)) and not any(flag.startswith("--encoding") for flag in flags):
                sources.append(read_in_parts(lines, head, filter_, settings, path))
                continue
        if size >= 1 << 31:
            raise JobError(f"{path} is not plain UTF-8 text, so it must be under 2 GiB; write it as several files")
        # Spark passes over an empty file, and so would not report it either.
        whole += [path] if size > 0 else []
    return sources + ([read_whole(context, filter_, settings, whole)] if whole else [])


def run(context: SparkContext, settings: Settings) -> Outcome:
    context.addFile(settings.binary)
    context.addFile(settings.queries)
    queries = ["--batch", os.path.basename(settings.queries), "--sites", str(settings.sites), *settings.query_flags]
    record_bytes = context.accumulator(0)
    notes = settings.notes = context.accumulator(set[str](), Notes())

    def evaluate(site: int, own: Iterable[Block]) -> Iterator[bytes]:
        def records() -> Iterator[bytes]:
            # A site that got no records must still answer.
            yield b'%d\t["site"]\n' % site
            for _, block in own:
                record_bytes.add(len(block))
                yield block

        return pipe(settings, ["map", *queries], records(), f"the mapper of site {site}")

    def solve(partials: Iterable[bytes]) -> Iterator[tuple[int, str, str, int]]:
        arguments = command(settings, "reduce", *queries, *(["--json"] if settings.json else []))
        lines = b"".join(partials)
        done = subprocess.run(arguments, input=lines, capture_output=True, cwd=SparkFiles.getRootDirectory())
        if done.returncode not in (0, 2, 3):
            raise JobError(f"the reducer ended with status {done.returncode}")
        yield done.returncode, done.stdout.decode(), done.stderr.decode(), len(lines)

    sources = read(context, settings, settings.edges, settings.edge_flags)
    if settings.labels is not None:
        sources += read(context, settings, settings.labels, settings.label_flags)
    fragments = context.union(sources or [context.emptyRDD()]).partitionBy(settings.sites, lambda site: site)
    partials = fragments.mapPartitionsWithIndex(evaluate)
    [(status, out, err, partial_bytes)] = partials.repartition(1).mapPartitions(solve).collect()
    said = "".join(f"{note}\n" for note in sorted(notes.value))
    return Outcome(status, out, said + err, record_bytes.value, partial_bytes)


def main(folder: Path) -> None:
    settings = Settings(**json.loads((folder / "settings.json").read_text(encoding="utf-8")))
    with SparkContext(conf=SparkConf().setAppName("farreach")) as context:
        try:
            outcome = run(context, settings)
        except (JobError, Py4JJavaError) as error:
            pieces = str(error).split(MARK)
            said = bytes.fromhex(pieces[1]).decode() if len(pieces) > 2 else "\n".join(str(error).splitlines()[:3])
            outcome = Outcome(2, "", f"error: {said}\n")
    (folder / "outcome.json").write_text(json.dumps(asdict(outcome)), encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
