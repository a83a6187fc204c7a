//! The closures behind a trait object, so that the equations are compiled once for each number type.

use graytwin_sdk::{Inputs, Real};

pub trait Closures<T> {
    fn value(&self, index: usize, arguments: [T; 2]) -> T;
    fn slope(&self, index: usize, arguments: [T; 2], along: usize) -> T;
}

impl<T: Real, I: Inputs<T>> Closures<T> for I {
    fn value(&self, index: usize, arguments: [T; 2]) -> T {
        self.closure(index, arguments)
    }

    fn slope(&self, index: usize, arguments: [T; 2], along: usize) -> T {
        self.closure_slope(index, arguments, along)
    }
}
