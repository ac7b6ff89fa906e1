//! Hochbaum's pseudoflow algorithm for maximum closure, with highest labels first.
//!
//! Each state with a reward below the trial gain has a *demand*, which moves up the lattice until
//! it meets the surplus of a state above. Moving the demands rather than the surpluses is what
//! makes floating point safe: whatever passes through a state comes from below it, and so is never
//! large beside a set that holds the state. The other way round, rounding from heavy states swamps
//! the light ones that they pass through.
//!
//! Flow runs only along the edges of a forest, so it takes one number per state, and the forest
//! of one trial gain is a warm start for the next.

use qr_core::{Error, FerrersSet, Weight, effort};

use super::Problem;
use crate::evaluate::lattice::upper_neighbours;

const NONE: u32 = u32::MAX;
/// The label of a state known to be outside the closure.
const OUTSIDE: u32 = u32::MAX;
/// The work of a cut for each state, and for each step along a tree.
const STATE_WORK: f64 = 60.0;
const STEP_WORK: f64 = 8.0;
/// A look at the states above one waits for memory, and counts as this many steps.
const LOOK_STEPS: usize = 3;
const STEPS_PER_CHECK: usize = 1 << 16;

#[derive(Clone, Copy)]
struct Node {
    /// The net demand of the subtree, which flows to the parent if there is one. It is at least 0
    /// if the parent lies above, and at most 0 if it lies below.
    mass: Weight,
    parent: u32,
    first_child: u32,
    next: u32,
    previous: u32,
}

pub(super) struct Forest {
    nodes: Vec<Node>,
    classes: usize,
    upper: Vec<u32>,
    /// A lower bound on the distance to a tree with a surplus; never falls from root to leaf.
    labels: Vec<u32>,
    /// How many states not yet outside have each label.
    census: Vec<u32>,
    /// The roots with an unmet demand, by label.
    strong: Vec<std::collections::VecDeque<u32>>,
    highest: usize,
    /// Scratch space for walks.
    stack: Vec<u32>,
    /// The steps along trees that the effort has yet to count.
    steps: usize,
}

impl Forest {
    pub(super) fn new(space: &FerrersSet) -> Self {
        let (states, classes, upper) = (space.len(), space.classes(), upper_neighbours(space));
        let node = Node {
            mass: Weight::ZERO,
            parent: NONE,
            first_child: NONE,
            next: NONE,
            previous: NONE,
        };
        Self {
            nodes: vec![node; states],
            classes,
            upper,
            labels: vec![OUTSIDE; states],
            census: Vec::new(),
            strong: Vec::new(),
            highest: 0,
            stack: Vec::new(),
            steps: 0,
        }
    }

    /// Each flow: the state it leaves, the state below that it enters, and its amount.
    pub(super) fn flows(&self) -> impl Iterator<Item = (usize, usize, Weight)> {
        let edges = self.nodes.iter().enumerate().filter(|(_, node)| node.parent != NONE);
        edges.map(|(index, node)| {
            (index.max(node.parent as usize), index.min(node.parent as usize), node.mass.abs())
        })
    }

    /// The Ferrers subset of `active` with the greatest surplus at `gain`; empty if none is
    /// positive. `active` is sorted, and is the set of the last call or what that call returned.
    pub(super) fn maximum_closure(
        &mut self,
        problem: &Problem<'_>,
        active: &[u32],
        gain: f64,
    ) -> Result<Vec<u32>, Error> {
        effort::spend(STATE_WORK * active.len() as f64)?;
        self.recompute(problem, active, gain);
        self.start_labels(active);
        while let Some(root) = self.next_strong_root() {
            self.process(root);
            if self.steps >= STEPS_PER_CHECK {
                effort::spend(STEP_WORK * std::mem::take(&mut self.steps) as f64)?;
            }
        }
        Ok(active.iter().copied().filter(|&index| self.labels[index as usize] != OUTSIDE).collect())
    }

    /// The states just above `index`.
    #[inline]
    fn above(&self, index: u32) -> impl Iterator<Item = u32> {
        self.upper[index as usize * self.classes..][..self.classes]
            .iter()
            .copied()
            .filter(|&above| above != NONE)
    }

    #[inline]
    fn node(&mut self, index: u32) -> &mut Node {
        &mut self.nodes[index as usize]
    }

    #[inline]
    fn link(&mut self, child: u32, parent: u32) {
        let next = std::mem::replace(&mut self.node(parent).first_child, child);
        if next != NONE {
            self.node(next).previous = child;
        }
        let node = self.node(child);
        (node.parent, node.next, node.previous) = (parent, next, NONE);
    }

    #[inline]
    fn unlink(&mut self, child: u32) {
        let Node { parent, next, previous, .. } = *self.node(child);
        if previous == NONE {
            self.node(parent).first_child = next
        } else {
            self.node(previous).next = next
        }
        if next != NONE {
            self.node(next).previous = previous;
        }
        self.node(child).parent = NONE;
    }

    /// Extends `order` with all the descendants of its last state, parents first.
    fn descend_from_last(&self, order: &mut Vec<u32>) {
        let mut done = order.len() - 1;
        while let Some(&index) = order.get(done) {
            let mut child = self.nodes[index as usize].first_child;
            while child != NONE {
                order.push(child);
                child = self.nodes[child as usize].next;
            }
            done += 1;
        }
    }

    /// Sums each subtree afresh and cuts the edges whose demand would run downwards. Labels the
    /// trees with an unmet demand 1, and the others 0.
    fn recompute(&mut self, problem: &Problem<'_>, active: &[u32], gain: f64) {
        let mut order = std::mem::take(&mut self.stack);
        order.clear();
        for &index in active {
            self.node(index).mass = -problem.surplus(index as usize, gain);
            if self.node(index).parent == NONE {
                order.push(index);
                self.descend_from_last(&mut order);
            }
        }
        for &index in order.iter().rev() {
            let Node { mass, parent, .. } = *self.node(index);
            if parent != NONE {
                if mass.is_positive() == (parent > index) {
                    self.node(parent).mass += mass
                } else {
                    self.unlink(index)
                }
            }
        }
        for &index in &order {
            let Node { mass, parent, .. } = *self.node(index);
            self.labels[index as usize] = if parent == NONE {
                mass.is_positive().into()
            } else {
                self.labels[parent as usize]
            };
        }
        self.stack = order;
    }

    /// Lone states with a demand start at their distance from a surplus.
    fn start_labels(&mut self, active: &[u32]) {
        self.census.clear();
        self.highest = 0;
        for &index in active.iter().rev() {
            let (Node { parent, first_child, .. }, own) = (*self.node(index), index as usize);
            if self.labels[own] > 0 && parent == NONE && first_child == NONE {
                self.labels[own] = self
                    .above(index)
                    .map(|above| self.labels[above as usize].saturating_add(1))
                    .min()
                    .unwrap_or(OUTSIDE);
                if self.labels[own] == OUTSIDE {
                    continue;
                }
            }
            self.count(self.labels[own]);
            if self.labels[own] > 0 && parent == NONE {
                self.enqueue(index);
            }
        }
    }

    #[inline]
    fn count(&mut self, label: u32) {
        if self.census.len() <= label as usize {
            self.census.resize(label as usize + 1, 0);
        }
        self.census[label as usize] += 1;
    }

    #[inline]
    fn enqueue(&mut self, root: u32) {
        let label = self.labels[root as usize] as usize;
        if self.strong.len() <= label {
            self.strong.resize_with(label + 1, Default::default);
        }
        self.strong[label].push_back(root);
        self.highest = self.highest.max(label);
    }

    /// A tree above a label that no state has can never reach a surplus, so it is outside.
    fn next_strong_root(&mut self) -> Option<u32> {
        loop {
            self.steps += 1;
            match self.strong.get_mut(self.highest)?.pop_front() {
                None => self.highest = self.highest.checked_sub(1)?,
                Some(root) if self.highest == 0 || self.census[self.highest - 1] > 0 => {
                    return Some(root);
                }
                Some(root) => {
                    let mut tree = std::mem::take(&mut self.stack);
                    tree.clear();
                    tree.push(root);
                    self.descend_from_last(&mut tree);
                    self.steps += tree.len();
                    for &index in &tree {
                        self.census[std::mem::replace(&mut self.labels[index as usize], OUTSIDE)
                            as usize] -= 1;
                    }
                    self.stack = tree;
                }
            }
        }
    }

    /// Searches the states of the tree that share the root's label for one under a state with the
    /// label below, and merges there. States that have none move up a label, leaves first.
    fn process(&mut self, root: u32) {
        let label = self.labels[root as usize];
        let mut current = root;
        loop {
            self.steps += LOOK_STEPS;
            let exit = self
                .above(current)
                .find(|&above| label > 0 && self.labels[above as usize] == label - 1);
            if let Some(above) = exit {
                return self.merge(root, current, above);
            }
            let mut candidate = self.node(current).first_child;
            loop {
                while candidate != NONE && self.labels[candidate as usize] != label {
                    self.steps += 1;
                    candidate = self.node(candidate).next;
                }
                if candidate != NONE {
                    current = candidate;
                    break;
                }
                self.census[label as usize] -= 1;
                self.labels[current as usize] = label + 1;
                self.count(label + 1);
                if current == root {
                    return self.enqueue(root);
                }
                (candidate, current) = (self.node(current).next, self.node(current).parent);
            }
        }
    }

    /// Hangs the tree from `from` under `to`, then pushes the old root's demand to the new root,
    /// splitting wherever an edge cannot take it all.
    fn merge(&mut self, root: u32, from: u32, to: u32) {
        let mut demand = self.node(root).mass;
        let (mut current, mut parent, mut mass) = (from, to, Weight::ZERO);
        while current != NONE {
            self.steps += 1;
            let old = *self.node(current);
            if old.parent != NONE {
                self.unlink(current);
            }
            self.link(current, parent);
            self.node(current).mass = mass;
            (current, parent, mass) = (old.parent, current, -old.mass);
        }
        current = root;
        while demand.is_positive() {
            self.steps += 1;
            let Node { mass, parent, .. } = *self.node(current);
            let pushed = mass + demand;
            self.node(current).mass = pushed;
            if parent == NONE {
                if pushed.is_positive() && !mass.is_positive() {
                    self.enqueue(current);
                }
                return;
            }
            if parent < current && pushed.is_positive() {
                self.unlink(current);
                self.enqueue(current);
                demand = -mass;
            }
            current = parent;
        }
    }
}
