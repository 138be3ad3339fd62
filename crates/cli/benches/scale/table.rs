//! The figures, printed as they come.

use std::ops::RangeBounds;

pub struct Table {
    has_miss: bool,
}

impl Table {
    pub fn begin() -> Self {
        println!("{:<62}{:>10}   target", "", "measured");
        Self { has_miss: false }
    }

    pub fn has_miss(&self) -> bool {
        self.has_miss
    }

    pub fn note(&self, what: &str, figure: f64) {
        println!("{}", row(what, figure));
    }

    pub fn at_least(&mut self, what: &str, figure: f64, least: f64) {
        self.judge(what, figure, least.., &format!("at least {least}"));
    }

    pub fn at_most(&mut self, what: &str, figure: f64, most: f64) {
        self.judge(what, figure, ..=most, &format!("at most {most}"));
    }

    fn judge(&mut self, what: &str, figure: f64, target: impl RangeBounds<f64>, in_words: &str) {
        let is_met = target.contains(&figure);
        println!("{}   {in_words}{}", row(what, figure), if is_met { "" } else { "   MISSED" });
        self.has_miss |= !is_met;
    }
}

fn row(what: &str, figure: f64) -> String {
    let decimals = if figure >= 100.0 || figure.fract() == 0.0 { 0 } else { 2 };
    format!("{what:<62}{figure:>10.decimals$}")
}
