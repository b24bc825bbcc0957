//! A plain interpreter of the manual. It shares no code with samlc, lists every state, and solves
//! with dense matrices and Taylor series. `tests/peers/test_oracle.py` holds it to Storm and SCRAM.

pub mod causes;
pub mod composition;
pub mod dynamic_tree;
pub mod ltl;
pub mod measures;
pub mod semantics;
pub mod solve;
pub mod space;
