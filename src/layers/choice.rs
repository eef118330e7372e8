//! Chooses the split that leaves the least information within a client's budget.

use super::survey::{Split, Survey};
use super::terms::{CostModel, Term, TermSet};

/// Each round of the search tries to exchange this many of the faintest chosen terms for this
/// many of the brightest others, which bounds its time however many lamps there are.
const SHORTLIST: usize = 5; // Empirical: bench layers.
const MAX_ROUNDS: usize = 4;
/// Fitting gains is more expensive, so only the winner and this many runners-up get it.
const FINALISTS: usize = 4; // Empirical: bench layers.
/// The paper's order, with highlights last, stands unless another split leaves less than this share
/// of its information. The estimate is blind to colour, and a diffuse term removes more of that.
const CLEAR_LEAD: f32 = 0.95; // Empirical: bench layers.
/// A change costs bits of its own, so it must save this share of the enhancement,
const WORTHWHILE_SAVING: f32 = 0.1; // Empirical: bench layers.
/// and this share of the plain stream.
const NOTICEABLE_SAVING: f32 = 0.005; // Empirical: bench layers.
/// Layering starts when it costs less than this share of the plain stream, and stops at the whole.
const WORTH_LAYERING: f32 = 0.85; // Empirical: bench layers.

pub(super) struct Chooser<'a> {
    pub survey: &'a Survey,
    pub costs: CostModel,
    pub budget: f32,
}

impl Chooser<'_> {
    fn fits(&self, terms: &[bool]) -> bool {
        self.costs.share(terms) <= self.budget
    }

    /// Ambient first, and then by light for the work.
    fn ranking(&self) -> Vec<usize> {
        let exists = self.costs.all_terms();
        let worth = |term: usize| {
            self.survey.prominence(term) / self.costs.extra_cost(Term::at(term)) as f32
        };
        let mut ranking: Vec<_> = (0..exists.len()).filter(|&term| exists[term]).collect();
        ranking[1..].sort_by(|&a, &b| worth(b).total_cmp(&worth(a)));
        ranking
    }

    /// Adds each of `candidates` that still fits.
    fn filled(&self, mut terms: TermSet, candidates: impl Iterator<Item = usize>) -> TermSet {
        for term in candidates {
            if !terms[term] {
                terms[term] = true;
                terms[term] = self.fits(&terms);
            }
        }
        terms
    }

    fn judged(&self, terms: TermSet) -> (Split, f32) {
        let split = self.survey.split(terms);
        let information = self.survey.information(&split);
        (split, information)
    }

    /// The best split that a local search finds, and its information.
    pub fn best(&self) -> (Split, f32) {
        let ranking = self.ranking();
        let is_matte = |term: &usize| !matches!(Term::at(*term), Term::Specular(_));
        let matte: Vec<_> = ranking.iter().copied().filter(is_matte).collect();
        let papers = self.search(&matte, &ranking);
        if matte.len() == ranking.len() {
            return papers;
        }
        let free = self.search(&ranking, &[]);
        if free.1 < CLEAR_LEAD * papers.1 { free } else { papers }
    }

    /// Searches among the terms of `ranking`, and gives any work that is left over to `spares`.
    fn search(&self, ranking: &[usize], spares: &[usize]) -> (Split, f32) {
        let none = vec![false; 1 + 2 * self.costs.lamps];
        let mut best = self.judged(self.filled(none, ranking.iter().copied()));
        let mut rivals = Vec::new();
        for _ in 0..MAX_ROUNDS {
            let exchanges = self.exchanges(&best.0.terms, ranking).into_iter();
            rivals = exchanges.map(|terms| self.judged(terms)).collect();
            rivals.sort_by(|a, b| a.1.total_cmp(&b.1));
            match rivals.first_mut() {
                Some(better) if better.1 < best.1 => std::mem::swap(better, &mut best),
                _ => break,
            }
        }
        let finished = |split: Split| self.fitted(self.filled(split.terms, spares.iter().copied()));
        let finalists = rivals.into_iter().take(FINALISTS).map(|(split, _)| finished(split));
        finalists.fold(finished(best.0), |a, b| if b.1 < a.1 { b } else { a })
    }

    /// `terms` with their best gains, and the information that they leave.
    pub fn fitted(&self, terms: TermSet) -> (Split, f32) {
        let unfitted = self.judged(terms);
        let split = self.survey.fitted(unfitted.0.clone());
        let information = self.survey.information(&split);
        if information < unfitted.1 - self.noticeable_bits() {
            (split, information)
        } else {
            unfitted
        }
    }

    fn noticeable_bits(&self) -> f32 {
        NOTICEABLE_SAVING * self.survey.plain_information()
    }

    fn exchanges(&self, terms: &TermSet, ranking: &[usize]) -> Vec<TermSet> {
        let lamp_terms = || ranking[1..].iter().copied();
        let mut exchanges = Vec::new();
        for leaving in lamp_terms().rev().filter(|&term| terms[term]).take(SHORTLIST) {
            let mut rest = terms.clone();
            rest[leaving] = false;
            let has_room = |&term: &usize| self.filled(rest.clone(), [term].into_iter())[term];
            let entering = lamp_terms().filter(|&term| !terms[term]).take(4 * SHORTLIST);
            for term in entering.filter(has_room).take(SHORTLIST) {
                exchanges.push(self.filled(rest.clone(), [term].into_iter()));
            }
        }
        exchanges
    }

    /// `present`, unless it is over budget or `best` is clearly better.
    pub fn steadied(&self, present: Option<&Split>, best: (Split, f32)) -> (Split, f32) {
        let margin = self.noticeable_bits();
        present
            .filter(|split| self.fits(&split.terms))
            .map(|split| (split.clone(), self.survey.information(split)))
            .filter(|(_, bits)| bits - best.1 < (WORTHWHILE_SAVING * bits).max(margin))
            .unwrap_or(best)
    }
}

/// Whether layers pay, given the bits of both kinds of stream.
pub(super) fn layering_pays(layered: f32, plain: f32, is_layered: bool) -> bool {
    layered < plain * if is_layered { 1.0 } else { WORTH_LAYERING }
}
