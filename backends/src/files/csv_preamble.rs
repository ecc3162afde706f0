//! Finds the header of a CSV file, below whatever people put above it.

use std::io::{BufRead, Read};

use super::header::Variables;

const DELIMITERS: [u8; 4] = *b",;\t|";
const MOST_MEGABYTES: u64 = 1;
const MOST_TITLES: usize = 20;

pub(super) struct Header {
    /// With the first row, if that has been read.
    pub line: Vec<u8>,
    pub lines_before: u64,
    pub delimiter: u8,
}

impl Header {
    fn new(line: Vec<u8>, lines_before: u64) -> Self {
        let delimiter =
            DELIMITERS.into_iter().find(|delimiter| line.contains(delimiter)).unwrap_or(b',');
        Self { line, lines_before, delimiter }
    }

    fn filled_cells(&self) -> impl Iterator<Item = String> {
        let bare = |cell| String::from_utf8_lossy(cell).trim().trim_matches('"').to_owned();
        self.line.split(|&byte| byte == self.delimiter).map(bare).filter(|cell| !cell.is_empty())
    }

    fn names_variable(&self, variables: &Variables<'_>) -> bool {
        self.filled_cells().any(|cell| variables.find(&cell).is_some())
    }

    fn is_data(&self) -> bool {
        self.filled_cells().all(|cell| {
            let cell = cell.trim_matches(['[', ']', ' ']).replace(',', ".").to_lowercase();
            cell.parse::<f64>().is_ok() || cell.parse::<bool>().is_ok()
        })
    }
}

/// Reads up to the first line that names a variable, over titles but never over data.
///
/// If there is none, it gives the likeliest title, whose names the caller will refuse.
pub(super) fn find_header(
    text: &mut impl BufRead,
    variables: &Variables<'_>,
) -> Result<Header, String> {
    let (mut text, mut titles) = (text.take(MOST_MEGABYTES << 20), Vec::new());
    let mut comment: Option<Header> = None;
    for before in 0.. {
        let mut line = Vec::new();
        let length = text.read_until(b'\n', &mut line).map_err(|cause| cause.to_string())?;
        if line.contains(&0) {
            return Err("this is not text in UTF-8, or in UTF-16 with a byte-order mark; save it as CSV in UTF-8".into());
        } else if text.limit() == 0 {
            return Err(format!(
                "line {}: the header must end within the first {MOST_MEGABYTES} MB",
                before + 1
            ));
        } else if length == 0 {
            break;
        }
        let is_blank =
            line.iter().all(|byte| byte.is_ascii_whitespace() || DELIMITERS.contains(byte));
        let above = comment.take();
        if let Some(rest) = line.strip_prefix(b"#") {
            comment = Some(Header::new(rest.into(), before));
            continue;
        } else if is_blank || line.starts_with(b"sep=") {
            continue;
        }
        let header = Header::new(line, before);
        if header.names_variable(variables) {
            return Ok(header);
        }
        if header.is_data() {
            // NumPy writes its header as a comment.
            let commented = above.filter(|above| above.names_variable(variables));
            let joined = commented
                .map(|above| Header { line: [&above.line[..], &header.line].concat(), ..above });
            return Ok(joined.or(titles.pop()).unwrap_or(header));
        }
        titles.push(header);
        if titles.len() > MOST_TITLES {
            break;
        }
    }
    titles
        .into_iter()
        .next()
        .ok_or_else(|| "the file is empty, but needs a header line that names variables".into())
}
