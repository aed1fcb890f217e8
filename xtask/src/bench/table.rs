//! The samples of every round, and their summary.

use super::measure::Sample;

#[derive(Default)]
pub struct Table(Vec<Row>);

struct Row {
    name: String,
    /// The row that it is divided by.
    yardstick: Option<String>,
    samples: Vec<Sample>,
}

impl Table {
    pub fn add(&mut self, name: &str, yardstick: Option<&str>, sample: Sample) {
        match self.0.iter_mut().find(|row| row.name == name) {
            Some(row) => row.samples.push(sample),
            None => self.0.push(Row {
                name: name.to_owned(),
                yardstick: yardstick.map(str::to_owned),
                samples: vec![sample],
            }),
        }
    }

    pub fn print(&self) {
        println!("| command | median time | median ratio | peak memory |\n| --- | --- | --- | --- |");
        for row in &self.0 {
            let seconds = median(row.samples.iter().map(|sample| sample.seconds));
            let yardstick = self.0.iter().find(|other| Some(&other.name) == row.yardstick.as_ref());
            let ratio = yardstick.map_or(String::new(), |other| format!("{:.2} of {}", row.ratio(other), other.name));
            let peak = row.samples.iter().filter_map(|sample| sample.peak_mib).reduce(f64::max);
            let peak = peak.map_or(String::new(), |mib| format!("{mib:.0} MiB"));
            println!("| {} | {seconds:.3} s | {ratio} | {peak} |", row.name);
        }
    }
}

impl Row {
    /// Each ratio is taken within a round, so that a slow spell of the machine cancels out.
    fn ratio(&self, other: &Self) -> f64 {
        median(self.samples.iter().zip(&other.samples).map(|(own, other)| own.seconds / other.seconds))
    }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut sorted: Vec<f64> = values.collect();
    sorted.sort_by(f64::total_cmp);
    f64::midpoint(sorted[(sorted.len() - 1) / 2], sorted[sorted.len() / 2])
}
