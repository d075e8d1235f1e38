"""Exhaustive searches that run as long as they take, into a working store."""

from typing import Any

from designdb import intake
from designdb.cell import Cell
from designdb.measures.dispatch import evaluate
from designdb.search.exhaustive.proof import Proof
from designdb.search.exhaustive.prove import check_provable, prove
from designdb.search.run import search
from designdb.store.folder import Store
from designdb.store.records import Batch, Search

_START_EFFORT = 0.3


def prove_into(store: Store, cell: Cell, threshold: float | None, counting: bool) -> Proof:
    check_provable(cell)
    store.receive([])  # an unwritable store should fail before the work, not after
    seed = intake.seed_of(cell)
    start = search(cell, _START_EFFORT, seed).points
    name = f"proof-{cell.criterion}-{cell.n}-{cell.d}-{threshold}-{counting}.npz"
    checkpoint = store.folder / name
    proof = prove(cell, start, threshold=threshold, counting=counting, checkpoint=checkpoint)
    settings = {"nodes": proof.nodes} | ({"optima": proof.count} if proof.count else {})
    measured = {cell.criterion: evaluate(proof.points, cell.criterion)}
    made_by = intake.provenance("exhaustive search", settings)
    record = intake.describe(proof.points, cell, made_by, measured)
    proven = Search(cell, record.id, _START_EFFORT, seed, proof.finished)
    store.write(Batch([(record, proof.points)], [proven]))
    checkpoint.unlink()
    return proof


def report(proof: Proof) -> dict[str, Any]:
    """Listed designs are levels from 0 to n - 1, the best first."""
    found = proof.cell._asdict() | {"value": proof.value, "optima": proof.count}
    found |= {"nodes": proof.nodes, "points": proof.points.tolist()}
    if proof.designs is not None and proof.values is not None:
        found |= {"values": proof.values.tolist(), "designs": proof.designs.tolist()}
    return found
