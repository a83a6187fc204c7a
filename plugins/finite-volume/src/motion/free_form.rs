//! A free-form box: cubic B-splines that lie wholly inside it, so that the motion ends smoothly at its sides.

use graytwin_sdk::{Error, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use super::control::{ShapeControl, control};
use super::sliding::Sliding;
use graytwin_mesh::{ControlVolumes, Geometry, Vector};

const MOST_POINTS: usize = 2000;

/// A free-form box, along the simulator's axes.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BoxSettings {
    /// Its lowest corner.
    pub min: [f64; 3],
    /// Its highest corner.
    pub max: [f64; 3],
    /// The points of the lattice along each axis.
    pub points: [usize; 3],
}

/// The cubic B-spline with knots at -2 to 2.
fn spline(offset: f64) -> f64 {
    let cubed = |knot: f64| (knot - offset.abs()).max(0.0).powi(3);
    (cubed(2.0) - 4.0 * cubed(1.0)) / 6.0
}

/// A control for each axis of each point of the lattice that moves a node.
pub fn controls(mesh: &ControlVolumes, geometry: &Geometry<f64>, settings: &BoxSettings) -> Result<Vec<ShapeControl>> {
    let (dimensions, axes) = (mesh.dimensions, &mesh.axes[..mesh.dimensions]);
    let counts: Vec<usize> = axes.iter().map(|&axis| settings.points[axis]).collect();
    let total = counts.iter().fold(1, |product: usize, &count| product.saturating_mul(count));
    if !(1..=MOST_POINTS).contains(&total) {
        return Err(Error::config("controls.box.points", format!("must give from 1 to {MOST_POINTS} points in all")));
    }
    let spacing =
        Vector::from_fn(dimensions, |at| (settings.max[axes[at]] - settings.min[axes[at]]) / (counts[at] + 3) as f64);
    let narrowest = spacing.parts[..dimensions].iter().copied().fold(f64::INFINITY, f64::min);
    if narrowest <= 0.0 {
        return Err(Error::config("controls.box.max", "must lie above `min` along each axis"));
    }
    let (sliding, mut controls) = (Sliding::new(mesh, geometry), Vec::new());
    for number in 0..total {
        let mut index = [0; 3];
        (0..dimensions).for_each(|at| index[axes[at]] = number / counts[..at].iter().product::<usize>() % counts[at]);
        let centre =
            Vector::from_fn(dimensions, |at| settings.min[axes[at]] + (index[axes[at]] + 2) as f64 * spacing.parts[at])
                .parts;
        let share =
            |point: &[f64; 3]| (0..dimensions).map(|at| spline((point[at] - centre[at]) / spacing.parts[at])).product();
        let shares: Vec<f64> = mesh.points.iter().map(share).collect();
        for (at, &axis) in axes.iter().enumerate() {
            let direction = Vector::from_fn(dimensions, |other| f64::from(other == at));
            let motion = sliding.motion(direction, shares.iter().copied().enumerate());
            let name = format!("box/{}/{}/{}/{}", index[0], index[1], index[2], ["x", "y", "z"][axis]);
            let (position, direction) = ([centre[0], centre[1]], [direction.parts[0], direction.parts[1]]);
            let control = control(name, 0.0, 0.5 * spacing.parts[at], "m");
            controls.extend((!motion.is_empty()).then_some(ShapeControl { control, motion, position, direction }));
        }
    }
    match controls.is_empty() {
        true => Err(Error::config("controls.box", "holds no point of the mesh; move `min` and `max`")),
        false => Ok(controls),
    }
}
