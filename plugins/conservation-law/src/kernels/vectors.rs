//! Loops over arrays, compiled for each vector width and chosen at run time.

use multiversion::multiversion;

/// Replaces the first `count` entries of the outputs by what `rule` makes of the inputs' and the outputs' entries at the
/// same place. A rule with no branches, marked `#[inline(always)]`, runs in vectors.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn sweep<const I: usize, const O: usize, Rule: Fn([f64; I], [f64; O]) -> [f64; O]>(
    count: usize,
    mut inputs: [&[f64]; I],
    mut outputs: [&mut [f64]; O],
    rule: Rule,
) {
    for input in &mut inputs {
        *input = &input[..count];
    }
    for output in &mut outputs {
        *output = &mut std::mem::take(output)[..count];
    }
    for at in 0..count {
        let (mut read, mut held) = ([0.0; I], [0.0; O]);
        for array in 0..I {
            read[array] = inputs[array][at];
        }
        for array in 0..O {
            held[array] = outputs[array][at];
        }
        let new = rule(read, held);
        for array in 0..O {
            outputs[array][at] = new[array];
        }
    }
}

/// Numbers that start at a line of the cache, where a wide store costs half as much.
#[derive(Default)]
pub struct Array {
    memory: Vec<f64>,
    start: usize,
}

impl Array {
    /// Its first `count` entries, which are arbitrary if it has to grow for them.
    #[inline(always)]
    pub fn sized(&mut self, count: usize) -> &mut [f64] {
        if self.memory.len() < self.start + count {
            self.grow(count);
        }
        &mut self.memory[self.start..self.start + count]
    }

    #[cold]
    fn grow(&mut self, count: usize) {
        self.memory = vec![0.0; count + 7];
        self.start = self.memory.as_ptr().align_offset(64).min(7);
    }
}

impl std::ops::Deref for Array {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.memory[self.start..]
    }
}

impl std::ops::DerefMut for Array {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.memory[self.start..]
    }
}

/// `into += factor × values`
pub fn add_scaled(into: &mut [f64], factor: f64, values: &[f64]) {
    sweep(values.len(), [values], [into], move |[value], [sum]| [sum + factor * value]);
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn dot(weights: &[f64], values: &[f64]) -> f64 {
    let ((whole, rest), (others, other_rest)) = (weights.as_chunks::<8>(), values[..weights.len()].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (weights, values) in whole.iter().zip(others) {
        for lane in 0..8 {
            sums[lane] += weights[lane] * values[lane];
        }
    }
    sums.iter().sum::<f64>() + rest.iter().zip(other_rest).map(|(weight, value)| weight * value).sum::<f64>()
}

/// The least and the greatest of some numbers, in the total order. As integers they are compared in vectors.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn extremes(values: &[f64]) -> [f64; 2] {
    let flipped = |bits: i64| bits ^ ((bits >> 63) as u64 >> 1) as i64;
    let (mut least, mut most) = (i64::MAX, i64::MIN);
    for value in values {
        let key = flipped(value.to_bits() as i64);
        (least, most) = (least.min(key), most.max(key));
    }
    [least, most].map(|key| f64::from_bits(flipped(key) as u64))
}
