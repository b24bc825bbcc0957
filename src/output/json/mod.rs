//! Results as records that derive `Serialize`. Their fields are those of `--json`, and so stay
//! compatible.

mod answers;
mod causes;
mod designs;
mod diagnostics;
mod estimates;
mod safety;
mod scalars;

pub use answers::{AnswerRecord, FormulaRecord, ModelRecord, TraceRecord};
pub use causes::{CausesRecord, FmeaRecord};
pub use designs::{FrontRecord, RowsRecord};
pub use diagnostics::DiagnosticRecord;
pub use estimates::{ConfidenceRecord, EstimateRecord, SpreadRecord};
pub use safety::SafetyRecord;
