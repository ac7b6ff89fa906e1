//! What the command prints. `cargo xtask snapshot --accept` renews these.

use crate::support::{Folder, rounded};

fn transcript(folder: &Folder, lines: &[&str]) -> String {
    let one = |line: &&str| {
        let ran = folder.run(line);
        format!("$ qrq {line}\n{}{}[exit {}]\n\n", ran.stdout, ran.stderr, ran.status.unwrap())
    };
    rounded(&lines.iter().map(one).collect::<String>())
}

#[test]
fn snapshot_of_answers() {
    let lines = [
        "example",
        "solve adversarial.toml",
        "solve toy-realistic.toml --loss",
        "solve adversarial-limits.toml",
        "solve critical.toml --json",
        "solve shared-server.toml --simplify 0.001 --out -",
        "solve bench-sharing.toml --set class.a.max=1e6",
        "evaluate triangle.toml",
        "evaluate multirate-5.toml --distribution -",
        "check web-service.toml",
        "simulate erlang-a.toml --steps 1e4 --runs 4 --seed 1",
        "learn toy-realistic.toml --agent sage-static --steps 1e4 --runs 2 --seed 1",
        "sweep critical.toml --vary class.a.arrival_rate=-0.5:1:0.5",
        "export critical.toml --set model.max_total=1",
        "export critical.toml --set model.max_total=1 --lp general",
    ];
    insta::assert_snapshot!(transcript(&Folder::new(), &lines));
}

#[test]
fn snapshot_of_errors() {
    let folder = Folder::new();
    folder.write("other.toml", "kind = 'static'\nclasses = ['a', 'bb']");
    folder
        .write("unbalanced.toml", "kind = 'admission-table'\nstates = [[1, 1]]\nadmit = [[0, 1]]");
    folder.write("words.toml", "kind = 'microstate-table'\nstates = ['0 0']\nadmit = [[0]]");
    folder.write("log.csv", "class,arrival,exit,outcome\na,2,1,completed\n");
    let lines = [
        "example call-center",
        "solve adversarial.toml --set class.a.arrival_rate=-1",
        "solve adversarial.toml --optimal",
        "solve adversarial.toml --optimal --set model.max_total=40",
        "evaluate shifts.toml",
        "size call-centre.toml --for model.servers",
        "solve adversarial-infeasible.toml",
        "solve adversarial.toml --out adversarial.toml",
        "evaluate critical.toml",
        "evaluate toy-path.toml --policy other.toml",
        "evaluate critical.toml --policy words.toml",
        "solve critical.toml --set class.a.arrival_rate=2 --set class.a.max_blocking=0.3",
        "check multirate-5.toml --policy unbalanced.toml",
        "simulate critical.toml",
        "simulate critical.toml --steps 1.5",
        "learn adversarial.toml --batch-length 1",
        "fit log.csv --rewards critical.toml",
        "sweep critical.toml --vary class.a.arival_rate=1,2",
        "export adversarial-6.toml --lp local-balance",
    ];
    insta::assert_snapshot!(transcript(&folder, &lines));
}
