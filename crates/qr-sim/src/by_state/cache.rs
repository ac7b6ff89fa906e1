//! Alias tables for the microstates met most often, packed to keep each look-up short.

use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};

use qr_core::internal::Microstates;
use qr_core::{Change, Event};

use super::alias::{self, Slot};
use super::packed::{Packed, PackedMap};

const MAX_SLOTS: usize = 1 << 19;
const MAX_STATE_BYTES: usize = 32 << 20;
/// A state earns a table by this many visits while the visits to all states without one number
/// `EPOCH`. As the cache fills, those visits spread too thin, and it stops growing.
const VISITS: u8 = 24;
const EPOCH: u32 = 1 << 16;
const COUNTERS: usize = 1 << 14;

/// Where a state's table starts, and in the low byte its length. The slot before the table holds
/// the number of the state's node, and the state [`Packed`], or 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Place(u32);

impl Place {
    /// Whatever state has no table. Node 0, effect 0 and change 0 are rewritten to describe it.
    pub(super) const LOOSE: Self = Self(0);
}

/// A transition in a table, as the two labels of an outcome.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Move {
    /// A [`Place`]; or `UNRESOLVED` and the number of a change.
    target: u32,
    /// Flags, and the number of an effect.
    effect: u16,
}

const UNRESOLVED: u32 = 1 << 31;
const OFFERED: u16 = 1 << 15;
const JOINS: u16 = 1 << 14;
/// It happens whatever the agent says.
const FORCED: u16 = 1 << 13;
const NUMBER: u16 = FORCED - 1;

impl Move {
    fn new(event: Event, blocked: bool, effect: usize, change: usize) -> Self {
        let flags = match event {
            Event::Arrival(_) if blocked => OFFERED,
            Event::Arrival(_) => OFFERED | JOINS,
            Event::Match { .. } => OFFERED | FORCED,
            _ => FORCED,
        };
        Self { target: UNRESOLVED | change as u32, effect: flags | effect as u16 }
    }

    /// The number of its effect.
    #[inline(always)]
    pub(super) fn number(self) -> usize {
        usize::from(self.effect & NUMBER)
    }

    /// Whether it is an arrival of any sort, which ends a step.
    #[inline(always)]
    pub(super) fn is_offered(self) -> bool {
        self.effect & OFFERED != 0
    }

    /// Whether it changes the state, given the agent's decision.
    #[inline(always)]
    pub(super) fn goes_ahead(self, admit: bool) -> bool {
        self.effect & if admit { JOINS | FORCED } else { FORCED } != 0
    }

    /// Where it leads, if that is known to have a table.
    #[inline(always)]
    pub(super) fn place(self) -> Option<Place> {
        (self.target < UNRESOLVED).then_some(Place(self.target))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Effect {
    pub(super) amount: f64,
    pub(super) event: Event,
    /// The class offered, for an arrival.
    pub(super) class: usize,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Node {
    pub(super) mean_time: f64,
    /// The reward rate times the mean time.
    pub(super) reward: f64,
}

/// One way out of a state, on its way into a table.
pub(super) struct Entry {
    pub(super) effect: Effect,
    /// `None` for an arrival that is turned away whatever the agent says.
    pub(super) change: Option<Change>,
    pub(super) rate: f64,
}

pub(super) struct Cache {
    /// The states with tables; a state's node is its number plus 1.
    pub(super) microstates: Microstates,
    pub(super) nodes: Vec<Node>,
    /// Whether time earns or costs anything in a state with a table.
    pub(super) pays_for_time: bool,
    counts: Vec<u32>,
    places: Vec<Place>,
    packed_places: PackedMap<Place>,
    slots: Vec<Slot>,
    effects: Vec<Effect>,
    effect_numbers: HashMap<(Event, u64), usize>,
    changes: Vec<Change>,
    /// Most tables make the same few changes, which are kept once so that they stay in cache.
    change_numbers: HashMap<(Discriminant<Change>, [usize; 2]), usize>,
    /// Visits to the states without tables, by hash.
    visits: Vec<u8>,
    epoch: u32,
}

impl Cache {
    pub(super) fn new(classes: usize) -> Self {
        Self {
            microstates: Microstates::default(),
            nodes: vec![Node::default()],
            pays_for_time: false,
            counts: vec![0; classes],
            places: Vec::new(),
            packed_places: PackedMap::default(),
            slots: vec![Slot::default()],
            effects: vec![Effect { amount: 0.0, event: Event::Internal, class: 0 }],
            effect_numbers: HashMap::new(),
            changes: vec![Change::Push(0)],
            change_numbers: HashMap::new(),
            visits: vec![0; COUNTERS],
            epoch: 0,
        }
    }

    #[inline(always)]
    pub(super) fn node_at(&self, place: Place) -> usize {
        self.slots[(place.0 >> 8) as usize].threshold as usize
    }

    #[inline(always)]
    pub(super) fn counts(&self, node: usize, classes: usize) -> &[u32] {
        &self.counts[node * classes..][..classes]
    }

    pub(super) fn loose_counts(&mut self, classes: usize) -> &mut [u32] {
        &mut self.counts[..classes]
    }

    /// Makes the state at `place` the loose one.
    pub(super) fn loosen(&mut self, place: Place, classes: usize, state: &mut Vec<u32>) {
        let node = self.node_at(place);
        match self.slots[(place.0 >> 8) as usize].long {
            0 => self.microstates.state(node - 1).clone_into(state),
            word => Packed(word).unpack(state),
        }
        self.counts.copy_within(node * classes..(node + 1) * classes, 0);
    }

    #[inline(always)]
    pub(super) fn effect(&self, transition: Move) -> &Effect {
        &self.effects[transition.number()]
    }

    pub(super) fn effects(&self) -> &[Effect] {
        &self.effects
    }

    /// The change of a move that has no [`place`](Move::place).
    pub(super) fn change(&self, transition: Move) -> &Change {
        &self.changes[(transition.target - UNRESOLVED) as usize]
    }

    /// A transition out of a state with a table, and twice its slot plus its side.
    #[inline(always)]
    pub(super) fn draw(&self, place: Place, bits: u64) -> (Move, u32) {
        let (slot, side, (target, effect)) =
            alias::pick(&self.slots, (place.0 >> 8) + 1, place.0 & 0xff, bits);
        (Move { target, effect }, 2 * slot + u32::from(side))
    }

    /// A move out of the loose state.
    pub(super) fn loose_move(&mut self, effect: Effect, change: Option<Change>) -> Move {
        let transition = Move::new(effect.event, change.is_none(), 0, 0);
        (self.effects[0], self.changes[0]) = (effect, change.unwrap_or(Change::Push(0)));
        transition
    }

    pub(super) fn find(&self, state: &[u32]) -> Option<Place> {
        match Packed::new(state) {
            Some(packed) => self.packed_places.get(&packed).copied(),
            None => self.microstates.index_of(state).map(|number| self.places[number]),
        }
    }

    /// Lets the move at `origin` lead straight to `place` from now on.
    pub(super) fn link(&mut self, origin: u32, place: Place) {
        self.slots[origin as usize / 2].relabel(origin % 2 == 1, place.0);
    }

    /// Counts a visit to a state with no table, and says whether it has now earned one.
    pub(super) fn visit(&mut self, state: &[u32]) -> bool {
        self.epoch += 1;
        if self.epoch.is_multiple_of(EPOCH) {
            self.epoch = 0;
            self.visits.fill(0);
        }
        let counter = &mut self.visits[qr_core::internal::hash(state) as usize % COUNTERS];
        *counter = (*counter + 1) % VISITS;
        *counter == 0
            && self.slots.len() < MAX_SLOTS
            && self.microstates.bytes() + 4 * self.counts.len() < MAX_STATE_BYTES
    }

    /// Gives the loose state a table, unless it would not fit.
    pub(super) fn insert(
        &mut self,
        state: &[u32],
        classes: usize,
        node: Node,
        entries: Vec<Entry>,
    ) -> Option<Place> {
        let length = u8::try_from(entries.len())
            .ok()
            .filter(|_| self.effects.len() + entries.len() <= NUMBER.into())?;
        let place = Place((self.slots.len() as u32) << 8 | u32::from(length));
        let pack = |Entry { effect, change, rate }| {
            let (blocked, effect_number) = (change.is_none(), self.number_effect(effect));
            let change = change.map_or(0, |change| self.number_change(change));
            let transition = Move::new(effect.event, blocked, effect_number, change);
            ((transition.target, transition.effect), rate)
        };
        let moves: Vec<_> = entries.into_iter().map(pack).collect();
        let packed = Packed::new(state);
        self.packed_places.extend(packed.map(|packed| (packed, place)));
        self.slots.push(Slot::header(self.nodes.len() as u32, packed.map_or(0, |packed| packed.0)));
        alias::append(&mut self.slots, &moves);
        self.microstates.insert(state);
        self.counts.extend_from_within(..classes);
        self.pays_for_time |= node.reward != 0.0;
        self.nodes.push(node);
        self.places.push(place);
        Some(place)
    }

    fn number_effect(&mut self, effect: Effect) -> usize {
        *self.effect_numbers.entry((effect.event, effect.amount.to_bits())).or_insert_with(|| {
            self.effects.push(effect);
            self.effects.len() - 1
        })
    }

    fn number_change(&mut self, change: Change) -> usize {
        let operands = match change {
            Change::Push(value) => [value as usize, 0],
            Change::Remove(at) | Change::Increment(at) | Change::Decrement(at) => [at, 0],
            Change::Transfer { from, to } => [from, to],
            _ => [self.changes.len(), 0],
        };
        *self.change_numbers.entry((discriminant(&change), operands)).or_insert_with(|| {
            self.changes.push(change);
            self.changes.len() - 1
        })
    }
}
