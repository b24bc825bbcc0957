//! The engines of several properties, kept at once.

use super::{Engine, Size};
use crate::passes::Bindings;

#[derive(Default)]
pub struct Engines {
    engines: Vec<Box<dyn Engine>>,
    by_property: Vec<usize>,
}

impl Engines {
    /// It answers the properties at the positions `members`.
    pub(super) fn add(&mut self, engine: Box<dyn Engine>, members: &[usize]) {
        for &member in members {
            self.by_property.resize(self.by_property.len().max(member + 1), 0);
            self.by_property[member] = self.engines.len();
        }
        self.engines.push(engine);
    }

    /// That of the property at a position.
    pub fn of(&self, property: usize) -> &dyn Engine {
        &*self.engines[self.by_property[property]]
    }

    pub fn sizes(&self) -> impl Iterator<Item = Size> {
        self.engines.iter().map(|engine| engine.size())
    }

    /// As [`Engine::with_values`].
    pub fn with_values(&self, bindings: &Bindings) -> Option<Engines> {
        let engines = self.engines.iter().map(|engine| engine.with_values(bindings));
        let engines = engines.collect::<Option<_>>()?;
        Some(Engines { engines, by_property: self.by_property.clone() })
    }
}
