//! The bound on the effort of `solve`, and what it says of the methods that it passed over.

use serde_json::Value;

use crate::support::{Folder, assert_close, number};

fn declined(solved: &Value) -> Vec<(&str, &str)> {
    let all = solved["declined"].as_array().unwrap().iter();
    all.map(|one| (one["method"].as_str().unwrap(), one["reason"].as_str().unwrap())).collect()
}

#[test]
fn a_proof_that_is_too_dear_gives_way_to_a_search_and_thorough_reaches_it() {
    let folder = Folder::new();
    let line = "solve bench-multirate.toml --set link.trunk.capacity=560 \
        --set class.a.arrival_rate=210 --set class.b.arrival_rate=105";
    let [plain, thorough] = ["", "--thorough"].map(|flag| folder.json(&format!("{line} {flag}")));
    assert_eq!(declined(&plain)[0], ("minimum cut", "it needs more than the usual effort"));
    assert!(plain["method"] == "search" && plain["thorough_may_help"] == true);
    assert!(folder.text(line).contains("--thorough may give a stronger answer"));

    assert!(thorough["method"] == "exact" && thorough["thorough_may_help"] == false);
    assert!(declined(&thorough).is_empty());
    let [lower, upper] = [0, 1].map(|end| number(&plain["gain_bounds"][end]));
    assert!((lower..=upper).contains(&number(&thorough["gain"])));
}

#[test]
fn thorough_is_not_offered_where_it_cannot_help() {
    let solved = Folder::of("large").json("solve link-1000-6.toml");
    assert!(declined(&solved)[0].1.contains("which is the limit"));
    assert_eq!(solved["thorough_may_help"], false);
}

#[test]
fn each_method_that_a_simulation_passes_over_says_why() {
    let solved = Folder::new().json("solve shifts.toml");
    let reasons = declined(&solved);
    assert!(reasons.len() == 4 && reasons.iter().all(|(_, why)| why.contains("no product form")));
}

/// The release took minutes over these. The benchmark has their times; here they must be right.
#[test]
fn the_slow_cases_are_answered_within_their_limits_and_bounds() {
    let folder = Folder::of("slow");
    let ran = folder.run("solve sharing.toml --json --out caps.toml");
    let solved: Value = serde_json::from_str(&ran.stdout).unwrap();
    assert!(number(&solved["classes"][0]["blocking"]) <= 0.1 && number(&solved["gap"]) < 0.01);
    assert_close(&folder.json("evaluate sharing.toml --policy caps.toml")["gain"], &solved["gain"]);

    // The dear classes alone fill the servers, and then earn 6 × 5 + 4 × 3.
    let solved = folder.json("solve no-holding-cost.toml");
    assert!(number(&solved["gain"]) > 41.9);
    assert_close(&solved["gain_bounds"][1], &42.into());
}

#[test]
fn where_the_effort_runs_out_does_not_depend_on_the_threads() {
    let folder = Folder::of("slow");
    let sweep = |threads| {
        folder.run(&format!("sweep sharing.toml --vary model.servers=60,190 --threads {threads}"))
    };
    let (alone, together) = (sweep(1), sweep(3));
    assert!(alone.status == Some(0) && alone.stdout == together.stdout);
}

#[test]
fn the_steps_of_a_solver_are_shown_only_when_asked_for() {
    let stderr = |flag: &str| {
        let folder = Folder::new();
        let output = folder.command(&format!("solve bench-multirate.toml {flag}")).output();
        String::from_utf8(output.unwrap().stderr).unwrap()
    };
    assert!(stderr("--verbose").contains("cut 1: gain") && !stderr("").contains("cut 1"));
}

#[test]
fn a_proof_that_lacks_the_cost_of_a_limit_says_that_thorough_may_help() {
    let solved = Folder::of("slow").json("solve two-limits.toml");
    let lacks_cost =
        solved["limits"].as_array().unwrap().iter().any(|limit| limit["cost"].is_null());
    assert!(solved["method"] == "exact" && lacks_cost && solved["thorough_may_help"] == true);
}
