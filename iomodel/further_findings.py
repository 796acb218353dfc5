"""The findings that take further sensors or arrays. A board has neither, and never loads this."""

SENTENCES = """
gains: {apart:.0%} more heat leaves the exchanger than enters it.
loses: {apart:.0%} less heat leaves the exchanger than enters it.
turned: The trackers are turned away from the sun.
stuck: The store stays full although the load draws as usual.
well: The other arrays are as expected.
alike: The other arrays show the same, so look first at what they share.
hotter: Against the other rows, row {row} is {apart_k:.0f} K hotter, so it gets too little flow.
colder: Against the other rows, row {row} is {apart_k:.0f} K colder.
exchanger: The exchanger passes {loss:.0%} less heat per kelvin than it did, \
which costs about {yield_cost:.1%} of the yield.
store: The idle store loses {ua_w_k:.1f} W/K, {loss:.0%} more than it did.
water: The water side of the exchanger may freeze.
pressure: The loop pressure is {pressure_bar:.1f} bar; it should stay above {limit_bar:.1f}.
twins: The two irradiance sensors differ by {apart:.0%}; {sensor} fits the heat worse.
outlet: t_out reads {excess_k:.0f} K hotter than any row that feeds it.
"""

ADVICE = """
gains: One of the two flow meters is wrong, or the glycol share. Check all three.
loses: One of the two flow meters is wrong, or the glycol share. Check all three.
stuck: Check the discharge pump, its valves and its exchanger.
"""
