"""Writes a CalculiX deck of one sector of a steel bladed disk, in mm, tonne and s.

The disk is clamped at its bore, and carries a twisted blade. The element set BLADE is that blade, and the node
set TIP a corner of its tip.
"""

import argparse
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

Place = tuple[int, int, int]  # Outwards, around and along the axis, in halves of an element.
BORE, RIM, TIP = 45.0, 120.0, 215.0
CORNERS = [(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0), (0, 0, 2), (2, 0, 2), (2, 2, 2), (0, 2, 2)]
EDGES = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)]
BRICK = CORNERS + [tuple((a + b) // 2 for a, b in zip(CORNERS[i], CORNERS[j], strict=True)) for i, j in EDGES]


@dataclass(frozen=True)
class Blisk:
    sectors: int = 24
    disk: int = 5  # Elements from the bore to the rim,
    blade: int = 6  # from the rim to the tip,
    across: int = 1  # across the blade, which is a third of the sector,
    axial: int = 2  # and along the axis.
    free: bool = False

    def position(self, place: Place) -> tuple[float, float, float]:
        i, j, k = place
        angle = (j / (6 * self.across) - 0.5) * 2 * math.pi / self.sectors
        height = k / (2 * self.axial) - 0.5
        if i <= 2 * self.disk:
            out = i / (2 * self.disk)
            radius = BORE + (RIM - BORE) * out
            return radius * math.cos(angle), radius * math.sin(angle), height * (14 + 6 * out**2)
        # From its root the blade thins, widens and twists.
        out = (i / 2 - self.disk) / self.blade
        y, z = RIM * math.sin(angle) * (1 - 0.65 * math.sqrt(out)), height * (20 + 10 * out)
        twist = math.radians(35) * out
        x = RIM * math.cos(angle) * (1 - out) + TIP * out
        return x, y * math.cos(twist) - z * math.sin(twist), y * math.sin(twist) + z * math.cos(twist)

    def cells(self) -> dict[str, list[Place]]:
        def box(outwards: range, around: range) -> list[Place]:
            return list(itertools.product(outwards, around, range(self.axial)))

        return {
            "DISK": box(range(self.disk), range(3 * self.across)),
            "BLADE": box(range(self.disk, self.disk + self.blade), range(self.across, 2 * self.across)),
        }

    def deck(self, *, modes: int = 10, diameters: tuple[int, int] | None = None) -> str:
        numbers: dict[Place, int] = {}
        elements = []
        count = itertools.count(1)
        for name, cells in self.cells().items():
            elements.append(f"*ELEMENT, TYPE=C3D20R, ELSET={name}")
            for i, j, k in cells:
                nodes = [numbers.setdefault((2 * i + a, 2 * j + b, 2 * k + c), len(numbers) + 1) for a, b, c in BRICK]
                elements += [joined([next(count), *nodes[:10]]) + ",", joined(nodes[10:])]

        lines = ["*NODE, NSET=ALL"]
        lines += [joined([number, *(f"{x:.12e}" for x in self.position(at))]) for at, number in numbers.items()]
        lines += elements
        moving = [at for at in numbers if self.free or at[0] > 0]  # CalculiX cannot tie a clamped node.
        sets = {
            "BORE": [at for at in numbers if at[0] == 0],
            "LEFT": [at for at in moving if at[1] == 0],
            "RIGHT": [at for at in moving if at[1] == 6 * self.across],
            "TIP": [(2 * (self.disk + self.blade), 2 * self.across, 0)],
        }
        for name, places in sets.items():
            lines += [f"*NSET, NSET={name}", *(f"{numbers[at]}," for at in places)]
        lines += ["*MATERIAL, NAME=STEEL", "*ELASTIC", "210000, 0.3", "*DENSITY", "7.85e-9"]
        lines += [f"*SOLID SECTION, ELSET={name}, MATERIAL=STEEL" for name in self.cells()]
        lines += [] if self.free else ["*BOUNDARY", "BORE, 1, 3"]
        lines += ["*SURFACE, NAME=SLEFT, TYPE=NODE", "LEFT", "*SURFACE, NAME=SRIGHT, TYPE=NODE", "RIGHT"]
        lines += ["*TIE, NAME=CUT, CYCLIC SYMMETRY, POSITION TOLERANCE=0.001", "SLEFT, SRIGHT"]
        lines += [f"*CYCLIC SYMMETRY MODEL, N={self.sectors}, NGRAPH=1", "0, 0, 0, 0, 0, 1"]
        first, last = diameters or (0, self.sectors // 2)
        # CalculiX lists each mode twice.
        lines += ["*STEP", "*FREQUENCY", str(2 * modes), f"*SELECT CYCLIC SYMMETRY MODES, NMIN={first}, NMAX={last}"]
        return "\n".join([*lines, "*END STEP", ""])


def joined(fields: Iterable[object]) -> str:
    return ", ".join(map(str, fields))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("deck", type=Path)
    parser.add_argument("--sectors", type=int, default=24)
    parser.add_argument("--free", action="store_true", help="leave the bore unclamped")
    arguments = parser.parse_args()
    arguments.deck.write_text(Blisk(sectors=arguments.sectors, free=arguments.free).deck())
