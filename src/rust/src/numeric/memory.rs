//! Fresh memory from the system costs more than filling it. These make it rarer and cheaper.

use super::parallel::Workers;
use crate::failure::Fallible;

const LARGE_PAGE: usize = 2 << 20;

/// glibc returns freed memory to the system, where the next evaluation must fetch it page by page, until it has once
/// been asked for a large block. From then on it keeps up to twice that much. The block is never touched.
pub fn keep_freed_memory() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        let mut block = Vec::<u8>::new();
        let _ = block.try_reserve_exact(30 << 20);
        drop(std::hint::black_box(block));
    });
}

/// Linux hands out small pages unless asked. Only pages that lie wholly within `elements` are asked for, so no more
/// memory is used.
pub fn prefer_large_pages<T>(elements: &mut [T]) {
    #[cfg(target_os = "linux")]
    {
        use std::ffi::{c_int, c_void};
        extern "C" {
            fn madvise(start: *mut c_void, length: usize, advice: c_int) -> c_int;
        }
        const MADV_HUGEPAGE: c_int = 14;
        let ends = elements.as_mut_ptr_range();
        let (start, end) = (
            (ends.start as usize).next_multiple_of(LARGE_PAGE),
            ends.end as usize / LARGE_PAGE * LARGE_PAGE,
        );
        if start < end {
            // SAFETY: the advice changes no contents, and a refusal does no harm.
            unsafe { madvise(start as *mut c_void, end - start, MADV_HUGEPAGE) };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = elements;
}

/// Has each large page of fresh memory fetched by one thread. Threads that fill neighbouring elements would each clear
/// a page for the same place. Some `elements` become their default.
pub fn claim_pages<T: Default + Send>(elements: &mut [T], workers: &Workers) -> Fallible<()> {
    if size_of_val(elements) < 2 * LARGE_PAGE || !workers.has_spare() {
        return Ok(());
    }
    let touch = |page: &mut [T]| page[0] = T::default();
    workers.each(elements.chunks_mut(LARGE_PAGE / size_of::<T>()).collect(), touch)
}

/// Asks for `values` to be brought to the cache while other work goes on.
pub fn fetch_ahead(values: &[f64]) {
    #[cfg(target_arch = "x86_64")]
    for line in values.chunks(8) {
        use std::arch::x86_64::{_mm_prefetch, _MM_HINT_T1};
        // SAFETY: every x86-64 processor has the instruction, and it changes nothing.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(line.as_ptr().cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = values;
}
