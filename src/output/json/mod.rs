//! Results as records that derive `Serialize`. Their fields are those of `--json`, and so stay
//! compatible.

mod answers;
mod designs;
mod diagnostics;
mod estimates;
mod scalars;

pub(crate) use answers::{AnswerRecord, CausesRecord, FormulaRecord, ModelRecord, TraceRecord};
pub(crate) use designs::{FrontRecord, RowsRecord};
pub(crate) use diagnostics::DiagnosticRecord;
pub(crate) use estimates::{ConfidenceRecord, EstimateRecord, SpreadRecord};
