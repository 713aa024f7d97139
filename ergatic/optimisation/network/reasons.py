"""Why a site cannot meet its own limits, in words."""

from ergatic.formatting import number, percent
from ergatic.optimisation.network.layout import Network
from ergatic.optimisation.results import Reason


def unreachable(network: Network, s: int, limit: float | None, best: float | None, year: int | None = None) -> Reason:
    """With no figures, it is the limits of its roles in different years that conflict."""
    site = network.sites[s]
    if limit is None or best is None:
        message = f"the roles at {site.name} cannot meet their limits in every year, since what is bought stays"
        return Reason(limit="error_free", site=site.name, role=None, required=1.0, best=0.0, message=message)
    digits = next((n for n in range(3, 12) if number(best, n) != number(limit, n)), 12)
    source = " (today's, as the study gives none)" if site.hazard_limit is None else ""
    message = (
        f"{site.name} must keep its hazard rate to {number(limit, digits)} an hour{source}"
        f"{'' if year is None else f' in {year}'}, but reaches {number(best, digits)} at best"
    )
    reason = Reason(limit="hazard_rate", site=site.name, role=None, required=limit, best=best, message=message)
    if year is not None:
        reason["year"] = year
    return reason


def unlikely(network: Network, s: int, confidence: float, chance: float) -> Reason:
    name = network.sites[s].name
    message = f"even the safest plan of {name} meets its hazard limit with {short_of(chance, confidence)}"
    return Reason(limit="confidence", site=name, role=None, required=confidence, best=chance, message=message)


def short_of(chance: float, confidence: float) -> str:
    """With enough digits to tell the two apart."""
    wanted = f"{number(100 * confidence, 6)}%"
    shown = (percent(chance), *(f"{number(100 * chance, digits)}%" for digits in range(3, 9)))
    reached = next((text for text in shown if float(text[:-1]) < 100 * confidence - 1e-9), shown[-1])
    return f"a chance of {reached}, short of {wanted}"


def by_place(reason: Reason) -> tuple[str, str]:
    return reason["site"] or "", reason["role"] or ""
