"""The faults found in a study so far. Each part is checked on its own, so that a fault in one hides none in another."""

from collections.abc import Iterable
from functools import cache

from ergatic.config.validation import S, validate
from ergatic.errors import KeyPath, Problem
from ergatic.models.spec import Spec, Tree


class Faults(list[Problem]):
    def fault(self, message: str, path: KeyPath) -> None:
        self.append(Problem(message, path))

    def check(self, spec: type[S], data: Tree, path: KeyPath, others: Iterable[str] = ()) -> S | None:
        """Check `data` as a Spec, apart from the keys that `others` names."""
        for key in spec.calc_only:
            if key in data:
                self.fault("belongs to `calc` only; in a study, costs stand at the site", (*path, key))
        checked, problems = validate(spec, data, path, others)
        self.extend(problems)
        return checked

    def named(self, given: object, path: KeyPath) -> dict[str, Tree]:
        """Names with keys below each, less those that have none."""
        if not isinstance(given, dict | None):
            self.fault(f"must be names, each with its keys below it, not {str(given)[:60]}", path)
            return {}
        seen: dict[str, str] = {}
        for name, body in (given or {}).items():
            if not name.strip():
                self.fault("a name is blank; give one", (*path, name))
            elif (twin := seen.setdefault(name.strip().casefold(), name)) != name:
                self.fault(f"differs from {twin} only in letter case or spaces; rename one", (*path, name))
            if not isinstance(body, dict):
                self.fault(f"must be keys with values, not {'empty' if body is None else body}"[:100], (*path, name))
        return {name: body for name, body in (given or {}).items() if isinstance(body, dict)}


@cache
def required(model: type[Spec]) -> list[str]:
    return [key for key, field in model.model_fields.items() if field.is_required()]
