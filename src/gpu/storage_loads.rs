//! Turns sampled textures that a kernel only loads from into read-only storage textures.
//!
//! For each load from a sampled texture, lavapipe calls a function that finds every lane's mip
//! level. A load from a storage texture is inlined, and has no level. Kernels are not written
//! that way because WebGPU promises only four storage textures, and wants their formats named.

use naga::{
    Block, Expression, Function, Handle, ImageClass, ImageQuery, Module, Statement, StorageAccess,
    StorageFormat, Type, TypeInner,
};
use wgpu::util::TextureFormatExt;

use super::Binding;
use super::reflect::Slot;

/// The variables to change, each with the format of its texture.
pub(super) type StorageLoads = Vec<(String, StorageFormat)>;

/// All of the `slots` that can be changed, or none if they would pass the `limit` on storage textures.
pub(super) fn choose(slots: &[Slot], bindings: &[Binding], limit: u32) -> StorageLoads {
    let format_for = |slot: &Slot| {
        let (_, resource) = bindings.iter().find(|(name, _)| *name == slot.name)?;
        let texture = resource.as_texture()?.as_wgpu();
        let is_storage = texture.usage().contains(wgpu::TextureUsages::STORAGE_BINDING);
        let is_loaded = slot.is_texture() && !slot.is_sampled;
        let format = texture.format().to_storage_format().filter(|_| is_storage && is_loaded)?;
        Some((slot.name.clone(), format))
    };
    let loads: StorageLoads = slots.iter().filter_map(format_for).collect();
    let written = slots.iter().filter(|slot| slot.is_storage_texture()).count();
    if written + loads.len() <= limit as usize { loads } else { Vec::new() }
}

/// The module must be compact, or functions that are never called would keep the old types.
/// The result does not validate if one function is given textures of two formats.
pub(super) fn rewrite(module: &mut Module, loads: &StorageLoads) {
    for (_, variable) in module.global_variables.iter_mut() {
        if let Some(&(_, format)) = loads.iter().find(|it| Some(&it.0) == variable.name.as_ref())
            && let TypeInner::Image { dim, arrayed, .. } = module.types[variable.ty].inner
        {
            let class = ImageClass::Storage { format, access: StorageAccess::LOAD };
            let inner = TypeInner::Image { dim, arrayed, class };
            variable.ty = module.types.insert(Type { name: None, inner }, naga::Span::UNDEFINED);
        }
    }
    for index in 0..module.entry_points.len() {
        let function = std::mem::take(&mut module.entry_points[index].function);
        module.entry_points[index].function = rewrite_function(module, function);
    }
    // Callers are stored after what they call, and must pass their types on first.
    let handles: Vec<_> = module.functions.iter().map(|(handle, _)| handle).collect();
    for handle in handles.into_iter().rev() {
        let function = std::mem::take(&mut module.functions[handle]);
        module.functions[handle] = rewrite_function(module, function);
    }
}

/// Drops the mip level from loads of storage textures, and gives their types to the callees.
fn rewrite_function(module: &mut Module, mut function: Function) -> Function {
    let storage_type = |(_, expression): (_, &Expression)| {
        let ty = match *expression {
            Expression::GlobalVariable(variable) => module.global_variables[variable].ty,
            Expression::FunctionArgument(index) => function.arguments[index as usize].ty,
            _ => return None,
        };
        matches!(module.types[ty].inner, TypeInner::Image { class: ImageClass::Storage { .. }, .. })
            .then_some(ty)
    };
    let types: Vec<_> = function.expressions.iter().map(storage_type).collect();
    for (_, expression) in function.expressions.iter_mut() {
        if let Expression::ImageLoad { image, level, .. }
        | Expression::ImageQuery { image, query: ImageQuery::Size { level } } = expression
            && types[image.index()].is_some()
        {
            *level = None;
        }
    }
    for_each_call(&function.body, &mut |callee, arguments| {
        for (parameter, argument) in module.functions[callee].arguments.iter_mut().zip(arguments) {
            parameter.ty = types[argument.index()].unwrap_or(parameter.ty);
        }
    });
    function
}

fn for_each_call(block: &Block, visit: &mut impl FnMut(Handle<Function>, &[Handle<Expression>])) {
    for statement in block {
        match statement {
            Statement::Call { function, arguments, .. } => visit(*function, arguments),
            Statement::Block(inner) => for_each_call(inner, visit),
            Statement::If { accept: first, reject: second, .. }
            | Statement::Loop { body: first, continuing: second, .. } => {
                for_each_call(first, visit);
                for_each_call(second, visit);
            }
            Statement::Switch { cases, .. } => {
                cases.iter().for_each(|case| for_each_call(&case.body, visit));
            }
            _ => {}
        }
    }
}
