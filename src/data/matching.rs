//! Finds the columns meant by a variable that no column names exactly.

use super::value::{Array, Fields, Value, excerpt};

/// What may stand before and after a matrix column's number.
const STYLES: [(&str, &str); 6] =
    [("", ""), (".", ""), ("_", ""), (" ", ""), ("[", "]"), ("[,", "]")];

/// A column of a matrix, such as `X[2]`.
struct Numbered<'a> {
    /// The name's start, `X`, and an index into [`STYLES`].
    family: (&'a str, usize),
    number: usize,
    name: &'a str,
}

/// Values for those `unmatched` variables that `columns` hold in another letter case or as
/// numbered columns. A column that has the name of a `declared` variable serves no other.
pub fn find(columns: &Fields, declared: &[&str], unmatched: &[&str]) -> Result<Fields, String> {
    let free = columns.keys().map(String::as_str).filter(|name| !declared.contains(name));
    let mut found = Fields::new();
    for &variable in unmatched {
        let rival = unmatched.iter().find(|x| **x != variable && x.eq_ignore_ascii_case(variable));
        let is_declared = |name: &str| declared.iter().any(|x| x.eq_ignore_ascii_case(name));
        let mut parts: Vec<_> = free
            .clone()
            .filter_map(|x| numbered(x, variable))
            .filter(|x| !is_declared(x.name))
            .collect();
        let others: Vec<_> = free.clone().filter(|x| x.eq_ignore_ascii_case(variable)).collect();
        let value = if parts.iter().any(|part| part.family.0 == variable) {
            parts.retain(|part| part.family.0 == variable);
            matrix(columns, parts)
        } else if let (Some(rival), Some(name)) = (rival, others.first()) {
            return Err(format!(
                "column `{name}` is ambiguous: it may be `{variable}` or `{rival}`"
            ));
        } else if let [first, second, ..] = others[..] {
            Value::Unusable(format!("is ambiguous: it may be column `{first}` or `{second}`"))
        } else if let [name] = others[..] {
            columns[name].clone()
        } else {
            // `x1` belongs to a declared `x` that lacks a column, rather than to `X`.
            parts.retain(|part| !unmatched.contains(&part.family.0));
            if parts.is_empty() || rival.is_some() {
                continue;
            }
            matrix(columns, parts)
        };
        found.insert(variable.to_owned(), value);
    }
    Ok(found)
}

/// Whether `name` is `variable`, in any letter case, with a column number.
pub fn is_numbered(name: &str, variable: &str) -> bool {
    numbered(name, variable).is_some()
}

fn numbered<'a>(name: &'a str, variable: &str) -> Option<Numbered<'a>> {
    let (start, rest) = name.split_at_checked(variable.len())?;
    start.eq_ignore_ascii_case(variable).then_some(())?;
    STYLES.iter().enumerate().find_map(|(style, (before, after))| {
        // `x12` is not the second column of `x1`.
        let joined = before.is_empty() && variable.ends_with(|c: char| c.is_ascii_digit());
        let digits = rest.strip_prefix(before)?.strip_suffix(after).filter(|_| !joined)?;
        Some(Numbered { family: (start, style), number: digits.parse().ok()?, name })
    })
}

fn matrix(columns: &Fields, mut parts: Vec<Numbered>) -> Value {
    parts.sort_by_key(|part| part.number);
    let first = &parts[0];
    if first.number > 1 {
        return Value::Unusable(format!("is missing the columns before `{}`", excerpt(first.name)));
    }
    for (before, after) in parts.iter().zip(&parts[1..]) {
        let (a, b) = (excerpt(before.name), excerpt(after.name));
        if before.family != after.family || before.number == after.number {
            return Value::Unusable(format!("is ambiguous: `{a}` and `{b}` are numbered unalike"));
        } else if after.number != before.number + 1 {
            return Value::Unusable(format!("is missing a column between `{a}` and `{b}`"));
        }
    }
    let mut arrays = Vec::new();
    for part in &parts {
        match &columns[part.name] {
            Value::Array(array) => arrays.push(array),
            Value::Unusable(reason) => {
                return Value::Unusable(format!("has a column `{}` that {reason}", part.name));
            }
            Value::Tuple(_) => unreachable!("a table has no tuples"),
        }
    }
    let rows = arrays[0].numbers.len();
    let mut numbers = Vec::with_capacity(rows * arrays.len());
    for row in 0..rows {
        numbers.extend(arrays.iter().map(|array| array.numbers[row]));
    }
    Value::Array(Array { shape: vec![rows, arrays.len()], numbers, lines: arrays[0].lines.clone() })
}
