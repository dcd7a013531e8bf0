"""Which steps of an analysis to read, and the stresses of all their pieces."""

import re

import numpy as np

from gma_jax.errors import InputError, Placeholder, Remedy, TooLargeError
from gma_jax.fields.contents import MAX_STRESSES, Location, Piece, Source, Step
from gma_jax.fields.meshes import count_of, have_same_places, nodes_of
from gma_jax.fields.options import ALL_STEPS, LAST_STEP, FieldOptions
from gma_jax.fields.stress.arrays import Stresses
from gma_jax.fields.stress.columns import NoStressError
from gma_jax.fields.stress.components import NEXT_ORDER, is_loose_stress
from gma_jax.fields.stress.pore_pressure import ALREADY_EFFECTIVE, pore_pressures
from gma_jax.fields.stress.tensors import stresses_of
from gma_jax.tables import numbered

_SHOWN = 6


def read_steps(steps: list[Step], options: FieldOptions, source: Source) -> dict[int, list[Stresses]]:
    """The stresses of each chosen step, by its number from 1."""
    found: dict[int, list[Stresses]] = {}
    empty: dict[int, NoStressError] = {}
    numbers, count = _chosen(steps, options.step), 0
    if others := set(range(1, len(steps) + 1)) - set(numbers):
        source.leave_out(numbered("step", others), f"--step is {options.step}", expected=True)
    for done, number in enumerate(numbers, 1):
        source.unpacked = 0
        try:
            own = _of_pieces(_merged(steps[number - 1].load()), options, source)
        except NoStressError as error:
            empty[number] = error
            continue
        # Only the last step's arrays are written out again.
        for earlier in list(found)[-1:]:
            found[earlier] = [one._replace(piece=one.piece._replace(arrays=[])) for one in found[earlier]]
        found[number], size = own, sum(len(one.tensors) for one in own)
        if (count := count + size) + size * (len(numbers) - done) > MAX_STRESSES:
            fewer = f"{numbers[0]}..{numbers[0] + MAX_STRESSES // max(size, count // done) - 1}"
            raise TooLargeError(
                f"The results are over the limit of {MAX_STRESSES:,} stresses.",
                *[Remedy("To read the first steps, and the others in further runs", step=fewer)]
                * (size < MAX_STRESSES),
            )
    if not found:
        raise InputError(*empty[numbers[-1]].args, *[Remedy("To look in every step", step=ALL_STEPS)] * bool(others))
    if empty:
        source.leave_out(numbered("step", empty), "the stress was not written there")
    return found


def _chosen(steps: list[Step], wanted: str | None) -> range:
    if not steps:
        raise InputError("The file holds no results. Check that the analysis wrote its stresses.")
    if wanted == ALL_STEPS or (wanted is None and len(steps) == 1):
        return range(1, len(steps) + 1)
    bounds = re.fullmatch(r"(\d{1,9})(?:\.\.(\d{1,9}))?", str(len(steps)) if wanted == LAST_STEP else wanted or "")
    if bounds and 1 <= int(bounds[1]) <= int(bounds[2] or bounds[1]) <= len(steps):
        return range(int(bounds[1]), int(bounds[2] or bounds[1]) + 1)
    titles = [f"{number}" + f" ({step.title})" * bool(step.title) for number, step in enumerate(steps, 1)]
    titles[_SHOWN - 1 : -1] = ["..."] * (len(titles) > _SHOWN)
    raise InputError(
        f"There is no step {wanted!r}. " * (wanted is not None) + f"The file has the steps {', '.join(titles)}.",
        Remedy("For the worst of all steps at each place", step=ALL_STEPS),
        Remedy("For the last step", step=LAST_STEP),
        Remedy("For another step, or for a range N..M", step=Placeholder("N")),
    )


def _merged(pieces: list[Piece]) -> list[Piece]:
    """Programs write each field on a copy of the mesh, or in a table of its own. Those become one piece again."""
    merged: list[Piece] = []
    alike: dict[int, list[int]] = {}
    for piece in pieces:
        names = {(array.name, array.location) for array in piece.arrays}
        # Thousands of pieces cannot each be compared with all others.
        key = piece.name if Location.ROWS in piece.labels else np.asarray(piece.points).tobytes()
        for index in (own := alike.setdefault(hash(key), [])):
            other = merged[index]
            if names.isdisjoint((one.name, one.location) for one in other.arrays) and have_same_places(other, piece):
                points = piece.points if other.points is None else other.points
                merged[index] = other._replace(arrays=other.arrays + piece.arrays, points=points)
                break
        else:
            own.append(len(merged))
            merged.append(piece)
    return merged


def _of_pieces(pieces: list[Piece], options: FieldOptions, source: Source) -> list[Stresses]:
    parts = list(dict.fromkeys(name for piece in pieces for name in _part_names(piece) if name))
    if unknown := [part for part in options.parts if part not in parts]:
        remedies = [Remedy(f"For {part!r}", part=part) for part in parts[:_SHOWN]]
        raise NoStressError(f"No part is named {unknown[0]!r}." + " The file names none." * (not parts), *remedies)
    found, without = [], []
    for number, piece in enumerate(pieces, 1):
        title = f"part {piece.name!r}" if piece.name else f"piece {number}"
        if options.parts and set(options.parts).isdisjoint(_part_names(piece)):
            source.leave_out(title, "--part does not name it", expected=True)
        elif any(len(array.values) for array in piece.arrays) or piece.blocks or len(pieces) == 1:
            try:
                within = f" of {title}" * (len(pieces) > 1)
                found.append(_own(stresses_of(piece, options, source), within, options.parts, source))
            except NoStressError as error:
                without.append((title, piece, error))
            except InputError as error:
                if len(pieces) == 1:
                    raise
                remedies = [_after(options.components if found else None, remedy) for remedy in error.remedies]
                raise type(error)(f"In {title}:", error.cause, *remedies) from None
    if not any(len(one.tensors) for one in found):
        errors = sorted((error for _, _, error in without), key=lambda error: -len(error.remedies))
        raise next(iter(errors), NoStressError("The file holds no stresses. Check that the analysis wrote them."))
    for title, piece, _ in without:
        names = ", ".join(repr(array.name) for array in piece.arrays) or "nothing"
        if options.pore_pressure is None and pore_pressures(piece.arrays):
            problem = (
                f"Of {names}, one may be a pore pressure. "
                "To have it subtracted, write it at the same points or cells as the stress."
            )
            raise InputError(problem, ALREADY_EFFECTIVE)
        # A list of displacements, say, is no part of the structure that goes unassessed.
        is_list = not piece.blocks and not any(map(is_loose_stress, piece.arrays))
        source.leave_out(f"{title} with {names}", "it lacks the stress, or some of its components", expected=is_list)
    return found


def _after(order: str | None, remedy: Remedy) -> Remedy:
    """An order for one piece must not displace that which the earlier pieces need."""
    own = remedy.options.get("components")
    if not order or not own or "=" in order + own or order.count(",") == own.count(","):
        return remedy
    return Remedy(remedy.case, **{**remedy.options, "components": type(own)(order + NEXT_ORDER + own)})


def _part_names(piece: Piece) -> list[str]:
    return [*piece.groups, piece.name, *(block.name for block in piece.blocks)]


def _own(stresses: Stresses, within: str, parts: tuple[str, ...], source: Source) -> Stresses:
    """Without the copies of other pieces' places, and without the blocks that are not wanted."""
    piece, location = stresses.piece, stresses.location
    wanted = np.ones(count_of(piece, location), bool)
    sizes = [len(block.nodes) for block in piece.blocks]
    if parts and set(parts).isdisjoint([*piece.groups, piece.name]):
        if location is Location.CELLS:
            wanted = np.repeat([block.name in parts for block in piece.blocks], sizes)
        else:
            nodes = [np.concatenate(nodes_of(block), axis=None) for block in piece.blocks if block.name in parts]
            wanted = np.isin(np.arange(len(wanted)), np.concatenate(nodes))
        for name in dict.fromkeys(block.name for block in piece.blocks if block.name not in parts):
            source.leave_out(f"part {name!r}", "--part does not name it", expected=True)
    if location in piece.ghosts and piece.ghosts[location].any():
        wanted &= ~piece.ghosts[location]
        source.leave_out(f"the ghost {location}", "they are copies of those of another piece", expected=True)
    bare = wanted.copy()
    bare[stresses.at] = False
    if location is Location.CELLS and bare.any():
        for block, own in zip(piece.blocks, np.split(bare, np.cumsum(sizes)[:-1]), strict=True):
            if own.any():
                part = f"{own.sum():,} {block.kind} cells" + f" of {block.name!r}" * bool(block.name)
                source.leave_out(part, "the file has no stress for them")
    elif bare.any():
        source.leave_out(f"{bare.sum():,} {location}", "the file has no stress for them")
    kept = wanted[stresses.at]
    if len(lost := np.unique(stresses.at[kept & ~np.isfinite(stresses.tensors).all(axis=(1, 2))])):
        part = numbered(location.removesuffix("s"), lost.tolist())
        if location is Location.ROWS:
            part = numbered("line", piece.labels[location]["line"][lost].tolist())
        source.leave_out(f"a stress at {part}{within}", "some of its components are missing or not finite")
    if kept.all():
        return stresses
    return stresses._replace(at=stresses.at[kept], tensors=stresses.tensors[kept])
