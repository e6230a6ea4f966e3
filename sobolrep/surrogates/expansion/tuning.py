"""The expansion's tuning values. `scripts/benchmark.py accuracy` shows what a change does."""

# How much is searched
SEARCH_RUNS = (1000, 6000)  # terms are chosen on so many runs, and then fitted on all
SEARCH_CELLS = 400_000  # runs times inputs, which sets that number
MOST_TERMS = 300
RUNS_FOR_A_TERM = 4
FIRST_ROUND_TERMS = 24  # a later round may double the terms
SPARE_TERMS = 20  # beyond the most, so that better terms can still push others out

# When to stop
MOST_ROUNDS = 10
PROGRESS = 0.93  # a round that leaves more of the held-out error has stalled
RELAXATION = 0.6  # of the penalty, after a stall
MOST_STALLS = 2  # at the lowest penalty
EXACT = 1e-15  # a mean squared residual that is only rounding

# Which terms are tried in a round
PARENTS = 48  # present terms that are multiplied by each atom
SCANNED = 120  # the best of those products
NEARBY = 160  # present terms with one atom changed
MOST_FOR_FINE_FORMS = 100  # inputs; with more, no steps, kinks or bumps are scanned
FINE_FORMS_OF_AN_INPUT = 6  # they overlap, so a few stand for all
MOST_FOR_TRIPLES = 12  # inputs; with no more, every pair is a parent
JUMP_WINDOW = 6  # rows on either side, whose means show a jump
DEGREE_FOR_LEVELS = 2.5  # times the root of an array's levels: the most that they pin down

# What a term must be worth: its F statistic must pass the penalty times its cost
PENALTY = 2.0  # times the logarithm of the number of atoms: the risk inflation criterion
ATOMS_OF_AN_INPUT = 40
TERM_COST = 0.6  # and each of its atoms adds more, the more there are like it to fit by chance
ATOM_COSTS = {
    "learnt shape": 0.2,
    "low degree": 0.2,
    "category": 0.3,
    "high degree": 0.35,
    "local": 0.6,
}
STAYING_SHARE = 0.8  # a term leaves only under this share of that, so that none goes to and fro

# Against fits that go wild between the runs
JACKKNIFE_SHARE = 0.3  # of the penalty, that a term must pass without its most telling rows
USUAL_EXCESS = 1.8  # of a term's square under the law over its square on the rows
