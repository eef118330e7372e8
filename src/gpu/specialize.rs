//! Gives a module's `override` constants their values, and removes the code that those rule out.
//!
//! Drivers remove it too, but only after they have parsed and inlined it. So without this, every
//! scene's start would pay for the features of all the others.

use std::collections::HashMap;

use naga::back::pipeline_constants::process_overrides;
use naga::valid::ModuleInfo;
use naga::{
    Arena, Block, Constant, Expression, Function, Handle, Literal, LocalVariable, Module,
    Statement, UnaryOperator,
};

/// `None` if the constants do not suit the module.
pub(super) fn specialize(
    module: &Module,
    info: &ModuleInfo,
    constants: &[(&str, f64)],
) -> Option<Module> {
    let constants = constants.iter().map(|&(name, value)| (name.to_owned(), value)).collect();
    let mut module = process_overrides(module, info, None, &constants).ok()?.0.into_owned();
    let entry_points = module.entry_points.iter_mut().map(|entry| &mut entry.function);
    for function in module.functions.iter_mut().map(|it| it.1).chain(entry_points) {
        let Function { body, expressions, local_variables, named_expressions, .. } = function;
        // A name would keep a dead expression alive.
        named_expressions.clear();
        let globals = (&module.constants, &module.global_expressions);
        Pruner { globals, expressions, local_variables, known: HashMap::new() }.prune(body, false);
    }
    naga::compact::compact(&mut module, naga::compact::KeepUnused::No);
    Some(module)
}

struct Pruner<'a> {
    globals: (&'a Arena<Constant>, &'a Arena<Expression>),
    expressions: &'a Arena<Expression>,
    local_variables: &'a Arena<LocalVariable>,
    /// Naga turns `&&` and `||` into a branch that ends in a store to a variable without a name.
    /// These are the ones whose value is certain.
    known: HashMap<Handle<LocalVariable>, bool>,
}

impl Pruner<'_> {
    fn truth(&self, expression: &Expression) -> Option<bool> {
        match *expression {
            Expression::Literal(Literal::Bool(value)) => Some(value),
            Expression::Constant(constant) => {
                self.truth(&self.globals.1[self.globals.0[constant].init])
            }
            Expression::Unary { op: UnaryOperator::LogicalNot, expr } => {
                self.truth(&self.expressions[expr]).map(|value| !value)
            }
            Expression::Load { pointer } => self.known.get(&self.temporary(pointer)?).copied(),
            _ => None,
        }
    }

    fn temporary(&self, pointer: Handle<Expression>) -> Option<Handle<LocalVariable>> {
        let Expression::LocalVariable(variable) = self.expressions[pointer] else { return None };
        self.local_variables[variable].name.is_none().then_some(variable)
    }

    fn last_store(&self, block: &Block) -> Option<(Handle<LocalVariable>, bool)> {
        let &Statement::Store { pointer, value } = block.last()? else { return None };
        Some((self.temporary(pointer)?, self.truth(&self.expressions[value])?))
    }

    /// Returns whether the block always returns. In a loop, what follows a return stays, since the
    /// `continuing` block may use it.
    fn prune(&mut self, block: &mut Block, is_in_loop: bool) -> bool {
        let returns =
            block.iter_mut().position(|it| self.prune_statement(it, is_in_loop) && !is_in_loop);
        returns.inspect(|last| block.cull(last + 1..)).is_some()
    }

    fn prune_statement(&mut self, statement: &mut Statement, is_in_loop: bool) -> bool {
        match statement {
            Statement::Return { .. } => return true,
            Statement::Block(inner) => return self.prune(inner, is_in_loop),
            Statement::If { condition, accept, reject } => {
                if let Some(holds) = self.truth(&self.expressions[*condition]) {
                    let mut taken = std::mem::take(if holds { accept } else { reject });
                    let returns = self.prune(&mut taken, is_in_loop);
                    self.known.extend(self.last_store(&taken));
                    *statement = Statement::Block(taken);
                    return returns;
                }
                self.prune(accept, is_in_loop);
                self.prune(reject, is_in_loop);
                let stores = [accept, reject].map(|branch| self.last_store(branch));
                self.known.extend(stores[0].filter(|_| stores[0] == stores[1]));
            }
            Statement::Loop { body, continuing, .. } => {
                self.prune(body, true);
                self.prune(continuing, true);
            }
            // A `break` in a case passes over a return that follows it.
            Statement::Switch { cases, .. } => {
                cases.iter_mut().for_each(|case| _ = self.prune(&mut case.body, true));
            }
            _ => {}
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::link::validator;

    #[test]
    fn only_the_functions_that_can_run_are_left() {
        let module = naga::front::wgsl::parse_str(
            "override A: bool; override B: bool;
            @group(0) @binding(0) var<storage, read_write> out: u32;
            fn chained() -> bool { return out > 1u; }
            fn behind_both() { out = 2u; }
            fn after_return() { out = 3u; }
            fn kept() { out = 4u; }
            @compute @workgroup_size(1) fn main() {
                if (A || B) && chained() { behind_both(); }
                if A || out > 5u { kept(); }
                if !B { return; }
                after_return();
            }",
        )
        .unwrap();
        let info = validator().validate(&module).unwrap();
        let left = |a: f64, b: f64| {
            let module = specialize(&module, &info, &[("A", a), ("B", b)]).unwrap();
            validator().validate(&module).unwrap();
            module.functions.iter().map(|it| it.1.name.clone().unwrap()).collect::<Vec<_>>()
        };
        assert_eq!(left(0.0, 0.0), ["kept"]);
        assert_eq!(left(1.0, 0.0), ["chained", "behind_both", "kept"]);
        assert_eq!(left(0.0, 1.0).len(), 4);
        assert!(specialize(&module, &info, &[]).is_none());
    }
}
