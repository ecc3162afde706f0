//! Other systems choose their pages and serve large buffers as they see fit.

pub(crate) fn prefer_huge_pages<T>(_: &mut [T]) {}

pub(crate) fn keep_large_buffers_off_the_heap() {}
