//! Builds that are signalled, or that race.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStdin};

use libc::{SIGHUP, SIGINT, SIGKILL, SIGTERM};

use crate::harness::{Dir, Run, fruit, numbered};

const BUILD: &str = "build --format tsv --memory 1M -o out.fks";

#[allow(unsafe_code)]
fn send(signal: i32, child: &Child) {
    // SAFETY: `kill` takes no pointers, and a child that has not been waited for keeps its id.
    assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
}

/// Writes more than a pipe holds, so the build is under way when this returns.
fn feed(child: &mut Child) -> ChildStdin {
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(numbered(150_000).as_bytes()).unwrap();
    stdin
}

#[test]
fn a_signal_ends_a_build_that_waits_for_input() {
    for signal in [SIGINT, SIGTERM, SIGKILL] {
        let dir = Dir::with_fruit();
        let mut child = dir.spawn(BUILD);
        let _still_open = feed(&mut child);
        send(signal, &child);
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert_eq!(dir.pairs(), fruit());
        assert_eq!(dir.names(), ["out.fks"]);
    }
}

/// Signals a build once its temp file shows, and says whether that was before it was published.
fn interrupt_writing(signal: i32) -> bool {
    let dir = Dir::with_fruit();
    let mut child = dir.spawn(BUILD);
    drop(feed(&mut child));
    while dir.names().len() == 1 {
        if child.try_wait().unwrap().is_some() {
            return false;
        }
    }
    send(signal, &child);
    let status = child.wait().unwrap();
    if signal != SIGKILL {
        assert_eq!(dir.names(), ["out.fks"]);
    }
    dir.run("verify out.fks").ok();
    let in_time = dir.pairs() == fruit();
    assert!(if in_time {
        status.signal() == Some(signal)
    } else {
        dir.index().len() == 150_000 && (status.success() || signal == SIGKILL)
    });
    in_time
}

#[test]
fn a_signal_while_writing_leaves_the_old_index() {
    for signal in [SIGINT, SIGTERM, SIGKILL] {
        assert!(
            (0..20).any(|_| interrupt_writing(signal)),
            "signal {signal} always came too late"
        );
    }
}

#[test]
fn an_ignored_hang_up_stays_ignored() {
    let dir = Dir::new();
    let mut child = dir.spawn_script(&format!("trap '' HUP; exec $FKS {BUILD}"));
    let stdin = feed(&mut child);
    send(SIGHUP, &child);
    drop(stdin);
    Run::finish(child).ok();
}

#[test]
fn two_builds_to_one_path_leave_one_whole_index() {
    let dir = Dir::new();
    let mut children = [dir.spawn(BUILD), dir.spawn(BUILD)];
    drop(children.each_mut().map(feed));
    for child in children {
        Run::finish(child).ok();
    }
    dir.run("verify out.fks")
        .ok()
        .prints("out.fks: ok, 150000 keys\n");
    assert_eq!(dir.names(), ["out.fks"]);
}
