"""The table of causes, against pandas."""

import numpy as np
import pandas as pd

from railsim.delays.causes import CAUSE_KEYS, Causes


def test_seconds_add_up_by_cause_however_the_table_grows():
    rows = np.random.default_rng(0).integers([0, 0, -3, -1, 0], [9, 9, 4, 5, 4], (3000, 5))
    causes = Causes()
    for batch in np.split(rows, [0, 1, 2, 40, 41, 900]):
        causes.add(batch)
    given = pd.DataFrame(rows, columns=[*CAUSE_KEYS, "seconds"])
    expected = given.groupby(CAUSE_KEYS, as_index=False).sum().query("seconds > 0").reset_index(drop=True)
    pd.testing.assert_frame_equal(causes.table(), expected)
