//! Hosts that run a command.

use cachebed_testkit::{Figures, desk};

fn with_host(host: &str) -> String {
    format!(
        "nodes:\n  user: {{ role: client }}\n  web: {{ role: origin }}\n  extra: {host}\n\
         links: {{ one: {{ between: [user, web] }}, two: {{ between: [extra, web] }} }}\n\
         workload: {{ kind: zipf, objects: 10, rate: 20/s, duration: 500ms }}"
    )
}

#[test]
fn a_command_gets_its_templated_files_and_its_output_is_kept() {
    let desk = desk!();
    desk.write(
        "greeting.txt",
        "{{ name }} at {{address}} sees web at {{ address.web }}:{{ http_port }}\n",
    );
    let host = r#"{ role: host, command: [sh, -c, 'cat "$0/a" "$0/b"; echo $WORD >&2', "{{ dir }}"], env: { WORD: "{{ name }}" },
        files: { a: { from: greeting.txt }, b: "inline\n" }, ready: { log: inline } }"#;
    let log =
        std::fs::read_to_string(desk.run(&with_host(host), &[]).trial_path(0, "logs/extra.log"))
            .unwrap();
    assert_eq!(log, "extra at 198.18.0.3 sees web at 198.18.0.2:80\ninline\nextra\n");
}

#[test]
fn a_program_that_is_missing_unready_or_dead_fails_the_trial_with_its_words() {
    let desk = desk!();
    for (keys, complaint) in [
        ("command: [no-such-program]", "cannot start `no-such-program` on `extra`"),
        (
            "command: [sh, -c, 'echo warming; sleep 60'], ready: { port: 81, timeout: 1s }",
            "was not ready within 1s; its log ends:\nwarming",
        ),
        (
            "command: [sh, -c, 'echo oops; exit 5']",
            "`extra` died with exit status 5; its log ends:\noops",
        ),
        (
            "command: [echo, bye], ready: { port: 81 }",
            "ended with exit status 0 before it was ready",
        ),
    ] {
        let (outcome, results) =
            desk.start(&with_host(&format!("{{ role: host, {keys} }}")), &[]).finish();
        outcome.exits(3).complains(complaint);
        assert_eq!(
            (results.trial(0)["status"].as_str(), results.trial(0).figure("errors")),
            (Some("failed"), 0.0)
        );
    }
}

#[test]
fn a_command_is_never_a_string_and_a_template_names_its_slip() {
    let desk = desk!();
    for (keys, complaint) in [
        ("command: 'echo hi'", "list of words"),
        ("command: [echo, '{{ adress }}']", "did you mean `address`?"),
    ] {
        desk.start(&with_host(&format!("{{ role: host, {keys} }}")), &[])
            .finish()
            .0
            .exits(2)
            .complains(complaint);
    }
}
