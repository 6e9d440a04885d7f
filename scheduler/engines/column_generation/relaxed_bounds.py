"""Bounds for a week in which rules must be broken: on the breach, and on the loss at that breach.

Both search the domain that one ``plan`` eases the rules to, which holds every plan that breaks no more than it does.
The breach that they count is that of the starts, which is never more than the whole.
"""

from collections.abc import Callable

import numpy as np

from scheduler.compiled.score import Score
from scheduler.engines.column_generation.master import CLOSE, root_master
from scheduler.engines.column_generation.network import BREACH_UNITS, Network, arcs_for
from scheduler.engines.domain import Domain, eased_domain
from scheduler.runtime.channel import Channel
from scheduler.runtime.clock import Clock


def bound_breach(channel: Channel, clock: Clock, strict: Domain, plan: Score, until: float) -> None:
    """Sends each better bound on the breach of any plan."""
    domain = eased_domain(strict, plan.breach)

    def send(bound: float) -> None:
        channel.send("breach bound", strict.least_breach + min(bound / BREACH_UNITS, domain.slack))

    _solve(clock, domain, np.inf, plan, until, send)


def bound_relaxed_loss(channel: Channel, clock: Clock, strict: Domain, unit: float, plan: Score, until: float) -> None:
    """Sends each better bound on the loss of the plans that break no more, unless no domain can be eased that far."""
    if (domain := eased_domain(strict, plan.breach)).most_breach == plan.breach:
        _solve(clock, domain, unit, plan, until, lambda own: channel.send("bound at breach", (own * unit, plan.breach)))


def _solve(clock: Clock, domain: Domain, unit: float, plan: Score, until: float, send: Callable[[float], None]) -> None:
    master = root_master(Network(domain, unit, arcs_for(clock.until(until))), plan.periods)
    master.solve(clock, until, CLOSE, on_bound=send)
    send(master.proof.bound)
