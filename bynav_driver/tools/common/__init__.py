"""What several tools share.

`session` reaches a receiver and lets go of it. `analysis` runs the node's navigation over the data
and keeps `series` of what happened. `findings` and `base_findings` judge that, each result being a
`finding`. `wording` and `output` make the tools print quantities and write files alike.
"""
