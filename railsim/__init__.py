"""What happens: trains as SimPy processes, the interlocking and dispatching policies."""

from railsim.estimates import Estimate
from railsim.metro.simulating import MetroSimulation, simulate_metro
from railsim.policies import Claim, Policy
from railsim.replaying import Simulation, replay
from railsim.simulator import StallError
from railsim.single_run import Dispatch, dispatch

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
