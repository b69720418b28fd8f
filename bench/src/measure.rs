//! Timing, and the Markdown tables that report it.

use std::time::Instant;

/// Measurements of one quantity. With none, every figure is NaN.
pub struct Measurements {
    sorted: Vec<f64>,
}

impl Measurements {
    pub fn new(values: impl IntoIterator<Item = f64>) -> Self {
        let mut sorted = Vec::from_iter(values);
        sorted.sort_by(f64::total_cmp);
        Self { sorted }
    }

    pub fn mean(&self) -> f64 {
        self.sorted.iter().sum::<f64>() / self.sorted.len() as f64
    }

    pub fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    pub fn quantile(&self, fraction: f64) -> f64 {
        let index = (self.sorted.len() as f64 * fraction) as usize;
        self.sorted.get(index).copied().unwrap_or(f64::NAN)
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
            let groups = digits.as_bytes().rchunks(3).rev();
            Vec::from_iter(groups.map(String::from_utf8_lossy)).join(",")
        }
    }
}

/// Starts a table that has columns of words, and then columns of numbers.
pub fn heading(title: &str, words: &[&str], numbers: &[&str]) {
    println!("\n### {title}\n");
    println!("| {} |", [words, numbers].concat().join(" | "));
    let left = "---|".repeat(words.len());
    let right = "--:|".repeat(numbers.len());
    println!("|{left}{right}");
}

pub fn row(words: &[&str], numbers: &[f64]) {
    let mut cells: Vec<String> = words.iter().map(|word| word.to_string()).collect();
    cells.extend(numbers.iter().map(|&number| figure(number)));
    println!("| {} |", cells.join(" | "));
}
