"""A sector of a ring between two cyclic patches, which are turned against each other. Its axis is z."""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).resolve().parents[1] / "simple"))
import foamcase as fc  # noqa: E402

RADII, ANGLE, DEPTH = (0.1, 0.13, 0.19, 0.25), np.radians(36), 0.01


@dataclass(frozen=True)
class Sector:
    """Three blocks from the hub to the rim. With `blades`, the middle one's sides are walls, and the ends are open."""

    blades: bool
    cells: tuple[int, int, int, int] = (3, 7, 4, 7)  # along the radius in each block, and around
    layers: int = 1
    sweep: float = 0.0  # radians by which the sides turn from the hub to the rim

    def polar(self, points: fc.Array) -> tuple[fc.Array, fc.Array]:
        """Each point's radius, and its share of the way from one side to the other."""
        radius = np.hypot(points[:, 0], points[:, 1])
        return radius, (np.arctan2(points[:, 1], points[:, 0]) - self.turn(radius)) / ANGLE

    def turn(self, radius: fc.Array) -> fc.Array:
        return self.sweep * (radius - RADII[0]) / (RADII[-1] - RADII[0])

    def write_mesh(self, base: Path) -> None:
        def at(radius: float, angle: float, z: float) -> str:
            return f"({radius * np.cos(angle):.17g} {radius * np.sin(angle):.17g} {z})"

        def side(blocks: list[int], first: int) -> str:
            return " ".join(f"({n} {n + 1} {n + 9} {n + 8})" for n in (block + first for block in blocks))

        depth, ends = DEPTH * self.layers, "patch" if self.blades else "wall"
        joined, turned = [0, 2] if self.blades else [0, 1, 2], "transform rotational; rotationAxis (0 0 1)"
        patches = [("hub", ends, "(0 4 12 8)"), ("rim", ends, "(3 7 15 11)")]
        patches += [("blade", "wall", f"{side([1], 0)} {side([1], 4)}")] * self.blades
        patches += [(name, f"cyclic; neighbourPatch {other}; {turned}; rotationCentre (0 0 0)", side(joined, first))
                    for name, other, first in (("left", "right", 0), ("right", "left", 4))]
        flat = " ".join(f"({n} {n + 1} {n + 5} {n + 4})" for n in (0, 1, 2, 8, 9, 10))
        patches += [("sides", "empty" if self.layers == 1 else "wall", flat)]
        fc.write(base / "system/blockMeshDict",
                 "vertices (", *(at(r, angle, z) for z in (0, depth) for angle in (0, ANGLE) for r in RADII), ");",
                 "blocks (", *(f"hex ({n} {n + 1} {n + 5} {n + 4} {n + 8} {n + 9} {n + 13} {n + 12}) "
                               f"({self.cells[n]} {self.cells[3]} {self.layers}) simpleGrading (1 1 1)"
                               for n in range(3)), ");",
                 "edges (", *(f"arc {n + up} {n + up + 4} {at(r, ANGLE / 2, z)}"
                              for n, r in enumerate(RADII) for up, z in ((0, 0), (8, depth))), ");",
                 "boundary (", *(f"{n} {{ type {t}; faces ({f}); }}" for n, t, f in patches), ");")
        fc.foam(base, "blockMesh")
        (base / "system/blockMeshDict").unlink()
        x, y, z = fc.read_points(base).T
        swept = (x + 1j * y) * np.exp(1j * self.turn(np.hypot(x, y)))
        fc.write_points(base, np.stack([swept.real, swept.imag, z], axis=1))

    def motions(self, points: fc.Array) -> fc.Array:
        """Of each side of the blade, or else of the rim."""
        radius, share = self.polar(points)
        outward = points * [1, 1, 0] / radius[:, None]
        if self.blades:
            along = fc.bump(radius, (RADII[1] + RADII[2]) / 2, (RADII[2] - RADII[1]) / 2)
            return np.stack([np.cross([0, 0, 1], outward) * (along * fade)[:, None] for fade in (share, 1 - share)])
        fade = fc.bump(radius, RADII[3], RADII[3] - RADII[2])
        return np.stack([outward * (fade * shape)[:, None] for shape in (1, fc.bump(share, 0.4, 0.4))])
