"""How time and memory grow with s, n and the number of frames. Draws build/benchmark/scaling.png."""

from pathlib import Path

import matplotlib.pyplot as plt
from measure import WORK, Contender, markov_parameters, milliseconds, print_header, print_row, race, random_system, save


def measured(method: str, source: Path, horizon: int = 19) -> Contender:
    contender = Contender("tpds", "double", method, source, horizon=horizon)
    race([contender], 3)
    return contender


def print_growth(work: str, base: Contender, larger: Contender, needed: str) -> None:
    print_row(
        work,
        f"{milliseconds(base.rounds)} → {milliseconds(larger.rounds)}",
        f"{larger.seconds / base.seconds:.0f}",
        f"{base.megabytes:.0f} → {larger.megabytes:.0f}",
        needed,
    )


def growth_table() -> None:
    print_header("Ten times", "ms", "Growth", "Peak MB", "Growth that the algorithm allows")
    base = measured("tbt", save("scaling", random_system(100, 9)))
    print_growth(
        "T-BT, s = 9 → 90", base, measured("tbt", save("scaling", random_system(100, 90))), "time 10, memory 10"
    )
    larger = measured("tbt", save("scaling", random_system(1000, 9)))
    print_growth("T-BT, n = 100 → 1000", base, larger, "time 1000, memory 100")
    z = markov_parameters(random_system(100, 9, 0.9), 4000)
    runs = [measured("tera", save("scaling", {"Z": z[..., :count]}), count // 2 - 1) for count in (40, 400, 4000)]
    print_growth("T-ERA, 40 → 400 frames", runs[0], runs[1], "dense: time 1000, memory 100")
    print_growth("T-ERA, 400 → 4000 frames", runs[1], runs[2], "iterative: time 14, memory 10")


def sectors_plot() -> None:
    print_header("Method", "s", "ms")
    figure, axes = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
    for name, method, most in (("T-BT", "tbt", 8), ("BT, unfolded", "bt", 5)):
        sectors = [2**k for k in range(most + 1)]
        runs = [measured(method, save("scaling", random_system(100, s))) for s in sectors]
        for s, contender in zip(sectors, runs, strict=True):
            print_row(name, str(s), milliseconds(contender.rounds))
        axes.loglog(sectors, [contender.seconds for contender in runs], "o-", label=name)
    axes.set(xlabel="sectors s", ylabel="seconds", title="n = 100, m = l = 5, order 20")
    axes.grid(color="0.9")
    axes.legend()
    figure.savefig(WORK / "scaling.png", dpi=110)


if __name__ == "__main__":
    growth_table()
    sectors_plot()
