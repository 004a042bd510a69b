//! Eight numbers side by side, and kernels that hold many such in registers.
//!
//! Given a tile of plain arrays, the compiler may vectorise across them, which is ten times slower. So the few
//! operations are spelt out for each instruction set. Like matrix products, they fuse multiply-adds where the core can.

use ndarray::Array2;

pub const WIDTH: usize = 8;

#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct Lane(pub [f64; WIDTH]);

#[inline(always)]
pub fn flat(lanes: &[Lane]) -> &[f64] {
    // SAFETY: a lane is its numbers and nothing else.
    unsafe { std::slice::from_raw_parts(lanes.as_ptr().cast(), WIDTH * lanes.len()) }
}

#[inline(always)]
pub fn flat_mut(lanes: &mut [Lane]) -> &mut [f64] {
    // SAFETY: as in `flat`.
    unsafe { std::slice::from_raw_parts_mut(lanes.as_mut_ptr().cast(), WIDTH * lanes.len()) }
}

/// A matrix as strips of `WIDTH` columns, one after another. Columns of zeros fill the last.
#[derive(Clone)]
pub struct Strips {
    pub rows: usize,
    pub lanes: Vec<Lane>,
}

impl Strips {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, lanes: vec![Lane::default(); rows * columns.div_ceil(WIDTH)] }
    }

    /// Makes room for so many columns.
    pub fn widen(&mut self, columns: usize) {
        self.lanes.resize(self.rows * columns.div_ceil(WIDTH), Lane::default());
    }

    pub fn get(&self, row: usize, column: usize) -> f64 {
        self.lanes[column / WIDTH * self.rows + row].0[column % WIDTH]
    }

    pub fn set(&mut self, row: usize, column: usize, value: f64) {
        self.lanes[column / WIDTH * self.rows + row].0[column % WIDTH] = value;
    }

    pub fn scale_rows(&mut self, scales: &[f64]) {
        for (lane, scale) in self.lanes.iter_mut().zip(scales.iter().cycle()) {
            lane.0.iter_mut().for_each(|value| *value *= scale);
        }
    }

    pub fn to_array(&self, columns: usize) -> Array2<f64> {
        Array2::from_shape_fn((self.rows, columns), |(row, column)| self.get(row, column))
    }
}

/// A `Lane` in registers. Only `run` names the types that need an instruction set, once it has found that set.
pub trait Held: Copy {
    /// Whether sixteen of these fit in the registers with room to spare.
    const ROOMY: bool = false;
    /// Whether the instruction set fuses multiply-adds.
    const FUSED: bool = true;
    fn load(lane: &Lane) -> Self;
    fn store(self) -> Lane;
    fn all(value: f64) -> Self;
    fn times(self, other: Self) -> Self;
    /// `self + a * b`.
    fn plus_product(self, a: Self, b: Self) -> Self;

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.plus_product(Self::all(1.0), other)
    }

    #[inline(always)]
    fn sum([a, b, c, d]: [Self; 4]) -> Self {
        a.plus(b).plus(c.plus(d))
    }

    #[inline(always)]
    fn total(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.store().0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }
}

/// `work` must be `#[inline(always)]` and free of closures, to be compiled for the instruction set of `H`.
pub trait Kernel {
    type Output;
    fn work<H: Held>(self) -> Self::Output;
}

pub fn run<K: Kernel>(kernel: K) -> K::Output {
    #[cfg(all(target_arch = "x86_64", not(feature = "portable")))]
    return x86::run(kernel);
    #[cfg(not(all(target_arch = "x86_64", not(feature = "portable"))))]
    kernel.work::<Lane>()
}

impl Held for Lane {
    const FUSED: bool = cfg!(target_arch = "aarch64");

    #[inline(always)]
    fn load(lane: &Lane) -> Self {
        *lane
    }

    #[inline(always)]
    fn store(self) -> Lane {
        self
    }

    #[inline(always)]
    fn all(value: f64) -> Self {
        Self([value; WIDTH])
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self(std::array::from_fn(|l| self.0[l] * other.0[l]))
    }

    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        Self(std::array::from_fn(|l| match Self::FUSED {
            true => a.0[l].mul_add(b.0[l], self.0[l]),
            false => self.0[l] + a.0[l] * b.0[l],
        }))
    }
}

#[cfg(all(target_arch = "x86_64", not(feature = "portable")))]
pub mod x86 {
    use super::{Held, Kernel, Lane};
    use std::arch::x86_64::*;
    use std::mem::transmute;

    /// `Held` for an array of registers, and the function that runs a kernel on it.
    macro_rules! held_in {
        ($run:ident, $features:literal, [$register:ty; $($part:literal)*], $all:ident, $times:ident, $fused:ident) => {
            #[target_feature(enable = $features)]
            unsafe fn $run<K: Kernel>(kernel: K) -> K::Output {
                const PARTS: usize = [$($part),*].len();

                #[derive(Clone, Copy)]
                struct Registers([$register; PARTS]);

                // SAFETY: the type has the size of a lane, and exists only within this function's instruction set.
                impl Held for Registers {
                    const ROOMY: bool = PARTS == 1;

                    #[inline(always)]
                    fn load(lane: &Lane) -> Self {
                        unsafe { transmute::<Lane, Self>(*lane) }
                    }

                    #[inline(always)]
                    fn store(self) -> Lane {
                        unsafe { transmute::<Self, Lane>(self) }
                    }

                    #[inline(always)]
                    fn all(value: f64) -> Self {
                        Self([unsafe { $all(value) }; PARTS])
                    }

                    #[inline(always)]
                    fn times(self, other: Self) -> Self {
                        Self([$(unsafe { $times(self.0[$part], other.0[$part]) }),*])
                    }

                    #[inline(always)]
                    fn plus_product(self, a: Self, b: Self) -> Self {
                        Self([$(unsafe { $fused(a.0[$part], b.0[$part], self.0[$part]) }),*])
                    }
                }
                kernel.work::<Registers>()
            }
        };
    }

    held_in!(run_avx2, "avx2,fma", [__m256d; 0 1], _mm256_set1_pd, _mm256_mul_pd, _mm256_fmadd_pd);

    #[rustversion::since(1.89)]
    #[clippy::msrv = "1.89"]
    mod newer {
        use super::*;

        held_in!(
            run_avx512,
            "avx512f",
            [__m512d; 0],
            _mm512_set1_pd,
            _mm512_mul_pd,
            _mm512_fmadd_pd
        );

        pub fn run<K: Kernel>(kernel: K) -> K::Output {
            match is_x86_feature_detected!("avx512f") {
                // SAFETY: the core has this instruction set.
                true => unsafe { run_avx512(kernel) },
                false => run_narrow(kernel),
            }
        }
    }

    #[rustversion::since(1.89)]
    pub use newer::run;
    #[rustversion::before(1.89)]
    pub use run_narrow as run;

    pub fn run_narrow<K: Kernel>(kernel: K) -> K::Output {
        match is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            // SAFETY: the core has these instruction sets.
            true => unsafe { run_avx2(kernel) },
            false => kernel.work::<Lane>(),
        }
    }
}
