"""The attributes that a move adds to a plan and drops from it, for tabu search."""

from scndp.problems.search.kernels.runtime.jit import kernel
from scndp.problems.search.kernels.state.work import MOST_ATTRIBUTES, Work


@kernel
def note(w: Work, attribute: int, is_added: bool) -> None:
    """List an attribute as added or dropped. One that is both cancels out."""
    opposite = w.tabu.dropped if is_added else w.tabu.added
    count = w.tabu.dropped_count if is_added else w.tabu.added_count
    for position in range(count):
        if opposite[position] == attribute:
            opposite[position] = opposite[count - 1]
            w.tabu.dropped_count -= int(is_added)
            w.tabu.added_count -= int(not is_added)
            return
    if is_added and w.tabu.added_count < MOST_ATTRIBUTES:
        w.tabu.added[w.tabu.added_count] = attribute
        w.tabu.added_count += 1
    elif not is_added and w.tabu.dropped_count < MOST_ATTRIBUTES:
        w.tabu.dropped[w.tabu.dropped_count] = attribute
        w.tabu.dropped_count += 1


@kernel
def note_leg(w: Work, start: int, end: int, is_added: bool) -> None:
    """Attributes 2s and 2s + 1 say that site s is open or closed; the legs follow, hashed."""
    here, there = w.nodes[start].place, w.nodes[end].place
    if w.is_reversible and here > there:
        here, there = there, here
    if here != there:
        legs = w.attribute_count - 2 * w.site_count
        note(w, 2 * w.site_count + (here * w.site_count + there) % legs, is_added)


@kernel
def note_kind(w: Work, route: int, kind: int) -> None:
    """A route that is about to get this kind. Its first stop stands for it."""
    head, legs = w.nodes[route], w.attribute_count - 2 * w.site_count
    for number, is_added in ((head.kind + 0, False), (kind, True)):
        note(w, 2 * w.site_count + (head.next * (w.site_count + 1) + number) % legs, is_added)
