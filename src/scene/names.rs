//! Gives every object, light and material a name that no other of its kind has.

use std::collections::{HashMap, HashSet};

use super::NodeId;
use super::rig::Rig;

/// The names of one kind of thing that are in use.
#[derive(Clone, Default)]
pub(super) struct Names {
    taken: HashSet<String>,
    last_numbers: HashMap<String, usize>,
}

/// Objects, lights and materials are named apart.
#[derive(Clone, Default)]
pub(super) struct Namespaces {
    pub objects: Names,
    pub lights: Names,
    pub materials: Names,
}

impl<'a> FromIterator<&'a str> for Names {
    fn from_iter<T: IntoIterator<Item = &'a str>>(names: T) -> Self {
        Self { taken: names.into_iter().map(str::to_owned).collect(), ..Self::default() }
    }
}

impl Names {
    /// The first that is free of `name`, `model/name`, `model/name#2` and so on.
    pub fn claim(&mut self, name: &str, model: &str) -> String {
        let is_bare = model.is_empty() || model == name;
        let qualified = if is_bare { name.to_owned() } else { format!("{model}/{name}") };
        let mut plain = [name, &qualified].into_iter().map(str::to_owned);
        if let Some(free) = plain.find(|it| self.taken.insert(it.clone())) {
            return free;
        }
        let number = self.last_numbers.entry(qualified.clone()).or_insert(1);
        loop {
            *number += 1;
            let numbered = format!("{qualified}#{number}");
            if self.taken.insert(numbered.clone()) {
                return numbered;
            }
        }
    }
}

impl Rig {
    /// The name of the model that a node belongs to. It may be empty.
    pub fn model_name(&self, node: NodeId) -> &str {
        self.ancestry(node).last().map_or("", |root| &root.name)
    }

    /// Models come first, so that they keep the names that the user gave them.
    pub fn name_objects(&mut self, names: &mut Names) {
        let mut named: Vec<NodeId> =
            (0..self.nodes.len()).filter(|&id| !self.nodes[id].name.is_empty()).collect();
        named.sort_by_key(|&id| self.nodes[id].parent.is_some());
        for id in named {
            self.nodes[id].name = names.claim(&self.nodes[id].name, self.model_name(id));
        }
    }

    /// Lights that have a name come first.
    pub fn name_lights(&mut self, names: &mut Names) {
        let mut order: Vec<usize> = (0..self.lamps.len()).collect();
        order.sort_by_key(|&index| self.lamps[index].name.is_empty());
        for index in order {
            let lamp = &self.lamps[index];
            let wanted = if lamp.name.is_empty() { "light" } else { &lamp.name };
            self.lamps[index].name = names.claim(wanted, self.model_name(lamp.node));
        }
    }
}
