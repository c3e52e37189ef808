"""One geometry in every map of an ADAPT file."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .._results.members import placed_in
from .._results.record import EnsembleRecord, MemberRecord, Spread
from .._results.run import Member, Run, member_of
from .._support.progress import log
from .._support.remarks import Remark, warning
from .ambient import solve_ambient
from .insertion import Insertion, balance
from .observations import Observations


def run_ensemble(
    seen: Observations, first: Insertion, finish: Callable[[Observations, Insertion], Run]
) -> tuple[dict[int, Member], EnsembleRecord]:
    """Give a rope, in each map, the current that this map's strapping field balances.

    `finish` makes the run of each map that holds the rope.
    """
    members, rows, rope, magnetogram = {}, [], first.rope, seen.magnetogram
    seen = replace(seen, remarks=(placed_in(magnetogram.realization), *seen.remarks))
    for number in range(1, magnetogram.realizations + 1):
        log.info(f"Realization {number} of {magnetogram.realizations}")
        event = first.event.replace(realization=number)
        own, insertion = seen, replace(first, event=event)
        if number != magnetogram.realization:
            member_map = magnetogram.member(number)
            member_map.require_data_near([*rope.footpoints, rope.apex])
            ambient, patch, _ = solve_ambient(member_map, event)
            own = replace(seen, magnetogram=member_map, ambient=ambient, patch=patch)
            insertion = balance(ambient, rope, first.placement, event)
        rows.append(_row(number, insertion))
        if insertion.strapping.holds:
            members[number] = member_of(finish(own, insertion))
    return members, EnsembleRecord(members=rows, spread=_spread(rows))


def about_the_ensemble(ensemble: EnsembleRecord | None) -> Iterator[Remark]:
    """Yield the warning about maps that do not hold the rope."""
    members = ensemble.members if ensemble else []
    if loose := [str(member.realization) for member in members if member.current_A is None]:
        yield warning(
            "members_not_held",
            f"The strapping field has the wrong sign in these realizations, which have no "
            f"folder: {', '.join(loose)}.",
        )


def _row(number: int, insertion: Insertion) -> MemberRecord:
    rope, strapping, held = insertion.rope, insertion.strapping, insertion.strapping.holds
    nulls = insertion.nulls.points if held else ()
    return MemberRecord(
        realization=number,
        apex_G=strapping.apex,
        strapping_G=strapping.used,
        imbalance=strapping.imbalance,
        decay_index=strapping.decay_index,
        current_A=rope.current if held else None,
        energy_erg=insertion.energy if held else None,
        null_count=len(nulls) if held else None,
        nulls_below=sum(bool(rope.arches_over(null.position)) for null in nulls) if held else None,
    )


def _spread(rows: list[MemberRecord]) -> dict[str, Spread]:
    held = [row.model_dump(exclude={"realization"}) for row in rows if row.current_A is not None]
    columns = {key: np.array([row[key] for row in held], dtype=float) for key in held[0]}
    return {
        key: Spread(mean=values.mean(), std=values.std(), min=values.min(), max=values.max())
        for key, values in columns.items()
    }
