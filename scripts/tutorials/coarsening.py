"""Coarser meshes. As a program, it rewrites a mesher's dictionary: coarsening.py blockMesh|snappyHexMesh PATH NUMBER"""

import re
import sys
from collections import Counter, defaultdict
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2] / "tests/cases/simple"))
import foamcase as fc  # noqa: E402
import numpy as np  # noqa: E402

Edge = tuple[int, int]

CELLS = {2: 6_000, 3: 12_000}  # by the dimension
BLOCK = re.compile(r"(\bhex\s*\([^)]*\)[^(]*\()([^)]*)")


def scale_blocks(text: str, share: float) -> str:
    """All counts of cells by one factor, so that this share of CELLS is left, or of the cells if they are fewer."""
    counts = np.array([fc.numbers(found[2]) for found in BLOCK.finditer(text)])
    dimension = int((counts > 1).sum(axis=1).max())
    factor = (share * min(1, CELLS[dimension] / counts.prod(axis=1).sum())) ** (1 / dimension)
    return BLOCK.sub(lambda found: found[1] + " ".join(
        str(max(min(2, int(count)), round(count * factor))) for count in fc.numbers(found[2])), text)


def lower_levels(text: str, by: float) -> str:
    def lower(level: re.Match[str]) -> str:
        return str(max(0, int(level[0]) - int(by)))

    text = re.sub(r"\blevel\s[^;]*", lambda found: re.sub(r"\d+", lower, found[0]), text)
    return re.sub(r"\blevels\s[^;]*", lambda found: re.sub(r"\d+(?=\s*\))", lower, found[0]), text)


def alternate_lines(after: dict[Edge, int], patch: dict[Edge, str]) -> set[Edge]:
    """The edges of every second line of a grid. Lines stay that bound it, or meet a corner or the end of a patch."""
    quads, patches = Counter(a for a, _ in after), defaultdict(set)
    for (a, _), name in patch.items():
        patches[a].add(name)
    odd = {a for a, count in quads.items() if (count, len(patches[a])) not in ((4, 0), (2, 1))}

    def line(edge: Edge) -> set[Edge]:
        found = set()
        for a, b in edge, edge[::-1]:
            found |= {(a, b), (b, a)}
            while b not in odd and not patches[b] and (b, ahead := after[after[a, b], b]) not in found:
                a, b = b, ahead
                found |= {(a, b), (b, a)}
        return found

    seen, dropped, waiting = set[Edge](), set[Edge](), list(after)
    while waiting:
        if (edge := waiting.pop()) not in seen:
            seen |= (edges := line(edge))
            beside = [(after[a, b], after[b, after[a, b]]) for a, b in sorted(edges) if (a, b) in after]
            if edge not in patch and odd.isdisjoint(a for a, _ in edges) and dropped.isdisjoint(beside):
                dropped |= edges
            waiting += beside
    return dropped


def halve(case: Path) -> None:
    """Drops every second line of a plane mesh of quadrilaterals. What is left goes to blockMesh, a block for a cell."""
    mesh = fc.Mesh(case)
    height = mesh.points @ mesh.across()
    front = height < height.mean()
    quads = mesh.faces[front[mesh.faces].all(axis=1)].tolist()
    after = {(quad[i - 2], quad[i - 1]): quad[i] for quad in quads for i in range(4)}
    sides = {name: mesh.faces[mesh.patches[name]] for name, kind in mesh.kinds.items() if kind != "empty"}
    patch = {edge: name for name, faces in sides.items() for a, b in faces[front[faces]].reshape(-1, 2).tolist()
             for edge in ((a, b), (b, a))}
    dropped = alternate_lines(after, patch)
    kept = sorted({a for a, _ in after} - {a for a, _ in dropped})
    index = {point: place for place, point in enumerate(kept)}

    def labels(points: list[int], behind: list[int]) -> str:
        return "(%s)" % " ".join(map(str, [index[it] for it in points] + [index[it] + len(kept) for it in behind]))

    blocks, faces = [], defaultdict(list)
    for a, b in (edge for edge in after if edge[0] in index):
        ring: list[int] = []
        while len(ring) < 4:
            ring.insert(0, a)
            if b not in index:
                a, b = b, after[after[a, b], b]
            if not ring[1:] and (a, b) in patch:
                faces[patch[a, b]].append(labels([ring[0], b], [b, ring[0]]))
            a, b = b, after[a, b]
        if ring[0] == min(ring):
            blocks.append(f"hex {labels(ring, ring)} (1 1 1) simpleGrading (1 1 1)")
    vertices = np.vstack([mesh.points[kept], mesh.points[kept] + mesh.depth() * mesh.across()]).tolist()
    patches = [f"{name} {{ type {mesh.kinds[name]}; faces ({' '.join(faces[name])}); }}" for name in sides]
    empty = next(name for name in mesh.kinds if name not in sides)
    fc.write(case / "system/blockMeshDict", "vertices (", *("(%r %r %r)" % tuple(it) for it in vertices), ");",
             "blocks (", *blocks, ");", "boundary (", *patches, ");", f"defaultPatch {{ name {empty}; type empty; }}")
    fc.foam(case, "blockMesh")


def excess(case: Path) -> float:
    """How many times as many cells the mesh has as it should."""
    mesh = fc.Mesh(case)
    return mesh.cells / CELLS[3 - int(mesh.across().sum())]


if __name__ == "__main__":
    rewrite, path = {"blockMesh": scale_blocks, "snappyHexMesh": lower_levels}[sys.argv[1]], Path(sys.argv[2])
    expanded = fc.foam(Path.cwd(), "foamDictionary", "-expand", "-precision", "15", str(path))
    path.write_text(rewrite(expanded, float(sys.argv[3])))
