"""Every value that tunes the multi-hop search. None of them can make a lifetime or a bound false.

The tolerances on which the proofs rest stand beside the arithmetic that uses them.

There is one measure of *effort*: rough counts of operations, so that a default search never reads
the clock. A pair (a, b) of operations means a, plus b for each link, sensor or cut.
"""

from typing import NamedTuple


class Accuracy(NamedTuple):
    """How closely the Lagrangian bound looks for the best place for one station."""

    steps: int  # It takes this many subgradient steps on each place's multipliers.
    tolerance: float  # It splits no square that can beat the best point by only this share.


class Parameters:
    """The tuning values. The solver reads them from `TUNING`."""

    # The default effort rises with N towards `seconds`, and is half of that at `half_size` sensors.
    speed: float = 1e10  # A typical machine does this many operations a second.
    seconds: float = 28
    half_size: int = 220
    least_seconds_on_sites: float = 10  # Among sites the optimum is within reach, so try longer.
    fewest_trials: int = 5  # However large the network, a default search tries so many placements.
    insisting: float = 20  # A user who asks for a gap gets this many times the default effort.
    default_gap: float = 0.001  # This is for the plane. Among sites the aim is the optimum.
    close_gap: float = 0.025
    close_share: float = 0.3  # A plan within `close_gap` gets only this share of the effort.

    # What things cost, in operations.
    lp_steps: int = 13  # A typical LP takes this many interior-point steps.
    step_operations: tuple[float, float] = (5e6, 1000)  # A step costs this besides its factors.
    death_operations: tuple[float, float] = (8e6, 600)  # A simulation pays this for each death.
    move_operations: tuple[float, float] = (3e6, 2e4)  # Scoring one station's points costs this.
    transport_operations: tuple[float, float] = (1e8, 1e6)  # Balancing a placement costs this.
    node_operations: tuple[float, float] = (6e3, 12)  # A node pays for each cut and station.
    sensor_operations: float = 30  # A node also pays this for each sensor.
    pair_operations: tuple[float, float] = (40, 4)  # Tabulating a square's sensor costs this.
    split_operations: float = 7e6
    bound_operations: float = 1.3e6  # The Lagrangian bound costs this for each link.

    # The shares of a time limit. Each is a share of the time that is left.
    start_share: float = 0.3
    bound_share: float = 0.3
    last_evaluation: float = 3  # The time of this many trials is kept back for judging the plan.

    # The oracle.
    precision: float = 0.001  # An LP is solved this closely, until the gap is nearly as narrow.
    sharpness: float = 4  # The gap always stays at least this many times the precision.
    hasty_silence: tuple[int, int] = (3, 10)  # These LPs and branches choose who falls silent.
    thorough_silence: tuple[int, int] = (100, 1000)  # These do so near the optimum among sites.
    cuts: tuple[int, int] = (16, 1024)  # There is room for at least and at most this many cuts.
    cut_entries: int = 4_000_000  # Between those limits, the cuts times the sensors come to this.

    # The starts.
    one_hop_work: float = 100  # The one-hop search gets this much work for each unit of ours.
    landmarks: int = 12  # The chart of the sites is drawn from the distances to so many nodes.
    candidate_links: int = 130  # The transport's candidates have this many links for each sensor.
    candidates: int = 6  # Even so, there are at most this many candidates for each sensor.
    intake_steps: int = 20  # A candidate's intake is found with this many subgradient steps.
    nearby_stations: int = 8  # A sensor's messages are shared among this many stations.
    blur: float = 0.1  # This is the temperature of that sharing, in squared spacings.
    sinkhorn_steps: int = 5
    lloyd_steps: int = 10  # The stations first move to their centroids this many times.
    tether_steps: int = 12  # They then move this many times, on a tether that slackens.
    first_tether: float = 20
    last_tethers: tuple[float, float] = (1, 5)  # The last stiffness is drawn between these.
    restart_tethers: tuple[float, float] = (0.1, 2)  # Slacker ones make restarts more varied.
    ambition: float = 1.1  # A cut is a bottleneck only if it forbids this times the incumbent.
    pocket: float = 0.5  # One station must also be able to add this share of that cut's demand.
    repairs: int = 2  # Stations are pinned to bottlenecks, and the rest balanced, so many times.

    # The local search. Its lengths are shares of the instance's scale.
    first_share: float = 0.25  # It gets this share of the limits before the branching starts.
    first_share_simulated: float = 0.6  # Under cheapest paths, cuts say less about the best plan.
    trials: tuple[float, float] = (10, 1 / 50)  # It tries at most these, for each station.
    more_simulations: int = 8  # Under cheapest paths it tries this many times as many.
    more_afterwards: int = 5  # It tries this many times as many once the branching is given up.
    rebalancings: int = 3  # The best placement is balanced this many times before it is settled.
    restarts: int = 12
    restarts_settled: int = 2
    spells: int = 6  # There are this many spells of jumps and nudges between restarts.
    jumps: int = 6
    nudges: int = 16
    settling: int = 5  # A placement is settled with this many LPs.
    worth_settling: float = 0.96  # A jump is settled if it reaches this share of the incumbent.
    movers: int = 3  # This many stations are considered for one jump or nudge.
    points: int = 80  # The surrogate scores this many points for one move of one station.
    shortlist: int = 20  # The cuts then bound this many of them.
    recent_cuts: int = 60  # A move consults only this many of the newest cuts.
    most_gain: float = 0.15  # No move is credited with more gain, however much the cuts allow.
    unhurt: float = 0.01  # A sensor that outlives a simulation attracts jumps this much less.
    settle_lengths: tuple[float, float] = (0.3, 0.09)
    nudge_lengths: tuple[float, float] = (0.7, 0.035)
    scatter: float = 0.25  # A random point falls about this far from a sensor.
    landing: float = 0.12  # A jump takes a second look this far around the point that it chose.

    # The surrogate.
    bins: int = 128  # Its profile has this many bins in each length of the scale.
    lengths: int = 8  # It covers this many lengths.
    remembered: int = 12  # It is fitted to this many LPs.
    prior_share: float = 0.2  # This share of the first guess stays in it, to break ties.
    prior_decay: float = 1.2  # The first guess at the worth of nearness falls so in each length.
    prior_total: float = 0.4  # Either part of the first guess sums to this, as LPs' worths do.

    # The passes of the branching.
    lps_a_station: int = 10  # A default search branches if it can afford so many LPs a station.
    few_stations: int = 3  # With so few stations, the branching is never given up as hopeless.
    benefit_of_doubt: float = 0.03  # With more, it gets at least this share of the limits.
    first_gap: float = 0.6  # Easy passes come first, for they spread cuts over the field.
    narrowing: float = 0.75  # Each pass aims at this share of the last gap.
    leap: float = 0.55  # It aims at this share after a pass that needed no LP.
    growth: float = 1.6  # Each pass is expected to multiply the effort so far by this.
    last_gap_on_sites: float = 0.003  # Among sites, a gap this narrow is closed in one pass.
    easings: tuple[float, ...] = (0.8, 0.86, 0.92, 0.96)  # A pass is eased at these shares.
    easing: float = 0.3  # Its target then moves this share of the way to the bound.
    no_gain: float = 0.03  # A pass that would remove less than this share of the gap is given up.

    # The tree of the branching.
    leaves_a_sensor: int = 64  # The first tree has at most this many leaves for each sensor.
    first_leaves: int = 16_384
    first_pairs: int = 1_500_000  # It has at most so many pairs of a square and a linked sensor.
    most_squares: int = 250_000
    most_pairs: int = 12_000_000
    waiting: int = 32  # This many nodes have their leaves split together.
    branching_rules: tuple[float, int, int] = (0.7, 3, 32)  # See `kernels.Rules`.
    nodes_to_lps: float = 0.8  # This much effort goes to nodes for each unit that goes to LPs.

    # The Lagrangian bound.
    full_links: int = 500_000  # With more links, its rounds and steps shrink in proportion.
    full_neighbours: int = 120  # With more neighbours, its subgradient steps shrink as the square.
    equal_prices: tuple[float, ...] = (0, 0.01, 0.03, 0.1, 0.3, 0.6, 0.8)  # These come first.
    rounds: int = 6  # Each round adds stations to the relaxation and improves its multipliers.
    glance: Accuracy = Accuracy(1, 0.05)  # This is for the equal prices.
    look: Accuracy = Accuracy(12, 0.08)  # This follows each round.
    last_looks: tuple[Accuracy, ...] = (Accuracy(25, 0.04), Accuracy(25, 0.01))
    polish_links: int = 12_000  # With more links, the polish that follows the search shrinks.
    polish_rounds: int = 3
    polish_look: Accuracy = Accuracy(100, 0.003)
    survey_pairs: tuple[int, int] = (50, 3000)  # A survey splits a N or b / tolerance at once.
    most_survey_pairs: int = 1_000_000
    centres: int = 300  # A survey values this many centres at each level of its quadtree.
    contending: float = 0.9  # A centre below this share of the best is not valued closely.
    batch: int = 250  # This many places are valued between two looks at the clock.
    first_multiplier: float = 0.8  # It starts at this share of a sender's gain, less d / range.
    slowness: tuple[int, int] = (12, 4)  # A subgradient step is divided by a + b * steps so far.

    # The relaxation that chooses the bound's potentials and prices.
    relaxation_steps: int = 350  # It takes this many steps in each round.
    new_stations: tuple[int, int] = (60, 4)  # It gains a + b * K stations in each round.
    column_steps: int = 60  # A new station's flows come from this many subgradient steps.
    column_rounds: float = 0.9  # They are for this share of the bound, which is still falling.
    links_each: int = 30  # At most this many links of one sensor are stepped at a time.
    stride: float = 2.5  # The primal steps are this many times the first guess at the energy.
    energy_row: float = 0.2  # This and the next two weigh the rows and columns in the step sizes.
    energy_column: float = 0.1
    silence_column: float = 2.5

    # The room that a station keeps from the edge of a range or a power level.
    free_margins: tuple[float, ...] = (5, 1.1)  # It keeps so many metres if that costs nothing.
    margin_share: float = 0.03  # Finding that out may take this share of the effort or time.
    small_margins: tuple[float, ...] = (1e-3, 1e-4, 1e-5, 1e-6)  # Otherwise it keeps one of these.
    margin_loss: float = 1e-4  # Those may cost this share of the lifetime, if the gap allows.

    def default_effort(self, sensors: int) -> float:
        """The operations that a search in the plane may take, if the user sets no limit."""
        return self.speed * self.seconds * sensors / (sensors + self.half_size)


TUNING = Parameters()
