//! Interleaved rounds, and the tables that come of them.

use std::fmt::Write as _;
use std::time::Instant;

use anyhow::Result;

/// One store's way to do a piece of work. It returns the seconds that one operation took.
pub type Contender<'a> = (&'static str, Box<dyn FnMut() -> Result<f64> + 'a>);

/// A contender that times all of `work`, which does `operations` operations.
pub fn timed<'a>(
    name: &'static str,
    operations: usize,
    mut work: impl FnMut() -> Result<()> + 'a,
) -> Contender<'a> {
    (name, Box::new(move || Ok(seconds(&mut work)? / operations as f64)))
}

/// Fails the run unless an answer `is_right`.
#[inline]
pub fn right(is_right: bool) -> Result<()> {
    anyhow::ensure!(is_right, "a store gave a wrong answer");
    Ok(())
}

pub fn seconds(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_secs_f64())
}

/// Each contender's time in each round.
pub struct Times(pub Vec<(&'static str, Vec<f64>)>);

/// Runs every contender once a round, and lets another go first each time.
pub fn race(rounds: usize, mut contenders: Vec<Contender<'_>>) -> Result<Times> {
    let mut times: Vec<_> = contenders.iter().map(|(name, _)| (*name, Vec::new())).collect();
    for round in 0..rounds {
        for turn in 0..contenders.len() {
            let index = (round + turn) % contenders.len();
            times[index].1.push(contenders[index].1()?);
        }
    }
    Ok(Times(times))
}

pub fn quantile(values: &[f64], fraction: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() - 1) as f64 * fraction).round() as usize]
}

pub fn duration(seconds: f64) -> String {
    let (scale, unit) = [(1.0, "s"), (1e3, "ms"), (1e6, "µs")]
        .into_iter()
        .find(|(scale, _)| seconds * scale >= 0.9995)
        .unwrap_or((1e9, "ns"));
    let number = seconds * scale;
    format!("{number:.*} {unit}", usize::from(number < 10.0))
}

/// One comparison, over all sets.
pub struct Ratio {
    pub work: String,
    pub against: String,
    /// For each set that has it, the ratio in each round.
    sets: Vec<(String, Vec<f64>)>,
}

impl Ratio {
    /// The geometric mean over the sets, of this quantile of the rounds.
    pub fn mean(&self, fraction: f64) -> f64 {
        let logs = self.sets.iter().map(|(_, rounds)| quantile(rounds, fraction).ln());
        (logs.sum::<f64>() / self.sets.len() as f64).exp()
    }
}

#[derive(Default)]
pub struct Report {
    pub rounds: usize,
    sets: Vec<String>,
    pub ratios: Vec<Ratio>,
    /// For each row, its text for each set.
    figures: Vec<(String, Vec<(String, String)>)>,
}

impl Report {
    pub fn new(rounds: usize) -> Self {
        Self { rounds, ..Self::default() }
    }

    pub fn begin_set(&mut self, name: &str) {
        self.sets.push(name.to_owned());
    }

    fn set(&self) -> String {
        self.sets.last().cloned().unwrap_or_default()
    }

    /// Races the contenders, and notes how many times as fast the first is as each of the others.
    pub fn compare(&mut self, work: &str, contenders: Vec<Contender<'_>>) -> Result<Times> {
        let times = race(self.rounds, contenders)?;
        let ours = &times.0[0].1;
        self.figure(work, duration(quantile(ours, 0.5)));
        for (name, theirs) in &times.0[1..] {
            self.ratio(
                work,
                name,
                theirs.iter().zip(ours).map(|(theirs, ours)| theirs / ours).collect(),
            );
        }
        Ok(times)
    }

    pub fn ratio(&mut self, work: &str, against: &str, rounds: Vec<f64>) {
        eprintln!("{}: {work}, against {against}: {:.2}", self.set(), quantile(&rounds, 0.5));
        let entry = (self.set(), rounds);
        match self.ratios.iter_mut().find(|ratio| ratio.work == work && ratio.against == against) {
            Some(ratio) => ratio.sets.push(entry),
            None => self.ratios.push(Ratio {
                work: work.into(),
                against: against.into(),
                sets: vec![entry],
            }),
        }
    }

    pub fn figure(&mut self, row: &str, text: String) {
        eprintln!("{}: {row}: {text}", self.set());
        let entry = (self.set(), text);
        match self.figures.iter_mut().find(|(name, _)| name == row) {
            Some((_, cells)) => cells.push(entry),
            None => self.figures.push((row.to_owned(), vec![entry])),
        }
    }

    pub fn tables(&self) -> String {
        let cells = |text: &dyn Fn(&str) -> Option<String>| -> Vec<String> {
            self.sets.iter().map(|set| text(set).unwrap_or_default()).collect()
        };
        let head = |first: &[&str]| {
            first.iter().map(|&name| name.to_owned()).chain(self.sets.clone()).collect()
        };
        let ratios = self.ratios.iter().map(|ratio| {
            let [low, mean, high] = [0.0, 0.5, 1.0].map(|fraction| ratio.mean(fraction));
            let spread = if low < high { format!("{low:.2}–{high:.2}") } else { String::new() };
            let medians = cells(&|set| {
                let (_, rounds) = ratio.sets.iter().find(|(name, _)| name == set)?;
                Some(format!("{:.2}", quantile(rounds, 0.5)))
            });
            [
                vec![ratio.work.clone(), ratio.against.clone(), format!("**{mean:.2}×**"), spread],
                medians,
            ]
            .concat()
        });
        let figures = self.figures.iter().map(|(row, texts)| {
            [
                vec![row.clone()],
                cells(&|set| Some(texts.iter().find(|(name, _)| name == set)?.1.clone())),
            ]
            .concat()
        });
        table(head(&["work", "against", "mean", "spread"]), ratios)
            + "\n"
            + &table(head(&["cotrie"]), figures)
    }
}

/// A Markdown table.
pub fn table(head: Vec<String>, rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut text = format!("| {} |\n|{}\n", head.join(" | "), "---|".repeat(head.len()));
    for row in rows {
        let _ = writeln!(text, "| {} |", row.join(" | "));
    }
    text
}
