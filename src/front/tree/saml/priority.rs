//! `pand` and `por`. With repairs, what counts is when each input failed last.

use super::text::{all, any, enclosed, not};
use super::{Memory, Writer};
use crate::tree::element::{Id, Priority};

impl Writer<'_> {
    /// The condition that it has failed.
    pub(super) fn priority_gate(&mut self, id: Id, gate: &Priority) -> String {
        let name = self.names[id].clone();
        let inputs = Vec::from_iter(gate.inputs.iter().map(|&input| self.failed[input].clone()));
        let pairs: Vec<[String; 2]> = match gate.needs_all {
            true => inputs.windows(2).map(|pair| [pair[0].clone(), pair[1].clone()]).collect(),
            false => vec![[inputs[0].clone(), enclosed(&any(inputs[1..].to_vec()))]],
        };
        let mut conditions = if gate.needs_all { inputs.clone() } else { inputs[..1].to_vec() };
        let mut memories: Vec<Memory> = Vec::new();
        for [first, second] in pairs {
            let memory =
                self.fresh(&[&name, if gate.is_strict { "in_order" } else { "out_of_order" }]);
            let (next, condition) = match (gate.is_strict, gate.needs_all) {
                (true, needs_all) => {
                    let is_ahead = format!("({memory} | {})", not(&second));
                    (
                        format!("{first} & {is_ahead}"),
                        if needs_all { memory.clone() } else { is_ahead },
                    )
                }
                (false, true) => (format!("{second} & ({memory} | !{first})"), not(&memory)),
                (false, false) => (format!("{first} ? {memory} : {second}"), not(&memory)),
            };
            // Without repairs a memory is for good, and saying so lets the engines forget the rest.
            let [ahead, behind] =
                if gate.is_strict { [&first, &second] } else { [&second, &first] };
            let for_good = format!("{memory} | {ahead} & {}", not(behind));
            memories.push((memory, if self.has_repairs { next } else { for_good }));
            conditions.push(condition);
        }
        self.remember(&[&name, "order"], &memories, self.tree.elements[id].span);
        all(conditions)
    }
}
