//! One number of a kernel, and Rust's operators on it. Narrow integers live in 32 bits.

use std::fmt::{self, Write};

use flambeau_analyser::Scalar::{self, *};

use super::tape::{Tape, inexact, with_tape};
use super::{Val, require};

/// A number whose type is known only while the kernel is recorded.
#[derive(Clone, Copy)]
pub struct Leaf {
    name: u32,
    pub(crate) scalar: Scalar,
    /// The bits of a constant.
    pub(crate) known: Option<u64>,
}

impl fmt::Display for Leaf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "v{}", self.name)
    }
}

pub(crate) fn words_of(scalar: Scalar) -> u32 {
    scalar.bytes().div_ceil(4) as u32
}

fn wgsl(scalar: Scalar) -> &'static str {
    match scalar {
        Bool => "bool",
        I8 | I16 | I32 => "i32",
        U8 | U16 | U32 => "u32",
        I64 => "i64",
        U64 => "u64",
        F32 => "f32",
        F64 => "f64",
    }
}

/// The least and the greatest value of an integer type.
fn limits(scalar: Scalar) -> [i128; 2] {
    let values = 1_i128 << (8 * scalar.bytes());
    if matches!(scalar, I8 | I16 | I32 | I64) {
        [-values / 2, values / 2 - 1]
    } else {
        [0, values - 1]
    }
}

impl Leaf {
    fn named(tape: &mut Tape, scalar: Scalar) -> Self {
        tape.names += 1;
        tape.has_f64 |= scalar == F64;
        Self { name: tape.names, scalar, known: None }
    }

    pub(crate) fn computed(scalar: Scalar, code: fmt::Arguments<'_>) -> Self {
        with_tape(|tape| {
            let leaf = Self::named(tape, scalar);
            let _ = writeln!(tape.body, "let {leaf} = {code};");
            leaf
        })
    }

    pub(super) fn variable(scalar: Scalar) -> Self {
        with_tape(|tape| {
            let leaf = Self::named(tape, scalar);
            let _ = writeln!(tape.head, "var {leaf}: {};", wgsl(scalar));
            leaf
        })
    }

    /// A number from one or two words, declared at the start of the kernel if `hoisted`.
    pub(super) fn of_words(
        scalar: Scalar,
        [low, high]: [&dyn fmt::Display; 2],
        hoisted: bool,
    ) -> Self {
        with_tape(|tape| {
            let (leaf, ty) = (Self::named(tape, scalar), wgsl(scalar));
            let code = if hoisted { &mut tape.head } else { &mut tape.body };
            let _ = match (scalar, 32 - 8 * scalar.bytes().min(4)) {
                (Bool, _) => writeln!(code, "let {leaf} = {low} != 0u;"),
                (I8 | I16, spare) => {
                    writeln!(code, "let {leaf} = bitcast<i32>({low} << {spare}u) >> {spare}u;")
                }
                (I64 | U64 | F64, _) => {
                    writeln!(code, "let {leaf} = bitcast<{ty}>(join({low}, {high}));")
                }
                _ => writeln!(code, "let {leaf} = bitcast<{ty}>(same({low}));"),
            };
            leaf
        })
    }

    /// Bits beyond the type's are dropped.
    pub(crate) fn constant(scalar: Scalar, bits: u64) -> Self {
        let spare = 64 - 8 * scalar.bytes();
        let key = (scalar as u8, bits << spare >> spare);
        with_tape(|tape| tape.constants.get(&key).copied()).unwrap_or_else(|| {
            // As a call, it escapes the rules for constant expressions, which differ from Rust's.
            let [low, high] =
                [key.1 as u32, (key.1 >> 32) as u32].map(|word| format!("same({word}u)"));
            let leaf = Self { known: Some(key.1), ..Self::of_words(scalar, [&low, &high], true) };
            with_tape(|tape| tape.constants.insert(key, leaf));
            leaf
        })
    }

    pub(crate) fn is_float(self) -> bool {
        matches!(self.scalar, F32 | F64)
    }

    pub(crate) fn is_signed(self) -> bool {
        matches!(self.scalar, I8 | I16 | I32 | I64)
    }

    /// A constant of its type.
    pub(crate) fn like(self, number: f64) -> Self {
        Self::constant(
            self.scalar,
            match self.scalar {
                F64 => number.to_bits(),
                F32 => (number as f32).to_bits().into(),
                _ => number as i64 as u64,
            },
        )
    }

    /// The least and the greatest value of its integer type.
    pub(crate) fn limits(self) -> [Self; 2] {
        limits(self.scalar).map(|limit| Self::constant(self.scalar, limit as u64))
    }

    /// Its bits as a `u32` or `u64`. A narrow negative number has ones above its own.
    pub(crate) fn raw(self) -> Self {
        match (self.scalar, words_of(self.scalar)) {
            (Bool, _) => Self::computed(U32, format_args!("u32({self})")),
            (_, 1) => Self::computed(U32, format_args!("bitcast<u32>({self})")),
            _ => Self::computed(U64, format_args!("bitcast<u64>({self})")),
        }
    }

    pub(crate) fn reinterpreted(self, scalar: Scalar) -> Self {
        Self::computed(scalar, format_args!("bitcast<{}>({self})", wgsl(scalar))).narrowed()
    }

    fn narrowed(self) -> Self {
        match (self.scalar, 32 - 8 * self.scalar.bytes().min(4)) {
            (I8 | I16, spare) => Self::computed(
                self.scalar,
                format_args!("bitcast<i32>(bitcast<u32>({self}) << {spare}u) >> {spare}u"),
            ),
            (U8 | U16, spare) => {
                Self::computed(self.scalar, format_args!("{self} & {}u", u32::MAX >> spare))
            }
            _ => self,
        }
    }

    /// `+`, `-`, `*`, `/`, `%`, `&`, `|` or `^`. An integer wraps, as in a release build.
    pub(crate) fn binary(self, operator: &str, other: Self) -> Self {
        if self.is_float() {
            inexact();
        } else if matches!(operator, "/" | "%") && !matches!(other.known, Some(1..=127)) {
            require(other.compare("!=", self.like(0.0)), "it divides by zero");
            if self.is_signed() {
                let fits =
                    self.compare("!=", self.limits()[0]) | other.compare("!=", self.like(-1.0));
                require(fits, "it divides with overflow");
            }
        }
        let result = match (operator, self.scalar) {
            ("^", Bool) => Self::computed(Bool, format_args!("{self} != {other}")),
            ("%", F32 | F64) => {
                let times = self.binary("/", other).truncated();
                Self::computed(self.scalar, format_args!("{self} - {other} * {times}"))
            }
            // Drivers disagree on the remainder of a negative number.
            ("%", _) => {
                Self::computed(self.scalar, format_args!("{self} - {other} * ({self} / {other})"))
            }
            _ => Self::computed(self.scalar, format_args!("{self} {operator} {other}")),
        };
        result.narrowed()
    }

    pub(super) fn shift(self, operator: &str, distance: Self) -> Self {
        let (distance, mask) = (distance.cast(U32), 8 * self.scalar.bytes() - 1);
        Self::computed(self.scalar, format_args!("{self} {operator} ({distance} & {mask}u)"))
            .narrowed()
    }

    pub(super) fn not(self) -> Self {
        let operator = if self.scalar == Bool { '!' } else { '~' };
        Self::computed(self.scalar, format_args!("{operator}{self}")).narrowed()
    }

    /// A float without its fraction. Without AVX-512, Mesa 22 leaves the fraction of an `f64` above
    /// 2^24 in every built-in that rounds, so this clears its bits.
    pub(super) fn truncated(self) -> Self {
        if self.scalar == F32 {
            return Self::computed(F32, format_args!("trunc({self})"));
        }
        let bits = self.raw();
        let exponent = Self::computed(U32, format_args!("u32({bits} >> 52u) & 2047u"));
        let dropped = format!("select(1075u - min({exponent}, 1075u), 63u, {exponent} < 1023u)");
        Self::computed(U64, format_args!("({bits} >> {dropped}) << {dropped}")).reinterpreted(F64)
    }

    pub(super) fn negated(self) -> Self {
        if self.is_float() {
            Self::computed(self.scalar, format_args!("-{self}"))
        } else {
            self.like(0.0).binary("-", self)
        }
    }

    pub(crate) fn compare(self, operator: &str, other: Self) -> Val<bool> {
        let [left, right] =
            [self, other].map(|side| if side.scalar == Bool { side.raw() } else { side });
        let plain = Val::new(Self::computed(Bool, format_args!("{left} {operator} {right}")));
        if !self.is_float() {
            return plain;
        }
        // Drivers may assume that no float is NaN.
        let unordered = self.is_nan() | other.is_nan();
        if operator == "!=" { plain | unordered } else { plain & !unordered }
    }

    /// Compares the bits of its magnitude with those of infinity.
    pub(super) fn beside_infinity(self, operator: &str) -> Val<bool> {
        let (bits, infinity) = (self.raw(), self.like(f64::INFINITY).raw());
        Val::new(Self::computed(Bool, format_args!("(({bits} << 1u) >> 1u) {operator} {infinity}")))
    }

    pub(crate) fn is_nan(self) -> Val<bool> {
        self.beside_infinity(">")
    }

    /// Itself where `condition` holds.
    pub(crate) fn provided(self, condition: Val<bool>, otherwise: Self) -> Self {
        Self::computed(self.scalar, format_args!("select({otherwise}, {self}, {})", condition.0))
    }

    /// Rust's `as`.
    pub(crate) fn cast(self, target: Scalar) -> Self {
        let convert =
            |leaf: Self, target| Self::computed(target, format_args!("{}({leaf})", wgsl(target)));
        match (self.scalar, target) {
            (source, _) if source == target => self,
            (Bool, _) => self.raw().cast(target),
            (source, F32 | F64) => {
                if source.bytes() >= target.bytes() {
                    inexact();
                }
                convert(self, target)
            }
            (F32 | F64, _) => {
                let (whole, [least, greatest]) = (convert(self, target), limits(target));
                let ([low, high], zero) = (whole.limits(), whole.like(0.0));
                let whole =
                    high.provided(self.compare(">=", self.like((greatest + 1) as f64)), whole);
                let whole = low.provided(self.compare("<=", self.like(least as f64)), whole);
                zero.provided(self.is_nan(), whole)
            }
            (source, _) => match (words_of(source), words_of(target)) {
                // Mesa 22 gets it wrong when `i64(negative)` is compared with a constant.
                (1, 2) if self.is_signed() => Self::computed(
                    U64,
                    format_args!("join(bitcast<u32>({self}), bitcast<u32>({self} >> 31u))"),
                ),
                (1, 2) => convert(self, U64),
                (2, 1) => convert(self.raw(), U32),
                _ => self,
            }
            .reinterpreted(target),
        }
    }
}
