//! How the variables of a state are packed into machine words.

use crate::ir::{Instance, Names, Range, Valuation, VarId};
use crate::source::Diagnostic;
use std::sync::Arc;

/// The number of words in a state. Hot loops are generic over it, so that the usual sizes need no
/// loop.
pub trait Width: Copy + Send + Sync {
    fn words(self) -> usize;
}

#[derive(Clone, Copy)]
pub struct Fixed<const WORDS: usize>;

impl<const WORDS: usize> Width for Fixed<WORDS> {
    #[inline(always)]
    fn words(self) -> usize {
        WORDS
    }
}

impl Width for usize {
    #[inline(always)]
    fn words(self) -> usize {
        self
    }
}

#[inline(always)]
pub fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word) * 0x9E37_79B9_7F4A_7C15;
    (product as u64 ^ (product >> 64) as u64).wrapping_mul(0xD6E8_FEB8_6659_FD93)
}

/// The place of one variable, which never straddles two words.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub word: usize,
    pub shift: u32,
    /// Unshifted.
    pub mask: u64,
    pub range: Range,
}

impl Field {
    #[inline(always)]
    pub fn bits(self, state: &[u64]) -> u64 {
        (state[self.word] >> self.shift) & self.mask
    }

    #[inline(always)]
    pub fn read(self, state: &[u64]) -> i64 {
        self.range.low.wrapping_add(self.bits(state) as i64)
    }

    /// The value must be in range.
    #[inline]
    pub fn write(self, state: &mut [u64], value: i64) {
        state[self.word] = state[self.word] & !(self.mask << self.shift)
            | value.abs_diff(self.range.low) << self.shift;
    }

    pub fn width(self) -> u32 {
        self.mask.count_ones()
    }
}

#[derive(Debug)]
pub struct Layout {
    /// By variable. One that the instance lacks takes no bits.
    pub fields: Vec<Field>,
    pub words: usize,
    pub ranges: Vec<Range>,
    pub names: Arc<Names>,
    /// The variables that the instance has.
    pub variables: Vec<VarId>,
}

impl Layout {
    pub fn of(instance: &Instance) -> Layout {
        let ranges = instance.ranges();
        let mut word = 0;
        let mut used = 0;
        let mut place = |range: &Range| {
            let width = u64::BITS - range.span().leading_zeros();
            if used + width > u64::BITS {
                word += 1;
                used = 0;
            }
            used += width;
            Field { word, shift: (used - width) % u64::BITS, mask: (1 << width) - 1, range: *range }
        };
        let fields = ranges.iter().map(&mut place).collect();
        let variables =
            (0..ranges.len()).filter(|&index| instance.slots[index].is_some()).map(VarId).collect();
        Layout { fields, words: word + 1, ranges, names: instance.names.clone(), variables }
    }

    /// The bits that hold these variables.
    pub fn mask(&self, variables: impl IntoIterator<Item = VarId>) -> Box<[u64]> {
        let mut mask = vec![0; self.words];
        for field in variables.into_iter().map(|variable| self.fields[variable.0]) {
            mask[field.word] |= field.mask << field.shift;
        }
        mask.into()
    }

    /// Adds to a diagnostic the last state of a run, and the way there.
    pub fn locate(&self, diagnostic: Diagnostic, run: &[Vec<u64>]) -> Diagnostic {
        const SHOWN_AT_EACH_END: usize = 15;
        let steps = run.len() - 1;
        let described = self.view(&run[steps]).describe(None);
        if steps == 0 {
            return diagnostic.note(format!("in the initial state ({described})"));
        }
        let hidden = SHOWN_AT_EACH_END..run.len().saturating_sub(SHOWN_AT_EACH_END);
        let mut lines = vec![format!(
            "a shortest path there takes {steps} step{}:",
            if steps == 1 { "" } else { "s" }
        )];
        for step in (0..run.len()).filter(|step| !hidden.contains(step)) {
            let resumes = step == hidden.end && !hidden.is_empty();
            if resumes {
                lines.push("  ...".to_owned());
            }
            let earlier = (step > 0 && !resumes).then(|| self.view(&run[step - 1]));
            lines.push(format!("  {step}: {}", self.view(&run[step]).describe(earlier.as_ref())));
        }
        diagnostic.note(format!("in the state ({described})")).note(lines.join("\n"))
    }

    pub fn view<'a>(&'a self, state: &'a [u64]) -> State<'a> {
        State { layout: self, words: state }
    }
}

/// A packed state, readable by variable.
#[derive(Clone, Copy)]
pub struct State<'a> {
    layout: &'a Layout,
    words: &'a [u64],
}

impl Valuation for State<'_> {
    fn variable(&self, variable: VarId) -> i64 {
        self.layout.fields[variable.0].read(self.words)
    }
}

impl<'a> State<'a> {
    pub fn packed(&self) -> &'a [u64] {
        self.words
    }

    /// In the order of declaration.
    pub fn values(&self) -> impl Iterator<Item = i64> {
        self.layout.variables.iter().map(|&variable| self.variable(variable))
    }

    /// The variables that differ from `earlier`, or all.
    pub fn differences(&self, earlier: Option<&State<'_>>) -> impl Iterator<Item = VarId> {
        let differs = move |&variable: &VarId| {
            earlier.is_none_or(|earlier| earlier.variable(variable) != self.variable(variable))
        };
        self.layout.variables.iter().copied().filter(differs)
    }

    /// `x=1, y=true`, for the variables that differ from `earlier`, or for all.
    pub fn describe(&self, earlier: Option<&State<'_>>) -> String {
        let names = &self.layout.names;
        let assignment = |variable: VarId| {
            let declared = &names.variables[variable.0];
            format!("{}={}", declared.name, names.value(declared.ty, self.variable(variable)))
        };
        self.differences(earlier).map(assignment).collect::<Vec<_>>().join(", ")
    }
}
