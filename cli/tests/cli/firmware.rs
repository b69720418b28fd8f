//! The firmware in QEMU, as one site of a cluster.

use std::{
    fs,
    io::{BufRead, BufReader, Read, Write},
    net::TcpListener,
    os::unix::net::UnixStream,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::SeqCst},
        mpsc,
    },
    thread,
    time::Duration,
};

use farreach_tests::{
    model::{Model, Rules},
    pattern::Pattern,
    random,
};
use fastrand::Rng;
use serde_json::json;

use crate::{
    cluster::{Cluster, Running},
    farreach, root, run, run_command, text,
};

const WIDTH: usize = 24;
const NODES: usize = 1_800 * WIDTH;

/// A long, narrow town of streets, some of them one-way.
fn town(random: &mut Rng) -> Model {
    let mut model = Model {
        sites: 1,
        ..Model::default()
    };
    for node in 0..NODES {
        let label = random::NODE_LABELS[[0, 0, 0, 0, 1, 1, 1, 2][random.usize(..8)]];
        model
            .nodes
            .insert(node.to_string(), (0, vec![label.into()]));
        for next in [node + 1, node + WIDTH]
            .into_iter()
            .filter(|&next| next < NODES && (next != node + 1 || next % WIDTH != 0))
        {
            let ways = [(node, next), (next, node)]
                .into_iter()
                .filter(|_| random.u8(..8) > 0);
            ways.for_each(|(from, to)| {
                model.add_edge(&from.to_string(), &to.to_string(), None, 1.into())
            });
        }
    }
    model
}

/// Patterns that long walks can match, of one to eight states.
fn patterns() -> Vec<Pattern> {
    let label = |label: &str| Pattern::Label(label.into());
    let not = |label: &str| Pattern::Not(vec![(label.into(), false)]);
    let star = |pattern| Pattern::Repeat(Box::new(pattern), 0, None);
    let any = Pattern::Any;
    let all = || star(Pattern::Any);
    vec![
        star(not("C")),
        star(label("A")),
        Pattern::Sequence(vec![star(not("C")), label("C"), label("C"), star(not("C"))]),
        star(Pattern::Sequence(vec![any.clone(), not("C")])),
        Pattern::Sequence(vec![
            label("A"),
            all(),
            label("C"),
            label("B"),
            label("C"),
            label("A"),
            label("C"),
            star(not("C")),
        ]),
    ]
}

struct Emulator {
    _process: Running,
    console: mpsc::Receiver<String>,
}

impl Emulator {
    fn start(args: &[&str]) -> Self {
        let mut command = Command::new(root().join("firmware/run"));
        // Cargo's own settings for this test must not reach the firmware's build.
        let mut process = Running(
            command
                .args(args)
                .env_remove("CARGO")
                .env_remove("RUSTFLAGS")
                .stdin(Stdio::null())
                .stdout(Stdio::piped())
                .spawn()
                .unwrap(),
        );
        let (lines, (sender, console)) = (
            BufReader::new(process.0.stdout.take().unwrap()).lines(),
            mpsc::channel(),
        );
        thread::spawn(move || {
            lines
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(line))
        });
        Self {
            _process: process,
            console,
        }
    }

    fn line(&self) -> String {
        self.console
            .recv_timeout(Duration::from_secs(600))
            .expect("the firmware builds, and QEMU runs it")
    }
}

/// Faults on the line, each as the number of bytes from the device until it strikes, or 0 for none.
#[derive(Default)]
struct Faults {
    every: AtomicU32,
    reset_after: AtomicU32,
}

/// Passes bytes between the bridge and the device, and returns the address for the bridge.
fn faulty_line(device: &Path, monitor: PathBuf, faults: Arc<Faults>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let device = UnixStream::connect(device).unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let pass = move |from: Box<dyn Read + Send>,
                     mut to: Box<dyn Write + Send>,
                     monitor: Option<PathBuf>| {
        let faults = faults.clone();
        let mut random = Rng::with_seed(1);
        thread::spawn(move || {
            for byte in BufReader::new(from).bytes().map_while(Result::ok) {
                let count_down = |left: u32| left.checked_sub(1);
                if let Some(monitor) = monitor.as_ref().filter(|_| {
                    faults.reset_after.fetch_update(SeqCst, SeqCst, count_down) == Ok(1)
                }) {
                    let mut monitor = UnixStream::connect(monitor).unwrap();
                    monitor.write_all(b"system_reset\n").unwrap();
                    thread::sleep(Duration::from_millis(200));
                }
                let strikes =
                    matches!(faults.every.load(SeqCst), every @ 1.. if random.u32(..every) == 0);
                _ = to.write_all(
                    if strikes {
                        random.bool().then_some(byte ^ 4)
                    } else {
                        Some(byte)
                    }
                    .as_slice(),
                );
            }
        });
    };
    // The first connection is the bridge's look at whether the device is there.
    thread::spawn(move || {
        let bridge = listener.incoming().nth(1).unwrap().unwrap();
        bridge.set_nodelay(true).unwrap();
        pass(
            Box::new(bridge.try_clone().unwrap()),
            Box::new(device.try_clone().unwrap()),
            None,
        );
        pass(Box::new(device), Box::new(bridge), Some(monitor));
    });
    address
}

#[test]
#[ignore = "needs QEMU and a compiler for Cortex-M"]
fn a_microcontroller_is_a_full_site() {
    let random = &mut Rng::with_seed(1);
    let model = town(random);
    let labels = tempfile::NamedTempFile::new().unwrap();
    fs::write(
        &labels,
        model
            .nodes
            .iter()
            .map(|(node, (_, labels))| format!("{node} {}\n", labels[0]))
            .collect::<String>(),
    )
    .unwrap();
    let cluster = Cluster::split(
        &["-", "--labels", text(labels.path())],
        &model
            .edges
            .keys()
            .map(|edge| format!("{} {}\n", edge.0, edge.1))
            .collect::<String>(),
        4,
    );

    // The device gets the stretch just before the middle of the town, so that walks must cross it.
    let owner = |node: usize| {
        let query = [node, node + WIDTH].map(|node| node.to_string());
        cluster
            .run_on_folder("path", &[&query[0], &query[1], "--json"], "")
            .json()[0]["steps"][0]["site"]
            .as_str()
            .unwrap()
            .to_string()
    };
    let (name, [image, socket, monitor]) = (
        owner(NODES * 3 / 8),
        ["image", "line", "monitor"].map(|file| cluster.home.path().join(file)),
    );
    assert!(
        farreach()
            .arg("export")
            .arg(cluster.site(&name))
            .stdout(fs::File::create(&image).unwrap())
            .status()
            .unwrap()
            .success()
    );
    let device = Emulator::start(&[
        text(&image),
        text(&socket),
        "-monitor",
        &format!("unix:{},server=on,wait=off", text(&monitor)),
    ]);
    let nodes: usize = device.line().split(' ').nth(2).unwrap().parse().unwrap();
    let sections = run_command(
        Command::new("readelf")
            .arg("-lW")
            .arg(root().join("firmware/target/thumbv7m-none-eabi/release/site")),
        "",
    )
    .out;
    let loaded = sections
        .lines()
        .filter(|line| line.trim_start().starts_with("LOAD"))
        .map(|line| line.split_whitespace().nth(4).unwrap());
    let image_bytes = fs::metadata(&image).unwrap().len();
    let code = loaded
        .map(|size| u64::from_str_radix(&size[2..], 16).unwrap())
        .sum::<u64>()
        - image_bytes;
    assert!(
        nodes >= 10_000 && code <= 96 << 10,
        "{nodes} nodes, {code} bytes of code"
    );

    let faults = Arc::new(Faults::default());
    let line = faulty_line(&socket, monitor, faults.clone());
    let _bridge = Running::start(
        farreach()
            .arg("bridge")
            .arg(cluster.site(&name))
            .args(["--tcp", &line]),
        1,
    );
    let _hosts: Vec<_> = ["0", "1", "2", "3"]
        .into_iter()
        .filter(|site| *site != name)
        .map(|site| cluster.serve(site))
        .collect();

    // Sources are before the device, on it and beyond it. Returns how many true walks cross it.
    let mut check = |rules: Rules, bounded: bool, count: usize, may_be_unknown: bool| {
        let mut batch = String::new();
        let mut expected = Vec::new();
        let mut crossing = 0;
        for stretch in [0, 1, 2, 0].into_iter().take(count.div_ceil(6)) {
            let from = random.usize(stretch * NODES / 4..(stretch + 1) * NODES / 4);
            let reached = model.search(&from.to_string(), &rules, &[]).ends;
            for to in (0..count.div_ceil(4).max(6))
                .map(|_| random.usize(..NODES))
                .collect::<Vec<_>>()
            {
                let distance = reached
                    .get(&to.to_string())
                    .map(|length| (length.billionths() / 1_000_000_000) as u64);
                let within =
                    bounded.then(|| distance.unwrap_or(999).saturating_sub(random.u64(..2)));
                let via = rules.via.as_ref().map(Pattern::to_string);
                batch += &format!(
                    "{}\n",
                    json!({"from": from, "to": to, "within": within, "via": via})
                );
                expected.push(
                    distance.is_some_and(|distance| within.is_none_or(|within| distance <= within)),
                );
                crossing += usize::from(
                    expected[expected.len() - 1] && (from < NODES * 3 / 8) != (to < NODES * 3 / 8),
                );
            }
        }
        let ran = cluster.run(
            "query",
            &["--batch", "-", "--timeout", "300", "--no-cache"],
            &batch,
        );
        assert_eq!(ran.out.lines().count(), expected.len(), "{}", ran.err);
        assert!(
            ran.out
                .lines()
                .zip(expected)
                .all(|(answer, expected)| answer == expected.to_string()
                    || may_be_unknown && answer == "unknown"),
            "{ran:?}"
        );
        crossing
    };
    let via = |pattern: &Pattern| Rules {
        via: Some(pattern.clone()),
        ..Rules::default()
    };
    let regular: usize = patterns()
        .iter()
        .map(|pattern| check(via(pattern), false, 24, false))
        .sum();
    let crossing = [
        check(Rules::default(), false, 100, false),
        check(Rules::default(), true, 100, false),
        regular,
    ];
    assert!(crossing.iter().all(|&count| count >= 15), "{crossing:?}");
    let peaks = device.console.try_iter().last().unwrap();
    eprintln!(
        "{nodes} nodes in {image_bytes} bytes, {code} bytes of code, {peaks}; true walks across the device: {crossing:?}"
    );
    let [heap, stack] = [2, 4].map(|word| {
        peaks
            .split(' ')
            .nth(word)
            .unwrap()
            .parse::<usize>()
            .unwrap()
    });
    assert!(heap <= 48 << 10 && stack < 15 << 10, "{peaks}");

    faults.every.store(400, SeqCst);
    check(via(&Pattern::anything()), true, 6, true);
    faults.every.store(0, SeqCst);
    faults.reset_after.store(100, SeqCst);
    thread::sleep(Duration::from_millis(1100));
    check(via(&patterns()[0]), true, 6, true);
    while !device.line().starts_with("ready") {}
    check(Rules::default(), false, 12, false);
    let large = [
        text(&cluster.file),
        "0",
        &(NODES - 1).to_string(),
        "--via",
        "_{40} _*",
        "--no-cache",
    ]
    .map(String::from);
    run(&[&["query"], &large.each_ref().map(String::as_str)], "")
        .gives(3, "unknown")
        .says("48128 bytes in the memory budget");
}

#[test]
#[ignore = "needs QEMU and a compiler for Cortex-M"]
fn a_microcontroller_can_ask() {
    let device = Emulator::start(&[]);
    assert_eq!(
        [device.line(), device.line()],
        [
            "door reaches roof within 2: false",
            "door reaches roof within 3: true"
        ]
    );
    eprintln!("the coordinator's {}", device.line());
}
