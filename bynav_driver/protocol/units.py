"""Times and durations are whole nanoseconds, which stay exact where a float would not."""

MILLISECOND = 1_000_000
SECOND = 1_000_000_000
DAY = 86_400 * SECOND
WEEK = 7 * DAY
