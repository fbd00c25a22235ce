"""What happens: trains as SimPy processes, the interlocking and dispatching policies."""

from typing import TYPE_CHECKING

from networks.lazy import on_first_use

if TYPE_CHECKING:
    from railsim.delays.estimates import Estimate
    from railsim.delays.replaying import Simulation, replay
    from railsim.dispatching.policies import Claim, Policy
    from railsim.engine.simulator import StallError
    from railsim.engine.single_run import Dispatch, dispatch
    from railsim.metro.simulating import MetroSimulation, simulate_metro
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "delays.estimates": ["Estimate"],
            "delays.replaying": ["Simulation", "replay"],
            "dispatching.policies": ["Claim", "Policy"],
            "engine.simulator": ["StallError"],
            "engine.single_run": ["Dispatch", "dispatch"],
            "metro.simulating": ["MetroSimulation", "simulate_metro"],
        },
    )

__all__ = [
    "Claim",
    "Dispatch",
    "Estimate",
    "MetroSimulation",
    "Policy",
    "Simulation",
    "StallError",
    "dispatch",
    "replay",
    "simulate_metro",
]
