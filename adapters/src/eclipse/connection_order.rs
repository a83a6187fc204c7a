//! The order of a well's connections along its bore. Restarts list them as the deck does.

/// A connection's column, counted as the well's head is, and its depth.
#[derive(Clone, Copy)]
pub struct Place {
    pub column: [f64; 2],
    pub depth: f64,
}

/// Values of COMPORD in IWEL. The third keeps the deck's order.
const TRACK: usize = 0;
const DEPTH: usize = 1;

/// The indices of `places`, from the well's top.
pub fn from_the_top(places: &[Place], head: [f64; 2], method: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..places.len()).collect();
    if method == DEPTH {
        order.sort_by(|&a, &b| places[a].depth.total_cmp(&places[b].depth));
    }
    // The track leads to the nearest column, and within that to the nearest depth.
    let mut last = Place { column: head, depth: 0.0 };
    for at in (0..order.len()).filter(|_| method == TRACK) {
        let distance = |&later: &usize| {
            let Place { column, depth } = places[order[later]];
            [(column[0] - last.column[0]).powi(2) + (column[1] - last.column[1]).powi(2), (depth - last.depth).abs()]
        };
        let nearest =
            (at..order.len()).reduce(|best, other| if distance(&other) < distance(&best) { other } else { best });
        order.swap(at, nearest.unwrap_or(at));
        last = places[order[at]];
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_track_goes_down_from_the_head_and_then_sideways() {
        let places = [([3.0, 1.0], 25.0), ([1.0, 1.0], 30.0), ([2.0, 1.0], 28.0), ([1.0, 1.0], 10.0)];
        let order = |method| from_the_top(&places.map(|(column, depth)| Place { column, depth }), [1.0, 1.0], method);
        assert_eq!([TRACK, DEPTH, 2].map(order), [[3, 1, 2, 0], [3, 0, 2, 1], [0, 1, 2, 3]]);
    }
}
