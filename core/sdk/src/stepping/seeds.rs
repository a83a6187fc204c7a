//! From an objective's derivatives by the fields of a twin's solution to those by its states.
//!
//! [`Physics::solution`](crate::Physics::solution) takes plain numbers, so it has no tape. But a field that is part of the
//! state is a copy of it. Each entry of the state is therefore marked with its index, in its lowest bits, and looked for
//! in the solution.

use graytwin_abi::{Error, Field, Result, Solution};

const MARK: u64 = u32::MAX as u64;
/// Stands in for zero, whose marked form would vanish in any sum.
const SMALL: f64 = 1e-6;

/// For each of `states`, the derivative by it. A steady solution's one frame is the last state.
pub(crate) fn by_states(
    by_fields: &[Field],
    mut states: Vec<Vec<f64>>,
    solution: impl Fn(&[Vec<f64>]) -> Solution,
) -> Result<Vec<Vec<f64>>> {
    for (index, value) in states.iter_mut().flat_map(|state| state.iter_mut().enumerate()) {
        let size = if value.abs() < f64::MIN_POSITIVE { SMALL } else { *value };
        *value = f64::from_bits(size.to_bits() & !MARK | index as u64 & MARK);
    }
    let solution = solution(&states);
    let source = |frame: usize, value: f64| {
        let index = (value.to_bits() & MARK) as usize;
        states[frame].get(index).filter(|entry| entry.to_bits() == value.to_bits()).map(|_| index)
    };
    let frames_of = |field: &Field| states.len().saturating_sub(field.frames.len())..states.len();
    let is_copied = |field: &&Field| {
        frames_of(field).zip(&field.frames).all(|(at, frame)| frame.iter().all(|&value| source(at, value).is_some()))
    };
    let refuse = |what: String| {
        let names: Vec<&str> = solution.fields.iter().filter(is_copied).map(|field| field.name.as_str()).collect();
        Error::config("objective", format!("{what}; give derivatives by these fields: {}", names.join(", ")))
    };

    let mut seeds: Vec<Vec<f64>> = states.iter().map(|state| vec![0.0; state.len()]).collect();
    for given in by_fields {
        let name = &given.name;
        let field = solution.field(name).ok_or_else(|| refuse(format!("the twin has no field `{name}`")))?;
        if !field.frames.iter().map(|frame| frame.len()).eq(given.frames.iter().map(|frame| frame.len())) {
            let (frames, values) = (field.frames.len(), field.frames.first().map_or(0, |frame| frame.len()));
            let message =
                format!("the derivative by `{name}` needs {frames} frames of {values} values, as the field has");
            return Err(Error::config("objective", message));
        }
        for ((at, values), slopes) in frames_of(field).zip(&field.frames).zip(&given.frames) {
            for (&value, &slope) in values.iter().zip(slopes.iter()).filter(|(_, slope)| **slope != 0.0) {
                let derived = || refuse(format!("`{name}` is computed from the twin's state, and is no part of it"));
                seeds[at][source(at, value).ok_or_else(derived)?] += slope;
            }
        }
    }
    Ok(seeds)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two fields side by side in the state, and their sum.
    fn solution(states: &[Vec<f64>]) -> Solution {
        let field = |name, of: fn(&[f64]) -> f64| {
            Field::new(name, states.iter().map(|state| state.chunks(2).map(of).collect()).collect())
        };
        let mut solution = Solution::default();
        solution.fields = vec![field("a", |c| c[0]), field("b", |c| c[1]), field("sum", |c| c[0] + c[1])];
        solution
    }

    #[test]
    fn derivatives_reach_the_entries_that_a_field_copies_and_a_derived_field_is_refused() {
        let seeds = |name: &str, frames: &[[f64; 2]]| {
            let given = Field::new(name, frames.iter().map(|frame| frame.to_vec()).collect());
            by_states(&[given], vec![vec![1.0, 0.0, 1.0, 0.0]; 2], solution).map_err(|error| error.message)
        };
        let slopes = [[1.0, 2.0], [3.0, 4.0]];
        assert_eq!(seeds("b", &slopes), Ok(vec![vec![0.0, 1.0, 0.0, 2.0], vec![0.0, 3.0, 0.0, 4.0]]));
        assert!(seeds("sum", &slopes).is_err_and(|why| why.contains("computed") && why.ends_with(": a, b")));
        assert!(seeds("c", &slopes).is_err_and(|why| why.contains("no field `c`")));
        assert!(seeds("a", &slopes[..1]).is_err_and(|why| why.contains("2 frames of 2 values")));
    }
}
