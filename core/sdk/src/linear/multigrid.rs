//! Algebraic multigrid by aggregation, for the pressure stage of the preconditioner.
//!
//! To find the groups costs several times as much as to sum a matrix over them, so a [`Hierarchy`] serves many matrices.

use std::rc::Rc;

use super::aggregation::Scalar;
use super::dense::invert_in_vectors;
use super::kernels::dot;

/// A level this small is solved exactly.
const COARSEST: usize = 60;
/// Rows are padded to a multiple of so many entries. Most are then equally long, and the processor foresees their ends.
const CHUNK: usize = 4;
/// The factor on a coarser level's correction. Constants on groups are too stiff, so that falls short.
const BOOST: f64 = 1.4;

/// Where the entries of one level lie. Its numbers are the chunks of the lower triangle, of the upper, and the diagonal.
struct Shape {
    /// For each triangle, the chunk at which each row starts, and the last one's end.
    starts: [Vec<u32>; 2],
    /// In each half of a row, those nearest to the diagonal come last: a sweep has only just computed their unknowns.
    columns: Vec<[u32; CHUNK]>,
    /// Each row's group on the next level, and for each of this level's numbers the one there that it adds to.
    groups: Vec<u32>,
    targets: Vec<u32>,
}

impl Shape {
    fn new(matrix: &Scalar) -> Self {
        let (mut starts, mut columns, mut half) = ([Vec::new(), Vec::new()], Vec::new(), Vec::new());
        for (starts, is_upper) in starts.iter_mut().zip([false, true]) {
            for row in 0..matrix.diagonal.len() as u32 {
                starts.push(columns.len() as u32);
                half.clear();
                half.extend(matrix.row(row as usize).iter().map(|entry| entry.0).filter(|&at| (at > row) == is_upper));
                half.sort_unstable_by_key(|column| column.abs_diff(row));
                half.resize(half.len().next_multiple_of(CHUNK).max(CHUNK), row);
                half.reverse();
                columns.extend_from_slice(half.as_chunks().0);
            }
            starts.push(columns.len() as u32);
        }
        Self { starts, columns, groups: Vec::new(), targets: Vec::new() }
    }

    fn rows(&self) -> usize {
        self.starts[0].len() - 1
    }

    fn numbers(&self) -> usize {
        CHUNK * self.columns.len() + self.rows()
    }

    fn chunks(&self, triangle: usize, row: usize) -> std::ops::Range<usize> {
        self.starts[triangle][row] as usize..self.starts[triangle][row + 1] as usize
    }

    /// The place among the numbers of an entry that the level has.
    fn place(&self, row: usize, column: usize) -> usize {
        let chunks = self.chunks(usize::from(column > row), row);
        match self.columns[chunks.clone()].as_flattened().iter().position(|&other| other as usize == column) {
            Some(at) if column != row => CHUNK * chunks.start + at,
            _ => CHUNK * self.columns.len() + row,
        }
    }

    /// The row and the column of each number. Padding counts as diagonal.
    fn entries(&self) -> impl Iterator<Item = (usize, usize)> {
        let half = move |triangle: usize, row: usize| {
            self.columns[self.chunks(triangle, row)].as_flattened().iter().map(move |&column| (row, column as usize))
        };
        let triangles = (0..2).flat_map(move |triangle| (0..self.rows()).flat_map(move |row| half(triangle, row)));
        triangles.chain((0..self.rows()).map(|row| (row, row)))
    }
}

/// The levels for all matrices of one pattern.
pub(crate) struct Hierarchy {
    shapes: Vec<Shape>,
    /// The place of each of the pattern's entries among the finest level's numbers.
    places: Vec<u32>,
}

impl Hierarchy {
    /// `entries` lists the rows and columns of `matrix`, in the order in which [`Multigrid::new`] will get the values.
    pub fn new(mut matrix: Scalar, entries: impl Iterator<Item = (usize, usize)>) -> Self {
        let (mut shapes, mut shape) = (Vec::new(), Shape::new(&matrix));
        let places = entries.map(|(row, column)| shape.place(row, column) as u32).collect();
        while let Some((groups, merged)) = (shape.rows() > COARSEST).then(|| matrix.in_fours()).flatten() {
            let coarse = Shape::new(&merged);
            let target = |(row, column): (usize, usize)| coarse.place(groups[row] as usize, groups[column] as usize);
            let mut targets = Vec::with_capacity(shape.numbers());
            shape.entries().for_each(|entry| targets.push(target(entry) as u32));
            shapes.push(Shape { groups, targets, ..shape });
            (shape, matrix) = (coarse, merged);
        }
        shapes.push(shape);
        Self { shapes, places }
    }
}

pub(crate) struct Multigrid {
    hierarchy: Rc<Hierarchy>,
    /// Each level's numbers, with each row divided by its diagonal, and in place of that its inverse.
    levels: Vec<Vec<f64>>,
    /// That of the last level, by rows, if it is small enough.
    inverse: Vec<f64>,
}

/// One level's vectors during a cycle.
struct Vectors {
    right: Vec<f64>,
    x: Vec<f64>,
    /// The scaled upper triangle times `x`.
    above: Vec<f64>,
}

/// One level's triangles.
struct Chunks<'a> {
    columns: &'a [[u32; CHUNK]],
    values: &'a [[f64; CHUNK]],
}

impl Chunks<'_> {
    /// `sum` less the product of `x` and a row of the triangle with these `starts`.
    #[inline(always)]
    fn less(&self, mut sum: f64, starts: &[u32], row: usize, x: &[f64]) -> f64 {
        let (mut chunk, end) = (starts[row] as usize, starts[row + 1] as usize);
        loop {
            let term = |at: usize| self.values[chunk][at] * x[self.columns[chunk][at] as usize];
            sum = sum - (term(0) + term(1)) - term(2) - term(3);
            chunk += 1;
            if chunk >= end {
                return sum;
            }
        }
    }
}

impl Multigrid {
    pub fn new(hierarchy: Rc<Hierarchy>, values: &[f64]) -> Self {
        let (mut levels, mut inverse) = (Vec::<Vec<f64>>::new(), Vec::new());
        for (at, shape) in hierarchy.shapes.iter().enumerate() {
            let (targets, finer) = match at.checked_sub(1) {
                Some(above) => (&hierarchy.shapes[above].targets, &levels[above][..]),
                None => (&hierarchy.places, values),
            };
            let mut numbers = vec![0.0; shape.numbers()];
            targets.iter().zip(finer).for_each(|(&target, value)| numbers[target as usize] += value);
            if shape.rows() <= COARSEST {
                inverse = vec![0.0; shape.rows() * shape.rows()];
                let entries = shape.entries().zip(&numbers);
                entries.for_each(|((row, column), value)| inverse[row * shape.rows() + column] += value);
                invert_in_vectors(&mut inverse, &mut vec![0; shape.rows()]);
            }
            levels.push(numbers);
        }
        for (shape, numbers) in hierarchy.shapes.iter().zip(&mut levels) {
            let (triangles, diagonal) = numbers.split_at_mut(CHUNK * shape.columns.len());
            let triangles = triangles.as_chunks_mut::<CHUNK>().0;
            for (row, diagonal) in diagonal.iter_mut().enumerate() {
                *diagonal = diagonal.recip();
                for triangle in 0..2 {
                    let chunks = triangles[shape.chunks(triangle, row)].iter_mut();
                    chunks.for_each(|chunk| *chunk = chunk.map(|value| value * *diagonal));
                }
            }
        }
        Self { hierarchy, levels, inverse }
    }

    /// About A⁻¹ `right`, by one W-cycle with Gauss-Seidel sweeps.
    pub fn solve(&self, right: Vec<f64>) -> Vec<f64> {
        let vectors = |right: Vec<f64>| Vectors { x: vec![0.0; right.len()], above: vec![0.0; right.len()], right };
        let coarser = self.hierarchy.shapes[1..].iter().map(|shape| vec![0.0; shape.rows()]);
        let mut all: Vec<Vectors> = [right].into_iter().chain(coarser).map(vectors).collect();
        self.cycle(0, &mut all);
        all.swap_remove(0).x
    }

    fn is_exact(&self, level: usize) -> bool {
        self.hierarchy.shapes[level].rows() <= COARSEST
    }

    /// Improves the `x` of the first of `all`, which is that level's.
    fn cycle(&self, level: usize, all: &mut [Vectors]) {
        let Some((Vectors { right, x, above }, coarser)) = all.split_first_mut() else { return };
        let (shape, rows) = (&self.hierarchy.shapes[level], x.len());
        let (right, x, above) = (&right[..rows], &mut x[..], &mut above[..rows]);
        if self.is_exact(level) {
            let inverse = self.inverse.chunks_exact(rows.max(1));
            return x.iter_mut().zip(inverse).for_each(|(entry, row)| *entry = dot(row, right));
        }
        let (triangles, per_diagonal) = self.levels[level].split_at(CHUNK * shape.columns.len());
        let (columns, values) = (&shape.columns[..], &triangles.as_chunks::<CHUNK>().0[..shape.columns.len()]);
        let (per_diagonal, [lower, upper]) = (&per_diagonal[..rows], [0, 1].map(|at| &shape.starts[at][..=rows]));
        let chunks = Chunks { columns, values };
        (0..rows).for_each(|row| x[row] = chunks.less(right[row] * per_diagonal[row] - above[row], lower, row, x));
        if let Some(coarse) = coarser.first_mut() {
            [&mut coarse.right, &mut coarse.x, &mut coarse.above].into_iter().for_each(|vector| vector.fill(0.0));
            // After a sweep, the residual is what the upper triangle's product has changed by.
            for (row, &group) in shape.groups[..rows].iter().enumerate() {
                coarse.right[group as usize] += chunks.less(above[row], upper, row, x) / per_diagonal[row];
            }
            (0..if self.is_exact(level + 1) { 1 } else { 2 }).for_each(|_| self.cycle(level + 1, coarser));
            x.iter_mut().zip(&shape.groups).for_each(|(entry, &group)| *entry += BOOST * coarser[0].x[group as usize]);
        }
        for row in (0..rows).rev() {
            let rest = chunks.less(right[row] * per_diagonal[row], lower, row, x);
            x[row] = chunks.less(rest, upper, row, x);
            above[row] = rest - x[row];
        }
    }
}
