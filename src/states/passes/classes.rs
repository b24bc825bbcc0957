//! Classes of states that behave alike, with one state to stand for each.

/// A decision diagram on the bits of a packed state. Its root is last.
#[derive(Debug)]
pub struct Classes(pub Vec<Decision>);

#[derive(Debug)]
pub enum Decision {
    /// No reachable state comes here.
    Outside,
    Class(Box<[u64]>),
    Test {
        word: usize,
        shift: u32,
        children: [u32; 2],
    },
}

impl Classes {
    /// Turns a state into the one that stands for it.
    pub fn reduce(&self, state: &mut [u64]) {
        let mut decision = self.0.last();
        while let Some(Decision::Test { word, shift, children }) = decision {
            decision = self.0.get(children[(state[*word] >> shift & 1) as usize] as usize);
        }
        if let Some(Decision::Class(example)) = decision {
            state.copy_from_slice(example);
        }
    }
}
