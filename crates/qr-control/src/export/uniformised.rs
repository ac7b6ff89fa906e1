//! The uniformised decision process, for probabilistic model checkers.

use std::collections::BTreeMap;

use qr_core::{Chain, Event, QueueingSystem, Rewards};

use crate::Error;
use crate::optimal::decision::Decision;

const MAX_CHOICES: usize = 2_000_000;
/// Probabilities are multiples of 1 over this, so that each row adds up to exactly 1.
const GRAIN: f64 = (1u64 << 50) as f64;

/// One set of classes to admit, in one state.
struct Choice {
    reward: f64,
    /// Each next state, and its probability in grains.
    moves: BTreeMap<usize, u64>,
}

/// Each state's choices. A step lasts the same mean time everywhere and pays the reward *rate*, so
/// the long-run average per step is the gain per unit time.
fn choices(system: &dyn QueueingSystem, rewards: &Rewards) -> Result<Vec<Vec<Choice>>, Error> {
    let decision = Decision::new(Chain::new(system)?, rewards)?;
    let chain = &decision.chain;
    let joining = |state| {
        let mut classes: Vec<usize> = chain
            .transitions(state)
            .filter_map(
                |(event, ..)| if let Event::Arrival(class) = event { Some(class) } else { None },
            )
            .collect();
        classes.sort_unstable();
        classes.dedup();
        classes
    };
    if (0..chain.len()).map(|state| 2f64.powi(joining(state).len() as i32)).sum::<f64>()
        > MAX_CHOICES as f64
    {
        return Err(qr_core::Error::too_large("pairs of state and action", MAX_CHOICES).into());
    }
    // The margin leaves every state a loop, so that no policy is periodic.
    let clock = 1.0625
        * (0..chain.len())
            .map(|state| chain.transitions(state).map(|(_, rate, _)| rate).sum())
            .fold(f64::MIN_POSITIVE, f64::max);
    let of_state = |state: usize| {
        let classes = joining(state);
        let choice = |subset: usize| {
            let admits = |class: usize| {
                classes.binary_search(&class).is_ok_and(|bit| subset >> bit & 1 == 1)
            };
            let bonus: f64 = classes
                .iter()
                .filter(|&&class| admits(class))
                .map(|class| decision.bonus[state * chain.classes() + class])
                .sum();
            let mut moves = BTreeMap::new();
            for (_, rate, target) in chain
                .transitions(state)
                .filter(|&(event, ..)| !matches!(event, Event::Arrival(class) if !admits(class)))
            {
                *moves.entry(target).or_default() += (rate / clock * GRAIN).round().max(1.0) as u64;
            }
            *moves.entry(state).or_default() += GRAIN as u64 - moves.values().sum::<u64>();
            Choice { reward: decision.base[state] + bonus, moves }
        };
        (0..1 << classes.len()).map(choice).collect()
    };
    Ok((0..chain.len()).map(of_state).collect())
}

/// What must be added to every reward to make it at least 0, as model checkers ask.
fn offset(choices: &[Vec<Choice>]) -> f64 {
    choices.iter().flatten().map(|choice| -choice.reward).fold(0.0, f64::max).ceil() + 0.0
}

/// The decision process in the PRISM language, which Storm reads too.
///
/// The optimal gain is `R{"gain"}max=? [LRA]` less the constant `offset`, which keeps the rewards
/// from being negative. Each state has its own commands, so past some thousands of states
/// [`drn`] loads much faster.
pub fn prism(system: &dyn QueueingSystem, rewards: &Rewards) -> Result<String, Error> {
    let choices = choices(system, rewards)?;
    let offset = offset(&choices);
    let (mut commands, mut paid) = (String::new(), String::new());
    for (state, choices) in choices.iter().enumerate() {
        for (action, choice) in choices.iter().enumerate() {
            let moves: Vec<String> = choice
                .moves
                .iter()
                .map(|(target, &grains)| format!("{}:(s'={target})", grains as f64 / GRAIN))
                .collect();
            commands += &format!("  [a{action}] s={state} -> {};\n", moves.join(" + "));
            paid += &format!("  [a{action}] s={state} : {};\n", choice.reward + offset);
        }
    }
    Ok(format!(
        "// The optimal gain per unit time is R{{\"gain\"}}max=? [LRA], less the offset.\n\
         // State 0 is empty. The bits of an action say which of the classes that fit are admitted.\n\
         mdp\n\nconst double offset = {offset};\n\n\
         module queue\n  s : [0..{}] init 0;\n{commands}endmodule\n\nrewards \"gain\"\n{paid}endrewards\n",
        choices.len().max(2) - 1
    ))
}

/// The decision process in Storm's explicit format. A comment in the file gives the `offset` to
/// take from `R{"gain"}max=? [LRA]`.
pub fn drn(system: &dyn QueueingSystem, rewards: &Rewards) -> Result<String, Error> {
    let choices = choices(system, rewards)?;
    let offset = offset(&choices);
    let mut text = format!(
        "// The optimal gain per unit time is R{{\"gain\"}}max=? [LRA], less the offset.\n// offset = {offset}\n\
         @type: MDP\n@parameters\n\n@reward_models\ngain\n@nr_states\n{}\n@nr_choices\n{}\n@model\n",
        choices.len(),
        choices.iter().map(Vec::len).sum::<usize>()
    );
    for (state, choices) in choices.iter().enumerate() {
        text += &format!("state {state} [0]{}\n", if state == 0 { " init" } else { "" });
        for (action, choice) in choices.iter().enumerate() {
            text += &format!("\taction {action} [{}]\n", choice.reward + offset);
            text.extend(
                choice
                    .moves
                    .iter()
                    .map(|(target, &grains)| format!("\t\t{target} : {}\n", grains as f64 / GRAIN)),
            );
        }
    }
    Ok(text)
}
