//! The mesh's topology: a plane's axes, and each patch's role and periodic partner.

use graytwin_abi::{Mesh, PatchRole, Solution};

use crate::plane_axes;

fn role(kind: &str) -> PatchRole {
    match kind {
        "" => PatchRole::Unknown,
        "wall" => PatchRole::Wall,
        "patch" | "mappedPatch" => PatchRole::Open,
        "symmetry" | "symmetryPlane" => PatchRole::Symmetry,
        "wedge" => PatchRole::Wedge,
        "cyclic" => PatchRole::Periodic,
        _ => PatchRole::Other,
    }
}

pub fn translate(Solution { mesh, settings, .. }: &mut Solution) {
    let patches = match mesh {
        Mesh::Polygons(plane) => {
            let normal =
                plane_axes::NAMES.iter().position(|name| settings.get("mesh/normal").is_some_and(|it| it == name));
            plane.axes = plane.axes.or(normal.map(plane_axes::axes));
            plane.simulator_points = plane.simulator_points.or_else(|| settings.get("mesh/points")?.parse().ok());
            &mut plane.patches
        }
        Mesh::Polyhedra(solid) => &mut solid.patches,
        _ => return,
    };
    for at in 0..patches.len() {
        if patches[at].role == PatchRole::Unknown {
            patches[at].role = role(&patches[at].kind);
        }
        if patches[at].role == PatchRole::Periodic && patches[at].partner.is_none() {
            let name = settings.get(&format!("patch/{}/neighbourPatch", patches[at].name));
            patches[at].partner = patches.iter().position(|other| Some(&other.name) == name);
        }
    }
}

#[cfg(test)]
mod tests {
    use graytwin_abi::{Patch, Polygons};

    use super::*;

    #[test]
    fn strings_become_types_and_leave_those_that_are_set() {
        let mut plane = Polygons::default();
        let kinds =
            [("a", "cyclic"), ("b", "cyclic"), ("c", "symmetryPlane"), ("d", "cyclicAMI"), ("e", ""), ("f", "patch")];
        plane.patches = kinds.map(|(name, kind)| Patch::new(name, kind, 0..0)).into();
        plane.patches[5].role = PatchRole::Wall;
        let mut solution = Solution::new("", Mesh::Polygons(plane), Vec::new());
        let settings = [("mesh/normal", "y"), ("mesh/points", "7"), ("patch/a/neighbourPatch", "b")];
        solution.settings = settings.map(|(key, value)| (key.into(), value.into())).into();
        translate(&mut solution);
        let Mesh::Polygons(plane) = solution.mesh else { unreachable!() };
        assert_eq!((plane.axes, plane.simulator_points), (Some([2, 0]), Some(7)));
        assert_eq!((plane.patches[0].partner, plane.patches[1].partner), (Some(1), None));
        use PatchRole::*;
        let roles: Vec<_> = plane.patches.iter().map(|patch| patch.role).collect();
        assert_eq!(roles, [Periodic, Periodic, Symmetry, Other, Unknown, Wall]);
    }
}
