//! `cotrie try`, in a real terminal.

use std::os::unix::process::ExitStatusExt;
use std::process::Child;

use rustix::process::{Pid, Signal, kill_process};

use crate::Shell;
use crate::pty::Terminal;

fn cities() -> Shell {
    let shell = Shell::new();
    let lines = "Berlin\t36\tDE\nbern\t1\nBERGEN\t2\nŁódź\t6\n\x1b[2J東京東京東京東京東京東京東京東京東京東京\t0\n";
    shell.pipe(lines, "cotrie build i - --ranked").gives("");
    shell
}

fn start(shell: &Shell, terminal: &mut Terminal) -> Child {
    let device = || terminal.device.try_clone().unwrap();
    let child = shell.command("cotrie try i").stdin(device()).stderr(device()).spawn().unwrap();
    terminal.wait_until(|it| it.lines().first().is_some_and(|line| line == ">"));
    child
}

#[track_caller]
fn type_and_see(terminal: &mut Terminal, keys: &str, lines: &[&str]) {
    terminal.press(keys);
    terminal.wait_until(|it| {
        it.lines()
            .split_last()
            .is_some_and(|(status, rest)| rest == lines && status.contains(" ms, among"))
    });
}

#[test]
fn each_keystroke_shows_the_best_completions_and_enter_prints_one() {
    let (shell, mut terminal) = (cities(), Terminal::new(24, 80));
    let child = start(&shell, &mut terminal);
    type_and_see(&mut terminal, "b", &["> b", "Berlin 36 DE", "BERGEN 2", "bern 1"]);
    type_and_see(
        &mut terminal,
        "ern",
        &["> bern", "bern 1", "Berlin 1 typo 36 DE", "BERGEN 1 typo 2"],
    );
    type_and_see(&mut terminal, "\x15lodx\x7f", &["> lod", "Łódź 6"]);
    shell.out("cotrie put i Lodi --weight 7");
    type_and_see(&mut terminal, "\x7f", &["> lo", "Lodi 7", "Łódź 6"]);
    type_and_see(&mut terminal, "\x1b[B\t", &["> Łódź", "Łódź 6", "Lodi 1 typo 7"]);
    terminal.press("\x1b[B\x1b[B\r");
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stdout[..]), (Some(0), &b"Lodi\t7\n"[..]));
    terminal.wait_until(|it| it.lines().is_empty());
    assert!(terminal.echoes());
}

#[test]
fn a_long_paste_is_taken_whole_and_enter_picks_for_all_that_came_before_it() {
    let (shell, mut terminal) = (cities(), Terminal::new(24, 80));
    let child = start(&shell, &mut terminal);
    terminal.press(&("ab ".repeat(1000) + "\x15lodz\r"));
    terminal.wait_until(|it| !it.parser.screen().alternate_screen());
    assert_eq!(child.wait_with_output().unwrap().stdout, "Łódź\t6\n".as_bytes());
}

#[test]
fn keys_stay_text_on_a_narrow_screen_and_any_ending_restores_the_terminal() {
    let shell = cities();
    for ending in [Some("\x03"), Some("\x1b"), None] {
        let mut terminal = Terminal::new(8, 30);
        let mut child = start(&shell, &mut terminal);
        let lines = terminal.lines();
        assert!(
            lines.len() == 7 && lines[5].starts_with("\\x1b[2J東京") && !terminal.echoes(),
            "{lines:?}"
        );
        match ending {
            Some(keys) => terminal.press(keys),
            None => kill_process(Pid::from_child(&child), Signal::TERM).unwrap(),
        }
        let status = child.wait().unwrap();
        assert_eq!(
            (status.code(), status.signal().is_some()),
            (ending.map(|_| 1), ending.is_none())
        );
        terminal.wait_until(|it| !it.parser.screen().alternate_screen());
        assert!(terminal.echoes());
    }
    shell.run("cotrie try i").fails(2, "needs a terminal");
}
