"""Which of a piece's tensors is the stress to assess. If that is in doubt, the user is asked."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from gma_jax.errors import InputError, Remedy
from gma_jax.fields.contents import Array, Source
from gma_jax.fields.options import ALL_FIELDS, FieldOptions
from gma_jax.fields.stress.candidates import (
    Tensor,
    find_tensors,
    has_effective_twin,
    is_auxiliary,
    is_candidate,
    is_unknown_tensor,
    preferred_stresses,
)
from gma_jax.fields.stress.columns import SHOWN, Column, NoStressError, display_names, quoted
from gma_jax.fields.stress.components import (
    EACH_ITS_OWN,
    NEXT_ORDER,
    NORMALS,
    assigned_columns,
    completed_columns,
    ordered_columns,
    unpadded_columns,
)
from gma_jax.fields.stress.names import is_partial, is_principal, meaning_of

_WORST_OF_ALL = Remedy("For the worst of them at each place", field=ALL_FIELDS)


class Choice(NamedTuple):
    columns: dict[str, Column]
    """For each component, such as ``xy``."""
    is_effective: bool = False
    is_stated: bool = False
    """The user has named each component."""
    repeats: int = 1
    """How often the components follow one another in their array, once for each integration point."""
    field: str | None = None
    """The value of the option that chose it."""
    is_reserve: bool = False
    """It is the total stress, for the places where the effective one was not written."""


def choose_stresses(arrays: Sequence[Array], options: FieldOptions, source: Source) -> list[Choice]:
    """The columns of each stress to assess. Other stresses are entered in the account."""
    tensors, components = find_tensors(arrays), options.components
    if components is not None and "=" in components:
        columns = assigned_columns(arrays, components)
        is_effective = meaning_of(arrays[next(iter(columns.values())).array].name).is_effective
        choices = [Choice(columns, is_effective, True)]
    else:
        chosen = _wanted(arrays, tensors, options)
        # An order is meant for a field that needs one.
        is_needed = not all(tensor.named for tensor, _ in chosen)
        choices = [
            _choice(arrays, one, tensors, None if one.named and is_needed else components, source)._replace(field=field)
            for one, field in chosen
        ]
        if options.fields in ((), (ALL_FIELDS,)):
            for total in filter(is_candidate, tensors):
                if has_effective_twin(total, [tensor for tensor, _ in chosen]) and not is_auxiliary(arrays, total):
                    # A total stress that cannot be read is no reason to refuse the effective one.
                    with suppress(InputError):
                        reserve = _choice(arrays, total, tensors, None if total.named else components, source)
                        choices.append(reserve._replace(is_reserve=True))
    _account_for_stresses(arrays, tensors, choices, options, source)
    return choices


def _wanted(arrays: Sequence[Array], tensors: list[Tensor], options: FieldOptions) -> list[tuple[Tensor, str | None]]:
    """Each with the option that names it. Of several names, a piece need have only one."""
    if not options.fields:
        return [(_by_name(arrays, tensors, options), None)]
    found: list[tuple[Tensor, str | None]] = []
    errors = []
    for field in options.fields:
        if field == ALL_FIELDS and field not in display_names(arrays):
            whole = [tensor for tensor in preferred_stresses(arrays, tensors) if not is_partial(tensor.meaning)]
            found += [(tensor, field) for tensor in whole or [_by_name(arrays, tensors, options)]]
            continue
        try:
            found.append((_by_option(arrays, tensors, field), field))
        except NoStressError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return found


def _choice(
    arrays: Sequence[Array], chosen: Tensor, tensors: list[Tensor], components: str | None, source: Source
) -> Choice:
    is_one_array = len({column.array for column in chosen.columns}) == 1
    if chosen.named and (components is None or not is_one_array):
        if components is not None:
            source.assume(
                f"--components is not needed, since the names of {chosen.name!r} and the rest give the order."
            )
        columns = unpadded_columns(arrays, chosen, completed_columns(arrays, chosen, tensors), tensors, source)
        return Choice(columns, chosen.meaning.is_effective)
    width = len(chosen.columns)
    if components is not None:
        orders = components.split(NEXT_ORDER)
        components = next((order for order in orders if len(order.split(",")) == width), orders[0])
    count = len((components or "").split(","))
    repeats = width // count if count > 3 and width % count == 0 and is_one_array else 1
    columns = ordered_columns(chosen._replace(columns=chosen.columns[: width // repeats]), components)
    columns = unpadded_columns(arrays, chosen, columns, tensors, source) if repeats == 1 else columns
    return Choice(columns, chosen.meaning.is_effective, components is not None, repeats)


def _account_for_stresses(
    arrays: Sequence[Array], tensors: list[Tensor], choices: list[Choice], options: FieldOptions, source: Source
) -> None:
    """Another whole stress may be the worse one, so it is never left out in silence."""
    taken = {column.array for choice in choices if not choice.is_reserve for column in choice.columns.values()}
    candidates = list(filter(is_candidate, tensors))
    used, unused = list[Tensor](), list[Tensor]()
    for tensor in candidates:
        own = [column for column, name in zip(tensor.columns, tensor.named, strict=False) if name == "xx"]
        (used if {column.array for column in own or tensor.columns[:1]} <= taken else unused).append(tensor)
    for tensor in unused:
        part, remedies = f"the stress {tensor.name!r}", _field_remedies([tensor])
        if is_auxiliary(arrays, tensor):
            source.leave_out(
                part, "it is a copy that the program keeps for restarts", *remedies, expected=bool(options.fields)
            )
        elif has_effective_twin(tensor, used):
            source.leave_out(part, "strength depends on the effective stress", *remedies, expected=bool(options.fields))
        elif is_partial(tensor.meaning):
            source.leave_out(
                part, "its name suggests an earlier stress, or only a part of the stress", expected=bool(used)
            )
        else:
            is_offered = options.fields and tensor in preferred_stresses(arrays, tensors)
            source.leave_out(part, "another stress was chosen", *_worst_of_all(arrays, tensors) if is_offered else ())
    for tensor in tensors if ALL_FIELDS in options.fields else ():
        if tensor.columns[0].array not in taken and is_unknown_tensor(arrays, tensor, len(choices[0].columns)):
            source.leave_out(f"the tensor {tensor.name!r}", "it is not named as a stress", *_field_remedies([tensor]))


def _by_option(arrays: Sequence[Array], tensors: list[Tensor], field: str) -> Tensor:
    names, wanted = display_names(arrays), meaning_of(field)
    for matches in (
        lambda tensor: tensor.name == field,
        lambda tensor: any(names[column.array] == field for column in tensor.columns),
        lambda tensor: (
            is_candidate(tensor)
            and (tensor.meaning.family, tensor.meaning.is_effective) == (wanted.family, wanted.is_effective)
            and tensor.name.startswith(field)
        ),
    ):
        if len(found := list(filter(matches, tensors))) == 1:
            return found[0]
    raise NoStressError(
        f"No field of several components is named {field!r}. The fields are: {quoted(names)}.",
        *_field_remedies(filter(is_candidate, tensors)),
        EACH_ITS_OWN,
    )


def _by_name(arrays: Sequence[Array], tensors: list[Tensor], options: FieldOptions) -> Tensor:
    """The only stress, unless something beside it may be the one that counts."""
    # An order is meant for a field that needs one.
    unordered = [tensor for tensor in tensors if options.components and not tensor.named and is_candidate(tensor)]
    if not (candidates := preferred_stresses(arrays, unordered or tensors)):
        remedies = _field_remedies(one for one in tensors if len(one.columns) > 3 and not one.meaning.is_other)
        raise NoStressError(
            f"No field is named as a whole stress tensor. The fields are: {quoted(display_names(arrays))}.",
            *remedies,
            *_principal_remedies(arrays, [one for one in arrays if is_principal(meaning_of(one.name))]),
            EACH_ITS_OWN,
        )
    chosen = candidates[0]
    unknown = [tensor for tensor in tensors if is_unknown_tensor(arrays, tensor, len(chosen.columns))]
    if len(candidates + unknown) > 1:
        remedies = _field_remedies(sorted(candidates + unknown, key=lambda tensor: is_partial(tensor.meaning)))
        raise InputError("It is not clear which field is the stress.", *remedies, *_worst_of_all(arrays, tensors))
    if is_partial(chosen.meaning):
        problem = (
            f"The only stress, {chosen.name!r}, has a name that suggests an earlier stress, such as an initial "
            "one, or only a part of the stress. Make the analysis write the whole stress."
        )
        raise InputError(problem, Remedy("If it is the stress to assess", field=chosen.name), EACH_ITS_OWN)
    meanings = ((array, meaning_of(array.name, array.unit)) for array in arrays)
    effective = [array for array, own in meanings if own.is_effective and is_principal(own)]
    if effective and not chosen.meaning.is_effective and options.pore_pressure is None:
        raise InputError(
            f"Strength depends on the effective stress, as in {quoted(array.name for array in effective)}, but "
            f"{chosen.name!r} is not named as effective.",
            *_principal_remedies(arrays, effective) or [EACH_ITS_OWN],
            Remedy(f"For {chosen.name!r} all the same", field=chosen.name),
        )
    return chosen


def _worst_of_all(arrays: Sequence[Array], tensors: list[Tensor]) -> list[Remedy]:
    whole = [tensor for tensor in preferred_stresses(arrays, tensors) if not is_partial(tensor.meaning)]
    return [_WORST_OF_ALL] * (len(whole) > 1 and len({arrays[one.columns[0].array].location for one in whole}) == 1)


def _principal_remedies(arrays: Sequence[Array], principal: list[Array]) -> list[Remedy]:
    wanted = set(map(id, principal))
    names = [name for name, array in zip(display_names(arrays), arrays, strict=True) if id(array) in wanted]
    if [array.width for array in principal] == [1, 1, 1]:
        assigned = ",".join(f"{component}={name}" for component, name in zip(NORMALS, names, strict=True))
        return [Remedy("For these principal stresses", components=assigned)]
    if [array.width for array in principal] == [3]:
        return [Remedy("For the principal stresses", field=names[0], components="xx,yy,zz")]
    return []


def _field_remedies(tensors: Iterable[Tensor]) -> list[Remedy]:
    return [Remedy(f"For {tensor.name!r}", field=tensor.name) for tensor in tensors][:SHOWN]
