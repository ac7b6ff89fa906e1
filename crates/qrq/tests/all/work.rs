//! Threads, shards and resumed runs all give the same result.

use crate::support::Folder;

const SWEEP: &str = "sweep toy-realistic.toml --loss --vary class.a.arrival_rate=0:0.6:0.1 --vary class.b.holding_cost=1,2";
const LEARN: &str = "learn adversarial.toml --steps 3e3 --runs 5 --seed 9";

#[test]
fn shards_merge_to_the_result_of_one_machine() {
    for (command, flag) in [
        (SWEEP, ""),
        (SWEEP, "--json"),
        (LEARN, ""),
        (LEARN, "--json"),
        (LEARN, "--out -"),
        (LEARN, "--report -"),
    ] {
        let folder = Folder::new();
        let whole = folder.text(&format!("{command} {flag} --threads 1"));
        folder.text(&format!("{command} --work-dir one --shard 1/3"));
        folder.text(&format!("{command} --work-dir one --shard 3/3"));
        let early = folder.run("merge one");
        assert!(
            early.status == Some(2)
                && early.stdout.is_empty()
                && early.stderr.contains("shard 2/3;"),
            "{}",
            early.stderr
        );
        folder.text(&format!("{command} --work-dir two --shard 2/3 --threads 3"));
        assert_eq!(folder.text(&format!("merge one two {flag}")), whole);
    }
}

#[test]
fn a_killed_run_resumes_where_it_was() {
    let (folder, command) =
        (Folder::new(), "learn adversarial.toml --agent sage-dynamic --steps 2e5 --runs 12 --json");
    let mut child =
        folder.command(&format!("{command} --work-dir work --threads 1")).spawn().unwrap();
    while !folder.path("work/unit-1.json").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    folder.write("work/unit-0.json", "{\"damaged");
    let resumed = folder.run(&format!("{command} --work-dir work"));
    assert!(resumed.stderr.contains("resumed"));
    assert_eq!(resumed.stdout, folder.text(command));
}

#[test]
fn a_folder_of_other_settings_is_refused_and_kept() {
    let folder = Folder::new();
    let first = folder.text(&format!("{LEARN} --work-dir work"));
    for other in [
        format!("{LEARN} --replan-growth 2"),
        format!("{LEARN} --set model.max_total=5"),
        LEARN.replace('9', "8"),
        SWEEP.into(),
    ] {
        let ran = folder.run(&format!("{other} --work-dir work"));
        assert!(ran.status == Some(2) && ran.stderr.contains("other settings"), "{other}");
    }
    assert_eq!(folder.text("merge work"), first);
}

#[test]
fn of_two_jobs_that_start_together_in_a_new_folder_one_is_refused() {
    let folder = Folder::new();
    for round in 0..15 {
        let start = |total| {
            format!("sweep critical.toml --vary model.max_total={total} --work-dir race-{round}")
        };
        let children = [3, 4].map(|total| folder.command(&start(total)).spawn().unwrap());
        let mut statuses = children.map(|child| child.wait_with_output().unwrap().status.code());
        statuses.sort();
        assert_eq!(statuses, [Some(0), Some(2)]);
    }
}
