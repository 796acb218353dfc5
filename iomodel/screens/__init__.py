"""The stage before the models, which asks whether the readings can be true, alone and together.

A screen makes unknown what cannot be, and says since when that has been so (see `spells`). It
judges by the readings and the plant's description, and never by what the models have found. So it
comes to the same result when a time is evaluated again with hindsight.

same     several sensors at the very same value
frozen   a reading that has stopped moving
lines    a reading that follows a straight line
steps    a temperature's step, against what air and fluid can do
light    the irradiance against the sun's position and a clear sky
counter  a heat counter that stands and then catches up
swapped  a loop that seems to cool in good sun
balance  the heat against the light and what the loop had stored
sink     a sink that is hotter than the fluid which it has cooled, or is frozen

`looks` and `suspicion` serve these. A dead flow meter is told from a dead pump by `rules.flow`,
which then discards it in this stage.
"""
