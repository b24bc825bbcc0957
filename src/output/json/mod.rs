//! Results as records that derive `Serialize`. Their fields are those of `--json`, and so stay
//! compatible.

mod answers;
mod causes;
mod designs;
mod diagnostics;
mod estimates;
mod safety;
mod scalars;

pub(crate) use answers::{AnswerRecord, FormulaRecord, ModelRecord, TraceRecord};
pub(crate) use causes::{CausesRecord, FmeaRecord};
pub(crate) use designs::{FrontRecord, RowsRecord};
pub(crate) use diagnostics::DiagnosticRecord;
pub(crate) use estimates::{ConfidenceRecord, EstimateRecord, SpreadRecord};
pub(crate) use safety::SafetyRecord;
