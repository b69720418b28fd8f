//! The crate is in layers, and each may use only those before it.

use std::{fs, path::Path};

use proc_macro2::{TokenStream, TokenTree};

const LAYERS: [&str; 8] = [
    "base",
    "fragment",
    "query",
    "protocol",
    "evaluate",
    "solve",
    "site",
    "coordinator",
];

#[test]
fn no_layer_uses_one_that_comes_after_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut found = Vec::new();
    for entry in fs::read_dir(&source).unwrap() {
        found.push(entry.unwrap().file_name().into_string().unwrap());
    }
    found.retain(|name| name != "lib.rs");
    found.sort_by_key(|name| LAYERS.iter().position(|layer| layer == name));
    assert_eq!(found, LAYERS, "all code is in some layer");

    let mut faults = Vec::new();
    for (index, layer) in LAYERS.iter().enumerate() {
        let mut folders = vec![(source.join(layer), 1)];
        while let Some((folder, depth)) = folders.pop() {
            for entry in fs::read_dir(folder).unwrap() {
                let path = entry.unwrap().path();
                if path.is_dir() {
                    folders.push((path, depth + 1));
                    continue;
                }
                let depth = depth + usize::from(!path.ends_with("mod.rs"));
                let code = fs::read_to_string(&path).unwrap();
                for name in breaches(&code, depth, &LAYERS[..=index]) {
                    faults.push(format!("{} uses {name}", path.display()));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn each_way_of_naming_a_later_layer_is_seen() {
    let cases = [
        ("use crate::{base::Id, fragment::{View, Node}};", &[][..]),
        (
            "pub(crate) use super::layout::Col; /// [`crate::Site`]\nfn f() {}",
            &[],
        ),
        ("mod tests { use super::super::Thing; }", &[]),
        ("use crate::site::Site;", &["site"]),
        ("use crate::{base::Id, solve::{Join, System}};", &["solve"]),
        (
            "fn f() { g(|| vec![crate::query::Plan::new()]) }",
            &["query"],
        ),
        // What the root exports could come from any layer.
        ("use crate::Site;", &["Site"]),
        ("use crate::*;", &["*"]),
        ("use crate as root;", &["crate"]),
        ("use super::super::site::Site;", &["site"]),
        ("use super::{Col, super::site::Site};", &["site"]),
        ("mod tests { use super::super::super::Site; }", &["Site"]),
    ];
    for (code, expected) in cases {
        assert_eq!(breaches(code, 2, &LAYERS[..2]), expected, "{code}");
    }
}

/// The names at the crate's root that some code uses and may not. Its module is `depth` below the root.
fn breaches(code: &str, depth: usize, allowed: &[&str]) -> Vec<String> {
    let mut names = Vec::new();
    scan(code.parse().unwrap(), depth, &mut names);
    names.retain(|name| !allowed.contains(&name.as_str()));
    names
}

/// Finds the paths that start with `crate` or `super`. Comments are no tokens, and docs are strings.
fn scan(code: TokenStream, depth: usize, names: &mut Vec<String>) {
    let tokens = Vec::from_iter(code);
    let word = |index: Option<usize>| {
        index
            .and_then(|index| tokens.get(index))
            .map(TokenTree::to_string)
            .unwrap_or_default()
    };
    for (index, token) in tokens.iter().enumerate() {
        let is_inside_path = word(index.checked_sub(1)) == ":" && word(index.checked_sub(2)) == ":";
        match token {
            // `follow` has been through the braces of a path.
            TokenTree::Group(_) if is_inside_path => {}
            TokenTree::Group(group) => {
                let is_module = word(index.checked_sub(2)) == "mod";
                scan(group.stream(), depth + usize::from(is_module), names);
            }
            TokenTree::Ident(name) if name == "crate" => match word(Some(index + 1)).as_str() {
                ":" => follow(&tokens[index + 3..], 0, names),
                "as" => names.push("crate".into()),
                _ => {}
            },
            TokenTree::Ident(name) if name == "super" && !is_inside_path => {
                follow(&tokens[index..], depth, names)
            }
            _ => {}
        }
    }
}

/// Follows the rest of a path from a module that is `depth` below the root.
fn follow(path: &[TokenTree], depth: usize, names: &mut Vec<String>) {
    match path {
        [TokenTree::Group(group), ..] => {
            let tokens = Vec::from_iter(group.stream());
            for branch in tokens.split(|token| token.to_string() == ",") {
                follow(branch, depth, names);
            }
        }
        [first, _, _, rest @ ..] if first.to_string() == "super" => follow(rest, depth - 1, names),
        [first, ..] if depth == 0 => names.push(first.to_string()),
        _ => {}
    }
}
