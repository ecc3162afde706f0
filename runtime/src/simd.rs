//! Chooses the vector instructions at run time, because cluster binaries are built on other
//! machines than they run on. Fused multiply-add is never enabled, so the choice changes no bit.
#![cfg_attr(target_arch = "x86_64", expect(unsafe_code, reason = "not every CPU has AVX2"))]

/// The vector instructions that a simulation uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simd {
    /// True only on a CPU that has AVX2, BMI2 and POPCNT.
    avx2: bool,
    /// True only on one that also has AVX-512, and does not lower its clock for that.
    avx512: bool,
}

impl Default for Simd {
    fn default() -> Self {
        Self::best()
    }
}

/// How many points a [`Prefilter`] tests at once.
pub(crate) const LANES: usize = 8;

/// Finds the points that may lie within a distance of a centre.
pub(crate) trait Prefilter: Copy {
    /// Whether it is what nearly all CPUs of this architecture use. Only that is worth much code.
    const IS_USUAL: bool;

    /// One bit for each point, set for those that may.
    fn test<const D: usize>(self, ball: Ball<D>, axes: [&[f32; LANES]; D]) -> u8;

    /// Writes `first` plus the number of each set bit to the front of `kept`, in order.
    fn list(self, mask: u8, first: u32, kept: &mut [u32; LANES]);
}

#[derive(Clone, Copy)]
pub(crate) struct Ball<const D: usize> {
    pub centre: [f32; D],
    pub radius_squared: f32,
}

/// Code that is compiled once for each set of instructions. `run` must be `#[inline(always)]`.
pub(crate) trait Vectorised: Sized {
    fn run<P: Prefilter>(self, prefilter: P);

    /// As a method, it is compiled with the module of its type, and so only after an edit to that.
    ///
    /// # Safety
    /// The CPU must have these features.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,bmi2,popcnt")]
    unsafe fn run_with_avx2(self) {
        self.run(avx2::Avx2);
    }
}

impl Simd {
    /// What every CPU of this architecture has.
    pub const BASELINE: Self = Self { avx2: false, avx512: false };

    /// The fastest that this CPU has.
    pub fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        return {
            let avx2 = is_x86_feature_detected!("avx2")
                && is_x86_feature_detected!("bmi2")
                && is_x86_feature_detected!("popcnt");
            // Those that lower it lack VBMI2.
            let avx512 =
                is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512vbmi2");
            Self { avx2, avx512: avx2 && avx512 }
        };
        #[cfg(not(target_arch = "x86_64"))]
        Self::BASELINE
    }

    /// `avx2` or `baseline`.
    pub fn name(self) -> &'static str {
        if self.avx2 { "avx2" } else { "baseline" }
    }

    #[inline(always)]
    pub(crate) fn dispatch(self, code: impl Vectorised) {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: `best` found the features that this function enables.
            return unsafe { code.run_with_avx2() };
        }
        code.run(Portable);
    }

    /// The same for the runtime's own code, where a third copy costs no model any time to compile.
    #[inline(always)]
    pub(crate) fn dispatch_widest(self, code: impl Vectorised) {
        #[cfg(target_arch = "x86_64")]
        if self.avx512 {
            // SAFETY: `best` found the features that this function enables.
            return unsafe { avx2::run_wide(code) };
        }
        self.dispatch(code);
    }
}

pub(crate) const CACHE_LINE: usize = 64;

/// Starts to load the item at `index` into the cache. Any index is allowed.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    let _address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE, and a prefetch reads nothing, wherever it points.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

#[derive(Clone, Copy)]
struct Portable;

impl Prefilter for Portable {
    const IS_USUAL: bool = !cfg!(target_arch = "x86_64");

    #[inline(always)]
    fn test<const D: usize>(self, ball: Ball<D>, axes: [&[f32; LANES]; D]) -> u8 {
        (0..LANES).fold(0, |mask, lane| {
            let squared: f32 =
                (0..D).map(|axis| (axes[axis][lane] - ball.centre[axis]).powi(2)).sum();
            let outside = squared > ball.radius_squared;
            mask | u8::from(!outside) << lane
        })
    }

    #[inline(always)]
    fn list(self, mask: u8, first: u32, kept: &mut [u32; LANES]) {
        *kept =
            SET_BITS[usize::from(mask)].to_le_bytes().map(|lane| first.wrapping_add(lane.into()));
    }
}

/// For each mask, the numbers of its set bits, one in each byte.
const SET_BITS: &[u64; 1 << LANES] = &{
    let mut table = [0; 1 << LANES];
    let mut mask = 1_usize;
    while mask < table.len() {
        table[mask] = table[mask & (mask - 1)] << 8 | mask.trailing_zeros() as u64;
        mask += 1;
    }
    table
};

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{Ball, LANES, Prefilter, SET_BITS, Vectorised};

    /// Exists only inside `run_with_avx2` and `run_wide`, and so proves that the CPU has its features.
    #[derive(Clone, Copy)]
    pub struct Avx2;

    #[target_feature(enable = "avx2,bmi2,popcnt,avx512f")]
    pub fn run_wide(code: impl Vectorised) {
        code.run(Avx2);
    }

    impl Prefilter for Avx2 {
        const IS_USUAL: bool = true;

        #[inline(always)]
        fn test<const D: usize>(self, ball: Ball<D>, axes: [&[f32; LANES]; D]) -> u8 {
            // SAFETY: `self` proves the features, and each pointer is to 8 lanes.
            unsafe {
                let square = |axis: usize| {
                    let offsets = _mm256_sub_ps(
                        _mm256_set1_ps(ball.centre[axis]),
                        _mm256_loadu_ps(axes[axis].as_ptr()),
                    );
                    _mm256_mul_ps(offsets, offsets)
                };
                let mut squared = square(0);
                for axis in 1..D {
                    squared = _mm256_add_ps(squared, square(axis));
                }
                _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_NGT_UQ>(
                    squared,
                    _mm256_set1_ps(ball.radius_squared),
                )) as u8
            }
        }

        #[inline(always)]
        fn list(self, mask: u8, first: u32, kept: &mut [u32; LANES]) {
            // SAFETY: `self` proves the features, and the pointer is to 8 lanes.
            unsafe {
                let lanes =
                    _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(SET_BITS[usize::from(mask)] as i64));
                _mm256_storeu_si256(
                    kept.as_mut_ptr().cast(),
                    _mm256_add_epi32(lanes, _mm256_set1_epi32(first as i32)),
                );
            }
        }
    }
}
