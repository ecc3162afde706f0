//! The methods of numbers.

use flambeau_analyser::Scalar;

use super::{
    Float, Integer, Leaf, Numeric, Operand, Val, assign, exactly, inexact, read, repeat_while,
    require, select, variable, when,
};

impl Leaf {
    /// As [`Number::saturating_plus`](crate::Number::saturating_plus) or its opposite.
    pub(crate) fn saturating(self, operator: &str, other: Self) -> Self {
        match (self.scalar, operator) {
            (Scalar::Bool, "+") => return self.binary("|", other),
            (Scalar::Bool, _) => return self.binary("&", other.not()),
            (Scalar::F32 | Scalar::F64, _) => return self.binary(operator, other),
            _ => {}
        }
        let (wrapped, [least, greatest]) = (self.binary(operator, other), self.limits());
        let rises = other.compare(if operator == "+" { ">=" } else { "<" }, self.like(0.0));
        let wrapped_down = greatest.provided(wrapped.compare("<", self), wrapped);
        wrapped_down.provided(rises, least.provided(wrapped.compare(">", self), wrapped))
    }
}

impl<T: Numeric> Val<T> {
    pub(crate) fn like(self, number: f64) -> Self {
        Self::new(self.0.like(number))
    }

    /// A NaN gives way to the other.
    fn or_other(self, other: Self, is_better: Val<bool>) -> Self {
        select(if self.0.is_float() { is_better | self.0.is_nan() } else { is_better }, other, self)
    }

    pub fn min(self, other: impl Operand<T>) -> Self {
        self.or_other(other.val(), self.gt(other))
    }

    pub fn max(self, other: impl Operand<T>) -> Self {
        self.or_other(other.val(), self.lt(other))
    }

    pub fn clamp(self, low: impl Operand<T>, high: impl Operand<T>) -> Self {
        require(low.val().le(high), "it clamps to a minimum that is not below the maximum");
        select(self.lt(low), low.val(), select(self.gt(high), high.val(), self))
    }

    pub fn abs(self) -> Self {
        if self.0.is_float() {
            self.built_in("abs")
        } else {
            select(self.lt(self.like(0.0)), -self, self)
        }
    }

    pub fn signum(self) -> Self {
        let (zero, one) = (self.like(0.0), self.like(1.0));
        if !self.0.is_float() {
            return select(self.gt(zero), one, select(self.is(zero), zero, -one));
        }
        let is_negative = self.0.raw().compare(">=", self.0.like(-0.0).raw());
        select(self.0.is_nan(), self, select(is_negative, -one, one))
    }

    pub fn rem_euclid(self, divisor: impl Operand<T>) -> Self {
        let rest = self % divisor;
        select(rest.lt(self.like(0.0)), rest + divisor.val().abs(), rest)
    }

    pub(super) fn built_in(self, name: &str) -> Self {
        Self::new(Leaf::computed(T::SCALAR, format_args!("{name}({})", self.0)))
    }

    fn power(self, exponent: Val<u32>) -> Self {
        let (result, base, left) = variable((self.like(1.0), self, exponent));
        repeat_while(
            || left.gt(0),
            || {
                when((left & 1).is(1), || assign(result, result * base));
                assign((base, left), (base * base, left >> 1));
            },
        );
        read(result)
    }
}

impl<T: Integer> Val<T> {
    pub fn wrapping_add(self, other: Self) -> Self {
        self + other
    }

    pub fn wrapping_sub(self, other: Self) -> Self {
        self - other
    }

    pub fn wrapping_mul(self, other: Self) -> Self {
        self * other
    }

    pub fn saturating_add(self, other: Self) -> Self {
        Self::new(self.0.saturating("+", other.0))
    }

    pub fn saturating_sub(self, other: Self) -> Self {
        Self::new(self.0.saturating("-", other.0))
    }

    pub fn unsigned_abs(self) -> Val<T::Unsigned> {
        self.abs().cast()
    }

    pub fn pow(self, exponent: Val<u32>) -> Self {
        self.power(exponent)
    }

    pub fn div_ceil(self, divisor: impl Operand<T>) -> Self {
        self / divisor + (self % divisor).is_not(self.like(0.0)).cast::<T>()
    }

    pub fn is_multiple_of(self, divisor: Self) -> Val<bool> {
        let zero = self.like(0.0);
        select(divisor.is(zero), self, self % divisor.max(self.like(1.0))).is(zero)
    }
}

impl Val<u64> {
    /// The upper half of the product in 128 bits.
    pub(crate) fn high_product(self, other: Self) -> Self {
        Self::new(Leaf::computed(
            Scalar::U64,
            format_args!("high_product({}, {})", self.0, other.0),
        ))
    }
}

/// One half of a block of Philox.
pub(crate) fn random_bits(
    stream: [Val<u32>; 3],
    id: Val<u64>,
    block: Val<u32>,
    is_second: Val<bool>,
) -> Val<u64> {
    let ([low, high, step], id, block, is_second) =
        (stream.map(|word| word.0), id.0, block.0, is_second.0);
    Val::new(Leaf::computed(
        Scalar::U64,
        format_args!("random_bits(vec3({low}, {high}, {step}), {id}, {block}, {is_second})"),
    ))
}

impl<T: Float> Val<T> {
    pub fn is_nan(self) -> Val<bool> {
        self.0.is_nan()
    }

    pub fn is_finite(self) -> Val<bool> {
        self.0.beside_infinity("<")
    }

    pub fn sqrt(self) -> Self {
        inexact();
        self.built_in("sqrt")
    }

    pub fn floor(self) -> Self {
        let whole = self.trunc();
        exactly(|| select(whole.gt(self), whole - self.like(1.0), whole))
    }

    pub fn ceil(self) -> Self {
        let whole = self.trunc();
        exactly(|| select(whole.lt(self), whole + self.like(1.0), whole))
    }

    pub fn trunc(self) -> Self {
        Self::new(self.0.truncated())
    }

    pub fn fract(self) -> Self {
        self - self.trunc()
    }

    pub fn round(self) -> Self {
        select(self.fract().abs().ge(self.like(0.5)), self.trunc() + self.signum(), self.trunc())
    }

    pub(crate) fn round_ties_even(self) -> Self {
        let (whole, half) = (self.trunc(), self.like(0.5));
        exactly(|| {
            let (rest, is_odd) =
                ((self - whole).abs(), (whole * half).fract().is_not(self.like(0.0)));
            select(rest.gt(half) | rest.is(half) & is_odd, whole + self.signum(), whole)
        })
    }

    pub fn recip(self) -> Self {
        self.like(1.0) / self
    }

    pub fn powi(self, exponent: Val<i32>) -> Self {
        let power = self.power(exponent.unsigned_abs());
        select(exponent.lt(0), power.recip(), power)
    }
}
