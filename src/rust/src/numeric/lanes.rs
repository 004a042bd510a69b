//! Arithmetic on a few numbers side by side, which stay in registers inside a vectorised function.

#[inline(always)]
pub fn times<const L: usize>(mut a: [f64; L], b: [f64; L]) -> [f64; L] {
    a.iter_mut().zip(b).for_each(|(a, b)| *a *= b);
    a
}

#[inline(always)]
pub fn add<const L: usize>(sum: &mut [f64; L], scale: f64, a: [f64; L]) {
    sum.iter_mut().zip(a).for_each(|(sum, a)| *sum += scale * a);
}

#[inline(always)]
pub fn total<const L: usize>(lane: [f64; L]) -> f64 {
    lane.iter().sum()
}

/// Some values in lanes, the last of which is filled up with `padding`.
pub fn in_lanes<const L: usize>(values: &[f64], padding: f64) -> Vec<[f64; L]> {
    let lane = |chunk: &[f64]| std::array::from_fn(|l| chunk.get(l).copied().unwrap_or(padding));
    values.chunks(L).map(lane).collect()
}
