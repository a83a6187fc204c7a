//! A curve's table, read in vectors.
//!
//! Each argument's cubic is loaded whole and the cubics are transposed, which is several times faster than the gather
//! instructions that the compiler would choose. The pieces are found in a pass of their own, so that no load waits for
//! arithmetic.

#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::mem::MaybeUninit;

use bytemuck::cast;

use super::table::{Cubic, Curve, Knots, NO_SPAN, Span, joined};

/// The vectors of arguments whose pieces are found in one go.
const RUN: usize = 32;

/// [`Curve::batch`], right only for the arguments within the table. `None` if the processor has no vectors for it, or the
/// arguments do not fill one.
pub fn look_up(curve: &Curve, arguments: &[f64], values: &mut [f64], slopes: &mut [f64]) -> Option<Span> {
    if is_x86_feature_detected!("avx512f") {
        // SAFETY: the processor has the features that the function is compiled for.
        unsafe { by_eights(curve, arguments, values, slopes) }
    } else if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        // SAFETY: likewise.
        unsafe { by_fours(curve, arguments, values, slopes) }
    } else {
        None
    }
}

/// The same steps for each width of vector.
macro_rules! version {
    ($name:ident, $features:literal, $lanes:literal, $transposed:ident, $floor:expr,
     $splat:ident, $sub:ident, $mul:ident, $min:ident, $max:ident, $mul_add:ident, $to_whole:ident, $min_whole:ident) => {
        #[target_feature(enable = $features)]
        fn $name(curve: &Curve, arguments: &[f64], values: &mut [f64], slopes: &mut [f64]) -> Option<Span> {
            let (Knots { start, per_unit, .. }, cubics, count) = (curve.knots, &curve.cubics[..], arguments.len());
            let last_piece = cast([u32::try_from(cubics.len().checked_sub(1)?).ok()?; $lanes]);
            let (values, slopes, last_vector) =
                (&mut values[..count], &mut slopes[..count], count.checked_sub($lanes)?);
            let (start, per_unit) = ($splat(start), $splat(per_unit));
            let (mut least, mut most) = ($splat(NO_SPAN.0), $splat(NO_SPAN.1));
            let (mut pieces, mut withins) = ([MaybeUninit::uninit(); RUN], [MaybeUninit::uninit(); RUN]);
            let mut done = 0;
            while done < count {
                // The last vector may overlap the one before.
                let first = done.min(last_vector);
                let run = first..first + $lanes * ((count - first) / $lanes).min(RUN);
                done = run.end;
                let vectors = arguments[run.clone()].as_chunks::<$lanes>().0;
                for ((&x, pieces), within) in vectors.iter().zip(&mut pieces).zip(&mut withins) {
                    // With NaN, `min` and `max` give their second operand.
                    (least, most) = ($min(cast(x), least), $max(cast(x), most));
                    let position = $mul($sub(cast(x), start), per_unit);
                    let piece = $floor(position);
                    pieces.write(cast::<_, [u32; $lanes]>($min_whole($to_whole(piece), last_piece)));
                    within.write($sub(position, piece));
                }
                let outputs = values[run.clone()].as_chunks_mut().0.iter_mut().zip(slopes[run].as_chunks_mut().0);
                for ((value, slope), (pieces, within)) in outputs.zip(pieces.iter().zip(&withins)) {
                    // SAFETY: the first pass wrote these for each vector of the run.
                    let (pieces, t) = unsafe { (pieces.assume_init_ref(), within.assume_init()) };
                    // SAFETY: it held each piece, as an unsigned number, to at most the last.
                    let [a, b, c, d] = $transposed(|lane| unsafe { cubics.get_unchecked(pieces[lane] as usize) });
                    let inner = $mul_add(t, d, c);
                    let middle = $mul_add(t, inner, b);
                    let rate = $mul_add(t, $mul_add(t, d, inner), middle);
                    [*value, *slope] = cast::<_, [[f64; $lanes]; 2]>([$mul_add(t, middle, a), $mul(rate, per_unit)]);
                }
            }
            let [least, most]: [[f64; $lanes]; 2] = cast([least, most]);
            Some((0..$lanes).fold(NO_SPAN, |span, lane| joined(span, (least[lane], most[lane]))))
        }
    };
}

version! {
    by_fours, "avx2,fma", 4, four_transposed, _mm256_floor_pd,
    _mm256_set1_pd, _mm256_sub_pd, _mm256_mul_pd, _mm256_min_pd, _mm256_max_pd, _mm256_fmadd_pd,
    _mm256_cvttpd_epi32, _mm_min_epu32
}

version! {
    by_eights, "avx512f", 8, eight_transposed, _mm512_roundscale_pd::<{ _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC }>,
    _mm512_set1_pd, _mm512_sub_pd, _mm512_mul_pd, _mm512_min_pd, _mm512_max_pd, _mm512_fmadd_pd,
    _mm512_cvttpd_epi32, _mm256_min_epu32
}

#[inline]
#[target_feature(enable = "avx2")]
fn four_transposed<'a>(cubic: impl Fn(usize) -> &'a Cubic) -> [__m256d; 4] {
    let pair = |lane: usize, half: usize| {
        let part = |lane: usize| cast::<_, [__m128d; 2]>(cubic(lane).0)[half];
        _mm256_set_m128d(part(lane + 2), part(lane))
    };
    let (even, odd, later_even, later_odd) = (pair(0, 0), pair(1, 0), pair(0, 1), pair(1, 1));
    [
        _mm256_unpacklo_pd(even, odd),
        _mm256_unpackhi_pd(even, odd),
        _mm256_unpacklo_pd(later_even, later_odd),
        _mm256_unpackhi_pd(later_even, later_odd),
    ]
}

#[inline]
#[target_feature(enable = "avx512f")]
fn eight_transposed<'a>(cubic: impl Fn(usize) -> &'a Cubic) -> [__m512d; 4] {
    let pair =
        |lane: usize| _mm512_insertf64x4::<1>(_mm512_castpd256_pd512(cast(cubic(lane).0)), cast(cubic(lane + 2).0));
    let (first, second, third, fourth) = (pair(0), pair(1), pair(4), pair(5));
    // Each holds two of the four coefficients, for four lanes.
    let even = (_mm512_unpacklo_pd(first, second), _mm512_unpacklo_pd(third, fourth));
    let odd = (_mm512_unpackhi_pd(first, second), _mm512_unpackhi_pd(third, fourth));
    [
        _mm512_shuffle_f64x2::<0b10_00_10_00>(even.0, even.1),
        _mm512_shuffle_f64x2::<0b10_00_10_00>(odd.0, odd.1),
        _mm512_shuffle_f64x2::<0b11_01_11_01>(even.0, even.1),
        _mm512_shuffle_f64x2::<0b11_01_11_01>(odd.0, odd.1),
    ]
}

#[cfg(test)]
mod tests {
    use graytwin_abi::Spline;

    use super::*;

    /// A processor with wider vectors never takes this path on its own.
    #[test]
    fn the_narrow_version_agrees_with_the_widest() {
        let curve = Curve::new(&Spline::following(0, -1.0, 1.0, 16, |x| (3.0 * x).sin()), 2.0).unwrap();
        let arguments: Vec<f64> = (0..601).map(|at| 0.99 * f64::from(at).sin()).collect();
        let ([mut values, mut slopes], [mut narrow_values, mut narrow_slopes]) = ([[0.0; 601]; 2], [[0.0; 601]; 2]);
        let span = curve.batch(&arguments, &mut values, &mut slopes);
        assert!(is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"), "this test needs AVX2");
        // SAFETY: the processor has just been asked.
        assert_eq!(unsafe { by_fours(&curve, &arguments, &mut narrow_values, &mut narrow_slopes) }, Some(span));
        assert!(values == narrow_values && slopes == narrow_slopes);
    }
}
