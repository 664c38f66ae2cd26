//! Reads the cells of a table's column as numbers, with a decimal point or a decimal comma.

use smallvec::SmallVec;

use super::value::{NA, Value, excerpt, parse_number};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Point,
    Comma,
}

/// What a cell's spelling says about the decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// `12`, `NA`.
    Neutral,
    /// `1.5`, `0,125`, `1,234.5`.
    Proves(Mark),
    /// `1.234`, `1,234`: this mark is the decimal mark or separates thousands.
    Doubtful(Mark),
}

/// A cell's number, with a doubtful mark taken as decimal. An empty cell is missing.
pub fn read(cell: &str) -> Option<(f64, Spelling)> {
    if let Some(number) = parse_number(cell) {
        return Some((number, spelling(cell, Mark::Point)));
    }
    if cell.is_empty() {
        return Some((NA, Spelling::Neutral));
    }
    if let Some(rest) = cell.strip_prefix('\u{2212}').filter(|x| x.starts_with(char::is_numeric)) {
        return read(rest).map(|(number, spelling)| (-number, spelling));
    }
    if let Some(number) = with_decimal_comma(cell) {
        return Some((number, spelling(cell, Mark::Comma)));
    }
    grouped(cell, Mark::Point).or_else(|| grouped(cell, Mark::Comma))
}

fn with_decimal_comma(cell: &str) -> Option<f64> {
    let mut bytes = SmallVec::<[u8; 32]>::from_slice(cell.as_bytes());
    *bytes.iter_mut().find(|byte| **byte == b',')? = b'.';
    str::from_utf8(&bytes).ok()?.parse().ok()
}

/// The spelling of a number that has no separator but, perhaps, one `mark`.
fn spelling(cell: &str, mark: Mark) -> Spelling {
    let Some(at) = cell.bytes().position(|byte| char::from(byte) == mark.symbol()) else {
        return Spelling::Neutral;
    };
    if is_group(&cell[at + 1..]) && is_first_group(&cell[..at]) {
        Spelling::Doubtful(mark)
    } else {
        Spelling::Proves(mark)
    }
}

/// A number such as `1,234.5` or `1 234,5`, if `mark` is its decimal mark.
fn grouped(cell: &str, mark: Mark) -> Option<(f64, Spelling)> {
    let (whole, fraction) = cell.split_once(mark.symbol()).unwrap_or((cell, ""));
    let separator = whole.chars().find(|c| ".,' \u{A0}\u{2009}\u{202F}\u{2019}".contains(*c))?;
    let mut groups = whole.split(separator);
    if !is_first_group(groups.next()?) || !groups.all(is_group) {
        return None;
    }
    let number = format!("{}.{fraction}", whole.replace(separator, "")).parse().ok()?;
    let proves = !fraction.is_empty() || matches!(separator, '.' | ',');
    Some((number, if proves { Spelling::Proves(mark) } else { Spelling::Neutral }))
}

fn is_group(digits: &str) -> bool {
    digits.len() == 3 && digits.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_first_group(signed: &str) -> bool {
    let digits = signed.strip_prefix(['-', '+']).unwrap_or(signed).as_bytes();
    matches!(digits, [b'1'..=b'9', rest @ ..] if rest.len() < 3 && rest.iter().all(u8::is_ascii_digit))
}

impl Mark {
    const BOTH: [Self; 2] = [Self::Point, Self::Comma];

    fn symbol(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }

    fn other(self) -> Self {
        Self::BOTH[1 - self as usize]
    }
}

/// A column being read. The arrays are indexed by [`Mark`].
#[derive(Default)]
pub struct Column {
    numbers: Vec<f64>,
    /// The first cell that is not a number.
    text: Option<String>,
    /// The first cell that proves each mark.
    proof: [Option<String>; 2],
    /// The first cell in which each mark is doubtful, and the rows of all such cells.
    doubt: [Option<(String, Vec<u32>)>; 2],
}

impl Column {
    pub fn push(&mut self, cell: &str, line: u32) {
        if self.text.is_some() {
            return;
        }
        let place = || format!("\"{}\" on line {line}", excerpt(cell));
        let Some((number, spelling)) = read(cell) else {
            *self = Self { text: Some(place()), ..Self::default() };
            return;
        };
        match spelling {
            Spelling::Neutral => {}
            Spelling::Proves(mark) => _ = self.proof[mark as usize].get_or_insert_with(place),
            Spelling::Doubtful(mark) => {
                let doubt = self.doubt[mark as usize].get_or_insert_with(|| (place(), Vec::new()));
                doubt.1.push(self.numbers.len() as u32);
            }
        }
        self.numbers.push(number);
    }

    /// For each mark, whether some cell of these columns proves it.
    pub fn proven(columns: &[Self]) -> [bool; 2] {
        Mark::BOTH.map(|mark| columns.iter().any(|column| column.proof[mark as usize].is_some()))
    }

    /// Settles doubtful cells: by the column's other cells, else by the marks `proven` anywhere
    /// in the table and the mark that is `usual` with its delimiter.
    pub fn finish(mut self, proven: [bool; 2], usual: Mark) -> Value {
        if let Some(text) = self.text {
            return Value::Unusable(format!("holds the text {text} where a number is needed"));
        }
        if let [Some(point), Some(comma)] = &self.proof {
            return Value::Unusable(format!("mixes decimal points and commas: {point}, {comma}"));
        }
        let own = Mark::BOTH.into_iter().find(|&mark| self.proof[mark as usize].is_some());
        for mark in Mark::BOTH {
            let Some((place, rows)) = &self.doubt[mark as usize] else { continue };
            let decimal = match (own, proven[mark as usize], proven[mark.other() as usize]) {
                (Some(own), ..) => own == mark,
                (None, true, false) => true,
                (None, false, false) if mark == usual => true,
                (None, false, true) if mark != usual => false,
                _ => {
                    return Value::Unusable(format!(
                        "is ambiguous: in {place}, `{}` may be a decimal mark or separate \
                         thousands; save the file with commas between cells, decimal points and \
                         no thousands separators",
                        mark.symbol()
                    ));
                }
            };
            for &row in rows.iter().filter(|_| !decimal) {
                self.numbers[row as usize] = (self.numbers[row as usize] * 1000.0).round();
            }
        }
        Value::array(vec![self.numbers.len()], self.numbers)
    }
}
