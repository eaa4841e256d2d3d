"""Which log gives each quantity, and what is its value?

A receiver says the same thing in many logs, and users enable any mixture at any rates. Yet a topic
needs each epoch once, in order, from the best log that has it.

`table` lists the logs of each quantity, from the best down. `converters` turn a record into a
value, or into the `Reason` why it has none, by the rules of `validity`. What a record lacks, such
as deviations or the geoid, they borrow from `recent`, which keeps the last record of each log.

`selector` chooses among the logs of one quantity, and `selection` routes records to the selectors.
Both follow one rule: wait only for what is due. A log's pace shows when it is, so the order of logs
within an epoch does not matter, and a stream that lacks the better log is never delayed.
`summaries` joins a fix to the rest of its epoch by the same rule.
"""
