//! Independent parts, and a decision diagram for some expressions over their classes.

use super::part::{Blueprint, Context, Part};
use super::split::{Atom, Atoms, Split};
use crate::diagram::{self, Bdd, Cases, Effort, Level, Manager, Mdd, Translator, in_some_order};
use crate::ir::{
    self, ActionId, Assignment, Branch, Command, Distribution, Expr, Instance, Label, Memo,
    ModelType, Module, Sync, TermId, Terms, Type, VarId,
};
use crate::number::Real;
use crate::passes::{Extract, Extractor};
use crate::queries::Refusal;
use hashbrown::HashMap;
use indexmap::IndexSet;
use std::ops::Range;
use std::sync::Arc;

/// Each doubles the states of a part, and the choices of each state.
const MOST_INPUTS: usize = 6;

/// A part in one of the places where it stands.
#[derive(Clone)]
pub(super) struct Member {
    pub part: Arc<Part>,
    /// By input, the number of its signal.
    pub signals: Vec<usize>,
    /// By variable, the one in the whole model.
    pub origins: Arc<[VarId]>,
    /// For a part with choices, whether the condition gains by its first class.
    pub flips: bool,
}

#[derive(Clone)]
pub(super) struct Combination {
    pub diagram: Arc<Mdd>,
    /// By root, the term that it belongs to, and the value that the term has there.
    pub amounts: Arc<[(usize, Real)]>,
    /// By variable of the diagram.
    pub members: Vec<Member>,
    /// The states of all parts together, also of those that the diagram does not read.
    pub product: f64,
    /// Whether every reachable state of each of those parts was built, and so validated.
    pub is_validated: bool,
}

/// Builds parts, and like ones once.
pub(super) struct Parts<'a> {
    pub context: Context<'a>,
    pub effort: Effort,
    terms: Terms,
    known: HashMap<TermId, Arc<Part>>,
}

/// An instance that is ready to be split.
pub(super) struct Source<'a> {
    pub instance: &'a Instance,
    pub split: &'a Split,
    pub terms: &'a [Expr],
    /// By signal, the variable that stands for it.
    pub inputs: &'a [VarId],
    pub is_latched: bool,
}

impl<'a> Parts<'a> {
    pub fn new(context: Context<'a>, effort: Effort) -> Self {
        Parts { context, effort, terms: Terms::default(), known: HashMap::new() }
    }

    fn part(&mut self, blueprint: Blueprint) -> Result<Arc<Part>, Refusal> {
        let Blueprint { instance, atoms, inputs, is_latched } = &blueprint;
        let terms = &mut self.terms;
        let modes = instance.modes();
        let slots = instance.slots.iter().flatten();
        let numbers: [Vec<i64>; 3] = [
            slots.flat_map(|slot| [slot.range.low, slot.range.high, slot.init]).collect(),
            modes.map(|mode| mode.0 as i64).collect(),
            inputs.iter().map(|input| input.0 as i64).collect(),
        ];
        let mut key = vec![terms.of_moves(instance, false)];
        for numbers in numbers {
            let numbers =
                numbers.iter().map(|&number| terms.add(Label::Int(number), Vec::new())).collect();
            key.push(terms.add(Label::List(0), numbers));
        }
        key.extend(atoms.iter().map(|atom| terms.of(atom)));
        let key = terms.add(Label::List((*is_latched).into()), key);
        if !self.known.contains_key(&key) {
            self.known.insert(key, Arc::new(Part::new(blueprint, None, self.context)?));
        }
        Ok(self.known[&key].clone())
    }

    fn member(&mut self, extract: Extract, source: &Source<'_>) -> Result<Member, Refusal> {
        let Extract { mut instance, observed, origins } = extract;
        let signal = |(index, origin): (usize, &VarId)| {
            Some((VarId(index), source.inputs.binary_search(origin).ok()?))
        };
        let (inputs, signals): (Vec<VarId>, Vec<usize>) =
            origins.iter().enumerate().filter_map(signal).unzip();
        if inputs.len() > MOST_INPUTS {
            return Err("a part reads too many shared conditions");
        }
        inputs.iter().for_each(|&input| add_switch(&mut instance, input));
        let is_latched = source.is_latched && !observed.is_empty();
        let blueprint =
            Blueprint { instance: Arc::new(instance), atoms: observed, inputs, is_latched };
        Ok(Member { part: self.part(blueprint)?, signals, origins: origins.into(), flips: false })
    }

    pub fn combine(&mut self, source: &Source<'_>) -> Result<Combination, Refusal> {
        let mut atoms = Atoms::new(source.split);
        let memo = &mut Memo::default();
        let terms: Vec<Expr> =
            source.terms.iter().map(|term| atoms.abstracted(term, memo)).collect();
        let extractor = Extractor::new(source.instance);
        let mut members: Vec<(Member, Vec<Atom>)> = Vec::new();
        // A part that nothing reads is built all the same, since it could stop the others.
        for (modules, read) in source.split.modules.iter().zip(atoms.atoms) {
            self.context.limits.poll().or(Err("the work was interrupted"))?;
            if !modules.is_empty() || !read.is_empty() {
                let observed: Vec<Expr> = read.iter().map(|atom| atom.expr.clone()).collect();
                members.push((self.member(extractor.extract(modules, &observed), source)?, read));
            }
        }
        let mut member_of = vec![0; atoms.is_taken.len()];
        for (index, (_, read)) in members.iter().enumerate() {
            read.iter().for_each(|atom| member_of[atom.name.0] = index);
        }
        let built =
            in_some_order(&terms, &[], self.effort, self.context.limits, |order, manager| {
                let order: IndexSet<usize> = order.iter().map(|name| member_of[name.0]).collect();
                let ordered: Vec<_> = order.iter().map(|&index| &members[index]).collect();
                combine(&terms, &ordered, member_of.len(), manager)
            });
        let states = |(member, _): &(Member, _)| {
            member.part.space().map_or(f64::INFINITY, |space| space.graph.states as f64)
        };
        let product = members.iter().map(states).product();
        let is_whole =
            |(member, _): &(Member, _)| member.part.space().is_some_and(|space| !space.pruned);
        let is_validated = members.iter().all(is_whole);
        Ok(Combination { product, is_validated, ..built.map_err(diagram::Refusal::reason)?? })
    }
}

/// Gives an input a module that may turn it true in any step.
fn add_switch(instance: &mut Instance, input: VarId) {
    let span = instance.names.variables[input.0].span;
    let surely = |assignments: Vec<Assignment>| {
        let branch = Branch { weight: Expr::integer(1, span), upper: None, assignments };
        Distribution { branches: vec![branch], weighted: false, span }
    };
    let switch = Assignment { variable: input, value: Expr::boolean(true, span), span };
    let action = ActionId::UNNAMED;
    let choices = vec![surely(Vec::new()), surely(vec![switch])];
    if instance.syncs.is_empty() {
        instance.syncs.push(Sync { action, parts: Vec::new() });
    }
    instance.syncs[0].parts.push(ir::Part { module: instance.modules.len(), action });
    let name = instance.names.variables[input.0].name.clone();
    let command = Command::new(action, Expr::boolean(true, span), choices);
    instance.modules.push(Module::new(name, span, vec![command]));
    instance.model_type = ModelType::Mdp;
}

/// The members come in the order of the diagram, and there are so many `names` of atoms.
fn combine(
    terms: &[Expr],
    members: &[&(Member, Vec<Atom>)],
    names: usize,
    mut manager: Manager,
) -> Result<Result<Combination, Refusal>, diagram::Refusal> {
    let mut variables = vec![Cases { values: Vec::new(), fails: Bdd::FALSE }; names];
    let mut levels: Vec<(Range<Level>, usize)> = Vec::new();
    for (member, atoms) in members {
        let classes = &member.part.shape.classes;
        let first = levels.last().map_or(0, |(range, _)| range.end);
        let bits = first..first + classes.len().next_power_of_two().ilog2();
        let levels_of: Vec<Level> = bits.clone().collect();
        let mut places: Vec<Bdd> =
            (0..1 << levels_of.len()).map(|code| manager.code(&levels_of, code)).collect();
        // The last class takes the spare codes too, so that every code means some class.
        let spare = places.split_off(classes.len() - 1);
        places.push(manager.any(spare)?);
        for (index, atom) in atoms.iter().enumerate() {
            let values =
                classes.iter().map(|values| values[index].clone()).zip(places.iter().copied());
            variables[atom.name.0] = Cases::of(values, &mut manager)?;
        }
        levels.push((bits, classes.len()));
    }
    let mut translator = Translator::new(manager, variables);
    let mut roots = Vec::new();
    let mut amounts = Vec::new();
    for (index, term) in terms.iter().enumerate() {
        let cases = if term.ty == Type::Bool {
            translator.where_true(term)?
        } else {
            (*translator.cases(term)?).clone()
        };
        if cases.fails != Bdd::FALSE {
            return Ok(Err("the property may have no value in some state"));
        }
        for (value, place) in cases.values {
            let value = value.into_real();
            if !value.sign().is_ok_and(|sign| sign.is_ge()) {
                return Ok(Err("a part of a reward is negative"));
            }
            roots.extend((!value.is_zero()).then_some(place));
            amounts.extend((!value.is_zero()).then_some((index, value)));
        }
    }
    let mut diagram = Mdd::new(&translator.manager, &roots, &levels);
    let read = diagram.drop_unread_variables();
    let members = read.iter().map(|&index| members[index].0.clone()).collect();
    let (diagram, amounts) = (Arc::new(diagram), amounts.into());
    Ok(Ok(Combination { diagram, amounts, members, product: 1.0, is_validated: false }))
}

impl Combination {
    /// Whether no step of any part makes the condition false. Parts that step together could as
    /// well step one after another, so it is enough to look at each alone.
    pub fn stays_true(&self) -> bool {
        self.diagram.survives(|member| &self.members[member].part.shape.changes)
    }

    /// Finds which class each part with choices should aim at. Its best choices are the same
    /// whatever the others do, if it has two classes and one is never worse for the condition.
    pub fn orient(&mut self) -> Result<(), Refusal> {
        for index in 0..self.members.len() {
            let shape = &self.members[index].part.shape;
            if !shape.has_choices {
                continue;
            }
            let survives = |change: &[(usize, usize)]| {
                shape.classes.len() == 2
                    && self.diagram.survives(|member| if member == index { change } else { &[] })
            };
            self.members[index].flips = match () {
                _ if survives(&[(0, 1)]) => false,
                _ if survives(&[(1, 0)]) => true,
                _ => return Err("the best choices in one part depend on the others"),
            };
        }
        Ok(())
    }
}
