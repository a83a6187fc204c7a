//! Kernels for one block of a matrix. Small sizes are known when they are compiled, so that their loops unroll.

/// The number of unknowns in a block.
pub(super) trait BlockSize: Copy {
    fn get(self) -> usize;
    /// A block's unknowns, in registers if the size is fixed.
    fn zeros(self) -> impl AsMut<[f64]>;

    /// One node's entries of a vector.
    #[inline(always)]
    fn of(self, vector: &[f64], node: usize) -> &[f64] {
        &vector[node * self.get()..][..self.get()]
    }

    #[inline(always)]
    fn of_mut(self, vector: &mut [f64], node: usize) -> &mut [f64] {
        &mut vector[node * self.get()..][..self.get()]
    }

    /// The square blocks from `first` on, each by rows.
    #[inline(always)]
    fn blocks<T>(self, values: &[T], first: usize) -> std::slice::ChunksExact<'_, T> {
        values[first * self.get() * self.get()..].chunks_exact(self.get() * self.get())
    }

    /// `into -= block × x`, or by the block's transpose.
    #[inline(always)]
    fn subtract(self, into: &mut [f64], block: &[impl Into<f64> + Copy], x: &[f64], transposed: bool) {
        let (size, block) = (self.get(), &block[..self.get() * self.get()]);
        for row in 0..size {
            let entry =
                |column: usize| block[if transposed { column * size + row } else { row * size + column }].into();
            into[row] -= (1..size).fold(entry(0) * x[0], |sum, column| sum + entry(column) * x[column]);
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Fixed<const B: usize>;

impl<const B: usize> BlockSize for Fixed<B> {
    fn get(self) -> usize {
        B
    }

    fn zeros(self) -> impl AsMut<[f64]> {
        [0.0; B]
    }
}

impl BlockSize for usize {
    fn get(self) -> usize {
        self
    }

    fn zeros(self) -> impl AsMut<[f64]> {
        vec![0.0; self]
    }
}

/// Evaluates `$body` with `$size` as the [`BlockSize`] that suits `$number`.
macro_rules! with_size {
    ($number:expr, |$size:ident| $body:expr) => {
        with_size!($number, $size, $body, 1 2 3 4)
    };
    ($number:expr, $size:ident, $body:expr, $($fixed:literal)*) => {
        match $number {
            $($fixed => {
                let $size = $crate::linear::block_size::Fixed::<$fixed>;
                $body
            })*
            $size => $body,
        }
    };
}

pub(super) use with_size;
