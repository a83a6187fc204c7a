//! Which controls would explain the measured slopes, if they moved nothing in the simulator.

use std::collections::{BTreeMap, BTreeSet};

use super::finite_differences::Direction;

/// A suspect must explain so much of the squared gaps to be worth a run.
const EXPLAINED: f64 = 0.25;

/// Each control alone, all whose names share a beginning up to a slash, and all together.
pub fn groups<'a>(names: impl Iterator<Item = &'a str>) -> BTreeSet<Vec<usize>> {
    let mut groups = BTreeMap::<&str, Vec<usize>>::new();
    for (at, name) in names.enumerate() {
        let ends = name.match_indices('/').map(|(end, _)| end + 1).chain([0, name.len()]);
        BTreeSet::from_iter(ends).into_iter().for_each(|end| groups.entry(&name[..end]).or_default().push(at));
    }
    groups.into_values().collect()
}

/// The group without which the gradient fits the `slopes` best, if it fits markedly better then.
pub fn likeliest(groups: &BTreeSet<Vec<usize>>, gradient: &[f64], slopes: &[(&Direction, f64)]) -> Option<Vec<usize>> {
    let all = Vec::from_iter(0..gradient.len());
    let gaps =
        Vec::from_iter(slopes.iter().map(|&(direction, slope)| (direction, slope - direction.slope(gradient, &all))));
    let misfit = |group: &[usize]| {
        gaps.iter().map(|&(direction, gap)| (gap + direction.slope(gradient, group)).powi(2)).sum::<f64>()
    };
    let best = groups.iter().map(|group| (misfit(group), group)).min_by(|a, b| a.0.total_cmp(&b.0))?;
    (best.0 < (1.0 - EXPLAINED) * misfit(&[])).then(|| best.1.clone())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_control_or_a_well_that_is_left_out_is_found_and_a_uniform_error_is_not_put_on_one() {
        let names = ["A/0", "A/1", "A/2", "B/0", "B/1", "B/2"];
        let (gradient, mut random) = ([1.0, -2.0, 1.5, 0.7, 1.1, -0.9], fastrand::Rng::with_seed(0));
        let directions = [(); 4].map(|()| Direction::new("", names.map(|_| random.f64() - 0.5).into()).unwrap());
        let suspect = |factors: [f64; 6]| {
            let slope =
                |along: &Direction| (0..6).map(|at| factors[at] * gradient[at] * along.entries[at]).sum::<f64>();
            let slopes = directions.each_ref().map(|along| (along, slope(along) / along.length));
            likeliest(&groups(names.into_iter()), &gradient, &slopes)
        };
        assert_eq!(suspect([1.0, 1.0, 1.0, 1.0, 0.0, 1.0]), Some(vec![4]));
        assert_eq!(suspect([1.0, 1.0, 1.0, 0.0, 0.0, 0.0]), Some(vec![3, 4, 5]));
        assert_eq!(suspect([1.02; 6]), None);
    }
}
