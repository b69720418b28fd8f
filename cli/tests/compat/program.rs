//! A build of the command, today's or a release's, and how to run it.

use std::{
    env,
    io::{BufRead, BufReader, Seek, Write},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    thread,
};

use serde_json::Value;

/// One build of `farreach`.
#[derive(Clone)]
pub struct Program {
    pub name: String,
    path: PathBuf,
}

/// Runs `test` with each release's command and today's, in that order.
pub fn with_each_release(test: impl Fn(&Program, &Program)) {
    let folder = env::var_os("FARREACH_RELEASES")
        .expect("FARREACH_RELEASES names the folder that compat/build filled");
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("..")
        .join(folder);
    let today = Program {
        name: "today's command".into(),
        path: env!("CARGO_BIN_EXE_farreach").into(),
    };
    let lines: Vec<&str> = include_str!("../../../compat/releases")
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .collect();
    assert!(!lines.is_empty(), "no release is listed");
    for line in lines {
        let words: Vec<&str> = line.split_whitespace().collect();
        let [name, commit, ..] = words[..] else {
            panic!("{line:?} names no commit");
        };
        let release = Program {
            name: format!("release {name}"),
            path: folder.join(commit).join("farreach"),
        };
        assert!(release.path.exists(), "{:?} is missing", release.path);
        test(&release, &today);
    }
}

/// Runs `test` with each release's command and today's, in both orders.
pub fn both_ways(test: impl Fn(&Program, &Program)) {
    with_each_release(|release, today| {
        for (first, second) in [(release, today), (today, release)] {
            println!("first {}, second {}", first.name, second.name);
            test(first, second);
        }
    });
}

impl Program {
    /// The program at work in `home`, which also holds its cache.
    pub fn at<'a>(&'a self, home: &'a Path) -> Shell<'a> {
        Shell {
            program: self,
            home,
        }
    }
}

/// A program and its working folder.
#[derive(Clone, Copy)]
pub struct Shell<'a> {
    program: &'a Program,
    home: &'a Path,
}

impl Shell<'_> {
    pub fn command(self, args: &[&str]) -> Command {
        let mut command = Command::new(&self.program.path);
        command
            .args(args)
            .current_dir(self.home)
            .env("XDG_CACHE_HOME", self.home.join("cache"))
            .env_remove("FARREACH_KEY")
            .env_remove("FARREACH_LOG");
        command
    }

    pub fn run(self, args: &[&str]) -> Exited {
        self.feed(args, "")
    }

    /// Runs with `input` on standard input.
    pub fn feed(self, args: &[&str], input: &str) -> Exited {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(input.as_bytes()).unwrap();
        file.rewind().unwrap();
        self.finish(self.command(args).stdin(file))
    }

    /// Runs a [`command`](Self::command) to its end.
    pub fn finish(self, command: &mut Command) -> Exited {
        let output = command.output().unwrap();
        Exited {
            status: output.status.code().expect("it was not killed"),
            stdout: output.stdout,
            context: format!(
                "{}, given {:?}, said: {}",
                self.program.name,
                Vec::from_iter(command.get_args()),
                String::from_utf8_lossy(&output.stderr)
            ),
        }
    }

    /// Starts a command that serves one site, and returns once that listens.
    pub fn start(self, args: &[&str]) -> Serving {
        let mut command = self.command(args);
        command.stdin(Stdio::null()).stderr(Stdio::piped());
        let mut serving = Serving {
            process: command.spawn().unwrap(),
            address: String::new(),
        };
        let mut lines = BufReader::new(serving.process.stderr.take().unwrap()).lines();
        let mut said = String::new();
        while let Some(Ok(line)) = lines.next() {
            if let Some(address) = line.strip_prefix("listening on ") {
                serving.address = address.into();
                // A site whose log is not read would block.
                thread::spawn(move || lines.map_while(Result::ok).count());
                return serving;
            }
            said += &line;
        }
        panic!("{}, given {args:?}, ended: {said}", self.program.name);
    }
}

/// How a command ended. What it said on standard error may be reworded, so that is only shown.
pub struct Exited {
    pub status: i32,
    pub stdout: Vec<u8>,
    pub context: String,
}

impl Exited {
    /// Requires this exit status, and returns standard output.
    #[track_caller]
    pub fn exits_with(&self, status: i32) -> &str {
        assert_eq!(self.status, status, "{}", self.context);
        str::from_utf8(&self.stdout).unwrap()
    }

    #[track_caller]
    pub fn succeeds(&self) -> &str {
        self.exits_with(0)
    }

    /// Requires success, and returns the object on each line.
    #[track_caller]
    pub fn objects(&self) -> Vec<Value> {
        let lines = self.succeeds().lines();
        lines
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }
}

/// A site's process, which is killed when this is dropped.
pub struct Serving {
    process: Child,
    pub address: String,
}

impl Drop for Serving {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}
