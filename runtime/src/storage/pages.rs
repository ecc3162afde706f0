//! Asks for huge pages under a large column. Agents that read a field miss the TLB with small ones.
#![cfg_attr(target_os = "linux", expect(unsafe_code, reason = "`madvise` has no safe wrapper"))]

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
