"""The settling of a yield guarantee, the power check, and the check of the record.

`period` reads a contract year's days from the record. From there on, nothing knows the record:
`accounting` decides how each day counts, `waterfall` gives its steps from promise to measured heat,
`sums` adds them up under the exclusions, and `verdict` judges the sums. `statement` puts the result
together with all that both parties must be shown.
"""
