"""Which functions cost most effort, from a survey: the ranking of what to automate."""

import numpy as np
import pandas as pd
from scipy import special

from ergatic.errors import Notice
from ergatic.estimation.numerics import LEVEL, tails
from ergatic.estimation.results import Function, Workload
from ergatic.formatting import counted

_FEW_VOTES = 10


def estimate_workload(survey: pd.DataFrame, level: float = LEVEL, label: str = "") -> tuple[Workload, list[Notice]]:
    """Each row is a vote. A share's interval is Clopper and Pearson's exact one."""
    groups = survey.groupby("function", observed=True)
    votes = groups.size()
    times = groups["share_of_shift"].mean() if "share_of_shift" in survey else votes * np.nan
    total, (low, high) = len(survey), tails(level)
    functions: dict[str, Function] = {}
    ranked = sorted(zip(votes.index, votes, times, strict=True), key=lambda f: (-f[1], -np.nan_to_num(f[2]), f[0]))
    for name, count, time in ranked:
        lower = float(special.betaincinv(count, total - count + 1, low))
        upper = float(special.betaincinv(count + 1, total - count, high)) if count < total else 1.0
        functions[str(name)] = {
            "votes": int(count),
            "share": count / total,
            "interval": [lower, upper],
            "share_of_shift": None if np.isnan(time) else float(time),
        }
    respondents = int(survey["respondent"].nunique()) if "respondent" in survey else None
    notices = []
    if total < _FEW_VOTES:
        notices.append(Notice("data", f"{label}too few votes for a firm ranking: {counted(total, 'vote')}"))
    return {"votes": total, "respondents": respondents, "functions": functions}, notices
