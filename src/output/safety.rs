//! The findings about each hazard of a system, in words.

use super::layout::{count, indented, table};
use super::{causes, fmea, text, uncertainty};
use crate::analysis::dcca::{Causes, Weighing};
use crate::analysis::integrity::Demand;
use crate::analysis::safety::{Assessed, Assessment, Assumed, Brief, LEVEL};
use crate::check::Accuracy;
use crate::ir::Names;

const LISTED_SETS: usize = 10;

/// In lines.
pub(super) fn answer(found: &Causes, assessed: Option<&Assessed>) -> Vec<String> {
    let accuracy = Accuracy::Relative(found.precision);
    let risk = found.ranking.as_ref().map(|ranking| text::number(&ranking.risk, accuracy));
    let risk = risk.unwrap_or_else(|| "The probability could not be found.".to_owned());
    let per_hour = assessed.and_then(|assessed| assessed.per_hour.as_ref()).map(|number| {
        format!("as likely as at a constant rate of {} per hour", causes::short(number, 1e-3))
    });
    let percentiles = assessed
        .and_then(|assessed| assessed.spread.as_ref())
        .map(|spread| uncertainty::percentiles(spread, LEVEL));
    [risk].into_iter().chain(per_hour).chain(percentiles.into_iter().flatten()).collect()
}

/// In lines.
pub(super) fn verdict(found: &Causes, assessed: Option<&Assessed>, names: &Names) -> Vec<String> {
    let band = assessed.and_then(|assessed| assessed.band).map(|band| text::band(band) + ".");
    let assumed = assessed.and_then(|assessed| assessed.assumed).map(|assumed| match assumed {
        Assumed::LowDemand { tested } => format!(
            "Low demand is assumed, because `{}` has proof tests. `--weigh ever` is for high demand.",
            names.variables[tested.0].name
        ),
        Assumed::HighDemand => "High demand is assumed, because nothing that it depends on has \
            proof tests. `--weigh average` is for low demand."
            .to_owned(),
    });
    let singles = found.least_orders.values().filter(|&&order| order == 1).count();
    let structure = match singles {
        _ if found.orders.contains_key(&0) => {
            "This is a design fault: the hazard can occur without any failure.".to_owned()
        }
        _ if found.limited_to == Some(0) => "No failures were tried.".to_owned(),
        0 => "There is no single point of failure.".to_owned(),
        _ => format!(
            "There {} {} of failure.",
            if singles == 1 { "is" } else { "are" },
            count(singles as u64, "single point")
        ),
    };
    let sets = (!found.sets.is_empty() || found.orders.is_empty())
        .then(|| causes::finding(found))
        .filter(|text| *text != structure);
    let prevention = causes::prevention(found, names);
    band.into_iter().chain(assumed).chain([structure]).chain(sets).chain(prevention).collect()
}

pub(super) fn assumption(demand: Demand) -> &'static str {
    match demand {
        Demand::Low => {
            "The mean probability of the hazard is read as a PFDavg. Its band is that of IEC 61508-1 for the upper bound, and says \
             nothing of the architectural constraints or the systematic capability."
        }
        Demand::High => {
            "The constant rate that would make the hazard as likely within the mission is read as a PFH, as for a last barrier \
             whose failure ends the mission. Its band is that of IEC 61508-1 for the upper bound, and says nothing of the architectural constraints or the \
             systematic capability."
        }
    }
}

/// `horizon` words the time that the probabilities are about.
pub fn as_text(
    brief: &Brief,
    assessment: &Assessment,
    horizon: impl Fn(Weighing) -> String,
    names: &Names,
) -> String {
    let mut page = String::new();
    for ((hazard, found), assessed) in
        brief.hazards.iter().zip(&assessment.fmea.causes).zip(&assessment.hazards)
    {
        let lines = [answer(found, Some(assessed)), verdict(found, Some(assessed), names)].concat();
        let horizon = horizon(found.weighing);
        page += &format!("{hazard} {horizon}\n{}\n", indented(&format!("= {}", lines.join("\n"))));
        let sets = causes::set_rows(found, names).into_iter().take(LISTED_SETS);
        page.extend((!found.sets.is_empty()).then(|| table(&causes::SET_HEADINGS, sets) + "\n"));
    }
    let (headings, rows) = fmea::rows(&assessment.fmea, &brief.hazards, names);
    page + &table(&Vec::from_iter(headings.iter().map(String::as_str)), rows.into_iter())
}
