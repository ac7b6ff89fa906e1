//! The PRISM language, and Storm's explicit format.
//!
//! Numbers are written with `{:?}`, which always gives a point or an exponent: a whole number
//! would be read as an integer, and a large one refused.

use qr_core::{QueueingSystem, Rewards};

use super::levels;
use super::uniformised::Uniformised;
use crate::{Error, Policy};

/// A kind of model, and the comment that says what to ask of it.
struct Kind {
    keyword: &'static str,
    comment: &'static str,
}

const DECISION_PROCESS: Kind = Kind {
    keyword: "mdp",
    comment: "\
// In Storm, the optimal gain per unit time is R{\"gain\"}max=? [LRA], less the offset.
// PRISM reads such a model, but has no long-run operator for a decision process.
// State 0 is empty. The bits of an action say which of the classes that fit are admitted.",
};

const CHAIN: Kind = Kind {
    keyword: "dtmc",
    comment: "\
// The policy's gain per unit time is R{\"gain\"}=? [S], less the offset.
// State 0 is empty.",
};

const LEVELS: Kind = Kind {
    keyword: "dtmc",
    comment: "\
// The policy's gain per unit time is R{\"gain\"}=? [S], less the offset.
// The state is the number present. All that a customer will earn or cost is paid on admission.",
};

/// The decision process in the PRISM language.
///
/// In Storm, the optimal gain is `R{"gain"}max=? [LRA]` less the constant `offset`, which keeps the
/// rewards from being negative. PRISM itself has no such operator for decision processes. Each
/// state has its own commands, so past some thousands of states [`drn`] loads much faster.
pub fn prism(system: &dyn QueueingSystem, rewards: &Rewards) -> Result<String, Error> {
    Ok(to_prism(&Uniformised::decision_process(system, rewards)?, &DECISION_PROCESS))
}

/// The decision process in Storm's explicit format. A comment in the file gives the `offset` to
/// take from `R{"gain"}max=? [LRA]`.
pub fn drn(system: &dyn QueueingSystem, rewards: &Rewards) -> Result<String, Error> {
    Ok(to_drn(&Uniformised::decision_process(system, rewards)?, &DECISION_PROCESS))
}

/// The Markov chain under `policy`, in the PRISM language. The policy's gain is `R{"gain"}=? [S]`
/// less the constant `offset`. The microstates that it reaches must be finite.
///
/// A reservation in a first-come pool with no limit on single classes can be exported at any size:
/// past 10,000 microstates, the state is the number present.
pub fn prism_under(
    system: &dyn QueueingSystem,
    rewards: &Rewards,
    policy: &Policy,
) -> Result<String, Error> {
    under(system, rewards, policy).map(|(chain, kind)| to_prism(&chain, &kind))
}

/// The chain of [`prism_under`], in Storm's explicit format.
pub fn drn_under(
    system: &dyn QueueingSystem,
    rewards: &Rewards,
    policy: &Policy,
) -> Result<String, Error> {
    under(system, rewards, policy).map(|(chain, kind)| to_drn(&chain, &kind))
}

fn under(
    system: &dyn QueueingSystem,
    rewards: &Rewards,
    policy: &Policy,
) -> Result<(Uniformised, Kind), Error> {
    Ok(match levels::of(system, rewards, policy)? {
        Some(levels) => (Uniformised::birth_and_death(&levels), LEVELS),
        None => (Uniformised::chain(system, rewards, policy)?, CHAIN),
    })
}

fn to_prism(Uniformised { states, offset }: &Uniformised, kind: &Kind) -> String {
    let (mut commands, mut paid) = (String::new(), String::new());
    for (state, choices) in states.iter().enumerate() {
        for (action, choice) in choices.iter().enumerate() {
            let update = |(target, probability): &_| format!("{probability:?}:(s'={target})");
            let updates: Vec<String> = choice.moves.iter().map(update).collect();
            commands += &format!("  [a{action}] s={state} -> {};\n", updates.join(" + "));
            paid += &format!("  [a{action}] s={state} : {:?};\n", choice.reward);
        }
    }
    let (Kind { keyword, comment }, last) = (kind, states.len().max(2) - 1);
    format!(
        "{comment}\n{keyword}\n\nconst double offset = {offset:?};\n\n\
         module queue\n  s : [0..{last}] init 0;\n{commands}endmodule\n\n\
         rewards \"gain\"\n{paid}endrewards\n"
    )
}

fn to_drn(Uniformised { states, offset }: &Uniformised, kind: &Kind) -> String {
    let mut text = format!(
        "{}\n// offset = {offset:?}\n@type: {}\n@parameters\n\n@reward_models\ngain\n\
         @nr_states\n{}\n@nr_choices\n{}\n@model\n",
        kind.comment,
        kind.keyword.to_uppercase(),
        states.len(),
        states.iter().map(Vec::len).sum::<usize>()
    );
    for (state, choices) in states.iter().enumerate() {
        text += &format!("state {state} [0]{}\n", if state == 0 { " init" } else { "" });
        for (action, choice) in choices.iter().enumerate() {
            text += &format!("\taction {action} [{:?}]\n", choice.reward);
            for (target, probability) in &choice.moves {
                text += &format!("\t\t{target} : {probability:?}\n");
            }
        }
    }
    text
}
