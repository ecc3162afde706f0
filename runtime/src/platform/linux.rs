//! Advice to the kernel and to glibc.
#![expect(unsafe_code, reason = "these calls have no safe wrapper")]

/// Agents that read a large field miss the TLB with small pages.
pub(crate) fn prefer_huge_pages<T>(items: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = items.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let length = size_of_val(items).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range lies inside `items`, and this advice changes no content. A kernel
        // that refuses it changes the speed alone.
        unsafe { libc::madvise(start.wrapping_add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
}

/// Once glibc has freed a large buffer, it serves the like from its heap, where a column that grows
/// leaves a hole. A rank frees such buffers as it starts, and its columns grow as agents arrive.
pub(crate) fn keep_large_buffers_off_the_heap() {
    #[cfg(target_env = "gnu")]
    // SAFETY: these settings are changed under the allocator's lock, and affect later calls only.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 2 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 << 20);
    }
}
