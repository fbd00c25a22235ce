"""The cheapest layouts of Palencia – Santander, and its whole front."""

import json

from measure import railsim, row

if __name__ == "__main__":
    for goal in (["--max-relative-time", "1.0"], ["--max-relative-time", "1.08"], []):
        seconds, megabytes, output = railsim("invest", "palencia-santander", *goal)
        summary = json.loads(output)
        row(" ".join(goal) or "the front", summary["status"], summary["cost"], summary["options"], seconds, megabytes)
