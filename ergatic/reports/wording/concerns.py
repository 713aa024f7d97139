"""What only the study, and not the plan, can tell against the staff's figures. It goes on a report's first page."""

from collections.abc import Iterator

from ergatic.errors import listed
from ergatic.formatting import number
from ergatic.reports.tables.people import Post


def about_staff(staff: list[Post]) -> Iterator[str]:
    if tired := [post for post in staff if post.spell_too_long]:
        spells = (
            f"{post.role} at {post.site} ({number(post.spell)} hours, against {number(post.planned.longest_spell)})"
            for post in tired
        )
        assumed = any("spell_target" not in post.parameters for post in tired)
        target = "a usual target for errors, where the study gives none," if assumed else "the target for errors"
        yield f"A spell of work is longer than {target} allows, even with the plan: {listed(spells, 3)}."
    if roles := dict.fromkeys(post.role for post in staff if post.table_values):
        yield f"The errors of {listed(roles, 4)} rest on table values (SPAR-H), which no logged shift bears on yet."
