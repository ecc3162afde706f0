//! Structs whose type may be known only at run time, end to end. Messages are kept so.
#![expect(unsafe_code, reason = "the bytes of a struct are moved without its type")]

use std::any::TypeId;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};
use std::{alloc, slice};

use flambeau_analyser::{Scalar, Type};

use super::{Number, OutputVec, Reading};

/// Padding has no value.
pub(super) type Byte = MaybeUninit<u8>;

/// Where the fields of a struct lie. Each is a number or an array of numbers.
#[derive(Debug)]
pub(crate) struct Layout {
    size: usize,
    align: usize,
    /// The offset of each field, and the type of its numbers.
    fields: Vec<(usize, Scalar)>,
    /// The bytes of the fields in their order. Where bytes keep their order, neighbours are joined.
    spans: Vec<Range<usize>>,
    /// The offsets of the `bool`s.
    truths: Vec<usize>,
    rust_type: Option<TypeId>,
}

/// A Rust struct that derives its fields' offsets.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RustLayout {
    pub id: TypeId,
    pub memory: alloc::Layout,
    pub offsets: &'static [usize],
}

fn numbers_in(ty: &Type) -> (Scalar, usize) {
    match ty {
        Type::Scalar(scalar) => (*scalar, 1),
        Type::Array(element, length) => (numbers_in(element).0, *length),
        _ => unreachable!("a record holds numbers and arrays of them"),
    }
}

impl Layout {
    /// That of a Rust struct, or else of a C struct with fields of these types.
    pub fn new<'t>(types: impl Iterator<Item = &'t Type>, rust: Option<&RustLayout>) -> Self {
        let (fields, spans, truths) = Default::default();
        let mut layout = Self { size: 0, align: 1, fields, spans, truths, rust_type: None };
        for (field, (scalar, count)) in types.map(numbers_in).enumerate() {
            let bytes = scalar.bytes();
            let offset = rust.map_or(layout.size.next_multiple_of(bytes), |it| it.offsets[field]);
            (layout.size, layout.align) = (offset + count * bytes, layout.align.max(bytes));
            layout.fields.push((if count > 0 { offset } else { usize::MAX }, scalar));
            for start in (offset..layout.size).step_by(bytes) {
                layout.truths.extend((scalar == Scalar::Bool).then_some(start));
                match layout.spans.last_mut().filter(|_| cfg!(target_endian = "little")) {
                    Some(span) if span.end == start => span.end += bytes,
                    _ => layout.spans.push(start..start + bytes),
                }
            }
        }
        layout.size = layout.size.next_multiple_of(layout.align);
        if let Some(RustLayout { id, memory, .. }) = rust {
            (layout.size, layout.align) = (memory.size(), memory.align());
            layout.rust_type = Some(*id);
        }
        layout
    }

    /// That of a record without fields.
    pub fn empty() -> &'static Arc<Self> {
        static EMPTY: LazyLock<Arc<Layout>> = LazyLock::new(|| Layout::new([].iter(), None).into());
        &EMPTY
    }

    #[inline(always)]
    pub fn size(&self) -> usize {
        self.size
    }

    /// The bytes that [`Records::put`] writes.
    pub fn packed_size(&self) -> usize {
        self.spans.iter().map(Range::len).sum()
    }

    #[inline]
    fn check<M: 'static>(&self) {
        assert!(self.rust_type == Some(TypeId::of::<M>()), "a record is of its own type");
    }
}

/// Some records of one layout. Each of their fields holds a value of its type.
#[derive(Clone, Copy)]
pub(crate) struct Records<'r> {
    layout: &'r Layout,
    bytes: &'r [Byte],
    len: usize,
}

impl<'r> Records<'r> {
    #[inline]
    pub fn of<M: Copy + 'static>(layout: &'r Layout, all: &'r [M]) -> Self {
        layout.check::<M>();
        // SAFETY: any memory can be seen as bytes that may have no value.
        let bytes = unsafe { slice::from_raw_parts(all.as_ptr().cast(), size_of_val(all)) };
        Self { layout, bytes, len: all.len() }
    }

    /// # Safety
    /// `words` must begin with `len` C structs of this layout, each of whose `bool`s is 0 or 1.
    pub unsafe fn of_words(layout: &'r Layout, words: &'r [u64], len: usize) -> Self {
        // SAFETY: as in `of`.
        let bytes = unsafe { slice::from_raw_parts(words.as_ptr().cast(), size_of_val(words)) };
        Self { layout, bytes: &bytes[..len * layout.size], len }
    }

    /// # Safety
    /// `bytes` must be a copy of those of `len` records of this layout.
    #[inline(always)]
    pub(super) unsafe fn of_bytes(layout: &'r Layout, bytes: &'r [Byte], len: usize) -> Self {
        Self { layout, bytes, len }
    }

    /// As many records without fields.
    #[inline]
    pub fn none(len: usize) -> Self {
        Self { layout: Layout::empty(), bytes: &[], len }
    }

    /// Checks that they are `len` records of this layout.
    #[inline]
    pub(super) fn bytes_as(self, layout: &Layout, len: usize) -> &'r [Byte] {
        assert!(std::ptr::eq(self.layout, layout) && self.len == len);
        self.bytes
    }

    pub fn as_ptr(self) -> *const u8 {
        self.bytes.as_ptr().cast()
    }

    /// For those that lie in a [`SharedRecords`].
    #[inline(always)]
    pub fn typed<M: Copy + 'static>(self) -> &'r [M] {
        self.layout.check::<M>();
        let first = self.bytes.as_ptr().cast::<M>();
        assert!(first.is_aligned());
        // SAFETY: they are `len` values of this type, and aligned.
        unsafe { slice::from_raw_parts(first, self.len) }
    }

    /// Copies of them, wherever they lie.
    #[inline(always)]
    pub fn copies<M: Copy + 'static>(self) -> Strided<'r, M> {
        self.layout.check::<M>();
        Strided { bytes: self.bytes, stride: size_of::<M>(), len: self.len, item: PhantomData }
    }

    /// One field of each; of an array, its first number.
    #[inline(always)]
    pub fn numbers<N: Number>(self, field: usize) -> Strided<'r, N> {
        let (offset, scalar) = self.layout.fields[field];
        assert!(scalar == N::SCALAR && offset < self.layout.size, "a field is of its own type");
        let bytes = self.bytes.get(offset..).unwrap_or_default();
        Strided { bytes, stride: self.layout.size, len: self.len, item: PhantomData }
    }

    /// Appends the fields of one as [`Wire`](crate::ranks::Wire) would.
    pub fn put(self, index: usize, packed: &mut Vec<u8>) {
        let record = &self.bytes[index * self.layout.size..][..self.layout.size];
        for span in &self.layout.spans {
            let start = packed.len();
            // SAFETY: a span covers fields, and no padding.
            packed.extend_from_slice(unsafe { record[span.clone()].assume_init_ref() });
            if cfg!(target_endian = "big") {
                packed[start..].reverse();
            }
        }
    }

    /// Overwrites `target` with those that `order` names.
    pub(super) fn gather(self, order: &[u32], target: &mut [Byte]) {
        // A copy whose size is known is a few instructions, and any other a call.
        fn of_size<const SIZE: usize>(source: &[Byte], order: &[u32], target: &mut [Byte]) {
            let (source, _) = source.as_chunks::<SIZE>();
            for (target, &index) in target.as_chunks_mut().0.iter_mut().zip(order) {
                *target = source[index as usize];
            }
        }
        macro_rules! sizes {
            ($($size:literal)*) => {
                match self.layout.size {
                    0 => {}
                    $($size => of_size::<$size>(self.bytes, order, target),)*
                    size => target.chunks_mut(size).zip(order).for_each(|(target, &index)| {
                        target.copy_from_slice(&self.bytes[index as usize * size..][..size]);
                    }),
                }
            };
        }
        sizes!(1 2 4 8 12 16 20 24 32 40 48 56 64);
    }
}

/// Values of one type at even distances.
#[derive(Clone, Copy)]
pub(crate) struct Strided<'r, T> {
    bytes: &'r [Byte],
    stride: usize,
    len: usize,
    item: PhantomData<T>,
}

impl<T: Copy> Strided<'_, T> {
    #[inline(always)]
    pub fn get(&self, index: usize) -> T {
        assert!(index < self.len);
        // SAFETY: `Records` has found a value of this type at each of `len` strides.
        unsafe { self.bytes.as_ptr().add(index * self.stride).cast::<T>().read_unaligned() }
    }
}

/// A growing list of records.
pub(crate) struct RecordBuffer {
    layout: Arc<Layout>,
    bytes: Vec<Byte>,
    len: usize,
}

impl RecordBuffer {
    pub fn new(layout: &Arc<Layout>) -> Self {
        Self { bytes: Vec::new(), layout: layout.clone(), len: 0 }
    }

    pub fn records(&self) -> Records<'_> {
        Records { layout: &self.layout, bytes: &self.bytes, len: self.len }
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.len = 0;
    }

    pub fn extend(&mut self, records: Records<'_>) {
        self.bytes.truncate(self.len * self.layout.size);
        self.bytes.extend_from_slice(records.bytes_as(&self.layout, records.len));
        self.len += records.len;
    }

    /// Appends one from the front of what [`Records::put`] wrote.
    pub fn take(&mut self, packed: &mut &[u8]) {
        let start = self.len * self.layout.size;
        self.bytes.resize(start + self.layout.size, Byte::uninit());
        let record = &mut self.bytes[start..];
        for span in &self.layout.spans {
            let bytes = packed.split_off(..span.len()).expect("what is read was written");
            let written = record[span.clone()].write_copy_of_slice(bytes);
            if cfg!(target_endian = "big") {
                written.reverse();
            }
        }
        for &truth in &self.layout.truths {
            // SAFETY: it lies in a span, which has just been written.
            record[truth] = Byte::new(unsafe { record[truth].assume_init() }.min(1));
        }
        self.len += 1;
    }
}

/// Aligned records, whose parts are lent to different threads at the same time.
pub(crate) struct SharedRecords {
    layout: Arc<Layout>,
    bytes: OutputVec<Byte>,
    /// Where the first begins, and their number. They change only while no part is lent.
    start: AtomicUsize,
    len: AtomicUsize,
}

pub(crate) struct LentRecords<'r> {
    all: &'r SharedRecords,
    bytes: Reading<'r, Byte>,
}

impl SharedRecords {
    pub fn new(layout: &Arc<Layout>) -> Self {
        let all = Self {
            layout: layout.clone(),
            bytes: OutputVec::default(),
            start: 0.into(),
            len: 0.into(),
        };
        all.resize(0);
        all
    }

    /// They then hold old records, or zeros.
    pub fn resize(&self, len: usize) {
        let Layout { size, align, .. } = *self.layout;
        self.bytes.resize(len * size + align);
        self.start.store(self.bytes.read_all().as_ptr().addr().wrapping_neg() % align, Relaxed);
        self.len.store(len, Relaxed);
    }

    /// Overwrites those from `first` on with the records of `source` that `order` names.
    pub fn gather(&self, first: usize, source: Records<'_>, order: &[u32]) {
        assert!(std::ptr::eq(source.layout, &*self.layout));
        let start = self.start.load(Relaxed) + first * self.layout.size;
        source.gather(order, &mut self.bytes.write(start..start + order.len() * self.layout.size));
    }

    pub fn read(&self) -> LentRecords<'_> {
        LentRecords { all: self, bytes: self.bytes.read_all() }
    }
}

impl LentRecords<'_> {
    #[inline(always)]
    pub fn records(&self) -> Records<'_> {
        let SharedRecords { layout, start, len, .. } = self.all;
        let len = len.load(Relaxed);
        Records { layout, bytes: &self.bytes[start.load(Relaxed)..][..len * layout.size], len }
    }
}

#[cfg(test)]
mod tests {
    use std::mem::offset_of;

    use super::*;
    use crate::ranks::Wire;

    #[derive(Clone, Copy, Debug, PartialEq)]
    #[repr(align(32))]
    struct Odd {
        flag: bool,
        place: f64,
        pair: [u16; 2],
    }

    fn types() -> [Type; 3] {
        let pair = Type::Array(Box::new(Type::Scalar(Scalar::U16)), 2);
        [Type::Scalar(Scalar::Bool), Type::Scalar(Scalar::F64), pair]
    }

    #[test]
    fn a_c_struct_has_its_fields_in_order_and_aligned() {
        let layout = Layout::new(types().iter(), None);
        let offsets: Vec<_> = layout.fields.iter().map(|(offset, _)| *offset).collect();
        assert_eq!((offsets, layout.size, layout.packed_size()), (vec![0, 8, 16], 24, 13));
    }

    #[test]
    fn a_rust_struct_comes_back_from_the_wire_aligned_and_with_valid_bools() {
        let offsets = &[offset_of!(Odd, flag), offset_of!(Odd, place), offset_of!(Odd, pair)];
        let rust =
            RustLayout { id: TypeId::of::<Odd>(), memory: alloc::Layout::new::<Odd>(), offsets };
        let layout = Arc::new(Layout::new(types().iter(), Some(&rust)));
        let all = [1, 2].map(|n| Odd { flag: n == 1, place: n.into(), pair: [n, 7] });
        let mut packed = Vec::new();
        (0..2).for_each(|index| Records::of(&layout, &all).put(index, &mut packed));
        assert_eq!(packed, all.map(|odd| (odd.flag, (odd.place, odd.pair))).to_bytes());

        packed[0] = 200;
        let (mut buffer, mut rest) = (RecordBuffer::new(&layout), &packed[..]);
        (0..2).for_each(|_| buffer.take(&mut rest));
        let shared = SharedRecords::new(&layout);
        shared.resize(2);
        shared.gather(0, buffer.records(), &[1, 0]);
        assert_eq!(shared.read().records().typed::<Odd>(), [all[1], all[0]]);
        assert_eq!(buffer.records().numbers::<f64>(1).get(1), 2.0);
    }
}
