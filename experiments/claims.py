"""Each claim of the paper beside the measured number. The verdicts follow from the numbers by the rules below.

A group of claims whose experiments have not been run here keeps its rows and figures.
"""

import json
import re
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from parts.harness import CONFIGS, Experiment
from PIL import Image

experiment = Experiment("claims", __doc__)
DOCS = CONFIGS.parent / "docs"
Claim = tuple[str, str, str]
# The paper shows ten starts that all succeed. At this share, that happens for about one target in three.
NEARLY_ALL = 0.9


def numbers(name: str) -> Any:
    return json.loads((experiment.root / name / "numbers.json").read_text())


def verdict(holds: Any, reading: str = "") -> str:
    """``reading`` is how we would explain a difference. No number tests it, so it is marked as ours."""
    return "holds" if holds else "differs" + (f". Our reading: {reading}" if reading else "")


def near(value: float, claimed: float) -> bool:
    """What "approximately" is taken to mean."""
    return claimed / 1.5 <= value <= claimed * 1.5


def span(values: Any, form: str) -> str:
    return f"{min(values):{form}} to {max(values):{form}}"


def data_claims() -> Iterator[Claim]:
    law, data, rough = numbers("contact_law"), numbers("dataset"), numbers("nonconvexity")
    peaks = [law[mechanism]["peak_over_length"] for mechanism in ("tension", "compression", "slip")]
    yield (
        "Contact forces peak at the displacements P1, P2 and P4",
        f"The peaks are within {np.abs(np.subtract(peaks, 1)).max():.1%} of them",
        verdict(np.allclose(peaks, 1, atol=0.02)),
    )
    some = data["envelopes_with_negative_points"]
    yield "Some GMA envelopes are not convex", f"{some:.1%} of the grid's envelopes are not convex", verdict(some > 0)
    euler = ", ".join(f"{share:.0%}" for share in rough["euler"]["41"])
    steps = ", ".join(f"{count:.0f}" for count in rough["steps_a_path"])
    yield (
        "About 15% of the data points have negative curvature",
        f"{data['negative_points']:.1%} on the grid, with our converged integrator. "
        f"Forward Euler gives {euler} at {steps} steps per path",
        verdict(
            near(data["negative_points"], 0.15),
            "noise from the Euler steps can explain the paper's share, but the paper states no step size",
        ),
    )


def curvature_claims() -> Iterator[Claim]:
    timing, runs = numbers("curvature_timing"), numbers("curvature_training")
    few, many = (str(pick(timing["config"]["points"])) for pick in (min, max))
    ratios = timing["ad_over_fd"]
    yield (
        "With 100 points per envelope, FD is faster than AD at every batch size",
        f"AD takes {span(ratios[few], '.2f')} times as long as FD",
        verdict(min(ratios[few]) > 1, "AD has little overhead once it is compiled"),
    )
    yield (
        "With 1,000 points and a batch of 4,096 envelopes, FD and AD take comparable times",
        f"AD takes {ratios[many][-1]:.2f} times as long as FD",
        verdict(near(ratios[many][-1], 1), "the time of both is mostly work that grows with the batch"),
    )
    rows = list(timing["quartiles_ms"][few].values())
    growth = {method: rows[-1][method][1] / rows[0][method][1] for method in ("fd", "ad")}
    yield (
        "AD's time depends less on the batch size than FD's",
        f"From the smallest to the largest batch, AD's time grows {growth['ad']:.0f} times "
        f"and FD's {growth['fd']:.0f} times",
        verdict(growth["ad"] < growth["fd"], "compiling removes most of AD's fixed cost"),
    )
    sizes = runs["config"]["batch_sizes"]
    pairs = [(runs[f"fd_{size}"], runs[f"ad_{size}"]) for size in sizes]
    yield (
        "After 30,000 epochs, training with FD and with AD gives comparable results",
        ". ".join(
            f"With a batch of {size}, relMSE is {fd['train_relmse']:.1e} for FD and {ad['train_relmse']:.1e} for AD, "
            f"and {fd['negative']:.1%} and {ad['negative']:.1%} of the points have negative curvature"
            for size, (fd, ad) in zip(sizes, pairs, strict=True)
        ),
        verdict(
            all(
                near(fd["train_relmse"], ad["train_relmse"]) and abs(fd["negative"] - ad["negative"]) < 0.01
                for fd, ad in pairs
            )
        ),
    )
    slower = [ad["seconds"] / fd["seconds"] for fd, ad in pairs]
    yield "FD trains faster than AD", f"AD takes {span(slower, '.2f')} times as long as FD", verdict(min(slower) > 1)
    fd_growth, ad_growth = (pairs[-1][side]["seconds"] / pairs[0][side]["seconds"] for side in (0, 1))
    yield (
        "From a batch of 100 to 1,000, AD's training time about doubles, and FD's grows more",
        f"AD's time grows {ad_growth:.1f} times and FD's {fd_growth:.1f} times",
        verdict(near(ad_growth, 2) and fd_growth > ad_growth, "compiling removes most of AD's fixed cost"),
    )


def surrogate_claims() -> Iterator[Claim]:
    models, rough = numbers("surrogate"), numbers("nonconvexity")
    plain, penalised = both = models["unpenalised"], models["penalised"]
    yield (
        "Training reaches a relMSE of 5e-4",
        f"Without the penalty, it ends at {plain['train']['mean']:.1e} after {plain['steps']:,} steps. "
        f"With the penalty, it ends at {penalised['train']['mean']:.1e} after {penalised['steps']:,} steps",
        verdict(all("stopping rule" in model["outcome"] for model in both)),
    )
    ratios = [model["test"]["mean"] / model["train"]["mean"] for model in both]
    yield (
        "Training and test errors are comparable",
        f"The test error is {span(ratios, '.2f')} times the training error",
        verdict(all(near(r, 1) for r in ratios)),
    )
    yield (
        "The penalty is zero at the start of training",
        f"It starts at {penalised['first_penalty']:.1e}",
        verdict(
            penalised["first_penalty"] == 0, "it depends on the initial weights, which the paper does not describe"
        ),
    )
    for claim, name, holds in (
        (
            "Without the penalty, about 12% of curvature values are negative",
            "unpenalised",
            near(plain["negative"], 0.12),
        ),
        ("With the penalty, under about 1% of them are negative", "penalised", penalised["negative"] <= 0.01),
    ):
        yield (
            claim,
            f"{models[name]['negative']:.2%} on converged data, and {rough[name]['negative']:.2%} on Euler data",
            verdict(holds),
        )
    yield (
        "Without the penalty, the model partly smooths out the data's non-convexity",
        f"Curvature is negative at {numbers('dataset')['negative_points']:.1%} of the points in converged data, and at "
        f"{plain['negative']:.1%} in the model trained on them. "
        f"For Euler data, the shares are {rough['rough_data']:.1%} and {rough['unpenalised']['negative']:.1%}",
        verdict(
            plain["negative"] < numbers("dataset")["negative_points"],
            "the network makes dents of its own, whatever the data",
        ),
    )
    floor = models["best_convex_fit"]["mean"]
    yield (
        "With the penalty, the model gives the convex envelope that is closest to the data",
        f"Its mean test relMSE is {penalised['test']['mean']:.1e}. The closest convex envelopes have {floor:.1e}",
        verdict(
            near(penalised["test"]["mean"], floor), "the network's fitting error is larger than the dents in the data"
        ),
    )


def inverse_claims() -> Iterator[Claim]:
    results = numbers("inverse")
    for name, label in (("convex", "convex"), ("nonconvex", "non-convex")):
        found = results[name]
        sample = f"of {results['config']['starts'] * found['targets']} starts on {found['targets']} targets"
        yield (
            f"For a {label} target, the descents end near the true P1 and P2",
            f"{found['starts_near_the_truth']:.0%} {sample} end within a tenth of each parameter's range",
            verdict(found["starts_near_the_truth"] >= NEARLY_ALL),
        )
        yield (
            f"For a {label} target, the simulator confirms the results",
            f"{found['starts_that_succeed']:.0%} {sample} have a simulator relMSE of at most "
            f"{results['config']['success_relmse']:.0e}. The start with the least loss meets that limit for "
            f"{found['targets_whose_least_loss_succeeds']:.0%} of the targets",
            verdict(found["starts_that_succeed"] >= NEARLY_ALL),
        )
    apart = 1 - results["convex"]["starts_near_the_truth"]
    yield (
        "Some starts settle in local minima",
        f"{apart:.0%} of the starts on convex targets do not end near the true P1 and P2",
        verdict(apart > 0),
    )


def learning_claims() -> Iterator[Claim]:
    results = numbers("active_learning")
    adaptive, plain = results["paper_adaptive"], results["paper_lhs"]

    def compare(claim: str, measure: str, ours: int, theirs: int, rule: Any) -> Claim:
        if str(max(ours, theirs)) not in plain[measure]:
            return claim, "Not run at these sizes", "cannot be checked"
        a, b = adaptive[measure][str(ours)], plain[measure][str(theirs)]
        return claim, f"Adaptive {a:.1e}, Latin hypercube {b:.1e}", verdict(rule(a / b))

    for size in (40, 80):
        yield compare(
            f"At {size} samples, adaptive sampling has the higher mean error",
            "mean",
            size,
            size,
            lambda ratio: ratio > 1,
        )
    yield compare(
        "At 640 samples, adaptive sampling has the lower mean error", "mean", 640, 640, lambda ratio: ratio < 1
    )
    yield compare(
        "160 adaptive samples give a lower mean error than 320 Latin hypercube samples",
        "mean",
        160,
        320,
        lambda ratio: ratio < 1,
    )
    yield compare(
        "160 adaptive samples slightly beat 640 Latin hypercube samples at the 99th percentile",
        "p99",
        160,
        640,
        lambda ratio: ratio < 1,
    )
    ratios = [adaptive["epochs"][size] / plain["epochs"][size] for size in list(plain["epochs"])[-4:]]
    yield (
        "Training on adaptive samples takes more epochs",
        f"It takes {span(ratios, '.2f')} times as many, from 80 samples up",
        verdict(min(ratios) > 1),
    )
    yield (
        "The paper's timings and its particular examples",
        "The paper gives no code, hardware or parameters of its examples",
        "cannot be checked",
    )


def table_of(group: Callable[[], Iterator[Claim]]) -> str | None:
    try:
        rows = list(group())
    except FileNotFoundError as error:
        print(f"{error.filename} is missing, so the rows of {group.__name__} stay as they are.", file=sys.stderr)
        return None
    claims.extend(rows)
    return "".join(
        f"| {' | '.join(row)} |\n" for row in [("The paper's claim", "Measured", "Verdict"), ("---",) * 3, *rows]
    )


claims: list[Claim] = []
page = (DOCS / "paper.md").read_text(encoding="utf-8")
for group in (data_claims, curvature_claims, surrogate_claims, inverse_claims, learning_claims):
    if table := table_of(group):
        (old,) = re.findall(rf"<!-- {group.__name__} -->\n\n((?:\|.*\n)*)", page)
        page = page.replace(f"{group.__name__} -->\n\n{old}", f"{group.__name__} -->\n\n{table}")
target = experiment.folder if experiment.quick else DOCS
(target / "figures").mkdir(exist_ok=True)
(target / "paper.md").write_text(page, encoding="utf-8")
for name in (name for name in experiment.config["figures"] if (experiment.root / name).exists()):
    # A palette makes the file several times smaller.
    with Image.open(experiment.root / name) as image:
        image.convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE).save(
            target / "figures" / name.split("/")[1], optimize=True
        )
experiment.report({"claims": [dict(zip(("claim", "measured", "verdict"), claim, strict=True)) for claim in claims]})
