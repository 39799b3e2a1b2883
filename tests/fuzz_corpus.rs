//! Replays the fuzz targets' corpus, and some seeded inputs.

use cotrie_testkit::dice::Dice;
use cotrie_testkit::{corpus, fuzz};

fn replay(name: &str, seeded: u64, target: fn(&[u8])) {
    let random = (0..seeded)
        .map(Dice::seeded)
        .map(|mut dice| (0..200).map(|_| dice.below(256) as u8).collect());
    corpus(name).into_iter().chain(random).for_each(|input: Vec<u8>| target(&input));
}

#[test]
fn recovery_survives_mutated_logs() {
    replay("recover_log", 200, fuzz::recover_log);
}

#[test]
fn reads_and_changes_survive_mutated_files() {
    replay("read_file", 200, fuzz::read_file);
}

#[test]
fn scripted_crashes_agree_with_the_model() {
    replay("crash_model", 20, fuzz::crash_model);
}
