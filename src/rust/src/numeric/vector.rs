//! Loops that the compiler vectorises, with the instruction set chosen at run time.
//!
//! None uses fused multiply-add, so the vector and portable versions agree to the last bit. Kernels of `lane` may ask
//! for it through `FUSED`.

/// Compiles each function for AVX-512 (from rustc 1.89), AVX2 and the portable baseline, and picks
/// one when called. The `portable` feature leaves only the last, so that tests can reach it.
macro_rules! vectorised {
    ($($function:item)*) => {
        $(
            #[cfg_attr(
                not(feature = "portable"),
                rustversion::attr(since(1.89), multiversion::multiversion(targets(
                    "x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2"
                ))),
                rustversion::attr(before(1.89), multiversion::multiversion(targets("x86_64+avx+avx2")))
            )]
            $function
        )*
    };
}
pub(crate) use vectorised;

/// Adding this rounds a small number to an integer held in the low bits of the sum.
pub const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// Smaller probabilities become zero, which keeps their products clear of slow subnormal numbers.
#[inline(always)]
pub fn flushed(value: f64) -> f64 {
    if value < 1e-150 {
        0.0
    } else {
        value
    }
}

/// Two to an integer power between -1022 and 1023.
#[inline(always)]
pub fn power_of_two(exponent: f64) -> f64 {
    f64::from_bits((exponent + ROUNDER).to_bits().wrapping_add(1023) << 52)
}

/// `a * b + c`, rounded once if `FUSED`. That is fast only where the instruction set has it.
#[inline(always)]
fn times_plus<const FUSED: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FUSED {
        a.mul_add(b, c)
    } else {
        a * b + c
    }
}

#[inline(always)]
pub fn polynomial<const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    polynomial_as::<false, N>(coefficients, x)
}

/// A polynomial, highest power first, in four interleaved parts to shorten the dependency chain.
#[inline(always)]
pub fn polynomial_as<const FUSED: bool, const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    let square = x * x;
    let fourth = square * square;
    let mut parts = [coefficients[0], coefficients[1], coefficients[2], coefficients[3]];
    for k in 4..N {
        parts[k % 4] = times_plus::<FUSED>(parts[k % 4], fourth, coefficients[k]);
    }
    let high = times_plus::<FUSED>(parts[N % 4], x, parts[(N + 1) % 4]);
    times_plus::<FUSED>(
        high,
        square,
        times_plus::<FUSED>(parts[(N + 2) % 4], x, parts[(N + 3) % 4]),
    )
}

#[inline(always)]
pub fn exp_negative(x: f64) -> f64 {
    exp_negative_as::<false>(x)
}

/// `exp(x)` for `x <= 0`, without branches; zero below -690.
#[inline(always)]
pub fn exp_negative_as<const FUSED: bool>(x: f64) -> f64 {
    const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
    const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    const TAYLOR: [f64; 13] = [
        1.0 / 479_001_600.0,
        1.0 / 39_916_800.0,
        1.0 / 3_628_800.0,
        1.0 / 362_880.0,
        1.0 / 40_320.0,
        1.0 / 5_040.0,
        1.0 / 720.0,
        1.0 / 120.0,
        1.0 / 24.0,
        1.0 / 6.0,
        0.5,
        1.0,
        1.0,
    ];
    let bounded = if x < -690.0 { -690.0 } else { x };
    let k = times_plus::<FUSED>(bounded, std::f64::consts::LOG2_E, ROUNDER) - ROUNDER;
    let rest = times_plus::<FUSED>(k, -LN_2_LOW, times_plus::<FUSED>(k, -LN_2_HIGH, bounded));
    let value = polynomial_as::<FUSED, 13>(&TAYLOR, rest) * power_of_two(k);
    if x < -690.0 {
        0.0
    } else {
        value
    }
}

/// `dot`, for use inside a function that is already vectorised.
#[inline(always)]
pub fn inner(a: &[f64], b: &[f64]) -> f64 {
    inner_through(a, b, |sums| sums)
}

#[inline(always)]
fn inner_through(a: &[f64], b: &[f64], pass: impl Fn([f64; 8]) -> [f64; 8]) -> f64 {
    // Plain loops: an iterator's method may be left as a call, outside the caller's instruction set.
    let (b, mut sums, mut done) = (&b[..a.len()], [0.0; 8], a.len() / 8 * 8);
    for (a, b) in a.chunks_exact(8).zip(b.chunks_exact(8)) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let sums = pass(sums);
    let mut halves = [sums[0] + sums[4], sums[1] + sums[5], sums[2] + sums[6], sums[3] + sums[7]];
    if a.len() - done >= 4 {
        let (a, b) = (&a[done..done + 4], &b[done..done + 4]);
        for lane in 0..4 {
            halves[lane] += a[lane] * b[lane];
        }
        done += 4;
    }
    let mut total = (halves[0] + halves[2]) + (halves[1] + halves[3]);
    for (a, b) in a[done..].iter().zip(&b[done..]) {
        total += a * b;
    }
    total
}

/// `multiply`, for use inside a function that is already vectorised.
#[inline(always)]
pub fn multiply_inline(out: &mut [f64], scale: f64, a: &[f64], b: &[f64]) {
    for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
        *out = scale * a * b;
    }
}

vectorised! {
    /// The width of the registers in the version of a vectorised function that runs; `None` if it is the portable one.
    pub fn vector_bits() -> Option<i32> {
        #[cfg(not(feature = "portable"))]
        for (feature, bits) in [("avx512f", 512), ("avx2", 256)] {
            if multiversion::target::selected_target!().supports_feature_str(feature) {
                return Some(bits);
            }
        }
        None
    }

    pub fn dot(a: &[f64], b: &[f64]) -> f64 {
        // Seeing how the lanes are added up, the compiler would narrow the loop to suit that.
        inner_through(a, b, std::hint::black_box)
    }

    /// `out = scale * a * b`.
    pub fn multiply(out: &mut [f64], scale: f64, a: &[f64], b: &[f64]) {
        multiply_inline(out, scale, a, b);
    }

    /// The least and the greatest value, unless one is not a number.
    pub fn extremes(values: &[f64]) -> Option<[f64; 2]> {
        // Integers in the same order vectorise where doubles do not, and put what is not a number beyond the infinities.
        let ordered = |bits: i64| bits ^ ((bits >> 63) & i64::MAX);
        let (mut least, mut greatest) = (i64::MAX, i64::MIN);
        for value in values {
            let own = ordered(value.to_bits() as i64);
            (least, greatest) = (least.min(own), greatest.max(own));
        }
        let ends = [least, greatest].map(|own| f64::from_bits(ordered(own) as u64));
        (!ends[0].is_nan() && !ends[1].is_nan()).then_some(ends)
    }

    pub fn scale_by(values: &mut [f64], factors: &[f64]) {
        values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
    }

    /// `out += scale * a`.
    pub fn add_scaled(out: &mut [f64], scale: f64, a: &[f64]) {
        for (out, a) in out.iter_mut().zip(a) {
            *out += scale * a;
        }
    }

    /// `out += a * b`.
    pub fn add_product(out: &mut [f64], a: &[f64], b: &[f64]) {
        for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
            *out += a * b;
        }
    }
}

/// `add_scaled` for a few elements, where choosing an instruction set costs more than the loop.
#[inline(always)]
pub fn add_scaled_few(out: &mut [f64], scale: f64, a: &[f64]) {
    for (out, a) in out.iter_mut().zip(a) {
        *out += scale * a;
    }
}

/// Row `index` of a matrix in standard layout.
#[inline(always)]
pub fn row(matrix: &ndarray::Array2<f64>, index: usize) -> &[f64] {
    matrix.row(index).to_slice().expect("rows are contiguous")
}

#[inline(always)]
pub fn row_mut(matrix: &mut ndarray::Array2<f64>, index: usize) -> &mut [f64] {
    matrix.row_mut(index).into_slice().expect("rows are contiguous")
}

/// The matrix product, always in standard layout.
pub fn product(a: ndarray::ArrayView2<f64>, b: ndarray::ArrayView2<f64>) -> ndarray::Array2<f64> {
    let mut out = ndarray::Array2::zeros((a.nrows(), b.ncols()));
    ndarray::linalg::general_mat_mul(1.0, &a, &b, 0.0, &mut out);
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_matches_libm() {
        for i in 0..69_000 {
            let x = -0.01 * f64::from(i);
            for value in [exp_negative(x), exp_negative_as::<true>(x)] {
                assert!((value / libm::exp(x) - 1.0).abs() < 1e-15, "at {x}");
            }
        }
        assert_eq!(exp_negative(f64::NEG_INFINITY), 0.0);
    }

    #[test]
    #[cfg(target_arch = "x86_64")]
    fn the_vector_path_runs_wherever_it_is_built_and_the_core_has_it() {
        let expected = !cfg!(feature = "portable") && is_x86_feature_detected!("avx2");
        assert_eq!(vector_bits().is_some(), expected);
    }

    #[test]
    fn dot_covers_the_remainder() {
        for count in 0..24 {
            let a: Vec<f64> = (1..=count).map(f64::from).collect();
            assert_eq!(dot(&a, &a), f64::from(count * (count + 1) * (2 * count + 1) / 6));
        }
    }
}
