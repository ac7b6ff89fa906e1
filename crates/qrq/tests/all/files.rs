//! Reports, and the other files and streams that the command writes.

use crate::support::Folder;

const HOSTILE: &str = r#"
model = { kind = "processor-sharing", max_total = 4 }
class = [
  { name = "<b>&x", arrival_rate = 0.7, service_rate = 1, admission_reward = 2, holding_cost = 1 },
  { name = "=1+1", arrival_rate = 0.4, service_rate = 1, admission_reward = 9, holding_cost = 1 },
  { name = "é, \"q\"", arrival_rate = 0.1, service_rate = 1, admission_reward = 4, holding_cost = 1 },
]
"#;

#[test]
fn reports_open_with_the_answer_and_keep_names_as_text() {
    let folder = Folder::empty();
    folder.write("s.toml", HOSTILE);
    let commands = [
        "solve s.toml --loss",
        "evaluate s.toml",
        "simulate s.toml --steps 2e4 --log log.csv",
        "learn s.toml --steps 2e3 --runs 2",
        "fit log.csv --rewards s.toml",
        "sweep s.toml --vary model.servers=1,2",
        "size s.toml --for model.servers --cost 0.1",
    ];
    for command in commands {
        folder.text(&format!("{command} --report page.html"));
        let page = folder.read("page.html");
        let places = [
            "class=\"answer\"",
            "gains or loses",
            "Policy map",
            "Occupancy",
            "What made this page",
        ]
        .map(|part| page.find(part).unwrap_or_else(|| panic!("{command}: {part}")));
        assert!(places.is_sorted() && page.contains("&lt;b&gt;&amp;x"), "{command}");
        assert!(
            ["<b>", "<script", "://", "src=", "href=", "NaN"]
                .iter()
                .all(|forbidden| !page.contains(forbidden)),
            "{command}"
        );
    }
}

#[test]
fn no_csv_cell_is_a_formula() {
    let folder = Folder::empty();
    folder.write("s.toml", HOSTILE);
    for command in [
        "simulate s.toml --steps 100 --log -",
        "evaluate s.toml --distribution -",
        "sweep s.toml --vary model.servers=1,2",
    ] {
        let csv = folder.text(command);
        assert!(csv.contains("'=1+1") && csv.contains("\"é, \"\"q\"\""), "{command}");
        assert!(
            !csv.split(['\n', ',']).any(|cell| cell.trim_start_matches('"').starts_with('=')),
            "{command}"
        );
    }
}

#[test]
fn the_distribution_is_whole() {
    let csv = Folder::new().text("evaluate triangle.toml --distribution -");
    let rows: Vec<Vec<f64>> = csv
        .lines()
        .skip(1)
        .map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect())
        .collect();
    assert!((rows.iter().map(|row| row[3]).sum::<f64>() - 1.0).abs() < 1e-11);
    assert!((rows.iter().map(|row| row[2] * row[3]).sum::<f64>() - 1.75).abs() < 1e-10);
}

#[test]
fn a_failed_command_leaves_an_old_file_alone() {
    let folder = Folder::new();
    folder.write("kept", "old");
    for command in [
        "solve adversarial-infeasible.toml --out kept",
        "simulate critical.toml --log kept",
        "solve critical.toml --out kept --report no/such/folder.html",
    ] {
        assert_ne!(folder.run(command).status, Some(0));
        assert_eq!(folder.read("kept"), "old");
    }
    assert!(
        std::fs::read_dir(folder.path("")).unwrap().all(|entry| !entry
            .unwrap()
            .file_name()
            .to_string_lossy()
            .starts_with(".qrq"))
    );
}

#[test]
fn a_closed_output_ends_the_command_quietly() {
    let folder = Folder::new();
    let mut child =
        folder.command("simulate erlang-a.toml --steps 1e5 --runs 1 --log -").spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && !String::from_utf8_lossy(&output.stderr).contains("error"));
}

#[test]
fn help_has_examples_and_pipes_have_no_colour() {
    let folder = Folder::empty();
    for command in [
        "",
        "example",
        "solve",
        "evaluate",
        "check",
        "simulate",
        "learn",
        "size",
        "inspect",
        "calibrate",
        "replay",
        "fit",
        "sweep",
        "merge",
        "export",
        "completions",
    ] {
        let help = folder.text(&format!("{command} --help"));
        assert!(help.contains("Examples:") && !help.contains('\x1b'), "{command}");
    }
    assert!(folder.text("completions bash").contains("--work-dir"));
    assert!(folder.run("solve nowhere.toml").stderr.starts_with("error: cannot read nowhere.toml"));
}

#[cfg(unix)]
#[test]
fn a_stream_is_added_to_and_a_dangling_link_is_followed() {
    let folder = Folder::new();
    let policy = folder.text("solve critical.toml --out -");
    folder.write("all.txt", "earlier\n");
    let all = std::fs::File::options().append(true).open(folder.path("all.txt")).unwrap();
    assert!(
        folder
            .command("solve critical.toml --out /dev/stdout")
            .stdout(all)
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(folder.read("all.txt"), format!("earlier\n{policy}"));

    std::os::unix::fs::symlink("target.toml", folder.path("link")).unwrap();
    folder.text("solve critical.toml --out link");
    assert!(folder.path("link").is_symlink());
    assert_eq!(folder.read("target.toml"), policy);
}
