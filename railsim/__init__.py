"""What happens: trains as SimPy processes, the interlocking and dispatching policies."""

from railsim.policies import Claim, Policy
from railsim.simulator import StallError
from railsim.single_run import Dispatch, dispatch

__all__ = ["Claim", "Dispatch", "Policy", "StallError", "dispatch"]
