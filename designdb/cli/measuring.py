"""Commands that judge a user's design: by itself, and beside the stored ones."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from designdb import criteria
from designdb.cli.console import print_table, say
from designdb.cli.options import Db, Json
from designdb.cli.output import pair_facts, print_json
from designdb.cli.reading import Bounds, Columns, File, Header, Sheet, SpaceFile, Transpose, read
from designdb.core import checks, latin
from designdb.core.arrays import Floats
from designdb.core.errors import ArgumentError, NotStoredError
from designdb.core.measurement import CONFIDENCE, Measurement
from designdb.measures.evenness import WorstPair

MeasureEffort = Annotated[
    float,
    typer.Option("--effort", metavar="X", help="Scales the work spent on the costly measures."),
]

# Files round their coordinates, so values closer than this say nothing of which design is better.
_SAME = 1e-9


def measure(
    file: File,
    names: Annotated[
        list[str] | None,
        typer.Option(
            "--measure",
            "-m",
            metavar="NAME",
            help="See `designdb criteria`; repeat for more. Default: all that are quick.",
        ),
    ] = None,
    options: Annotated[
        list[str] | None,
        typer.Option("--option", metavar="KEY=NUMBER", help="For a named measure: p=50 for phi."),
    ] = None,
    effort: MeasureEffort = 1.0,
    json: Json = False,
    columns: Columns = None,
    bounds: Bounds = None,
    space: SpaceFile = None,
    transpose: Transpose = False,
    header: Header = None,
    sheet: Sheet = None,
) -> None:
    """Measure the points in a file, and say how far each value can be trusted.

    Example: designdb measure runs.csv -m maximin -m cd2
    """
    wanted = [criteria.measure(name).name for item in names or () for name in item.split(",")]
    effort, settings = checks.effort(effort), dict(map(_setting, options or ()))
    if settings and not wanted:
        raise ArgumentError("--option needs the measure that it is for: name it with -m")
    found = read(file, columns, bounds, transpose, header, sheet, space)
    points = found.points
    from designdb.study import survey

    if wanted:
        results = survey.in_full(points, wanted, effort, settings)
    else:
        results = survey.quickly(points, list(criteria.MEASURES), effort)
    skipped = [name for name in wanted or criteria.MEASURES if name not in results]
    pair = survey.worst_pair_if_quick(points, effort) if json or not wanted else None
    if json:
        measures = {name: asdict(measured) for name, measured in results.items()}
        head = {"n": len(points), "d": points.shape[1], "latin": latin.is_latin(points)}
        print_json(head | {"measures": measures, "skipped": skipped, **pair_facts(pair)})
    else:
        rows = [(name, *_value_and_kind(name, measured)) for name, measured in results.items()]
        print_table(
            ("measure", "value", "kind"), rows + [(name, "-", "skipped") for name in skipped]
        )
        _say_pair(pair, found.names)
    if too_large := [name for name in skipped if survey.is_past_its_limit(name, len(points))]:
        say(f"Skipped as past its limit on points: {', '.join(too_large)}.")
    if slow := [name for name in skipped if name not in too_large]:
        say(f"Skipped as slow at this size: {', '.join(slow)}. Name one with -m to wait for it.")


def _say_pair(pair: WorstPair | None, names: list[str] | None) -> None:
    if pair is not None:
        # The file may have other columns between the factors.
        named = " and ".join(names[column] for column in pair.columns) if names else pair.named
        say(f"Least even pair: {str(pair).replace(pair.named, named)}.")


def _setting(text: str) -> tuple[str, float]:
    key, _, number = text.partition("=")
    try:
        return key.strip(), int(number) if number.strip().isdigit() else float(number)
    except ValueError:
        raise ArgumentError(f"--option {text!r} is not KEY=NUMBER, such as p=50") from None


def _value_and_kind(name: str, measured: Measurement) -> tuple[str, str]:
    if criteria.MEASURES[name].is_property:
        return "yes" if measured.value else "no", measured.kind
    if measured.kind == "exact":
        return str(measured), "exact"
    trust = "certainly" if measured.kind == "bounded" else f"with {CONFIDENCE:.0%} confidence"
    interval = f"in [{measured.lower:.6g}, {measured.upper:.6g}]"
    return f"{measured.value:.6g}", f"{measured.kind}: {trust} {interval}"


def compare(
    file: File,
    names: Annotated[
        list[str] | None,
        typer.Option(
            "--criterion",
            "-c",
            metavar="NAME",
            help="Repeat for more. Default: all that are stored for this size.",
        ),
    ] = None,
    effort: MeasureEffort = 1.0,
    json: Json = False,
    db: Db = None,
    columns: Columns = None,
    bounds: Bounds = None,
    space: SpaceFile = None,
    transpose: Transpose = False,
    header: Header = None,
    sheet: Sheet = None,
) -> None:
    """Set your design beside the best stored ones of its size, criterion by criterion.

    Example: designdb compare runs.csv
    """
    asked = [name for item in names or () for name in item.split(",")]
    for name in asked:
        criteria.criterion(name)
    effort = checks.effort(effort)
    found = read(file, columns, bounds, transpose, header, sheet, space)
    points = found.points
    from designdb.database.database import Database

    (n, d), database = points.shape, Database(db)
    # What a purpose stands for depends on the size.
    wanted = [criteria.checked_problem(n, d, name, None).criterion for name in asked]
    best = {
        (row.criterion, row.latin): database.get(
            n, d, row.criterion, latin=row.latin, generate=False
        )
        for row in database.find(n=n, d=d)
        if row.criterion in (wanted or criteria.CRITERIA)
    }
    stored = [name for name in criteria.CRITERIA if (name, True) in best or (name, False) in best]
    missing = [name for name in wanted if name not in stored]
    from designdb.study import survey

    centred = survey.at_bin_centres(points)
    if missing or not stored:
        command = _command(n, d, missing[0] if missing else None, centred is None, db)
        raise NotStoredError(
            f"no stored design of {n} points in {d} dimension{'s' * (d > 1)} to compare with: "
            f"`{command}` searches for one and keeps it; then compare again"
        )

    def measured(design: Floats, names: list[str]) -> dict[str, Measurement]:
        if wanted:
            return survey.in_full(design, names, effort, {})
        return survey.quickly(design, names, effort)

    yours = as_latin = measured(points, stored)
    with_latin = [name for name in stored if (name, True) in best]
    is_moved = centred is not None and bool(with_latin) and not latin.is_centred(points)
    if centred is not None and is_moved:
        as_latin = measured(centred, with_latin)
    report: dict[str, dict[str, Any]] = {}
    rows = []
    for name in stored:
        own = yours.get(name)
        report[name] = {"yours": own and asdict(own)}
        better = "larger" if criteria.CRITERIA[name].larger_is_better else "smaller"
        row = [name, better, _short(own) if own else "skipped"]
        if is_moved:
            moved = as_latin.get(name)
            report[name]["at_bin_centres"] = moved and asdict(moved)
            row.append(_short(moved) if moved else "-")
        for kind, own in (("latin", as_latin.get(name)), ("free", yours.get(name))):
            design = best.get((name, kind == "latin"))
            if design is None:
                report[name][kind] = None
                row += ["-", "-"]
                continue
            theirs = design.measures[name]
            verdict = _verdict(name, own, theirs) if own else "undecided"
            report[name][kind] = {"id": design.id, **asdict(theirs), "yours_is": verdict}
            row += [_short(theirs), _gap(own, theirs, verdict)]
        rows.append(row)
    pair = survey.worst_pair_if_quick(points, effort)
    if json:
        head = {"n": n, "d": d, "latin": latin.is_latin(points)}
        print_json(head | {"criteria": report, **pair_facts(pair)})
    else:
        titles = ["criterion", "better", "yours", *["at bin centres"] * is_moved]
        print_table([*titles, "best Latin", "yours is", "best free", "yours is"], rows)
        _say_pair(pair, found.names)
    if is_moved:
        say(_on_levels(points))
    elif centred is None and with_latin:
        without_free = [name for name in stored if (name, False) not in best]
        say(_on_kinds(points, _command(n, d, without_free[0], True, db) if without_free else None))


def _command(n: int, d: int, criterion: str | None, is_free: bool, db: Path | None) -> str:
    words = [f"designdb get {n} {d}", f"-c {criterion}" * bool(criterion), "--free" * is_free]
    return " ".join(filter(None, [*words, f'--db "{db}"' * bool(db)]))


def _on_levels(points: Floats) -> str:
    reach = points.min() < _SAME and points.max() > 1 - _SAME
    return (
        f"Your levels {'reach the bounds' if reach else 'lie off the bin centres'}, and those of "
        "the stored Latin designs lie at the bin centres. So your design is set beside the best "
        "Latin one with its levels moved there, and beside the best free one as it is."
    )


def _on_kinds(points: Floats, command: str | None) -> str:
    kind = "has uneven levels" if latin.is_latin(points) else "is not a Latin hypercube"
    return (
        f"Your design {kind}, so its yardstick is the best free design: a Latin one is held to "
        "the bin centres." + f" `{command}` searches for a free one." * bool(command)
    )


def _verdict(name: str, own: Measurement, theirs: Measurement) -> str:
    """Only intervals that lie apart decide."""
    if own.kind == theirs.kind == "exact" and math.isclose(own.value, theirs.value, rel_tol=_SAME):
        return "equal"
    if own.lower <= theirs.upper and theirs.lower <= own.upper:
        return "undecided"
    is_larger = own.lower > theirs.upper
    return "better" if is_larger == criteria.CRITERIA[name].larger_is_better else "worse"


def _gap(own: Measurement | None, theirs: Measurement, verdict: str) -> str:
    """The verdict, with the least distance between the two intervals."""
    if own is None or verdict not in ("better", "worse") or not 0 < theirs.value < math.inf:
        return verdict
    share = max(own.lower - theirs.upper, theirs.lower - own.upper) / theirs.value
    if share >= 9.995:
        return f"far {verdict}"
    return f"{'' if own.kind == theirs.kind == 'exact' else 'over '}{100 * share:.3g}% {verdict}"


def _short(measured: Measurement) -> str:
    if measured.kind == "bounded":
        return f"{measured.lower:.4g} to {measured.upper:.4g}"
    return f"{measured.value:.6g}" if measured.kind == "exact" else f"about {measured.value:.4g}"
