"""The doubt that a received message leaves about the one that was sent: H(sent | received), in bits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ergatic.config.distributions import Gamma
from ergatic.errors import Notice
from ergatic.estimation.numerics import LEVEL, tails
from ergatic.estimation.results import Channel, Messages, Reading
from ergatic.formatting import counted
from ergatic.models.spec import Array

_READINGS = 20
_MESSAGES_PER_PAIR = 10


@dataclass(frozen=True)
class Information:
    detail: Messages
    law: Gamma
    site_laws: dict[str, Gamma]
    notices: list[Notice]


def estimate_messages(log: pd.DataFrame, level: float = LEVEL, label: str = "") -> Information:
    sent, received = log["sent"].cat.codes.to_numpy(np.int64), log["received"].cat.codes.to_numpy(np.int64)
    names = log["sent"].cat.categories
    counts = log["count"].to_numpy(float) if "count" in log else np.ones(len(log))
    cells = sent * len(names) + received

    whole = _Table(cells, counts, len(names))
    rows = log.groupby("site", observed=True).indices if "site" in log else {}
    sites = {str(site): _Table(cells[at], counts[at], len(names)) for site, at in rows.items()}
    parts = np.bincount(whole.received, whole.counts * whole.surprise) / counts.sum()
    readings: list[Reading] = [
        {"received": str(names[i]), "messages": float(whole.arrivals[i]), "bits": float(parts[i])}
        for i in np.argsort(-parts, kind="stable")[:_READINGS]
        if whole.arrivals[i]
    ]
    detail: Messages = {
        **whole.channel(level),
        "readings": readings,
        "sites": {site: table.channel(level) for site, table in sites.items()},
    }
    notices = [Notice("data", label + message) for message in _troubles(detail, len(whole.counts))]
    return Information(detail, whole.law(), {site: table.law() for site, table in sites.items()}, notices)


class _Table:
    """How often each pair of a sent and a received message came."""

    def __init__(self, cells: np.ndarray, counts: Array, kinds: int) -> None:
        pairs, index = np.unique(cells, return_inverse=True)
        self.sent, self.received = np.divmod(pairs, kinds)
        self.counts = np.bincount(index, counts).astype(float)
        self.arrivals = np.bincount(self.received, self.counts)
        self.surprise = np.log2(self.arrivals[self.received] / self.counts)

    def law(self) -> Gamma:
        """A gamma law of the entropy. A count of messages shows too little of it, so this adds Miller's correction,
        and half a garbled message of a kind not yet seen.
        """
        total, busiest = self.counts.sum() + 0.5, int(self.arrivals.argmax())
        counts, received = np.append(self.counts, 0.5), np.append(self.received, busiest)
        surprise = np.log2(np.bincount(received, counts)[received] / counts)
        mean = counts @ surprise / total
        freedom, unit = len(self.counts) - np.count_nonzero(self.arrivals), 2 * total * math.log(2)
        variance = counts @ (surprise - mean) ** 2 / total**2 + 2 * freedom / unit**2
        mean += freedom / unit
        return Gamma(shape=float(mean**2 / variance), hours=float(mean / variance))

    def channel(self, level: float) -> Channel:
        total, law = float(self.counts.sum()), self.law()
        bits = float(self.counts @ self.surprise) / total
        low, high = (special.gammaincinv(law.shape, tails(level)) / law.hours).tolist()
        return {
            "messages": total,
            "garbled": float(self.counts[self.sent != self.received].sum()),
            "sent_bits": float(special.entr(np.bincount(self.sent, self.counts) / total).sum()) / math.log(2),
            "uncertainty_bits": bits,
            "interval": [min(low, bits), max(high, bits)],
            "uncertainty_degree": -math.expm1(-bits * math.log(2)),
        }


def _troubles(detail: Messages, pairs: int) -> Iterator[str]:
    messages = counted(int(detail["messages"]), "message")
    if detail["messages"] < _MESSAGES_PER_PAIR * pairs:
        yield (
            f"too few messages for a firm figure: {messages} over {counted(pairs, 'pair')} of sent and received; "
            "a short log understates the uncertainty, so go by the upper limit"
        )
    elif not detail["uncertainty_bits"]:
        yield f"none of the {messages} left any doubt, so the uncertainty is 0 bits; the interval gives an upper limit"
