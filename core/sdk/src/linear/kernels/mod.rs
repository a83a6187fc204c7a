//! All that the sdk takes from a library of linear algebra, with and without faer, which takes long to compile.

#[cfg(any(test, not(feature = "faer")))]
mod plain;
#[cfg(feature = "faer")]
mod with_faer;

#[cfg(not(feature = "faer"))]
pub(crate) use self::plain::{dot, elimination_order, multiply};
#[cfg(feature = "faer")]
pub(crate) use self::with_faer::{dot, elimination_order, multiply};

/// Infinite in place of NaN, so that it compares as the largest.
pub(crate) fn norm(x: &[f64]) -> f64 {
    let norm = dot(x, x).sqrt();
    if norm.is_nan() { f64::INFINITY } else { norm }
}

pub(crate) fn add_scaled(into: &mut [f64], factor: f64, x: &[f64]) {
    into.iter_mut().zip(x).for_each(|(entry, x)| *entry += factor * x);
}

#[cfg(all(test, feature = "faer"))]
mod tests {
    use super::*;

    #[test]
    fn plain_products_are_faers() {
        let numbers: Vec<f64> = (0..35).map(|at| f64::from(at).sin()).collect();
        assert!((plain::dot(&numbers, &numbers) - dot(&numbers, &numbers)).abs() < 1e-13);
        let (mut ours, mut theirs) = ([0.5; 12], [0.7; 12]);
        plain::multiply(&mut ours, &numbers[..15], &numbers[15..], 5, -2.0);
        multiply(&mut theirs, &numbers[..15], &numbers[15..], 5, -2.0);
        assert!(ours.iter().zip(theirs).all(|(ours, theirs)| (ours - theirs).abs() < 1e-13));
    }

    #[test]
    fn the_plain_order_keeps_the_neighbours_of_a_shuffled_ring_close() {
        let (count, node) = (101, |along: usize| along * 37 % 101);
        let mut rows = vec![Vec::new(); count + 1];
        (0..count).for_each(|along| rows[node(along)] = vec![node(along + count - 1), node(along), node(along + 1)]);
        let starts: Vec<usize> = (0..=count + 1).map(|row| 3 * row.min(count)).collect();
        let order = plain::elimination_order(&starts, &rows.concat()).unwrap();
        let rank = |node: usize| order.iter().position(|&other| other == node).unwrap();
        assert!(order.len() == count + 1 && order.contains(&count));
        assert!((0..count).all(|along| rank(node(along)).abs_diff(rank(node(along + 1))) <= 2));
    }
}
