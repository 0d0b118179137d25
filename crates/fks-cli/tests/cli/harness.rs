//! A scratch directory to run `fks` in.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

use fks_reader::Index;

pub const FKS: &str = env!("CARGO_BIN_EXE_fks");

pub type Pairs = Vec<(Vec<u8>, Vec<u8>)>;

pub fn pairs<K: AsRef<[u8]>, V: AsRef<[u8]>>(pairs: impl IntoIterator<Item = (K, V)>) -> Pairs {
    let owned = pairs
        .into_iter()
        .map(|(key, value)| (key.as_ref().to_vec(), value.as_ref().to_vec()));
    let mut pairs: Pairs = owned.collect();
    pairs.sort();
    pairs
}

/// The pairs that most samples hold.
pub fn fruit() -> Pairs {
    pairs([("apple", "red"), ("café", "brown")])
}

pub fn fixture(name: &str) -> Vec<u8> {
    fs::read(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("../../fixtures")
            .join(name),
    )
    .unwrap()
}

/// TSV in which `key{i}` has `value{i}`.
pub fn numbered(count: usize) -> String {
    (0..count).map(|i| format!("key{i}\tvalue{i}\n")).collect()
}

pub fn cdb_text(pairs: &Pairs) -> Vec<u8> {
    let mut text = Vec::new();
    for (key, value) in pairs {
        write!(text, "+{},{}:", key.len(), value.len()).unwrap();
        text.extend([key, &b"->"[..], value, b"\n"].concat());
    }
    text.push(b'\n');
    text
}

pub struct Dir(tempfile::TempDir);

impl Dir {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A directory whose `out.fks` holds [`fruit`].
    pub fn with_fruit() -> Self {
        let dir = Self::new();
        dir.pipe("build --format tsv -o out.fks", "apple\tred\ncafé\tbrown\n")
            .ok();
        dir
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .env_remove("CLICOLOR_FORCE");
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        #[cfg(unix)]
        heed_signals(&mut command);
        command
    }

    /// Starts `fks` with arguments that are split at spaces.
    pub fn spawn(&self, args: &str) -> Child {
        self.command(FKS)
            .args(args.split_whitespace())
            .spawn()
            .unwrap()
    }

    /// Starts a shell script, in which `$FKS` is the binary.
    pub fn spawn_script(&self, script: &str) -> Child {
        self.command("sh")
            .env("FKS", FKS)
            .args(["-c", script])
            .spawn()
            .unwrap()
    }

    pub fn script(&self, script: &str) -> Run {
        Run::finish(self.spawn_script(script))
    }

    pub fn run(&self, args: &str) -> Run {
        Run::finish(self.spawn(args))
    }

    pub fn pipe(&self, args: &str, input: impl AsRef<[u8]>) -> Run {
        let mut child = self.spawn(args);
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
        std::thread::scope(|scope| {
            // The command may stop reading.
            scope.spawn(move || stdin.write_all(input).is_ok());
            Run::finish(child)
        })
    }

    /// Saves `content` as `name`, and builds `out.fks` from it.
    pub fn build(&self, name: &str, content: impl AsRef<[u8]>, options: &str) -> Run {
        self.write(name, content);
        self.run(&format!("build {name} -o out.fks {options}"))
    }

    pub fn index(&self) -> Index {
        Index::load(self.path("out.fks")).unwrap()
    }

    /// What `out.fks` holds.
    pub fn pairs(&self) -> Pairs {
        pairs(self.index().iter())
    }
}

/// Tests that run in a script's background inherit SIGINT as ignored, and `fks` would leave it so.
#[cfg(unix)]
#[allow(unsafe_code)]
fn heed_signals(command: &mut Command) {
    let reset = || {
        for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGTERM] {
            // SAFETY: the default action runs no code of ours.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
        Ok(())
    };
    // SAFETY: `signal` may be called between a fork and an exec.
    unsafe { std::os::unix::process::CommandExt::pre_exec(command, reset) };
}

/// Asserts that a file builds to `expected`, and returns the run.
#[track_caller]
pub fn builds(name: &str, content: impl AsRef<[u8]>, options: &str, expected: Pairs) -> Run {
    let dir = Dir::new();
    let run = dir.build(name, &content, options).ok();
    let text = |pairs: Pairs| -> Vec<_> {
        pairs
            .iter()
            .map(|(key, value)| format!("{} => {}", key.escape_ascii(), value.escape_ascii()))
            .collect()
    };
    assert_eq!(
        text(dir.pairs()),
        text(expected),
        "from {}",
        content.as_ref().escape_ascii()
    );
    run
}

/// Asserts that a file is refused with a message that has each of `words`, and leaves nothing.
#[track_caller]
pub fn refuses(name: &str, content: impl AsRef<[u8]>, options: &str, words: &[&str]) {
    let dir = Dir::new();
    dir.build(name, content, options).fails(words).says(&[name]);
    assert_eq!(dir.names(), [name]);
}

pub struct Run(pub Output);

impl Run {
    pub fn finish(child: Child) -> Self {
        Self(child.wait_with_output().unwrap())
    }

    pub fn stdout(&self) -> &str {
        str::from_utf8(&self.0.stdout).unwrap()
    }

    pub fn stderr(&self) -> &str {
        str::from_utf8(&self.0.stderr).unwrap()
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(self.stdout()).unwrap()
    }

    #[track_caller]
    pub fn status(self, code: i32) -> Self {
        assert_eq!(self.0.status.code(), Some(code), "{}", self.stderr());
        self
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        self.status(0)
    }

    #[track_caller]
    pub fn fails(self, words: &[&str]) -> Self {
        self.status(2).says(words)
    }

    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        for word in words {
            assert!(
                self.stderr().contains(word),
                "no {word:?} in: {}",
                self.stderr()
            );
        }
        self
    }

    #[track_caller]
    pub fn without_warning(self) -> Self {
        assert!(!self.stderr().contains("warning"), "{}", self.stderr());
        self
    }

    #[track_caller]
    pub fn prints(self, expected: &str) -> Self {
        assert_eq!(self.stdout(), expected);
        self
    }
}
