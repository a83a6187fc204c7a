//! Groups of strongly tied rows, from which multigrid makes its coarser levels.

use super::blocks::Pattern;

/// A sparse matrix by rows, with its diagonal apart.
#[derive(Default)]
pub(crate) struct Scalar {
    pub diagonal: Vec<f64>,
    ends: Vec<usize>,
    entries: Vec<(u32, f64)>,
}

impl Scalar {
    /// With an `entry` for each row and column of the pattern.
    pub fn new(pattern: &Pattern, entry: &dyn Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::default();
        for row in 0..pattern.nodes() {
            let others = pattern.row(row).iter().filter(|&&column| column != row);
            matrix.entries.extend(others.map(|&column| (column as u32, entry(row, column))));
            matrix.diagonal.push(entry(row, row));
            matrix.ends.push(matrix.entries.len());
        }
        matrix
    }

    pub fn row(&self, row: usize) -> &[(u32, f64)] {
        &self.entries[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }

    /// Pairs each row with its strongest free neighbour, if that is nearly its strongest of all. Rows with no ties need no
    /// coarser level, and share one group.
    fn pairs(&self) -> (Vec<u32>, usize) {
        let (mut groups, mut count, mut untied) = (vec![u32::MAX; self.diagonal.len()], 0, None);
        for row in 0..groups.len() {
            if groups[row] == u32::MAX {
                let by_size = |a: &&(u32, f64), b: &&(u32, f64)| a.1.abs().total_cmp(&b.1.abs());
                let Some(strongest) = self.row(row).iter().max_by(by_size).filter(|entry| entry.1 != 0.0) else {
                    groups[row] = *untied.get_or_insert(count);
                    count = count.max(groups[row] + 1);
                    continue;
                };
                let free = self.row(row).iter().filter(|entry| groups[entry.0 as usize] == u32::MAX).max_by(by_size);
                match free.filter(|entry| entry.1.abs() >= 0.25 * strongest.1.abs()) {
                    Some(&(partner, _)) => (groups[row], groups[partner as usize], count) = (count, count, count + 1),
                    None if strongest.1.is_nan() => (groups[row], count) = (count, count + 1),
                    None => groups[row] = groups[strongest.0 as usize],
                }
            }
        }
        (groups, count as usize)
    }

    /// The sums over each pair of groups.
    fn merged(&self, groups: &[u32], count: usize) -> Self {
        let mut rows: Vec<usize> = (0..groups.len()).collect();
        rows.sort_by_key(|&row| groups[row]);
        let (mut merged, mut places) = (Self::default(), vec![usize::MAX; count]);
        for members in rows.chunk_by(|&a, &b| groups[a] == groups[b]) {
            let (group, start) = (groups[members[0]], merged.entries.len());
            let mut diagonal: f64 = members.iter().map(|&row| self.diagonal[row]).sum();
            for &(column, value) in members.iter().flat_map(|&row| self.row(row)) {
                let other = groups[column as usize];
                match places[other as usize] {
                    _ if other == group => diagonal += value,
                    place if (start..merged.entries.len()).contains(&place) => merged.entries[place].1 += value,
                    _ => {
                        places[other as usize] = merged.entries.len();
                        merged.entries.push((other, value));
                    }
                }
            }
            merged.diagonal.push(diagonal);
            merged.ends.push(merged.entries.len());
        }
        merged
    }

    /// Each row's group, which is a pair of pairs, and the matrix of those; `None` if they are too many for a W-cycle.
    pub fn in_fours(&self) -> Option<(Vec<u32>, Self)> {
        let (first, halves) = self.pairs();
        let halved = self.merged(&first, halves);
        let (second, count) = halved.pairs();
        let groups = first.iter().map(|&half| second[half as usize]);
        (5 * count < 2 * first.len()).then(|| (groups.collect(), halved.merged(&second, count)))
    }
}
