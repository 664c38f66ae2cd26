//! CmdStan's JSON. General parsers refuse its bare `NaN` and `Infinity`, hence this one.

use super::cursor::Cursor;
use super::value::{Fields, Value, define, parse_number};
use crate::error::Result;

/// Whether `text` starts like JSON.
pub fn starts(text: &str) -> bool {
    Cursor::new(text, "", "//").rest().starts_with(['{', '['])
}

/// The variables of one object, or of each object in a list.
pub fn parse(text: &str, origin: &str) -> Result<Vec<Fields>> {
    let cursor = &mut Cursor::new(text, origin, "//");
    let mut objects = Vec::new();
    if cursor.eat("[") {
        while cursor.next_item(objects.len(), "]")? {
            objects.push(object(cursor)?);
        }
    } else {
        objects.push(object(cursor)?);
    }
    if !cursor.rest().is_empty() {
        return Err(cursor.expected("the end of the JSON file"));
    }
    Ok(objects)
}

fn object(cursor: &mut Cursor) -> Result<Fields> {
    if !cursor.eat("{") {
        return Err(cursor.expected(r#"a JSON object such as {"N": 2, "y": [0.5, 1]}"#));
    }
    let mut fields = Fields::new();
    while cursor.next_item(fields.len(), "}")? {
        let name = cursor.quoted()?.ok_or_else(|| cursor.expected("a name in double quotes"))?;
        if !cursor.eat(":") {
            return Err(cursor.expected("`:`"));
        }
        define(&mut fields, unescape(name), value(cursor)?);
    }
    Ok(fields)
}

fn value(cursor: &mut Cursor) -> Result<Value> {
    cursor.descend()?;
    let value = if cursor.eat("[") {
        array(cursor)?
    } else if cursor.rest().starts_with('{') {
        Value::Tuple(object(cursor)?)
    } else if let Some(text) = cursor.quoted()? {
        parse_number(unescape(text).trim()).map_or_else(|| Value::text(text), Value::scalar)
    } else {
        Value::scalar(bare_number(cursor).ok_or_else(|| cursor.expected("a JSON value"))?)
    };
    cursor.ascend();
    Ok(value)
}

fn array(cursor: &mut Cursor) -> Result<Value> {
    let mut all = Value::array(vec![0], Vec::new());
    let mut count = 0;
    while cursor.next_item(count, "]")? {
        count += 1;
        // The common case, a number in a flat list, allocates nothing.
        if let Value::Array(flat) = &mut all
            && flat.shape.len() == 1
            && let Some(number) = bare_number(cursor)
        {
            flat.shape[0] += 1;
            flat.numbers.push(number);
        } else if count == 1 {
            all = value(cursor)?.into_first_element();
        } else {
            all.push(value(cursor)?, count);
        }
    }
    Ok(all)
}

fn bare_number(cursor: &mut Cursor) -> Option<f64> {
    let word = cursor.word();
    // `[1,000]` is not JSON, and must not be taken for two numbers.
    if matches!(word.as_bytes(), [b'0', b'0'..=b'9', ..]) {
        return None;
    }
    let number = parse_number(word)?;
    cursor.take_word();
    Some(number)
}

fn unescape(text: &str) -> String {
    let decoded = text.contains('\\').then(|| serde_json::from_str(&format!("\"{text}\"")).ok());
    decoded.flatten().unwrap_or_else(|| text.to_owned())
}
