//! What `dcca`, `fmea` and `safety` put into a report.

use super::answers::{caption, over_time};
use super::axis::Scale;
use super::chart::{Chart, Mark};
use super::html::Section;
use super::{Headline, Report, Subject};
use crate::analysis::dcca::{Causes, Question, Weighing};
use crate::analysis::fmea::{Fmea, Row};
use crate::analysis::integrity::Demand;
use crate::analysis::safety::{Assessed, Assessment, Brief};
use crate::engine::Curve;
use crate::{causes, fmea, safety};

fn horizon(subject: &Subject<'_>, question: &Question, weighing: Weighing) -> String {
    causes::horizon(weighing, subject.end_of(&question.within).as_deref(), false)
}

/// The curve of a hazard, with the band that it reaches and the next worse one.
fn banded(
    hazard: &str,
    curve: &Curve,
    causes: &Causes,
    assessed: &Assessed,
    subject: &Subject<'_>,
) -> Chart {
    let is_instant = causes.weighing != Weighing::Ever;
    let verb = if is_instant { "holds" } else { "has occurred" };
    let title = format!("The probability that {hazard} {verb}");
    let mut chart = over_time(&title, curve, subject.time_step());
    let (Some(band), Some(ranking)) = (assessed.band, &causes.ranking) else { return chart };
    let as_probability = |limit: f64| match band.demand {
        Demand::Low => limit,
        Demand::High => -(-limit * assessed.hours.unwrap_or(1.0)).exp_m1(),
    };
    let shaded = |level: u8| {
        let top = 0.1_f64.powi(band.demand.decade(level).into());
        Mark::Band([top / 10.0, top].map(as_probability), format!("SIL {level}"))
    };
    chart.marks.splice(..0, (band.level.saturating_sub(1).max(1)..=band.level.max(1)).map(shaded));
    chart.marks.extend(
        (band.demand == Demand::Low).then(|| Mark::AtY(ranking.risk.to_f64(), "PFDavg".to_owned())),
    );
    chart.y.1 = Scale::Logarithmic;
    chart
}

impl Report {
    fn add_hazard(
        &mut self,
        subject: &Subject<'_>,
        hazard: &str,
        question: &Question,
        found: &Causes,
        assessed: Option<&Assessed>,
    ) {
        let horizon = horizon(subject, question, found.weighing);
        self.method.insert(format!(
            "A set of failure modes is critical if the hazard is reachable when no other mode ever occurs. The sets come from the \
             model's structure, so no rounding affects them. Each probability is the worst case of the hazard {horizon}, with only \
             the named modes allowed or removed, {}.",
            causes::guarantee(found)
        ));
        let ranked_by = found.ranking.as_ref().map(|ranking| ranking.size.engine);
        self.engines.extend([found.search].into_iter().chain(ranked_by));
        self.inputs.describe(subject, &[&question.hazard]);
        let unlimited = if found.weighing == Weighing::Ever { "unlimited" } else { "the long run" };
        self.headlines.push(Headline {
            question: format!("What is the probability of {hazard} {horizon}, and what causes it?"),
            answer: safety::answer(found, assessed).join("\n"),
            verdict: safety::verdict(found, assessed, &subject.model.names).join("\n"),
            mission: subject.end_of(&question.within).unwrap_or(unlimited.to_owned()),
        });
    }

    pub fn add_causes(
        &mut self,
        subject: &Subject<'_>,
        hazard: &str,
        question: &Question,
        found: &Causes,
        traces: usize,
    ) {
        self.title = "Critical sets";
        self.add_hazard(subject, hazard, question, found, None);
        self.add_sets(subject, hazard, found);
        let traces = causes::traces(found, traces, &subject.model.names).into_iter();
        self.tables.extend(
            traces.map(|[heading, trace]| Section::text(heading.trim_end_matches(':'), trace)),
        );
    }

    fn add_sets(&mut self, subject: &Subject<'_>, hazard: &str, found: &Causes) {
        let names = &subject.model.names;
        let bars: Vec<(String, f64)> = causes::likeliest_first(found)
            .map(|set| (causes::title(set, names), set.probability.to_f64()))
            .collect();
        let title = format!("The likeliest critical sets of {hazard}");
        self.pictures.extend(
            (!bars.is_empty()).then(|| Chart::bars(&title, "probability", bars).picture("")),
        );
        let remark = format!(
            "A share is of the probability with all modes. Sets overlap, so the shares may sum to more than 100%. {}",
            causes::beyond(found).unwrap_or_default()
        );
        let rows = causes::set_rows(found, names).into_iter().zip(causes::likeliest_first(found));
        let rows = rows.map(|(row, set)| [&row[..3], &[causes::order(set, names)]].concat());
        let title = format!("Critical sets of {hazard}");
        let columns = ["critical set", "probability", "share", "needs the order"];
        self.tables.push(Section::table(&title, &columns, rows).remarking(remark));
        let heading = format!("Sizes of all critical sets of {hazard}");
        let orders = causes::order_rows(found);
        self.tables.push(Section::table(&heading, &causes::ORDER_HEADINGS, orders));

        let Some(ranking) = found.ranking.as_ref().filter(|ranking| !ranking.without.is_empty())
        else {
            return;
        };
        let bars = ranking.without.iter().map(|(mode, risk)| {
            (names.variables[mode.0].name.clone(), 100.0 * ranking.reduction(risk))
        });
        let title = format!("What removing one mode takes off {hazard}");
        let bars = bars.filter(|(_, share)| *share > 0.0).collect();
        self.pictures.push(Chart::bars(&title, "% of the probability", bars).picture(""));
        let mut headings = vec!["failure mode", "probability without it", "lower by"];
        let mut rows = causes::ranking_rows(found, names);
        if let Some(importance) = &found.importance {
            headings.extend(&causes::IMPORTANCE_HEADINGS[1..]);
            rows.iter_mut()
                .zip(causes::importance_rows(importance, names))
                .for_each(|(row, more)| row.extend(more.into_iter().skip(1)));
        }
        self.tables.push(Section::table(&format!("Importance for {hazard}"), &headings, rows));
    }

    pub fn add_fmea(
        &mut self,
        subject: &Subject<'_>,
        hazards: &[String],
        questions: &[Question],
        table: &Fmea,
    ) {
        self.title = "Failure modes and effects";
        for (index, ((hazard, question), found)) in
            hazards.iter().zip(questions).zip(&table.causes).enumerate()
        {
            self.add_hazard(subject, hazard, question, found, None);
            let share = |row: &Row| {
                let name = subject.model.names.variables[row.mode.0].name.clone();
                Some((name, 100.0 * row.effects[index].share?))
            };
            let mut bars: Vec<(String, f64)> = table.rows.iter().filter_map(share).collect();
            bars.sort_by(|a, b| b.1.total_cmp(&a.1));
            let title = format!("What removing one mode takes off {hazard}");
            self.pictures.extend(
                (!bars.is_empty())
                    .then(|| Chart::bars(&title, "% of the probability", bars).picture("")),
            );
        }
        self.add_effects(subject, hazards, table);
    }

    fn add_effects(&mut self, subject: &Subject<'_>, hazards: &[String], table: &Fmea) {
        let (headings, rows) = fmea::rows(table, hazards, &subject.model.names);
        let remark = "Single points of failure come first. The order is the size of the smallest critical set with the mode, and its share is how much the hazard's probability would fall if it never occurred.";
        self.tables.push(
            Section::table("Failure modes and effects (FMEA)", &headings, rows).remarking(remark),
        );
    }

    pub fn add_safety(&mut self, subject: &Subject<'_>, brief: &Brief, assessment: &Assessment) {
        self.title = "Safety report";
        let found = || assessment.fmea.causes.iter().zip(&assessment.hazards);
        let each = || brief.hazards.iter().zip(&brief.questions).zip(found());
        for ((hazard, question), (found, assessed)) in each() {
            self.add_hazard(subject, hazard, question, found, Some(assessed));
            if let Some(curve) = &assessed.curve {
                let is_high = assessed.band.is_some_and(|band| band.demand == Demand::High);
                let remark = " The bands are those for the value at the end of the mission.";
                let bands = if is_high { remark } else { "" };
                self.pictures.push(
                    banded(hazard, curve, found, assessed, subject).picture(caption(curve) + bands),
                );
            }
            self.add_sets(subject, hazard, found);
            assessed
                .spread
                .iter()
                .for_each(|spread| self.add_samples(subject, hazard, spread, &brief.experiment));
            self.assumptions
                .extend(assessed.band.map(|band| safety::assumption(band.demand).to_owned()));
        }
        let trees = assessment.hazards.iter().flat_map(|assessed| &assessed.tree);
        self.pictures.extend(trees.flat_map(super::tree::pictures));
        self.add_effects(subject, &brief.hazards, &assessment.fmea);
        if assessment.hazards.iter().any(|assessed| assessed.spread.is_some()) {
            self.assumptions.insert(
                "But for the percentiles and the SIL, each uncertain constant has its mean."
                    .to_owned(),
            );
        }
    }
}
