//! The variables that `--variables` names.

use crate::error::{Error, Result, near_name};

/// The places of the element names that match, in their order; all if there is no pattern.
///
/// Each of `lists` holds patterns between commas. A pattern is a variable (`theta`) or an element
/// (`L[2,1]`), in which `*` stands for any characters and `?` for one.
pub fn select(names: &[&str], lists: &[String]) -> Result<Vec<usize>> {
    let mut is_chosen = vec![lists.is_empty(); names.len()];
    for pattern in lists.iter().flat_map(|list| patterns(list)) {
        let mut found = false;
        for (name, is_chosen) in names.iter().zip(&mut is_chosen) {
            if matches(&pattern, name) || matches(&pattern, variable_of(name)) {
                (*is_chosen, found) = (true, true);
            }
        }
        if !found {
            return Err(unknown(&pattern, names));
        }
    }
    Ok((0..names.len()).filter(|&place| is_chosen[place]).collect())
}

fn variable_of(element: &str) -> &str {
    element.split('[').next().unwrap_or(element)
}

/// Splits at the commas outside brackets, and drops spaces.
fn patterns(list: &str) -> Vec<String> {
    let mut in_brackets = false;
    let separates = |character: char| {
        in_brackets = character == '[' || (in_brackets && character != ']');
        character == ',' && !in_brackets
    };
    list.split(separates).map(|pattern| pattern.split_whitespace().collect()).collect()
}

/// On a mismatch only the last `*` takes one more character, so no pattern takes exponential time.
fn matches(pattern: &str, name: &str) -> bool {
    let (pattern, name) = (pattern.as_bytes(), name.as_bytes());
    let (mut in_pattern, mut in_name, mut retry) = (0, 0, None);
    while in_name < name.len() {
        match (pattern.get(in_pattern), retry) {
            (Some(b'*'), _) => {
                in_pattern += 1;
                retry = Some((in_pattern, in_name + 1));
            }
            (Some(&wanted), _) if wanted == b'?' || wanted == name[in_name] => {
                (in_pattern, in_name) = (in_pattern + 1, in_name + 1);
            }
            (_, Some(after_star)) => {
                (in_pattern, in_name) = after_star;
                retry = Some((in_pattern, in_name + 1));
            }
            (_, None) => return false,
        }
    }
    pattern[in_pattern..].iter().all(|&rest| rest == b'*')
}

fn unknown(pattern: &str, names: &[&str]) -> Error {
    let variable = variable_of(pattern);
    let mut elements = names.iter().filter(|name| variable_of(name) == variable);
    if let Some(first) = elements.next() {
        let has = elements
            .next_back()
            .map_or(format!("only `{first}`"), |last| format!("`{first}` to `{last}`"));
        return Error::input(format!(
            "--variables: `{pattern}` is out of range; the run has {has}"
        ));
    }
    let mut variables: Vec<&str> = names.iter().map(|name| variable_of(name)).collect();
    variables.dedup();
    let hint = match near_name(variable, variables.iter().copied()) {
        Some(near) => format!("did you mean `{near}{}`?", &pattern[variable.len()..]),
        None if variables.len() > 8 => format!("it has {} and more", variables[..8].join(", ")),
        None => format!("it has {}", variables.join(", ")),
    };
    Error::input(format!("--variables: the run has no variable `{pattern}`; {hint}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    const NAMES: [&str; 7] = ["mu", "mu_raw", "theta[1]", "theta[2]", "L[1,1]", "L[2,1]", "L[2,2]"];

    fn chosen(list: &str) -> Result<Vec<usize>> {
        select(&NAMES, &[list.into()])
    }

    #[test]
    fn names_elements_and_patterns_select_in_the_models_order() {
        assert_eq!(select(&NAMES, &[]).unwrap().len(), 7);
        assert_eq!(chosen("theta,mu").unwrap(), [0, 2, 3]);
        assert_eq!(chosen("L[2, 1], mu,mu").unwrap(), [0, 5]);
        assert_eq!(chosen("mu*").unwrap(), [0, 1]);
        assert_eq!(chosen("L[*,1]").unwrap(), [4, 5]);
        assert_eq!(chosen("*t?,*_*w").unwrap(), [1, 2, 3]);
    }

    #[test]
    fn an_unknown_name_is_refused_with_a_hint() {
        let message = |list| chosen(list).unwrap_err().to_string();
        assert!(message("thetta[2]").ends_with("did you mean `theta[2]`?"));
        assert!(message("theta[3]").contains("out of range"));
        assert!(message("z*").ends_with("it has mu, mu_raw, theta, L"));
        assert!(message("").contains("no variable"));
    }
}
