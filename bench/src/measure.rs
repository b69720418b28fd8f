//! Timing, and the tables that report it.

use std::time::Instant;

/// Measurements of one quantity, sorted.
pub struct Sample(Vec<f64>);

impl Sample {
    pub fn new(values: impl IntoIterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.into_iter().collect();
        values.sort_by(f64::total_cmp);
        Self(values)
    }

    pub fn mean(&self) -> f64 {
        self.0.iter().sum::<f64>() / self.0.len() as f64
    }

    pub fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    pub fn quantile(&self, share: f64) -> f64 {
        self.0
            .get((self.0.len() as f64 * share) as usize)
            .copied()
            .unwrap_or(f64::NAN)
    }
}

/// What `work` returns, and the microseconds that it took.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let started = Instant::now();
    let result = std::hint::black_box(work());
    (result, started.elapsed().as_secs_f64() * 1e6)
}

/// A number to about three significant digits.
pub fn figure(value: f64) -> String {
    match value {
        _ if value.is_nan() => "-".into(),
        ..10.0 => format!("{value:.2}"),
        ..100.0 => format!("{value:.1}"),
        _ => {
            let digits = format!("{value:.0}");
            digits
                .as_bytes()
                .rchunks(3)
                .rev()
                .map(String::from_utf8_lossy)
                .collect::<Vec<_>>()
                .join(",")
        }
    }
}

/// Starts a table whose first `text` columns are words and whose others are numbers.
pub fn heading(title: &str, text: usize, columns: &[&str]) {
    println!("\n### {title}\n\n| {} |", columns.join(" | "));
    println!(
        "|{}{}",
        "---|".repeat(text),
        "--:|".repeat(columns.len() - text)
    );
}

pub fn row(words: &[&str], numbers: &[f64]) {
    let cells: Vec<String> = words
        .iter()
        .map(|word| word.to_string())
        .chain(numbers.iter().map(|&number| figure(number)))
        .collect();
    println!("| {} |", cells.join(" | "));
}
