//! The commands about what failure modes cause.

use super::arguments::{Common, Dcca, Fmea, Safety, Search};
use super::console::Console;
use crate::analysis::dcca::{Question, Weighing};
use crate::analysis::safety::Brief;
use crate::driver::{Analysis, requests};
use crate::ir::{Model, Property};
use crate::lower::Program;
use crate::output::{causes, fmea, safety};
use crate::source::{Code, Fallible};

/// So many sets make the JSON too long to indent.
const MANY_SETS: usize = 1000;

impl Search {
    /// One for each hazard.
    fn questions(
        &self,
        hazards: &[Property],
        program: &mut Program,
        console: &mut Console,
        weighing: Weighing,
    ) -> Fallible<Vec<Question>> {
        let sources = &mut console.session.sources;
        let within =
            self.within.as_ref().map(|bound| program.add_bound(sources, "<within>", bound));
        let within = within.transpose()?.unwrap_or_default();
        let question = |hazard: &Property| Question {
            max_order: self.max_order,
            precision: self.precision,
            weighing,
            ..Question::about(hazard.value.clone(), within.clone())
        };
        Ok(hazards.iter().map(question).collect())
    }

    fn horizon(&self, weighing: Weighing, model: &Model) -> String {
        causes::horizon(weighing, self.within.as_deref(), model.is_continuous())
    }
}

pub(super) fn dcca(arguments: &Dcca, common: &Common, console: &mut Console) -> Fallible<()> {
    let (mut program, hazards) =
        console.load(&arguments.model, &[], std::slice::from_ref(&arguments.hazard), common)?;
    let [question] =
        &arguments.search.questions(&hazards, &mut program, console, arguments.weigh)?[..]
    else {
        return Err(Code::Usage.error("expected one hazard").into());
    };
    let question =
        Question { top: arguments.top, wants_importance: arguments.importance, ..question.clone() };
    let request =
        requests::Dcca { question, hazard: hazards[0].text.clone(), traces: arguments.traces };
    let found = console.ask(&program, &request)?;
    let model = &program.model;
    let horizon = arguments.search.horizon(arguments.weigh, model);
    if common.json {
        console.write_all_fields(request.record(&found, model), found.sets.len() > MANY_SETS);
    } else {
        console.text = causes::as_text(&found, &horizon, arguments.traces, &model.names);
    }
    let Some(path) = &arguments.search.csv else { return Ok(()) };
    console.write(path, |out| causes::write_csv(&found, &model.names, out))
}

pub(super) fn fmea(arguments: &Fmea, common: &Common, console: &mut Console) -> Fallible<()> {
    let (mut program, hazards) = console.load(&arguments.model, &[], &arguments.hazards, common)?;
    let request = requests::Fmea {
        questions: arguments.search.questions(&hazards, &mut program, console, arguments.weigh)?,
        hazards: hazards.into_iter().map(|hazard| hazard.text).collect(),
    };
    let table = console.ask(&program, &request)?;
    let model = &program.model;
    console.set_all(request.record(&table, model));
    let horizon = arguments.search.horizon(arguments.weigh, model);
    console.text = fmea::as_text(&table, &request.hazards, &horizon, &model.names);
    let Some(path) = &arguments.search.csv else { return Ok(()) };
    console.write(path, |out| fmea::write_csv(&table, &request.hazards, &model.names, out))
}

pub(super) fn safety(arguments: &Safety, common: &Common, console: &mut Console) -> Fallible<()> {
    let search = &arguments.search;
    if search.within.is_none() {
        let error = Code::Usage.error("a safety report needs a mission time");
        return Err(error.help("give one, as in `--within 10y`").into());
    }
    let (mut program, hazards) = console.load(&arguments.model, &[], &arguments.hazards, common)?;
    let weighing = arguments.weigh.unwrap_or_default();
    let questions = search.questions(&hazards, &mut program, console, weighing)?;
    let hazards = hazards.into_iter().map(|hazard| hazard.text).collect();
    let has_report = console.session.report.is_some();
    let brief = Brief::new(hazards, questions, arguments.samples, common.seed, has_report);
    let brief = Brief { picks_weighing: arguments.weigh.is_none(), ..brief };
    let assessment = console.ask(&program, &brief)?;
    let model = &program.model;
    console.set_all(brief.record(&assessment, model));
    let horizon = |weighing| search.horizon(weighing, model);
    console.text = safety::as_text(&brief, &assessment, horizon, &model.names);
    let Some(path) = &search.csv else { return Ok(()) };
    console.write(path, |out| fmea::write_csv(&assessment.fmea, &brief.hazards, &model.names, out))
}
