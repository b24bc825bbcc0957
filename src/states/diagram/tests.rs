//! Diagrams of random expressions, against the reference evaluator and against listing every set.

use super::{Bdd, Cases, Family, Manager, Translator};
use crate::ir::{Comparison, Expr, Op, Type, Valuation, Value, VarId};
use crate::limits::Limits;
use crate::number::Real;
use crate::source::Span;
use rand::prelude::*;

const FLAGS: usize = 7;

struct Bits(usize);

impl Valuation for Bits {
    fn variable(&self, variable: VarId) -> i64 {
        (self.0 >> variable.0 & 1) as i64
    }
}

fn translator() -> Translator {
    let mut manager = Manager::new(u64::MAX, &Limits::default());
    let mut flag = |level: u32| {
        let values = [0, 1].map(|value| (Value::Int(value), manager.code(&[level], value as u64)));
        Cases { values: values.to_vec(), fails: Bdd::FALSE }
    };
    let variables = (0..FLAGS as u32).map(&mut flag).collect();
    Translator::new(manager, variables)
}

fn holds(translator: &Translator, function: Bdd, bits: usize) -> bool {
    let mut values: Vec<_> = (0..FLAGS).map(|flag| Some(bits >> flag & 1 == 1)).collect();
    translator.manager.satisfy(&[function], &mut values)
}

fn condition(rng: &mut StdRng, depth: u32, span: Span) -> Expr {
    use Comparison::{Equal, Greater, LessEqual, NotEqual};
    let several = |make: fn(&mut StdRng, u32, Span) -> Expr, count: usize, rng: &mut StdRng| {
        Vec::from_iter((0..count).map(|_| make(rng, depth - 1, span)))
    };
    match rng.random_range(0..if depth == 0 { 1 } else { 7 }) {
        0 => Expr::variable(VarId(rng.random_range(0..FLAGS)), Type::Bool, span),
        1 => condition(rng, depth - 1, span).not(),
        2 => Expr::apply(Op::And, several(condition, 2, rng), span),
        3 => Expr::apply(Op::Or, several(condition, 3, rng), span),
        4 => Expr::apply(Op::Implies, several(condition, 2, rng), span),
        _ => {
            let comparison = *[Equal, Greater, LessEqual, NotEqual].choose(rng).expect("four");
            Expr::apply(Op::Compare(comparison), several(number, 2, rng), span)
        }
    }
}

fn number(rng: &mut StdRng, depth: u32, span: Span) -> Expr {
    let literal = |rng: &mut StdRng| match rng.random_range(-2..4) {
        3 => Expr::real(Real::ratio(1, 3), span),
        whole => Expr::integer(whole, span),
    };
    let ops = [Op::Sum, Op::Sum, Op::Product, Op::Divide, Op::Min, Op::Negate, Op::Floor];
    match *ops.choose(rng).expect("seven") {
        _ if depth == 0 || rng.random_bool(0.3) => {
            let operands =
                [condition(rng, depth.saturating_sub(1), span), literal(rng), literal(rng)];
            Expr::apply(Op::Conditional, operands, span)
        }
        op @ (Op::Negate | Op::Floor) => Expr::apply(op, [number(rng, depth - 1, span)], span),
        op if rng.random() => number(rng, depth - 1, span).with(op, &literal(rng)),
        op => number(rng, depth - 1, span).with(op, &number(rng, depth - 1, span)),
    }
}

fn span() -> Span {
    crate::passes::tests::prepared("dtmc module m x : bool; [] true -> true; endmodule", "x").1.span
}

#[test]
fn a_condition_holds_and_fails_where_the_evaluator_says() {
    let span = span();
    let mut outcomes = [0; 3];
    for seed in 0..400 {
        let expr = condition(&mut StdRng::seed_from_u64(seed), 4, span);
        let mut translator = translator();
        let truth = translator.truth(&expr).expect("a small diagram");
        for bits in 0..1 << FLAGS {
            let found = (!holds(&translator, truth.fails, bits))
                .then(|| holds(&translator, truth.holds, bits));
            assert_eq!(found, expr.holds_in(&Bits(bits)).ok(), "seed {seed}, state {bits:b}");
            outcomes[found.map_or(2, usize::from)] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 1000), "{outcomes:?}");
}

#[test]
fn minimal_solutions_are_counted_and_ranked_as_their_list_is() {
    let span = span();
    let mut ranked = 0;
    for seed in 0..600 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let expr = condition(rng, 4, span);
        let mut translator = translator();
        let function = translator.truth(&expr).expect("a small diagram").holds;
        let solutions: Vec<usize> =
            (0..1 << FLAGS).filter(|&bits| holds(&translator, function, bits)).collect();
        let most = rng.random_range(2..=FLAGS);
        let is_minimal =
            |&set: &usize| solutions.iter().all(|&other| other == set || other & !set != 0);
        let mut expected: Vec<usize> = solutions.iter().copied().filter(is_minimal).collect();
        expected.retain(|set| set.count_ones() as usize <= most);

        let manager = &mut translator.manager;
        let levels = Vec::from_iter(0..FLAGS as u32);
        assert_eq!(manager.count(function, &levels), solutions.len().into());
        let sets = manager.minimal_solutions(function, Some(most)).expect("a small diagram");
        let subsets = manager.subsets(sets, &levels).expect("a small diagram");
        let family = Family::of(manager, sets, |level| level as usize);
        let bits = |set: &Vec<usize>| set.iter().map(|item| 1 << item).sum::<usize>();
        let mut listed: Vec<usize> = family.sets().iter().map(bits).collect();
        listed.sort_unstable();
        assert_eq!(listed, expected, "seed {seed}");
        for (size, count) in family.orders() {
            assert_eq!(
                count,
                expected.iter().filter(|set| set.count_ones() as usize == size).count().into()
            );
        }
        for bits in 0..1 << FLAGS {
            assert_eq!(
                holds(&translator, subsets, bits),
                expected.iter().any(|set| bits & !set == 0)
            );
        }

        let weights: [f64; FLAGS] = rng.random();
        let weight = |set: usize| {
            let items = (0..FLAGS).filter(|item| set >> item & 1 == 1);
            items.map(|item| weights[item]).product::<f64>()
        };
        expected.sort_by(|&a, &b| weight(b).total_cmp(&weight(a)));
        expected.truncate(rng.random_range(1..5));
        let heaviest = family.heaviest(expected.len(), |item| weights[item]);
        assert_eq!(Vec::from_iter(heaviest.iter().map(bits)), expected, "seed {seed}");
        ranked += usize::from(expected.len() > 1);
    }
    assert!(ranked > 25, "{ranked}");
}
