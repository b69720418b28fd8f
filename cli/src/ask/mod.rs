//! The commands that ask questions.

mod conditions;
mod dot;
mod explain;
mod list;
mod pairs;
mod report;
mod target;

pub use conditions::ConditionArgs;
pub use explain::{ExplainArgs, explain};
pub use list::{ListArgs, list};
pub use pairs::{PairArgs, pairs};
pub use report::{OutputForm, Report};

pub const PATTERN_HELP: &str = "\
Patterns:
  A B  or  A/B   A, then B             A*  A+  A?            any number, one or more, at most one
  A | B          either                A{2}  A{2,}  A{2,5}   counted repeats
  _              any label             !A  !(A|B)            none of these
  ()             nothing               ^A                    backwards, in --edges only
  Write other labels as \"two words\" or <http://an/iri>.

Exit status: 0 true, 1 false, 2 error, 3 unknown. A batch ends with 0 if all are true or false.";
