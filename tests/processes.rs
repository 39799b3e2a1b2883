//! Real processes share a file, and are really killed.

use std::env;
use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader, Lines};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;

use cotrie::inspect::Inspection;
use cotrie::{ErrorKind, Index, Options, Reader, View};
use cotrie_testkit::dice::Dice;
use cotrie_testkit::{Scratch, assert_fails, assert_sound, len, numbered, os, put, put_all};

const ACCOUNTS: u8 = 50;

/// This test program again, playing a role in [`child`]. It is killed when this is dropped.
struct Player(Child, Lines<BufReader<ChildStdout>>);

impl Player {
    fn start(role: &str, path: &Path) -> Self {
        let mut command = Command::new(env::current_exe().unwrap());
        command
            .args(["child", "--exact", "--ignored", "--nocapture", "--quiet"])
            .env("ROLE", role)
            .env("INDEX", path);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        Self(child, lines)
    }

    /// The next number that it reports, unless it has ended.
    fn report(&mut self) -> Option<i64> {
        self.1.find_map(|line| line.ok()?.strip_prefix("report ")?.parse().ok())
    }

    /// Asks it to stop, and returns its report.
    fn finish(mut self) -> i64 {
        drop(self.0.stdin.take());
        let report = self.report();
        assert!(self.0.wait().unwrap().success());
        report.unwrap()
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// Values vary in length, so that the heap is reused in ever new ways.
fn encode(number: i64) -> Vec<u8> {
    number.to_le_bytes().repeat(1 + number.rem_euclid(40) as usize)
}

fn decode(value: &[u8]) -> i64 {
    let number = i64::from_le_bytes(value[..8].try_into().unwrap());
    assert_eq!(value, encode(number));
    number
}

fn number(view: &View, key: impl AsRef<[u8]>) -> i64 {
    view.get(key).unwrap().map_or(0, decode)
}

/// The sum is kept, and there are ten filler keys for each commit. Returns the number of commits.
fn audit(view: &View) -> i64 {
    assert_eq!(view.prefix("$").map(|entry| decode(entry.unwrap().value)).sum::<i64>(), 0);
    let commits = number(view, "#commits");
    assert_eq!(view.len().unwrap(), u64::from(ACCOUNTS) + 1 + 10 * commits as u64);
    commits
}

fn open_bank(scratch: &Scratch) {
    let accounts = (0..ACCOUNTS).map(|account| vec![b'$', account]).chain([b"#commits".to_vec()]);
    put_all(&Index::create(scratch.index()).unwrap(), accounts.map(|key| (key, encode(0))));
}

fn transfer_for_ever(path: &Path) {
    let index = Options::new().lock_timeout(Duration::from_secs(60)).open(path).unwrap();
    loop {
        let mut txn = index.write().unwrap();
        let commits = number(&txn, "#commits");
        let dice = &mut Dice::seeded(commits as u64);
        let amount = dice.below(1000) as i64;
        for change in [amount, -amount] {
            let account = [b'$', dice.below(ACCOUNTS.into()) as u8];
            txn.insert(account, encode(number(&txn, account) + change)).unwrap();
        }
        numbered(10 * commits as u32, 10)
            .for_each(|(key, value)| _ = txn.insert(key, value).unwrap());
        txn.insert("#commits", encode(commits + 1)).unwrap();
        txn.commit().unwrap();
        println!("report {}", commits + 1);
        match dice.below(150) {
            0 => index.compact().unwrap(),
            1..8 => index.checkpoint().unwrap(),
            _ => {}
        }
    }
}

/// Keeps one snapshot for long and takes many short ones. Reports how many states it has seen.
fn audit_until_told(path: &Path) {
    let told = std::thread::spawn(|| std::io::stdin().lines().count());
    let (mut reader, mut states, mut last) = (Reader::open(path).unwrap(), 0, 0);
    while !told.is_finished() {
        let long = reader.snapshot().unwrap();
        let commits = audit(&long);
        for _ in 0..states % 50 {
            let now = decode(&reader.get("#commits").unwrap().unwrap());
            assert!(last.max(commits) <= now && now <= audit(&reader.snapshot().unwrap()));
            last = now;
        }
        assert_eq!(audit(&long), commits);
        states += i64::from(last != commits) + i64::from(states == 0);
        if commits % 7 == 0 {
            reader = Reader::open(path).unwrap();
        }
    }
    println!("report {states}");
}

#[test]
#[ignore = "the other tests run this in child processes"]
fn child() {
    let (Ok(role), Some(path)) = (env::var("ROLE"), env::var_os("INDEX")) else { return };
    let path = Path::new(&path);
    match &*role {
        "writer" => transfer_for_ever(path),
        "auditor" => audit_until_told(path),
        "holder" => {
            let _snapshot = Reader::open(path).unwrap().snapshot().unwrap();
            println!("report 0");
            std::io::stdin().lines().count();
        }
        "stranger" => {
            os::drop_privileges();
            assert_fails!(Index::open(path), ErrorKind::Io { .. });
            println!("report {}", audit(&Reader::open(path).unwrap().snapshot().unwrap()));
        }
        "forker" => {
            let index = Index::create(path).unwrap();
            let handles = (index.snapshot().unwrap(), index);
            let (snapshot, index) = os::in_fork(handles, |(_snapshot, index)| {
                assert_fails!(index.write(), ErrorKind::WriterFailed);
                index.snapshot().unwrap();
            });
            assert_fails!(Index::open(path), ErrorKind::Locked);
            // This transaction has moved to a new file, which the child must not remove.
            let mut txn = index.write().unwrap();
            txn.insert("large", vec![0; 1 << 20]).unwrap();
            os::in_fork(txn, drop).commit().unwrap();
            println!("report {}", snapshot.len().unwrap());
        }
        _ => unreachable!(),
    }
}

/// Lets a writer make `commits` commits, kills it, and returns the last that it acknowledged.
fn write_and_die(scratch: &Scratch, commits: usize) -> i64 {
    let mut writer = Player::start("writer", &scratch.index());
    let seen = (0..commits).map(|_| writer.report().unwrap()).last();
    writer.0.kill().unwrap();
    writer.0.wait().unwrap();
    std::iter::from_fn(|| writer.report()).last().or(seen).unwrap()
}

#[test]
fn every_snapshot_keeps_the_sum_while_the_writer_grows_dies_and_restarts() {
    let (scratch, dice) = (Scratch::new(), &mut Dice::seeded(1));
    open_bank(&scratch);
    let auditors = [(); 3].map(|()| Player::start("auditor", &scratch.index()));
    let steady = Reader::open(scratch.index()).unwrap();
    let first = steady.snapshot().unwrap();
    for _ in 0..40 {
        let acknowledged = write_and_die(&scratch, 1 + dice.below(200));
        for reader in [&steady, &Reader::open(scratch.index()).unwrap()] {
            assert!(
                (acknowledged..=acknowledged + 1).contains(&audit(&reader.snapshot().unwrap()))
            );
        }
    }
    let _writer = Player::start("writer", &scratch.index());
    (0..10).for_each(|_| assert_sound(scratch.index()));
    assert_eq!(audit(&first), 0);
    assert!(auditors.into_iter().all(|auditor| auditor.finish() > 1));
    assert!(
        Inspection::open(scratch.index()).unwrap().headers()[0].as_ref().unwrap().generation > 10
    );
}

#[test]
fn killed_readers_leave_nothing_behind() {
    let scratch = Scratch::new();
    let index = Options::new().log_limit(32 << 10).create(scratch.index()).unwrap();
    let size = len(scratch.index());
    // Each commit follows a pin; had any stayed, the log or the heap would run out.
    for round in 0..200 {
        let mut holder = Player::start("holder", &scratch.index());
        holder.report().unwrap();
        put(&index, "key", [round; 500]);
    }
    index.close().unwrap();
    assert_eq!((scratch.names(), len(scratch.index())), (vec!["index".to_owned()], size));
}

#[test]
fn another_user_with_read_permission_sees_every_commit_of_a_crashed_writer() {
    let scratch = Scratch::new();
    open_bank(&scratch);
    let acknowledged = write_and_die(&scratch, 30);
    let permit =
        |path: &Path, mode| fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
    scratch.names().iter().for_each(|name| permit(&scratch.file(name), 0o444));
    permit(scratch.dir(), 0o555);
    let seen = Player::start("stranger", &scratch.index()).finish();
    permit(scratch.dir(), 0o755);
    assert!((acknowledged..=acknowledged + 1).contains(&seen));
}

#[test]
fn a_forked_child_that_drops_its_handles_leaves_the_parent_its_locks() {
    let scratch = Scratch::new();
    assert_eq!(Player::start("forker", &scratch.index()).finish(), 0);
}
