//! Builds that are signalled, or that race.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStdin};

use libc::{SIGHUP, SIGINT, SIGKILL, SIGTERM};

use crate::harness::{Dir, Run, fruit, numbered};

const BUILD: &str = "build --format tsv --memory 1M -o out.fks";

#[allow(unsafe_code)]
fn send(signal: i32, process: u32) {
    // SAFETY: `kill` takes no pointers, and a child that has not been waited for keeps its id.
    assert_eq!(unsafe { libc::kill(process as i32, signal) }, 0);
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
        send(signal, child.id());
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
    send(signal, child.id());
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
fn an_ignored_signal_stays_ignored() {
    for (name, signal) in [("HUP", SIGHUP), ("INT", SIGINT), ("TERM", SIGTERM)] {
        let dir = Dir::new();
        let mut child = dir.spawn_script(&format!("trap '' {name}; exec $FKS {BUILD}"));
        let stdin = feed(&mut child);
        send(signal, child.id());
        drop(stdin);
        Run::finish(child).ok();
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_first_process_of_a_container_ends_with_the_status_of_its_signal() {
    const CONTAINER: &str = "exec unshare --user --map-root-user --pid --fork";
    let dir = Dir::with_fruit();
    if !dir.script(&format!("{CONTAINER} true")).0.status.success() {
        return eprintln!("skipped: this system allows no containers");
    }
    for command in [BUILD, "get out.fks --keys - >/dev/null"] {
        let mut child = dir.spawn_script(&format!("{CONTAINER} $FKS {command}"));
        let _still_open = feed(&mut child);
        let first = std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", child.id()));
        send(SIGTERM, first.unwrap().trim().parse().unwrap());
        assert_eq!(child.wait().unwrap().code(), Some(128 + SIGTERM));
        assert_eq!(dir.pairs(), fruit());
    }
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
