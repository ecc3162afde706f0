//! Between the host's bytes and the device's words, in which every number takes one or two.

use std::iter;

use flambeau_analyser::{Scalar, Type};

use crate::ranks::Wire;

/// The numbers of a variable that is one, or an array of them. For a list, its element.
pub(crate) fn scalars_of(ty: &Type) -> impl Iterator<Item = Scalar> + use<> {
    match ty {
        Type::Scalar(scalar) => iter::repeat_n(*scalar, 1),
        Type::Array(element, length) if let Type::Scalar(scalar) = **element => {
            iter::repeat_n(scalar, *length)
        }
        Type::List(element) if let Type::Scalar(scalar) = **element => iter::repeat_n(scalar, 1),
        _ => unreachable!("a Rust model has no other types"),
    }
}

/// The bytes that count in each word of an entry.
fn widths(scalars: &[Scalar]) -> Vec<usize> {
    let widths = scalars.iter().map(|&scalar| scalar.bytes());
    widths.flat_map(|bytes| iter::repeat_n(bytes.min(4), bytes.div_ceil(4))).collect()
}

/// Appends entries that each consist of `scalars`.
pub(super) fn widen(mut bytes: &[u8], scalars: &[Scalar], words: &mut Vec<u32>) {
    let widths = widths(scalars);
    if widths.iter().all(|&width| width == 4) {
        return words.extend(bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)));
    }
    for width in widths.into_iter().cycle() {
        let Some(part) = bytes.split_off(..width) else { return };
        words.push(part.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte)));
    }
}

/// The reverse of [`widen`].
pub(super) fn narrow(words: impl Iterator<Item = u32>, scalars: &[Scalar]) -> Vec<u8> {
    let mut bytes = Vec::new();
    words
        .zip(widths(scalars).into_iter().cycle())
        .for_each(|(word, width)| bytes.extend_from_slice(&word.to_le_bytes()[..width]));
    bytes
}

/// Where each list starts and the last ends, and then their elements.
pub(super) fn widen_lists(mut bytes: &[u8], rows: usize, scalar: Scalar) -> Vec<u32> {
    let mut words = vec![0; rows + 1];
    for row in 0..rows {
        words[row] = words.len() as u32;
        let length = u64::take(&mut bytes) as usize * scalar.bytes();
        widen(bytes.split_off(..length).expect("they were packed"), &[scalar], &mut words);
    }
    words[rows] = words.len() as u32;
    words
}
