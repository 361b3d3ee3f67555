"""The paper's claims set against the study's tables, each by a fixed rule.

The first functions turn the study's long tables so that each row is one network. The rest judge
those rows, and `verdicts` gathers every judgement in one table.
"""

import math
from collections.abc import Set
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bsdlib.experiments import stats
from bsdlib.experiments.paper import RELAYED

Study = dict[str, pd.DataFrame]
Row = dict[str, Any]

NAMES = {"iad": "IAD", "kmeans": "k-means", "global": "Global"}
RIVALS = ("kmeans", "global")
IDEAS = ("start", "crowdedness", "paths")  # IAD is Global with these three added.

NEAR = 1.2  # A plan is "near-optimal" if the optimum lives less than this many times as long.
LINEAR = 0.98  # An "almost linear" curve has a higher R² than this. The square root of K has not.
MOST = 0.5  # To be "the reason", crowdedness must earn more than this share of IAD's lead.
UNLIKELY = 0.05  # A chance below this is too small to be put down to luck.

SHARE = "Share of networks (for SMEC, its wins)"
SMEC_SPLIT = ["smec_wins", "smec_ties", "smec_loses"]
NUMBERS = ["value", "low", "high", "paper", "chance"]
COLUMNS = ["statement", *NUMBERS, "verdict", "aspect", "measure", "said", "found"]


def one_hop_lifetimes(study: Study, part: str, shape: str = "uniform") -> pd.DataFrame:
    """One row a network of this shape, from the part "imec" or "smec"."""
    if shape == "uniform":
        return study[part]
    shapes = study[f"{part}_shapes"]
    return shapes[shapes["shape"] == shape]


def by_method(table: pd.DataFrame) -> pd.DataFrame:
    """Lifetimes with a row for each network and a column for each method."""
    return table.pivot(index="seed", columns="method", values="lifetime")


def iad_with(study: Study, ideas: Set[str]) -> pd.Series:
    """The lifetime on each network with only these of IAD's `IDEAS`. With none, that is Global."""
    table = study["iad"].pivot(index="seed", columns=list(IDEAS), values="lifetime")
    start = "imec" if "start" in ideas else "random"
    return table[start, "crowdedness" in ideas, "paths" in ideas]


def multi_hop_lifetimes(study: Study, shape: str = "uniform") -> pd.DataFrame:
    """One row a network: the paper's three methods and, if uniform, IAD with equal weights."""
    if shape != "uniform":
        shapes = study["shapes"]
        return by_method(shapes[shapes["shape"] == shape])
    kmeans = study["kmeans"].pivot(index="seed", columns="start", values="lifetime")
    return pd.DataFrame(
        {
            "iad": iad_with(study, set(IDEAS)),
            "kmeans": kmeans["random"],
            "global": iad_with(study, set()),
            "unweighted": iad_with(study, {"start", "paths"}),
        }
    )


def critical_nodes(study: Study, shape: str = "uniform") -> pd.DataFrame:
    """One row a network: how many sensors are in range of each method's stations."""
    table = study["critical"]
    return table[table["shape"] == shape].set_index("seed").drop(columns="shape")


def curves_in_k(study: Study, method: str = "iad") -> pd.DataFrame:
    """A method's lifetime with one row a network and one column for each K from 1 to 10."""
    table = study["stations" if method == "iad" else "stations_rivals"]
    rows = table[table.method == method]
    curves = rows.pivot(index="seed", columns="k", values="lifetime")
    curves[RELAYED.k] = multi_hop_lifetimes(study)[method]
    return curves.sort_index(axis=1)


def shares_of_lead(study: Study) -> dict[str, stats.Estimate]:
    """The share of IAD's lead over Global that each of its `IDEAS` earns, by Shapley's rule."""
    earned = stats.shapley(lambda ideas: iad_with(study, ideas), IDEAS)
    lead = sum(earned.values())
    return {idea: stats.ratio(earned[idea], lead) for idea in IDEAS}


def multi_hop_readings(study: Study) -> dict[str, pd.DataFrame]:
    """`multi_hop_lifetimes` under each way in which the paper may have run its comparison."""
    ours = multi_hop_lifetimes(study)[list(NAMES)]
    kmeans = study["kmeans"].pivot(index="seed", columns="start", values="lifetime")
    from_imec = {"kmeans": kmeans["imec"], "global": iad_with(study, {"start"})}
    return {
        "Ours": ours,
        "Whole rounds": ours.apply(np.floor),
        "All start from IMEC": ours.assign(**from_imec),
        "All start at random": ours.assign(iad=iad_with(study, {"crowdedness", "paths"})),
        "Up to 100 iterations": by_method(study["iterations"]),
        "No limit on range": by_method(study["range"]),
    }


def read_claims(root: Path) -> pd.DataFrame:
    """The paper's claims, with `count` of `sample` networks where it gives numbers.

    `more_than` is true where the paper says only that its count was more than that.
    """
    claims = pd.read_csv(root / "data" / "paper_claims.csv", index_col="claim")
    claims["share"] = claims["count"] / claims["sample"]
    claims["more_than"] = claims.get("wording", "") == "more than"
    return claims


def imec_hits(imec: Any, optimum: Any) -> dict[str, Any]:
    """For each network, whether each claim of Section 6.1 came true."""
    return {"imec_optimal": stats.outcomes(optimum, imec) == 0, "imec_near": optimum < NEAR * imec}


def smec_hits(smec: Any, imec: Any) -> dict[str, Any]:
    """For each network, whether SMEC won, tied or lost (Section 6.2)."""
    outcome = stats.outcomes(smec, imec)
    return {"smec_wins": outcome > 0, "smec_ties": outcome == 0, "smec_loses": outcome < 0}


def beside_paper(hits: dict[str, Any], claims: pd.DataFrame) -> pd.DataFrame:
    """A table to read: how often each claim came true in the paper, and for us."""
    rows = {}
    for name, hit in hits.items():
        claim = claims.loc[name]
        counted = f"{claim['count']:.0f} of {claim['sample']:.0f} = {claim.share:.0%}"
        rows[claim.statement] = {
            "Paper": f"more than {counted}" if claim.more_than else counted,
            "Ours": f"{hit.sum():,} of {len(hit):,}",
            "Our share (95% interval)": f"{stats.share(hit):.1%}",
        }
    return pd.DataFrame(rows).T


def straightness(curves: pd.DataFrame) -> pd.Series:
    """R² of a straight line through each row's lifetimes, whose columns are K."""
    return curves.corrwith(pd.Series(curves.columns, curves.columns), axis=1) ** 2


def straightness_of_mean(curves: pd.DataFrame) -> stats.Estimate:
    """R² of a straight line through the mean of the rows' lifetimes, whose columns are K."""
    whole = straightness(curves.mean().to_frame().T).item()
    without_each = (curves.sum() - curves) / (len(curves) - 1)
    return stats.jackknife(whole, straightness(without_each))


def later_returns(curves: pd.DataFrame) -> stats.Estimate:
    """What a station after the paper's fifth adds, as a share of what one up to the fifth adds."""
    added = curves.diff(axis=1)
    earlier = added.loc[:, : RELAYED.k].mean(axis=1)
    later = added.loc[:, RELAYED.k + 1 :].mean(axis=1)
    return stats.ratio(later, earlier)


def judge_rate(hits: Any, count: int, sample: int) -> Row:
    """Could the paper's count and ours come from one rate? Fisher's exact test, at 5%."""
    chance = stats.same_rate(hits, count, sample)
    return _judged(hits, count / sample, chance)


def judge_count(hits: Any, claim: pd.Series) -> Row:
    """`judge_rate` for a claim. Of the counts that "more than" allows, take the nearest to ours."""
    count, sample = int(claim["count"]), int(claim["sample"])
    if claim.more_than:
        count = max(count + 1, round(np.mean(hits) * sample))
    return judge_rate(hits, count, sample) | {"paper": claim.share}


def judge_split(hits: dict[str, Any], claims: pd.DataFrame) -> Row:
    """SMEC's wins, ties and losses are one result, and get one test. The numbers are the wins'."""
    ours = [int(np.sum(hits[name])) for name in SMEC_SPLIT]
    theirs = [int(claims["count"][name]) for name in SMEC_SPLIT]
    return _judged(hits["smec_wins"], claims.share.smec_wins, stats.same_split(ours, theirs))


def _judged(hits: Any, paper: float, chance: float) -> Row:
    verdict = "reproduced" if chance >= UNLIKELY else "not reproduced"
    return stats.share(hits)._asdict() | {"paper": paper, "chance": chance, "verdict": verdict}


def judge_threshold(estimate: stats.Estimate, threshold: float, chance: float = math.nan) -> Row:
    """Does our whole interval lie above the threshold that the claim implies, or below it?

    `chance` is how often a sample of the paper's size, if that is known, comes out above it.
    """
    if estimate.low > threshold:
        verdict = "reproduced"
    elif estimate.high >= threshold:
        verdict = "undecided"
    elif chance >= UNLIKELY:
        verdict = "not reproduced, but within chance"
    else:
        verdict = "not reproduced"
    return estimate._asdict() | {"paper": threshold, "chance": chance, "verdict": verdict}


def judge_ratio(top: Any, bottom: Any, threshold: float, sample: int) -> Row:
    """`judge_threshold` for a ratio of means, had the paper used `sample` networks."""
    chance = stats.chance_in_sample(lambda a, b: a > threshold * b, sample, top, bottom)
    return judge_threshold(stats.ratio(top, bottom), threshold, chance)


def verdicts(study: Study, claims: pd.DataFrame) -> pd.DataFrame:
    """One row a claim: the paper's value or threshold, our estimate and interval, the verdict.

    `aspect` says whether the claim's direction or its size is judged, and `measure` what the
    numbers are. `said` and `found` give the paper's value and ours in words.
    """
    directions = pd.DataFrame(_directions(study)).T.assign(aspect="direction")
    sizes = _imec_rates(study, claims) | _smec_split(study, claims)
    sizes |= _crowdedness(study) | _linearity(study)
    table = pd.concat([directions, pd.DataFrame(sizes).T.assign(aspect="size")])
    return table[COLUMNS].infer_objects().rename_axis("claim")


def in_words(verdicts: pd.DataFrame) -> pd.DataFrame:
    """The verdicts as a table to read."""
    headings = {
        "aspect": "Judged",
        "said": "Paper",
        "found": "Ours (95% interval)",
        "verdict": "Verdict",
    }
    table = verdicts.set_index("statement").rename_axis(None)
    return table[list(headings)].rename(columns=headings)


def lead_in_words(lead: stats.Estimate) -> str:
    """A ratio as the per cent by which it exceeds 1.

    >>> lead_in_words(stats.Estimate(1.08, 1.068, 1.092))
    '8.0% (6.8% to 9.2%)'
    """
    excess = stats.Estimate(*np.subtract(lead, 1))
    return f"{excess:.1%}"


def _words(statement: str, measure: str, said: str, found: str) -> Row:
    return {"statement": statement, "measure": measure, "said": said, "found": found}


def _directions(study: Study) -> dict[str, Row]:
    """The claims that one method has more of something than another."""
    one_hop = study["smec"]
    lives = multi_hop_lifetimes(study)
    rows = {"smec_beats_imec": _exceeds("SMEC outlives IMEC", one_hop.smec, one_hop.imec)}
    rows["tree_never_loses"] = _tree(one_hop)
    for rival in RIVALS:
        statement = f"IAD outlives {NAMES[rival]}"
        rows[f"iad_beats_{rival}"] = _exceeds(statement, lives.iad, lives[rival])
    if "critical" in study:
        nodes = critical_nodes(study)
        closer = nodes[list(RIVALS)].mean().idxmax()  # To beat this rival is to beat both.
        statement = f"IAD has more sensors in range than {NAMES[closer]}"
        rows["critical_nodes"] = _exceeds(statement, nodes.iad, nodes[closer])
    return rows


def _exceeds(statement: str, top: pd.Series, bottom: pd.Series) -> Row:
    lead = stats.ratio(top, bottom)
    words = _words(statement, "Ratio of means", "yes", f"by {lead_in_words(lead)}")
    return words | judge_threshold(lead, 1)


def _tree(trials: pd.DataFrame) -> Row:
    """IMEC's answer is the tree's root, so a loss could only be a fault in our code."""
    losses = stats.outcomes(trials.tree, trials.imec) < 0
    found = f"{losses.sum():,} losses in {len(losses):,}"
    words = _words("The tree search never loses to IMEC", "", "yes", found)
    verdict = "not reproduced" if losses.any() else "true by construction"
    return words | stats.share(losses)._asdict() | {"paper": 0.0, "verdict": verdict}


def _imec_rates(study: Study, claims: pd.DataFrame) -> dict[str, Row]:
    trials = study["imec"]
    rows = {}
    for name, hits in imec_hits(trials.imec, trials.drezner).items():
        claim = claims.loc[name]
        said = f"more than {claim.share:.0%}" if claim.more_than else f"{claim.share:.0%}"
        words = _words(claim.statement, SHARE, said, f"{stats.share(hits):.1%}")
        judged = judge_count(hits, claim)
        rows[name] = words | _with_side(judged, "ours is lower", "ours is higher")
    return rows


def _smec_split(study: Study, claims: pd.DataFrame) -> dict[str, Row]:
    trials = study["smec"]
    hits = smec_hits(trials.smec, trials.imec)
    said = " / ".join(f"{claims.share[name]:.0%}" for name in SMEC_SPLIT)
    found = " / ".join(f"{hits[name].mean():.1%}" for name in SMEC_SPLIT)
    words = _words("SMEC wins / ties / loses", SHARE, said, found)
    judged = _with_side(judge_split(hits, claims), "ours wins less", "ours wins more")
    return {"smec_wins": words | judged}


def _with_side(judged: Row, lower: str, higher: str) -> Row:
    """Add to a verdict of "not reproduced" the side of the paper's number on which ours lies."""
    if judged["verdict"] == "reproduced":
        return judged
    side = lower if judged["value"] < judged["paper"] else higher
    return judged | {"verdict": f"{judged['verdict']}, {side}"}


def _crowdedness(study: Study) -> dict[str, Row]:
    share = shares_of_lead(study)["crowdedness"]
    statement = "Crowdedness is the reason for IAD's lead"
    measure = "Share of IAD's lead over Global"
    words = _words(statement, measure, "yes", f"{share:.0%} of the lead")
    return {"crowdedness": words | judge_threshold(share, MOST)}


def _linearity(study: Study) -> dict[str, Row]:
    """The claim is about every method, so the least straight of their mean curves decides it."""
    methods = list(NAMES) if "stations_rivals" in study else ["iad"]
    curves = [curves_in_k(study, method) for method in methods]
    fit = min(map(straightness_of_mean, curves))
    measure = "R² of a straight line, for the least straight method's mean"
    words = _words("Lifetime is almost linear in K", measure, "yes", f"R² {fit:.3f}")
    judged = judge_threshold(fit, LINEAR)
    if all(later_returns(curve).high < 1 for curve in curves):
        judged["verdict"] += ", with falling returns"
    return {"linear_in_k": words | judged}
