//! Values as bytes: little-endian, without padding, and with every bit of a float.

use std::array::from_fn;
use std::iter;

/// What can be sent to another rank. It is part of `#[derive(Message)]`.
pub trait Wire: Sized {
    /// Appends it.
    fn put(&self, bytes: &mut Vec<u8>);
    /// Takes it from the front of what [`put`](Self::put) wrote.
    fn take(bytes: &mut &[u8]) -> Self;

    /// It alone.
    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.put(&mut bytes);
        bytes
    }
}

/// All that `bytes` holds, end to end.
pub(crate) fn items<T: Wire>(mut bytes: &[u8]) -> impl Iterator<Item = T> {
    iter::from_fn(move || (!bytes.is_empty()).then(|| T::take(&mut bytes)))
}

macro_rules! numbers {
    ($($ty:ty),*) => {$(
        impl Wire for $ty {
            #[inline]
            fn put(&self, bytes: &mut Vec<u8>) {
                bytes.extend_from_slice(&self.to_le_bytes());
            }

            #[inline]
            fn take(bytes: &mut &[u8]) -> Self {
                let (first, rest) = bytes.split_first_chunk().expect("what is read was written");
                *bytes = rest;
                Self::from_le_bytes(*first)
            }
        }
    )*};
}

numbers!(i8, u8, i16, u16, i32, u32, i64, u64, u128, f32, f64);

impl Wire for bool {
    #[inline]
    fn put(&self, bytes: &mut Vec<u8>) {
        bytes.push((*self).into());
    }

    #[inline]
    fn take(bytes: &mut &[u8]) -> Self {
        u8::take(bytes) != 0
    }
}

impl<T: Wire, const N: usize> Wire for [T; N] {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.iter().for_each(|item| item.put(bytes));
    }

    fn take(bytes: &mut &[u8]) -> Self {
        from_fn(|_| T::take(bytes))
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn put(&self, bytes: &mut Vec<u8>) {
        (self.len() as u64).put(bytes);
        self.iter().for_each(|item| item.put(bytes));
    }

    fn take(bytes: &mut &[u8]) -> Self {
        let count = u64::take(bytes);
        // The count of a stored file is not trusted with memory.
        let mut items = Self::with_capacity(bytes.len().min(count as usize));
        (0..count).for_each(|_| items.push(T::take(bytes)));
        items
    }
}

impl Wire for String {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.as_bytes().to_vec().put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        Self::from_utf8_lossy(&Vec::take(bytes)).into()
    }
}

impl<A: Wire, B: Wire> Wire for (A, B) {
    #[inline]
    fn put(&self, bytes: &mut Vec<u8>) {
        self.0.put(bytes);
        self.1.put(bytes);
    }

    #[inline]
    fn take(bytes: &mut &[u8]) -> Self {
        (A::take(bytes), B::take(bytes))
    }
}
