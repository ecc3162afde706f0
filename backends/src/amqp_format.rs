//! The wire format, version 1. `docs/coupling.md` defines it for other programs.

use flambeau_analyser::{Message, Scalar, Type, suggest};
use flambeau_runtime::coupling::{End, Part, message_bytes};
use flambeau_runtime::{Number, Numbers, with_numbers};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::files::excerpt;

const VERSION: u64 = 1;
/// The most bytes of one body.
pub const LARGEST_BODY: usize = 4 << 20;
/// Steps are cut into parts of at most about this size.
const USUAL_BODY: usize = 1 << 20;
/// The most that a byte of a message can take as text, with its comma: `false,`.
const TEXT_PER_BYTE: usize = 7;
const SPECIAL_FLOATS: [(&str, f64); 3] =
    [("NaN", f64::NAN), ("Infinity", f64::INFINITY), ("-Infinity", f64::NEG_INFINITY)];

#[derive(Serialize, Deserialize)]
#[serde(expecting = "an object")]
struct Envelope {
    version: u64,
    #[serde(default)]
    run: String,
    tick: u64,
    step: u64,
    #[serde(default)]
    part: u64,
    end: Mark,
    messages: Vec<Map<String, Value>>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Mark {
    Part,
    Step,
    Run,
}

/// The bodies that carry a whole step. They are the same whenever it is sent again.
pub fn encode<'s>(board: &'s Message, step: &'s Part) -> impl Iterator<Item = Vec<u8>> + 's {
    let (size, names) =
        (message_bytes(board), board.variables.iter().map(|field| field.name.len() + 6));
    let room = (USUAL_BODY / (TEXT_PER_BYTE * size + names.sum::<usize>())).max(1) * size;
    let parts = step.messages.len().div_ceil(room).max(1);
    (0..parts).map(move |part| {
        let bytes = &step.messages[part * room..step.messages.len().min((part + 1) * room)];
        let message = |mut bytes: &[u8]| {
            board
                .variables
                .iter()
                .map(|field| (field.name.clone(), write(&field.ty, &mut bytes)))
                .collect()
        };
        let end = match step.end {
            _ if part + 1 < parts => Mark::Part,
            End::Run => Mark::Run,
            _ => Mark::Step,
        };
        let envelope = Envelope {
            version: VERSION,
            run: step.run.clone(),
            tick: step.tick,
            step: step.step,
            part: part as u64,
            end,
            messages: bytes.chunks(size).map(message).collect(),
        };
        serde_json::to_vec(&envelope).expect("numbers and names are JSON")
    })
}

fn write(ty: &Type, bytes: &mut &[u8]) -> Value {
    fn number<N: Number>(_: &[N], bytes: &mut &[u8]) -> Value {
        let number = N::take(bytes);
        let float = number.to_f64();
        match N::SCALAR {
            Scalar::Bool => (float != 0.0).into(),
            Scalar::F32 | Scalar::F64 => {
                let special =
                    SPECIAL_FLOATS.iter().find(|(_, special)| special.bits() == float.bits());
                special.map_or(float.into(), |&(name, _)| name.into())
            }
            Scalar::U64 => number.bits().into(),
            _ => (number.bits() as i64).into(),
        }
    }
    match ty {
        Type::Scalar(scalar) => with_numbers!(&Numbers::new(*scalar), like => number(like, bytes)),
        Type::Array(element, length) => (0..*length).map(|_| write(element, bytes)).collect(),
        Type::Struct(_) | Type::List(_) => {
            unreachable!("a Rust message has only numbers and arrays")
        }
    }
}

/// The part that a body carries, or what is wrong with it.
pub fn decode(board: &Message, body: &[u8]) -> Result<Part, String> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u64,
    }
    if body.len() > LARGEST_BODY {
        return Err(format!(
            "a message of {} bytes has come, but the most is {LARGEST_BODY}; cut the step into parts",
            body.len()
        ));
    }
    let malformed = |cause: String| format!("a malformed message has come: {cause}");
    let unreadable =
        |cause: serde_json::Error| malformed(cause.to_string().chars().take(200).collect());
    if !body.trim_ascii_start().starts_with(b"{") {
        return Err(malformed("it is not a JSON object".into()));
    }
    let Versioned { version } = serde_json::from_slice(body).map_err(unreadable)?;
    if version != VERSION {
        return Err(format!(
            "a message in version {version} of the format has come, but this program reads version {VERSION}"
        ));
    }
    let Envelope { run, tick, step, part, end, messages: all, .. } =
        serde_json::from_slice(body).map_err(unreadable)?;
    let mut messages = Vec::new();
    for (index, message) in all.iter().enumerate() {
        read_message(board, message, &mut messages).map_err(|fault| {
            malformed(format!("in step {step}, part {part}, messages[{index}] {fault}"))
        })?;
    }
    let end = match end {
        Mark::Part => End::Nothing,
        Mark::Step => End::Step,
        Mark::Run => End::Run,
    };
    Ok(Part { run, tick, step, number: part, end, messages })
}

fn read_message(
    board: &Message,
    message: &Map<String, Value>,
    bytes: &mut Vec<u8>,
) -> Result<(), String> {
    let names = || board.variables.iter().map(|field| &field.name);
    if let Some(unknown) = message.keys().find(|&key| names().all(|name| name != key)) {
        let unknown = excerpt(unknown);
        return Err(format!(
            "has `{unknown}`, which is no field of `{}`; {}",
            board.name,
            suggest(&unknown, names())
        ));
    }
    board.variables.iter().try_for_each(|field| {
        let value = message.get(&field.name).ok_or_else(|| format!("lacks `{}`", field.name))?;
        read(&field.ty, value, bytes).map_err(|needed| {
            format!(
                "has `{}` for `{}`, which needs {needed}",
                excerpt(&value.to_string()),
                field.name
            )
        })
    })
}

/// Fails with what it needs.
fn read(ty: &Type, value: &Value, bytes: &mut Vec<u8>) -> Result<(), String> {
    /// Above this, a float may be an integer that has lost digits.
    const EXACT: f64 = (1_u64 << 53) as f64;
    fn number<N: Number>(_: &[N], value: &Value, bytes: &mut Vec<u8>) -> Result<(), String> {
        let is_float = matches!(N::SCALAR, Scalar::F32 | Scalar::F64);
        let number: Option<N> = match value {
            Value::Bool(truth) if N::SCALAR == Scalar::Bool => truth.convert(),
            Value::Number(number) => match number.as_i128() {
                Some(whole) => N::from_whole(whole),
                None => number
                    .as_f64()
                    .filter(|float| is_float || float.abs() < EXACT)
                    .and_then(Number::convert),
            },
            Value::String(text) if is_float => SPECIAL_FLOATS
                .iter()
                .find(|(name, _)| name == text)
                .and_then(|(_, special)| special.convert()),
            _ => None,
        };
        number.map(|number| number.put(bytes)).ok_or_else(N::expected)
    }
    match (ty, value) {
        (Type::Scalar(scalar), _) => {
            with_numbers!(&Numbers::new(*scalar), like => number(like, value, bytes))
        }
        (Type::Array(element, length), Value::Array(all)) if all.len() == *length => {
            all.iter().try_for_each(|value| read(element, value, bytes))
        }
        _ => Err(format!("an array `{ty}`")),
    }
}

#[cfg(test)]
mod tests {
    use flambeau_analyser::Variable;
    use flambeau_runtime::__private::Wire;
    use proptest::prelude::*;

    use super::*;

    fn board() -> Message {
        let pair = Type::Array(Box::new(Type::Scalar(Scalar::F32)), 2);
        let scalars = [
            ("big", Scalar::U64),
            ("small", Scalar::I8),
            ("real", Scalar::F64),
            ("flag", Scalar::Bool),
        ];
        let fields = scalars.map(|(name, scalar)| Variable::new(name, Type::Scalar(scalar)));
        Message {
            name: "mixed".into(),
            variables: fields.into_iter().chain([Variable::new("pair", pair)]).collect(),
            ..Message::default()
        }
    }

    fn step(messages: Vec<u8>) -> Part {
        Part { run: "r".into(), tick: 3, step: 7, number: 0, end: End::Step, messages }
    }

    #[test]
    fn version_1_is_written_as_the_manual_has_it() {
        let message = ((u64::MAX, -5_i8), ((-0.0_f64, true), [f32::NEG_INFINITY, 0.1])).to_bytes();
        let expected = r#"{"version":1,"run":"r","tick":3,"step":7,"part":0,"end":"step","messages":[{"big":18446744073709551615,"small":-5,"real":-0.0,"flag":true,"pair":["-Infinity",0.10000000149011612]}]}"#;
        assert_eq!(
            encode(&board(), &step(message.clone())).collect::<Vec<_>>(),
            [expected.as_bytes()]
        );
        assert_eq!(decode(&board(), expected.as_bytes()), Ok(step(message)));
    }

    #[test]
    fn a_large_step_is_cut_into_numbered_parts_of_which_the_last_ends_it() {
        let message = ((u64::MAX, i8::MIN), ((-f64::MIN_POSITIVE, false), [-f32::MIN_POSITIVE; 2]))
            .to_bytes();
        let (board, whole) = (board(), step(message.repeat(12_000)));
        let parts: Vec<Part> = encode(&board, &whole)
            .inspect(|body| assert!(body.len() < USUAL_BODY))
            .map(|body| decode(&board, &body).unwrap())
            .collect();
        let marks: Vec<_> = parts.iter().map(|part| (part.number, part.end)).collect();
        assert_eq!(marks, [(0, End::Nothing), (1, End::Nothing), (2, End::Step)]);
        assert_eq!(
            parts.into_iter().flat_map(|part| part.messages).collect::<Vec<_>>(),
            whole.messages
        );
    }

    #[test]
    fn no_value_is_misread() {
        let good = r#"{"version":1,"tick":1,"step":0,"end":"run","messages":[{"big":1,"small":2,"real":3,"flag":true,"pair":[4,5]}]}"#;
        assert!(decode(&board(), good.as_bytes()).is_ok());
        for (old, new, fault) in [
            (
                r#""small":2"#,
                r#""small":128"#,
                "has `128` for `small`, which needs a whole number from -128 to 127",
            ),
            (r#""small":2"#, r#""small":2.5"#, "has `2.5` for `small`"),
            (r#""big":1"#, r#""big":1e19"#, "for `big`"),
            (r#""big":1"#, r#""big":true"#, "for `big`"),
            (r#""real":3"#, r#""real":null"#, "has `null` for `real`"),
            (r#""real":3"#, r#""real":NaN"#, "expected value at line 1"),
            (r#""real":3,"#, "", "messages[0] lacks `real`"),
            ("flag", "flog", "did you mean `flag`?"),
            ("[4,5]", "[4]", "needs an array `[f32; 2]`"),
            ("[4,5]", "[4,1e39]", "within the range of f32"),
            (r#""end":"run","#, "", "missing field `end`"),
            (r#""step":0"#, r#""step":0,"step":1"#, "duplicate field `step`"),
            (r#""version":1"#, r#""version":2"#, "version 2 of the format"),
        ] {
            let refusal = decode(&board(), good.replace(old, new).as_bytes()).unwrap_err();
            assert!(refusal.contains(fault), "{refusal}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn every_bit_survives(all in prop::collection::vec(any::<((u64, i8), ((f64, bool), [f32; 2]))>(), 0..9)) {
            let (board, whole) = (board(), step(all.iter().flat_map(Wire::to_bytes).collect()));
            let bodies: Vec<_> = encode(&board, &whole).collect();
            prop_assert_eq!(decode(&board, &bodies[0]), Ok(whole));
        }
    }
}
