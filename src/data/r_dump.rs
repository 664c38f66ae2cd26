//! R's `dump` and `dput`, and the `list(...)` of BUGS.

use super::cursor::Cursor;
use super::value::{Fields, NA, Value, define, excerpt, parse_number};
use crate::error::Result;

/// How many numbers the shorthands of one file, such as `1:n` and `rep`, may stand for.
const MAX_GENERATED: usize = 1 << 25;

/// The most dimensions that an array may have.
const MAX_RANK: usize = 64;

const ORDER_UNKNOWN: &str = "is written as structure(.Data = ...), which BUGS fills by row but R \
    by column; write matrix(c(...), nrow = ..., byrow = TRUE) for the first, or remove `.Data =` \
    for the second";

type Arguments<'a> = Vec<(Option<&'a str>, Object<'a>)>;

/// The value of an R expression.
enum Object<'a> {
    Value(Value),
    Strings(Vec<&'a str>),
    List(Arguments<'a>),
}

/// Whether `text` starts like R: with an assignment or a list.
pub fn starts(text: &str) -> bool {
    let mut cursor = Cursor::new(text, "", "#");
    starts_list(cursor)
        || (label(&mut cursor).is_some_and(|name| !name.eq_ignore_ascii_case("sep")))
}

fn starts_list(mut cursor: Cursor) -> bool {
    (cursor.eat("list") || cursor.eat("structure")) && cursor.eat("(")
}

/// Consumes `name <-` or `name =` if that is ahead.
fn label<'a>(cursor: &mut Cursor<'a>) -> Option<&'a str> {
    let mut ahead = *cursor;
    let name = ahead.quoted().ok()?.unwrap_or_else(|| ahead.take_word());
    (!name.is_empty() && (ahead.eat("<-") || ahead.eat("="))).then(|| {
        *cursor = ahead;
        name
    })
}

/// The variables of a dump or a list, or of each list in a list.
pub fn parse(text: &str, origin: &str) -> Result<Vec<Fields>> {
    let mut parser = Parser { cursor: Cursor::new(text, origin, "#"), budget: MAX_GENERATED };
    let mut variables = Arguments::new();
    while !parser.cursor.rest().is_empty() {
        let name = label(&mut parser.cursor);
        if name.is_none() && !starts_list(parser.cursor) {
            return Err(parser.cursor.expected("an assignment such as `N <- 3`"));
        }
        match (name, parser.expression()?) {
            (None, Object::List(items)) => variables.extend(items),
            variable => variables.push(variable),
        }
        parser.cursor.eat(";");
    }
    // `data <- list(N = 3, ...)` alone names the whole dataset, not a variable.
    if let [(Some(_), Object::List(items))] = variables.as_mut_slice()
        && items.iter().all(|(name, _)| name.is_some())
    {
        variables = std::mem::take(items);
    }
    if variables.iter().all(|(name, _)| name.is_some()) {
        return Ok(vec![fields(variables)]);
    }
    let each = variables.into_iter().map(|item| match item {
        (None, Object::List(items)) => Ok(fields(items)),
        _ => Err(parser.cursor.error("every variable in the list needs a name, as in `N = 3`")),
    });
    each.collect()
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    /// What is left of [`MAX_GENERATED`].
    budget: usize,
}

impl<'a> Parser<'a> {
    fn expression(&mut self) -> Result<Object<'a>> {
        if let Some(text) = self.cursor.quoted()? {
            return Ok(Object::Strings(vec![text]));
        }
        if let Some(first) = self.number() {
            if self.cursor.eat(":") {
                return self.range(first);
            }
            return Ok(Object::Value(Value::scalar(first)));
        }
        if !self.cursor.word().starts_with(|c: char| c.is_alphabetic() || c == '.') {
            return Err(self.cursor.expected("a number, `c(...)` or `structure(...)`"));
        }
        let name = self.cursor.take_word();
        if !self.cursor.eat("(") {
            return Ok(if name == "NULL" { vector(Vec::new()) } else { not_evaluated(name) });
        }
        self.cursor.descend()?;
        let object = if name == "c" { self.combine() } else { self.call(name) };
        self.cursor.ascend();
        object
    }

    fn number(&mut self) -> Option<f64> {
        let mut ahead = self.cursor;
        let negative = ahead.eat("-");
        let number = match ahead.take_word() {
            "T" => 1.0,
            "F" => 0.0,
            "NA_integer_" | "NA_real_" => NA,
            "NULL" => return None,
            word => parse_number(word.strip_suffix('L').unwrap_or(word))?,
        };
        self.cursor = ahead;
        Some(if negative && !number.is_nan() { -number } else { number })
    }

    fn range(&mut self, first: f64) -> Result<Object<'a>> {
        let last = self.number().filter(|last| (last - first).is_finite());
        let last = last.ok_or_else(|| self.cursor.expected("a range of numbers such as `1:5`"))?;
        // R's `:` allows the same slack for rounding in the end point.
        let count = self.generate(((last - first).abs() + 1e-10).floor() + 1.0)?;
        let step = (last - first).signum();
        Ok(vector((0..count).map(|index| first + step * index as f64).collect()))
    }

    fn generate(&mut self, count: f64) -> Result<usize> {
        self.budget = self.budget.checked_sub(count as usize).ok_or_else(|| {
            let limit = format!("ranges and repeats exceed the limit of {MAX_GENERATED} numbers");
            self.cursor.error(&limit)
        })?;
        Ok(count as usize)
    }

    fn combine(&mut self) -> Result<Object<'a>> {
        let (mut numbers, mut strings, mut fault) = (Vec::new(), Vec::new(), None);
        let mut count = 0;
        while self.cursor.next_item(count, ")")? {
            count += 1;
            // The common case, a plain number, allocates nothing.
            let start = self.cursor;
            match self.number() {
                Some(number) if self.cursor.rest().starts_with([',', ')']) => {
                    numbers.push(number);
                    continue;
                }
                _ => self.cursor = start,
            }
            label(&mut self.cursor);
            match self.expression()? {
                Object::Strings(more) => strings.extend(more),
                Object::Value(Value::Array(more)) if more.shape.len() <= 1 => {
                    numbers.extend(more.numbers);
                }
                Object::Value(Value::Unusable(reason)) => fault = fault.or(Some(reason)),
                _ => fault = Some("has a list or matrix inside c(...)".into()),
            }
        }
        Ok(match fault {
            Some(reason) => unusable(reason),
            None if strings.is_empty() => vector(numbers),
            None => Object::Strings(strings),
        })
    }

    fn call(&mut self, function: &str) -> Result<Object<'a>> {
        let mut arguments = Arguments::new();
        while self.cursor.next_item(arguments.len(), ")")? {
            arguments.push((label(&mut self.cursor), self.expression()?));
        }
        let object = match function {
            "list" => Some(Object::List(arguments)),
            "structure" => structure(arguments),
            "matrix" => matrix(arguments),
            "array" => bind(arguments, ["data", "dim", "dimnames"])
                .and_then(|[data, dim, _]| Some(reshape(data?, sizes(&dim?)?, false))),
            "as.integer" | "as.numeric" | "as.double" => bind(arguments, ["x"]).and_then(|[x]| {
                let convert = |x: &f64| if function == "as.integer" { x.trunc() } else { *x };
                Some(vector(numbers(&x?)?.iter().map(convert).collect()))
            }),
            "integer" | "double" | "numeric" | "logical" => match bind(arguments, ["length"]) {
                Some([None]) => Some(vector(Vec::new())),
                Some([Some(length)]) => self.repeat(&Object::Value(Value::scalar(0.0)), &length)?,
                None => None,
            },
            "rep" => match bind(arguments, ["x", "times"]) {
                Some([Some(pattern), Some(times)]) => self.repeat(&pattern, &times)?,
                _ => None,
            },
            _ => None,
        };
        Ok(object.unwrap_or_else(|| not_evaluated(&format!("{function}(...)"))))
    }

    fn repeat(&mut self, pattern: &Object, times: &Object) -> Result<Option<Object<'a>>> {
        let Some((pattern, times)) = numbers(pattern).zip(size(times)) else { return Ok(None) };
        self.generate(pattern.len() as f64 * times as f64)?;
        Ok(Some(vector(pattern.repeat(times))))
    }
}

impl Object<'_> {
    fn into_value(self) -> Value {
        match self {
            Self::Value(value) => value,
            Self::Strings(strings) => Value::text(strings[0]),
            Self::List(items) if items.iter().any(|(name, _)| name.is_some()) => {
                Value::Tuple(fields(items))
            }
            // As in RStan, a list of like arrays is an array with one more, leading, dimension.
            Self::List(items) => {
                let mut elements = items.into_iter().map(|(_, item)| item.into_value());
                let first = elements.next().map(Value::into_first_element);
                let mut all = first.unwrap_or_else(|| Value::array(vec![0], Vec::new()));
                elements.zip(2..).for_each(|(element, position)| all.push(element, position));
                all
            }
        }
    }
}

fn fields(items: Arguments) -> Fields {
    let mut fields = Fields::new();
    for (name, object) in items {
        if let Some(name) = name {
            define(&mut fields, name.to_owned(), object.into_value());
        }
    }
    fields
}

fn structure(arguments: Arguments) -> Option<Object> {
    let (mut data, mut shape, mut names, mut bugs) = (None, None, None, false);
    for argument in arguments {
        match argument {
            (name @ (None | Some(".Data")), object) => {
                bugs = name.is_some();
                data.replace(object).is_none().then_some(())?;
            }
            (Some(".Dim" | "dim"), object) => shape = Some(sizes(&object)?),
            (Some(".Names" | "names"), Object::Strings(strings)) => names = Some(strings),
            _ => {}
        }
    }
    let mut data = data?;
    if let (Object::List(items), Some(names)) = (&mut data, names) {
        items.iter_mut().zip(names).for_each(|(item, name)| item.0 = Some(name));
    }
    Some(match shape {
        Some(shape) if bugs && shape.iter().filter(|&&size| size > 1).count() > 1 => {
            unusable(ORDER_UNKNOWN.into())
        }
        Some(shape) => reshape(data, shape, false),
        None => data,
    })
}

fn matrix(arguments: Arguments) -> Option<Object> {
    let [data, rows, columns, by_row, _] =
        bind(arguments, ["data", "nrow", "ncol", "byrow", "dimnames"])?;
    let data = data?;
    let other = |size: usize| numbers(&data)?.len().checked_div(size);
    let shape = match (rows, columns) {
        (Some(rows), Some(columns)) => vec![size(&rows)?, size(&columns)?],
        (Some(rows), None) => vec![size(&rows)?, other(size(&rows)?)?],
        (None, Some(columns)) => vec![other(size(&columns)?)?, size(&columns)?],
        (None, None) => vec![other(1)?, 1],
    };
    Some(reshape(data, shape, by_row.map_or(Some(0), |flag| size(&flag))? != 0))
}

/// Matches arguments to parameters as R does: by name, then by position.
fn bind<'a, const N: usize>(
    mut arguments: Arguments<'a>,
    parameters: [&str; N],
) -> Option<[Option<Object<'a>>; N]> {
    let mut slots = [const { None }; N];
    arguments.sort_by_key(|(name, _)| name.is_none());
    for (name, object) in arguments {
        let takes = |&i: &usize| slots[i].is_none() && name.is_none_or(|n| n == parameters[i]);
        let slot = (0..N).find(takes)?;
        slots[slot] = Some(object);
    }
    Some(slots)
}

fn reshape<'a>(data: Object<'a>, shape: Vec<usize>, by_row: bool) -> Object<'a> {
    let Some(numbers) = numbers(&data) else {
        return match data {
            Object::Strings(_) | Object::Value(Value::Unusable(_)) => data,
            _ => unusable("gives dimensions to something other than c(...)".into()),
        };
    };
    if shape.iter().try_fold(1, |count: usize, &size| count.checked_mul(size))
        != Some(numbers.len())
    {
        return unusable(format!("has {} numbers for dimensions {shape:?}", numbers.len()));
    }
    let ordered = if by_row { numbers.to_vec() } else { to_row_major(numbers, &shape) };
    Object::Value(Value::array(shape, ordered))
}

fn to_row_major(by_column: &[f64], shape: &[usize]) -> Vec<f64> {
    let source = |mut position: usize| {
        shape.iter().rev().fold(0, |source, size| {
            let index = position % size;
            position /= size;
            source * size + index
        })
    };
    (0..by_column.len()).map(|position| by_column[source(position)]).collect()
}

/// The numbers of a scalar or vector.
fn numbers<'a>(object: &'a Object) -> Option<&'a [f64]> {
    match object {
        Object::Value(Value::Array(array)) if array.shape.len() <= 1 => Some(&array.numbers),
        _ => None,
    }
}

fn sizes(object: &Object) -> Option<Vec<usize>> {
    let numbers = numbers(object).filter(|numbers| (1..=MAX_RANK).contains(&numbers.len()))?;
    numbers.iter().map(|&x| (f64::from(x as u32) == x).then_some(x as usize)).collect()
}

fn size(object: &Object) -> Option<usize> {
    sizes(object).filter(|sizes| sizes.len() == 1).map(|sizes| sizes[0])
}

fn vector<'a>(numbers: Vec<f64>) -> Object<'a> {
    Object::Value(Value::array(vec![numbers.len()], numbers))
}

fn unusable<'a>(reason: String) -> Object<'a> {
    Object::Value(Value::Unusable(reason))
}

fn not_evaluated<'a>(code: &str) -> Object<'a> {
    unusable(format!("uses `{}` in a way that needs R; write it out with dump", excerpt(code)))
}
