"""Answers reach queries with an embedded database: peers.py PEER NODES EDGES.csv PAIRS.csv.

Prints each answer and its microseconds. Loading is not timed, nor is a second of other queries.
"""

import random
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path

Reaches = Callable[[int, int], bool]


def ladybug_peer(nodes: int, edges: str) -> Reaches:
    import ladybug

    connection = ladybug.Connection(ladybug.Database(":memory:"))
    for statement in [
        "CREATE NODE TABLE N(id INT64, PRIMARY KEY (id))",
        "CREATE REL TABLE E(FROM N TO N)",
        f"COPY N FROM (UNWIND range(0, {nodes - 1}) AS id RETURN id)",
        f"COPY E FROM '{edges}' (header=false)",
        # The default of 30 hops misses long paths.
        "CALL var_length_extend_max_depth=1000",
    ]:
        connection.execute(statement)
    query = "MATCH (a:N {id: $a})-[:E* SHORTEST 1..1000]->(b:N {id: $b}) RETURN 1 LIMIT 1"

    def reaches(source: int, target: int) -> bool:
        result = connection.execute(query, {"a": source, "b": target})
        assert not isinstance(result, list)
        return bool(result.has_next())

    return reaches


def duckdb_peer(nodes: int, edges: str) -> Reaches:
    import duckdb

    connection = duckdb.connect()
    connection.execute("CREATE TABLE e AS FROM read_csv(?, columns={'a': 'INT', 'b': 'INT'}) ORDER BY a", [edges])
    query = """WITH RECURSIVE r(n) AS (SELECT ?::INT UNION SELECT b FROM e JOIN r ON a = n)
        SELECT 1 FROM r WHERE n = ? LIMIT 1"""
    return lambda source, target: connection.execute(query, [source, target]).fetchone() is not None


def oxigraph_peer(nodes: int, edges: str) -> Reaches:
    import pyoxigraph

    store = pyoxigraph.Store()
    triples = "<n:" + Path(edges).read_text().strip().replace(",", "> <n:e> <n:").replace("\n", "> .\n<n:") + "> .\n"
    store.bulk_load(triples, pyoxigraph.RdfFormat.N_TRIPLES)
    return lambda source, target: bool(store.query(f"ASK {{ <n:{source}> <n:e>+ <n:{target}> }}"))


def main(peer: str, nodes: str, edges: str, pairs: str) -> None:
    reaches = {"Ladybug": ladybug_peer, "DuckDB": duckdb_peer, "Oxigraph": oxigraph_peer}[peer](int(nodes), edges)
    others, started = random.Random(1), time.perf_counter()
    while time.perf_counter() < started + 1:
        reaches(others.randrange(int(nodes)), others.randrange(int(nodes)))
    for line in Path(pairs).read_text().split():
        source, target = map(int, line.split(","))
        started = time.perf_counter()
        answer = source == target or reaches(source, target)
        print(answer, (time.perf_counter() - started) * 1e6)
    print("peak MiB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, file=sys.stderr)


if __name__ == "__main__":
    main(*sys.argv[1:])
