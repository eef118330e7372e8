//! The arguments of layered coding.

use crate::cli::choices::{ENHANCEMENT, one_of};
use crate::layers::{Form, LayerSettings, Term};

#[derive(clap::Args)]
pub(super) struct LayerArgs {
    /// Write an enhancement layer, for a client that does this share of the lighting work, such as 60%
    #[arg(long, value_name = "SHARE", value_parser = parse_share, conflicts_with = "show")]
    layered: Option<f32>,
    /// For benchmarks: the client's terms, such as a,d0,s0, whatever they cost
    #[arg(long, hide = true, requires = "layered", value_delimiter = ',')]
    base_terms: Option<Vec<Term>>,
    /// For benchmarks: the enhancement's form, whether or not it pays
    #[arg(long, hide = true, requires = "layered", value_parser = one_of(ENHANCEMENT))]
    enhancement: Option<Form>,
}

fn parse_share(text: &str) -> Result<f32, &'static str> {
    let percent = text.strip_suffix('%').and_then(|number| number.trim().parse::<f32>().ok());
    let percent = percent.filter(|percent| (0.0..=100.0).contains(percent));
    percent.map(|percent| percent / 100.0).ok_or("expected a share from 0% to 100%, such as 60%")
}

impl LayerArgs {
    pub fn settings(&self) -> Option<LayerSettings> {
        self.layered.map(|budget| LayerSettings {
            terms: self.base_terms.clone(),
            form: self.enhancement,
            ..LayerSettings::new(budget)
        })
    }
}
