"""Internal. Joins a receiver or a recording to navigation.

`nav` knows no threads, clocks or files. `core` adds the lock, reads the clocks when records
arrive, and answers the set-up's questions. For a recording, `look_ahead` first finds what a live
driver would have asked for, such as the date and the mounting, and `player` then feeds it in.
`offline` plays a whole file and logs what the node would log. `status` gathers the figures
that `health` judges.
"""

from bynav_driver.pipeline.core import Pipeline

__all__ = ["Pipeline"]
