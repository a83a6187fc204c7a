//! Dense matrices in slices.

#[derive(Clone, Copy)]
pub(crate) struct Matrix<'a> {
    pub entries: &'a [f64],
    pub rows: usize,
    pub columns: usize,
    pub by_rows: bool,
}

impl<'a> Matrix<'a> {
    pub fn by_columns(entries: &'a [f64], rows: usize, columns: usize) -> Self {
        Self { entries, rows, columns, by_rows: false }
    }

    pub fn by_rows(entries: &'a [f64], rows: usize, columns: usize) -> Self {
        Self { entries, rows, columns, by_rows: true }
    }

    pub fn transpose(self) -> Self {
        Self { rows: self.columns, columns: self.rows, by_rows: !self.by_rows, ..self }
    }
}

/// Where a product goes. Its shape follows from the factors.
pub(crate) struct Product<'a> {
    pub entries: &'a mut [f64],
    pub by_rows: bool,
    /// Whether it is added to the entries, or replaces them.
    pub adds: bool,
}
