//! A parallel counting sort by bin.
//!
//! Producers stage entries in buckets of neighbouring bins. Each bucket is then sorted on its own,
//! within the cache. Entries that one producer stages keep their order.

use std::ops::Range;
use std::slice;
use std::sync::Mutex;

use crossbeam::utils::CachePadded;

use crate::locking::lock;
use crate::storage::Scratch;

const BINS_PER_BUCKET: usize = 4096;

pub(crate) trait Binned: Copy {
    fn bin(&self) -> u32;
}

struct Bucket<T> {
    entries: Vec<T>,
    /// The entries in all earlier buckets.
    offset: usize,
}

pub(crate) struct Buckets<T> {
    buckets: Vec<CachePadded<Mutex<Bucket<T>>>>,
    bins: usize,
}

/// One bucket, sorted.
pub(crate) struct Sorted<'b, T> {
    pub entries: &'b [T],
    /// Indices into `entries`, by bin.
    pub order: &'b mut [u32],
    pub bins: Range<usize>,
    /// For each of `bins`, where it starts in `order`; and then the end of the last.
    pub starts: &'b [u32],
    /// Where `order` belongs among the entries of all buckets.
    pub places: Range<usize>,
}

/// Sorts the indices of `entries` by a key below `keys`, and keeps the order within a key.
/// Returns them with the start of each key and the end of the last.
#[inline]
fn counting_sort<T>(
    entries: &[T],
    keys: usize,
    key: impl Fn(&T) -> usize,
) -> (Scratch<u32>, Scratch<u32>) {
    let (mut order, mut starts) = (Scratch::filled(0, entries.len()), Scratch::filled(0, keys + 2));
    let (places, next) = (order.as_mut_slice(), starts.as_mut_slice());
    entries.iter().for_each(|entry| next[key(entry) + 2] += 1);
    let mut total = 0;
    for start in next.iter_mut() {
        total += *start;
        *start = total;
    }
    for (index, entry) in entries.iter().enumerate() {
        let place = &mut next[key(entry) + 1];
        places[*place as usize] = index as u32;
        *place += 1;
    }
    starts.pop();
    (order, starts)
}

impl<T: Binned> Buckets<T> {
    /// Takes room for twice the `expected` entries. Pages that stay untouched cost nothing, whereas
    /// growing later leaves holes in the heap.
    pub fn new(bins: usize, expected: usize) -> Self {
        let count = bins.div_ceil(BINS_PER_BUCKET);
        let bucket = |_| Bucket { entries: Vec::with_capacity(2 * expected / count), offset: 0 };
        Self {
            buckets: (0..count).map(bucket).map(Mutex::new).map(CachePadded::new).collect(),
            bins,
        }
    }

    pub fn len(&self) -> usize {
        self.buckets.len()
    }

    pub fn is_empty(&self, bucket: usize) -> bool {
        lock(&self.buckets[bucket]).entries.is_empty()
    }

    pub fn buckets_of(&self, bins: Range<usize>) -> Range<usize> {
        if bins.is_empty() {
            0..0
        } else {
            bins.start / BINS_PER_BUCKET..bins.end.div_ceil(BINS_PER_BUCKET)
        }
    }

    pub fn with_entries<R>(&self, bucket: usize, access: impl FnOnce(&mut Vec<T>) -> R) -> R {
        access(&mut lock(&self.buckets[bucket]).entries)
    }

    pub fn bins_of(&self, bucket: usize) -> Range<usize> {
        bucket * BINS_PER_BUCKET..self.bins.min((bucket + 1) * BINS_PER_BUCKET)
    }

    pub fn stage(&self, entries: &[T]) {
        if self.buckets.len() == 1 {
            return lock(&self.buckets[0]).entries.extend_from_slice(entries);
        }
        let bucket = |entry: &T| entry.bin() as usize / BINS_PER_BUCKET;
        let Some(any) = entries.first().map(bucket) else { return };
        let (first, last) =
            entries.iter().map(bucket).fold((any, any), |(low, high), b| (low.min(b), high.max(b)));
        let (order, starts) =
            counting_sort(entries, last + 1 - first, |entry| bucket(entry) - first);
        for (bucket, ends) in (first..).zip(starts.windows(2)).filter(|(_, ends)| ends[0] < ends[1])
        {
            let indices = &order[ends[0] as usize..ends[1] as usize];
            lock(&self.buckets[bucket])
                .entries
                .extend(indices.iter().map(|&index| entries[index as usize]));
        }
    }

    /// Gives each bucket its place, once all entries are staged. Returns their number.
    pub fn lay_out(&self) -> usize {
        self.buckets.iter().fold(0, |offset, bucket| {
            let mut bucket = lock(bucket);
            bucket.offset = offset;
            offset + bucket.entries.len()
        })
    }

    /// Sorts a bucket, shows it to `take`, and empties it.
    pub fn drain(&self, bucket: usize, take: impl FnOnce(Sorted<'_, T>)) {
        let bins = self.bins_of(bucket);
        let Bucket { entries, offset } = &mut *lock(&self.buckets[bucket]);
        let (mut order, starts) =
            counting_sort(entries, bins.len(), |entry| entry.bin() as usize - bins.start);
        take(Sorted {
            entries,
            order: &mut order,
            bins,
            starts: &starts,
            places: *offset..*offset + entries.len(),
        });
        entries.clear();
    }

    /// Empties a bucket of which most entries have their bin to themselves. `take` gets each of
    /// those alone, unless `sort_all`; and then the others, sorted by `rank`.
    #[inline]
    pub fn drain_ranked<R: Ord + 'static>(
        &self,
        bucket: usize,
        sort_all: bool,
        rank: impl Fn(&T) -> R,
        mut take: impl FnMut(&[T]),
    ) where
        T: 'static,
    {
        let entries = &mut lock(&self.buckets[bucket]).entries;
        let (mut counts, place) = ([u8::from(sort_all); BINS_PER_BUCKET], |entry: &T| {
            entry.bin() as usize % BINS_PER_BUCKET
        });
        entries
            .iter()
            .for_each(|entry| counts[place(entry)] = counts[place(entry)].saturating_add(1));
        let mut others = Scratch::empty();
        for (index, entry) in entries.iter().enumerate() {
            if counts[place(entry)] == 1 {
                take(slice::from_ref(entry))
            } else {
                others.push((rank(entry), index))
            }
        }
        others.sort_unstable();
        take(&others.iter().map(|&(_, index)| entries[index]).collect::<Scratch<_>>());
        entries.clear();
    }
}
