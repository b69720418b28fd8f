//! JSON output.

use std::fmt::Display;

/// A JSON object whose values are written as given, so that decimals stay exact.
#[derive(Default)]
pub struct Object(String);

impl Object {
    pub fn add(&mut self, key: &str, value: impl Display) {
        use std::fmt::Write;
        let comma = if self.0.is_empty() { "" } else { ", " };
        _ = write!(self.0, "{comma}\"{key}\": {value}");
    }

    pub fn add_list(&mut self, key: &str, items: impl Iterator<Item = impl Display>) {
        self.add(
            key,
            format_args!(
                "[{}]",
                items
                    .map(|item| item.to_string())
                    .collect::<Vec<_>>()
                    .join(", ")
            ),
        );
    }
}

impl Display for Object {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{{{}}}", self.0)
    }
}
