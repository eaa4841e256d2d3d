"""When was a record measured, and what is its stamp?

Three questions are kept apart, each with one owner:

1. What time does the record state? `gps_time` reads it from a header or a sentence, and is the one
   place that knows dates and leap seconds. From there on, all is GPS time, which has no leaps.
2. Can that be believed? `timeline` compares it with the log's own pace and with the other logs. An
   odd time waits until later records show whether it was a gap, a jump or a mistake.
3. When was that on this computer? `offset` keeps one line, with a rate, from GPS time to a steady
   clock. The system's clock is added only at the end, so setting it cannot disturb the line.

`stamps` turns the answers into one increasing stamp for each epoch, and `intake` takes each record
through all this. No single record is trusted for long, and nothing depends on how reads split the
bytes. Each log's period comes from `protocol.cadence`, which the link uses too.
"""
