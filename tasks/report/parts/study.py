"""How the report and the explorer word the study of weekly returns."""

from gregas.tasks.report.parts.language import phrase

LEAST_WEEKS = 5  # with fewer, a bucket's mean or its interval would dwarf the chart
POSITIONS = {"call": phrase("Calls"), "put": phrase("Puts"), "straddle": phrase("Straddles")}
CLAIMS = {
    "calls_beat_underlying": phrase("Calls earn more than the underlying"),
    "calls_rise_with_strike": phrase("Call returns rise with the strike (per bucket)"),
    "puts_below_risk_free": phrase("Puts earn less than the risk-free rate"),
    "puts_rise_with_strike": phrase("Put returns rise with the strike (per bucket)"),
    "straddles_earn_risk_free": phrase("Zero-beta straddles earn the risk-free rate"),
}
