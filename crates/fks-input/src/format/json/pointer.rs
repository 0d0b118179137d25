//! JSON Pointers (RFC 6901), such as `/_id/$oid`: following one, and suggesting one.
//!
//! All the JSON here has been checked by the scanner already.

use crate::format::json::scan::Scanner;

/// The steps of `pointer`; none if it is no pointer.
pub fn steps(pointer: &str) -> Vec<String> {
    let steps = pointer
        .strip_prefix('/')
        .into_iter()
        .flat_map(|rest| rest.split('/'));
    steps
        .map(|step| step.replace("~1", "/").replace("~0", "~"))
        .collect()
}

/// Calls `each` with the name or number, and the text, of each part of an object or array.
pub fn each_part<'a>(json: &'a [u8], mut each: impl FnMut(&[u8], &'a [u8])) {
    let mut scanner = Scanner::new(json);
    if !scanner.take(b'[') {
        let _ = scanner.object(|name, json| each(&name.content(), json));
        return;
    }
    for number in 0u64.. {
        let Ok(element) = scanner.value() else { break };
        each(itoa::Buffer::new().format(number).as_bytes(), element);
        scanner.take(b',');
    }
}

/// The value that `steps` lead to from `json`, and whether one of them was ambiguous.
pub fn follow<'a>(mut json: &'a [u8], steps: &[String]) -> Option<(&'a [u8], bool)> {
    let mut twice = false;
    for step in steps {
        let mut found = None;
        each_part(json, |name, part| {
            if name == step.as_bytes() {
                twice |= found.replace(part).is_some();
            }
        });
        json = found?;
    }
    Some((json, twice))
}

/// The first pointer into `json`, of a few steps at most, that passes `test` with its value.
pub fn suggest(json: &[u8], test: &dyn Fn(&str, &[u8]) -> bool) -> Option<String> {
    search(json, "", 8, test)
}

fn search(
    json: &[u8],
    path: &str,
    depth: u32,
    test: &dyn Fn(&str, &[u8]) -> bool,
) -> Option<String> {
    let mut found = None;
    each_part(json, |name, part| {
        if found.is_some() || name.len() > 100 {
            return;
        }
        let step = String::from_utf8_lossy(name)
            .replace('~', "~0")
            .replace('/', "~1");
        let path = format!("{path}/{step}");
        if test(&path, part) {
            found = Some(path);
        } else if depth > 1 {
            found = search(part, &path, depth - 1, test);
        }
    });
    found
}
