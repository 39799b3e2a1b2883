//! The process calls that tests need and the standard library lacks.

use std::process::Command;

/// This test program again, under the emulator that `COTRIE_TEST_EMULATOR` names, if any.
pub fn this_program() -> Command {
    let program = std::env::current_exe().unwrap();
    let Some(emulator) = std::env::var_os("COTRIE_TEST_EMULATOR") else {
        return Command::new(program);
    };
    let mut command = Command::new(emulator);
    command.arg(program);
    command
}

/// Gives up root, if this process has it, for a user that owns nothing.
pub fn drop_privileges() {
    // SAFETY: these calls take no pointers.
    unsafe {
        assert!(libc::geteuid() != 0 || (libc::setgid(65534) == 0 && libc::setuid(65534) == 0))
    }
}

pub fn is_root() -> bool {
    // SAFETY: the call takes no pointers.
    unsafe { libc::geteuid() == 0 }
}

/// Gives up root for this user, who is in a group of the same number and in `groups`.
pub fn become_user(user: u32, groups: &[u32]) {
    // SAFETY: the one pointer is to `groups`, with its length.
    unsafe {
        assert_eq!(libc::setgroups(groups.len() as _, groups.as_ptr()), 0);
        assert_eq!((libc::setgid(user), libc::setuid(user)), (0, 0));
    }
}

/// The limits that `ulimit -d` and `ulimit -n` set.
pub enum Limit {
    DataBytes(u64),
    Descriptors(u64),
}

pub fn set_limit(limit: Limit) {
    let (resource, most) = match limit {
        Limit::DataBytes(most) => (libc::RLIMIT_DATA, most),
        Limit::Descriptors(most) => (libc::RLIMIT_NOFILE, most),
    };
    let limit = libc::rlimit { rlim_cur: most, rlim_max: most };
    // SAFETY: `limit` outlives the call.
    assert_eq!(unsafe { libc::setrlimit(resource, &raw const limit) }, 0);
}

/// Runs `work` on `value` in a forked child, waits for it, and gives the parent its own value back.
/// The process must have no other threads at work.
pub fn in_fork<T>(value: T, work: impl FnOnce(T)) -> T {
    // SAFETY: no other thread holds a lock that the child could need, the child leaves through
    // `_exit`, and `status` outlives the call that fills it.
    unsafe {
        let (child, mut status) = (libc::fork(), -1);
        if child == 0 {
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(value)));
            libc::_exit(outcome.is_err().into());
        }
        assert_eq!((libc::waitpid(child, &raw mut status, 0), status), (child, 0));
    }
    value
}

pub fn interrupt(child: &std::process::Child) {
    // SAFETY: the call takes no pointers, and the child has not been waited for.
    assert_eq!(unsafe { libc::kill(child.id() as i32, libc::SIGINT) }, 0);
}

/// Takes a shared lock on every byte of a file, as a backup program might.
pub fn lock_all_bytes(path: &std::path::Path) -> std::fs::File {
    let file = std::fs::File::open(path).unwrap();
    // SAFETY: zero is valid for `flock` and means all bytes, and it outlives the call.
    unsafe {
        let lock = libc::flock { l_type: libc::F_RDLCK as _, ..std::mem::zeroed() };
        assert_eq!(
            libc::fcntl(std::os::fd::AsRawFd::as_raw_fd(&file), libc::F_OFD_SETLK, &raw const lock),
            0
        );
    }
    file
}

/// Drops a file that is synced, and that nobody has mapped, from memory.
pub fn evict(_path: &std::path::Path) {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{Advice, fadvise};
        fadvise(std::fs::File::open(_path).unwrap(), 0, None, Advice::DontNeed).unwrap();
    }
}

/// What this thread has had read from disks, if the system tells. Under an emulator that says
/// nothing about the program, whose advice on reading ahead is not passed on.
pub fn bytes_read() -> Option<u64> {
    std::env::var_os("COTRIE_TEST_EMULATOR").is_none().then_some(())?;
    let counts = std::fs::read_to_string("/proc/thread-self/io").ok()?;
    counts.lines().find_map(|line| line.strip_prefix("read_bytes: "))?.parse().ok()
}
