"""Small models whose values have formulas."""

from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
COIN = """constant double p;
module coin heads : bool; !heads -> p:(heads'=true) + 1-p:true; else -> true; endmodule"""
PUMPS = """time_step := continuous;
failure pump_a rate 1e-4 per h;
failure pump_b rate 1e-4 per h;
failure power rate 1e-6 per h;
formula dry := power | pump_a & pump_b;"""
# Building it takes far longer than any test waits.
ENDLESS = """dtmc
module walk x : [0..1000000000]; y : [0..1000000000];
  [] true -> 0.5:(x'=mod(x+1, 1000000000)) + 0.5:(y'=mod(y+x, 1000000000));
endmodule"""
ENDLESS_QUERY = "S=? [x > y]"
