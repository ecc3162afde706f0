//! Advice to the system about memory. It changes no content.
#![cfg_attr(target_os = "linux", expect(unsafe_code, reason = "these calls have no safe wrapper"))]

/// Agents that read a large field miss the TLB with small pages.
#[cfg(target_os = "linux")]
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

#[cfg(not(target_os = "linux"))]
pub(crate) fn prefer_huge_pages<T>(_: &mut [T]) {}

/// glibc keeps large buffers that were freed, and with them a rank's peak from its first migration.
pub(crate) fn release_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it may be called at any time, and touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}
