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

/// What travels beside the entries of a bucket.
pub(crate) trait Cargo {
    fn clear(&mut self);
}

impl Cargo for () {
    fn clear(&mut self) {}
}

struct Bucket<T, C> {
    entries: Vec<T>,
    cargo: C,
    /// The entries in all earlier buckets.
    offset: usize,
}

pub(crate) struct Buckets<T, C = ()> {
    buckets: Vec<CachePadded<Mutex<Bucket<T, C>>>>,
    bins: usize,
}

/// One bucket, sorted.
pub(crate) struct Sorted<'b, T, C> {
    pub entries: &'b [T],
    pub cargo: &'b C,
    /// Indices into `entries`, by bin.
    pub order: &'b mut [u32],
    pub bins: Range<usize>,
    /// For each of `bins`, where it starts in `order`; and then the end of the last.
    pub starts: &'b [u32],
    /// Where `order` belongs among the entries of all buckets.
    pub places: Range<usize>,
}

/// Sorts the indices of `keys`, which are below `limit`, and keeps the order within a key.
/// Returns them with the start of each key and the end of the last.
fn counting_sort(keys: &[u32], limit: usize) -> (Scratch<u32>, Scratch<u32>) {
    let (mut order, mut starts) = (Scratch::stale(keys.len()), Scratch::filled(0, limit + 2));
    let (places, next) = (order.as_mut_slice(), starts.as_mut_slice());
    keys.iter().for_each(|&key| next[key as usize + 2] += 1);
    let mut total = 0;
    for start in next.iter_mut().take(if keys.is_empty() { 0 } else { usize::MAX }) {
        total += *start;
        *start = total;
    }
    for (index, &key) in keys.iter().enumerate() {
        let place = &mut next[key as usize + 1];
        places[*place as usize] = index as u32;
        *place += 1;
    }
    starts.pop();
    (order, starts)
}

impl<T: Binned> Buckets<T> {
    pub fn new(bins: usize, expected: usize) -> Self {
        Self::with_cargo(bins, expected, |_| ())
    }

    pub fn stage(&self, entries: &[T]) {
        self.stage_with(entries, |(), _| ());
    }

    pub fn with_entries<R>(&self, bucket: usize, access: impl FnOnce(&mut Vec<T>) -> R) -> R {
        access(&mut lock(&self.buckets[bucket]).entries)
    }
}

impl<T: Binned, C: Cargo> Buckets<T, C> {
    /// Takes room for twice the `expected` entries. Pages that stay untouched cost nothing, whereas
    /// growing later leaves holes in the heap.
    pub fn with_cargo(bins: usize, expected: usize, cargo: impl Fn(usize) -> C) -> Self {
        let count = bins.div_ceil(BINS_PER_BUCKET);
        let room = 2 * expected / count;
        let bucket =
            |_| Bucket { entries: Vec::with_capacity(room), cargo: cargo(room), offset: 0 };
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

    pub fn look_into(&self, bucket: usize, look: impl FnOnce(&[T], &C)) {
        let Bucket { entries, cargo, .. } = &*lock(&self.buckets[bucket]);
        look(entries, cargo);
    }

    pub fn bins_of(&self, bucket: usize) -> Range<usize> {
        bucket * BINS_PER_BUCKET..self.bins.min((bucket + 1) * BINS_PER_BUCKET)
    }

    /// `load` appends the cargo of the entries with these indices, or else of all.
    pub fn stage_with(&self, entries: &[T], load: impl Fn(&mut C, Option<&[u32]>)) {
        let stage_all = |bucket: usize| {
            let bucket = &mut *lock(&self.buckets[bucket]);
            bucket.entries.extend_from_slice(entries);
            load(&mut bucket.cargo, None);
        };
        if self.buckets.len() == 1 {
            return stage_all(0);
        }
        let mut keys: Scratch<u32> =
            entries.iter().map(|entry| entry.bin() / BINS_PER_BUCKET as u32).collect();
        let Some(&any) = keys.first() else { return };
        let (first, last) =
            keys.iter().fold((any, any), |(low, high), &key| (low.min(key), high.max(key)));
        if first == last {
            return stage_all(first as usize);
        }
        keys.iter_mut().for_each(|key| *key -= first);
        let (order, starts) = counting_sort(&keys, (last + 1 - first) as usize);
        for (bucket, ends) in
            (first as usize..).zip(starts.windows(2)).filter(|(_, ends)| ends[0] < ends[1])
        {
            let indices = &order[ends[0] as usize..ends[1] as usize];
            let bucket = &mut *lock(&self.buckets[bucket]);
            bucket.entries.extend(indices.iter().map(|&index| entries[index as usize]));
            load(&mut bucket.cargo, Some(indices));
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

    /// For each entry, its bin within its bucket.
    #[inline(always)]
    fn places_of(entries: &[T]) -> Scratch<u32> {
        entries.iter().map(|entry| entry.bin() % BINS_PER_BUCKET as u32).collect()
    }

    /// Sorts a bucket, shows it to `take`, and empties it.
    #[inline(always)]
    pub fn drain(&self, bucket: usize, take: impl FnOnce(Sorted<'_, T, C>)) {
        let bins = self.bins_of(bucket);
        let Bucket { entries, cargo, offset } = &mut *lock(&self.buckets[bucket]);
        let (mut order, starts) = counting_sort(&Self::places_of(entries), bins.len());
        take(Sorted {
            entries,
            cargo,
            order: &mut order,
            bins,
            starts: &starts,
            places: *offset..*offset + entries.len(),
        });
        entries.clear();
        cargo.clear();
    }
}

impl<T: Binned> Buckets<T> {
    /// Empties a bucket of which most entries have their bin to themselves. `take` gets the entries
    /// of each bin, sorted by `rank`; or those of all bins at once, if `sort_all`.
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
        let places =
            if sort_all { Scratch::filled(0, entries.len()) } else { Self::places_of(entries) };
        let (alone, shared) = part(&places);
        alone.iter().for_each(
            #[inline(always)]
            |&index| take(slice::from_ref(&entries[index as usize])),
        );
        let (mut ranked, mut rivals) = (Scratch::empty(), Scratch::empty());
        for bin in shared.chunk_by(|&a, &b| places[a as usize] == places[b as usize]) {
            ranked.extend(bin.iter().map(|&index| (rank(&entries[index as usize]), index)));
            ranked.sort_unstable();
            rivals.clear();
            rivals.extend(ranked.drain(..).map(|(_, index)| entries[index as usize]));
            take(&rivals);
        }
        entries.clear();
    }
}

/// The indices of the places that occur once; and of the others, by place.
fn part(places: &[u32]) -> (Scratch<u32>, Scratch<u32>) {
    let mut counts = [0_u8; BINS_PER_BUCKET];
    let slot = |place: u32| place as usize % BINS_PER_BUCKET;
    places.iter().for_each(|&place| counts[slot(place)] = counts[slot(place)].saturating_add(1));
    let [mut alone, mut shared] = [(); 2].map(|()| Scratch::stale(places.len()));
    let (lists, mut count) = ([alone.as_mut_slice(), shared.as_mut_slice()], 0);
    // Without a branch, as none could be foreseen.
    for (index, &place) in places.iter().enumerate() {
        (lists[0][count], lists[1][index - count]) = (index as u32, index as u32);
        count += usize::from(counts[slot(place)] == 1);
    }
    alone.truncate(count);
    shared.truncate(places.len() - count);
    // Few are sorted faster than all bins are counted.
    if shared.len() < BINS_PER_BUCKET / 32 {
        shared.sort_unstable_by_key(|&index| places[index as usize]);
        return (alone, shared);
    }
    let keys: Scratch<u32> = shared.iter().map(|&index| places[index as usize]).collect();
    let (order, _) = counting_sort(&keys, BINS_PER_BUCKET);
    (alone, order.iter().map(|&place| shared[place as usize]).collect())
}
