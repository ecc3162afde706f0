//! The struct of an agent, on the C library's heap, where a model may grow and free its arrays.

use std::ffi::c_void;
use std::ptr::NonNull;

use flambeau_analyser::Scalar;

use crate::flame::columns::{Filling, Row};
use crate::flame::layout::{Field, Record, Shape, is_character};

const FIRST_CAPACITY: i32 = 10;
const GROWTH: f64 = 1.618034;

/// It must be released, with the record that it was made with.
#[derive(Debug)]
pub(in crate::flame) struct Memory(NonNull<u8>);

// SAFETY: it is plain memory, and the jobs of a step hand an agent to one thread at a time.
unsafe impl Send for Memory {}
// SAFETY: as above.
unsafe impl Sync for Memory {}

#[repr(C)]
#[derive(Clone, Copy)]
struct List {
    size: i32,
    total_size: i32,
    array: *mut u8,
}

fn zeroed(bytes: usize) -> Result<NonNull<u8>, String> {
    // SAFETY: it has no preconditions.
    let memory = unsafe { libc::calloc(1, bytes.max(1)) };
    NonNull::new(memory.cast()).ok_or_else(|| format!("there are not {bytes} bytes of memory left"))
}

/// A place that holds a value of the shape that it is used with.
#[derive(Clone, Copy)]
pub(super) struct Place(pub *mut u8);

impl Place {
    fn at(self, offset: usize) -> Self {
        Self(self.0.wrapping_add(offset))
    }

    #[inline]
    pub fn load(self, scalar: Scalar) -> u64 {
        // SAFETY: it holds such a number, aligned as C does.
        unsafe {
            match scalar.bytes() {
                1 => self.0.read().into(),
                2 => self.0.cast::<u16>().read().into(),
                4 => self.0.cast::<u32>().read().into(),
                _ => self.0.cast::<u64>().read(),
            }
        }
    }

    pub fn store(self, scalar: Scalar, raw: u64) {
        // SAFETY: as in `load`.
        unsafe {
            match scalar.bytes() {
                1 => self.0.write(raw as u8),
                2 => self.0.cast::<u16>().write(raw as u16),
                4 => self.0.cast::<u32>().write(raw as u32),
                _ => self.0.cast::<u64>().write(raw),
            }
        }
    }

    fn list(self) -> List {
        // SAFETY: it holds a dynamic array.
        unsafe { self.0.cast::<List>().read() }
    }

    /// It must be zeroed. After an error it can still be released.
    fn import(self, shape: &Shape, row: &mut Row<'_>) -> Result<(), String> {
        match *shape {
            Shape::Number { scalar, column } => self.store(scalar, row.next(column)),
            Shape::Struct(ref fields) => self.import_fields(fields, row)?,
            Shape::Array { ref element, stride, length } => {
                (0..length).try_for_each(|index| self.at(index * stride).import(element, row))?;
            }
            Shape::List { ref element, stride, sizes } => {
                let size = row.length(element, sizes);
                if size > 1 << 30 || (size > 1 << 16 && size > row.most_left()) {
                    return Err(format!("a dynamic array has the size {size}, but fewer elements"));
                }
                let is_text =
                    matches!(**element, Shape::Number { scalar, .. } if is_character(scalar));
                let mut total_size = FIRST_CAPACITY;
                while (total_size as usize) < size + usize::from(is_text) {
                    total_size = (f64::from(total_size) * GROWTH) as i32;
                }
                let array = zeroed(total_size as usize * stride)?.as_ptr();
                // SAFETY: it has room for a dynamic array.
                unsafe {
                    self.0.cast::<List>().write(List { size: size as i32, total_size, array })
                };
                (0..size)
                    .try_for_each(|index| Self(array).at(index * stride).import(element, row))?;
            }
        }
        Ok(())
    }

    fn import_fields(self, fields: &[Field], row: &mut Row<'_>) -> Result<(), String> {
        fields.iter().try_for_each(|field| self.at(field.offset).import(&field.shape, row))
    }

    fn export(self, shape: &Shape, columns: &mut Filling) {
        match *shape {
            Shape::Number { scalar, column } => columns.push(column, self.load(scalar)),
            Shape::Struct(ref fields) => {
                fields.iter().for_each(|field| self.at(field.offset).export(&field.shape, columns));
            }
            Shape::Array { ref element, stride, length } => {
                self.export_all(element, stride, length, columns);
            }
            Shape::List { ref element, stride, sizes } => {
                let List { size, array, .. } = self.list();
                let size = size.max(0) as usize;
                sizes.iter().for_each(|&sizes| columns.push(sizes, size as u64));
                Self(array).export_all(element, stride, size, columns);
            }
        }
    }

    /// Field by field where it can, as each has a column of its own.
    fn export_all(self, element: &Shape, stride: usize, count: usize, columns: &mut Filling) {
        let places = (0..count).map(|index| self.at(index * stride));
        match *element {
            Shape::Number { scalar, column } => {
                columns.extend(column, places.map(|it| it.load(scalar)))
            }
            Shape::Struct(ref fields) => {
                for Field { offset, shape, .. } in fields {
                    self.at(*offset).export_all(shape, stride, count, columns);
                }
            }
            _ => places.for_each(|place| place.export(element, columns)),
        }
    }

    fn release(self, shape: &Shape) {
        let each = |first: Self, element: &Shape, stride: usize, count: usize| {
            if !matches!(element, Shape::Number { .. }) {
                (0..count).for_each(|index| first.at(index * stride).release(element));
            }
        };
        match *shape {
            Shape::Number { .. } => {}
            Shape::Struct(ref fields) => {
                fields.iter().for_each(|field| self.at(field.offset).release(&field.shape));
            }
            Shape::Array { ref element, stride, length } => each(self, element, stride, length),
            Shape::List { ref element, stride, .. } => {
                let List { size, array, .. } = self.list();
                each(Self(array), element, stride, size.max(0) as usize);
                // SAFETY: the array is from the C library's heap or null, and not used again.
                unsafe { libc::free(array.cast()) };
            }
        }
    }
}

impl Memory {
    /// Takes over one that the model's `add_` function has made.
    pub(super) fn adopt(memory: NonNull<u8>) -> Self {
        Self(memory)
    }

    pub(super) fn pointer(&self) -> *mut c_void {
        self.0.as_ptr().cast()
    }

    /// What [`Call::roster`](crate::flame::engine::Call::roster) holds.
    pub fn address(&self) -> usize {
        self.0.as_ptr().expose_provenance()
    }

    pub fn import(record: &Record, row: &mut Row<'_>) -> Result<Self, String> {
        let memory = Self(zeroed(record.bytes)?);
        match Place(memory.0.as_ptr()).import_fields(&record.fields, row) {
            Ok(()) => Ok(memory),
            Err(fault) => {
                memory.release(record);
                Err(fault)
            }
        }
    }

    pub fn export(&self, record: &Record, columns: &mut Filling) {
        let whole = Place(self.0.as_ptr());
        record.fields.iter().for_each(|field| whole.at(field.offset).export(&field.shape, columns));
        columns.end_row();
    }

    pub fn release(self, record: &Record) {
        let whole = Place(self.0.as_ptr());
        record.fields.iter().for_each(|field| whole.at(field.offset).release(&field.shape));
        // SAFETY: it is from the C library's heap, and this was its only owner.
        unsafe { libc::free(self.pointer()) };
    }
}
