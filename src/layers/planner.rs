//! Decides, frame by frame, what the client lights and whether layers are used at all.

use glam::Vec3;

use super::choice::{Chooser, layering_pays};
use super::fade::Fade;
use super::survey::{Split, Survey};
use super::terms::{CostModel, TermSet};
use super::{LayerError, LayerSettings, Term};

/// The estimates that the present split was chosen by, in bits per pixel of a key frame.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub(crate) struct Estimates {
    pub information: f32,
    pub plain_information: f32,
}

pub(super) struct Planner {
    pub costs: CostModel,
    pub budget: f32,
    pub fade: Fade,
    pub estimates: Estimates,
    pub is_layered: bool,
    forced_terms: Option<TermSet>,
    is_form_forced: bool,
}

impl Planner {
    pub fn new(costs: CostModel, settings: &LayerSettings) -> Result<Self, LayerError> {
        let none = vec![false; 1 + 2 * costs.lamps];
        let set_of = |terms: &Vec<Term>| {
            terms.iter().try_fold(none.clone(), |mut set, &term| {
                let lights = costs.lamps;
                *set.get_mut(term.index()).ok_or(LayerError::NoSuchTerm { term, lights })? = true;
                Ok::<_, LayerError>(set)
            })
        };
        Ok(Self {
            costs,
            budget: settings.budget,
            forced_terms: settings.terms.as_ref().map(set_of).transpose()?,
            is_form_forced: settings.form.is_some(),
            fade: Fade::new(Split::new(none, Vec3::ZERO)),
            estimates: Estimates::default(),
            is_layered: false,
        })
    }

    /// Chooses again. `overhead` is what the client's updates cost, in bits per pixel. At a `start`
    /// there is nothing to stay close to.
    pub fn review(&mut self, survey: &Survey, overhead: f32, is_start: bool) {
        let budget = self.effective_budget();
        let chooser = Chooser { survey, costs: self.costs, budget };
        let best =
            self.forced_terms.clone().map_or_else(|| chooser.best(), |terms| chooser.fitted(terms));
        let present = (!is_start && self.is_layered).then_some(&self.fade.target);
        let is_fading = present.is_some();
        let (split, information) = chooser.steadied(present, best);
        let plain_information = survey.plain_information();
        self.estimates = Estimates { information, plain_information };
        let pays = layering_pays(information + overhead, plain_information, self.is_layered);
        self.is_layered = self.forced_terms.is_some()
            || (split.terms.contains(&true) && (pays || self.is_form_forced));
        match is_fading {
            true => self.fade.aim_at(split),
            false => self.fade = Fade::new(split),
        }
    }

    fn effective_budget(&self) -> f32 {
        if self.forced_terms.is_some() { f32::INFINITY } else { self.budget }
    }

    pub fn step(&mut self) {
        self.fade.step(&self.costs, self.effective_budget());
    }
}
