//! Simulated power loss and I/O errors, on the real engine. `docs/crash-safety.md` has the method.

use std::collections::BTreeSet;

use cotrie::hooks::Event;
use cotrie_testkit::dice::Dice;
use cotrie_testkit::scenario::{Mishap, SYNCS, Sabotage, Settings, run};

fn life() -> Settings {
    Settings { steps: 60, image_odds: 1, mishaps: true, ..Settings::default() }
}

/// `COTRIE_IMAGES` sets the number of images for a long run.
#[test]
fn every_crash_image_holds_the_last_commit_or_the_next() {
    let wanted: u64 = std::env::var("COTRIE_IMAGES").map_or(10_000, |n| n.parse().unwrap());
    let (mut images, mut lives, mut syncs) = (0, 0, BTreeSet::new());
    while images < wanted {
        let outcome = run(Dice::seeded(lives), life());
        assert_eq!(outcome.failure, None, "seed {lives}");
        (images, lives) = (images + outcome.images, lives + 1);
        syncs.extend(outcome.syncs);
    }
    println!("{images} images from {lives} lives");
    assert_eq!(syncs, SYNCS.into());
}

#[test]
fn so_does_one_of_a_full_index_whose_removals_pass_its_size_limit() {
    let mut overhangs = 0;
    for seed in 0..4 {
        let outcome =
            run(Dice::seeded(seed), Settings { has_size_limit: true, image_odds: 2, ..life() });
        assert_eq!(outcome.failure, None, "seed {seed}");
        overhangs += outcome.overhangs;
    }
    assert!(overhangs > 100, "{overhangs}");
}

#[test]
fn leaving_out_any_sync_or_storing_before_one_is_caught() {
    for sabotage in SYNCS.map(Sabotage::Skip).into_iter().chain([Sabotage::StoreBeforeSync]) {
        // This sync matters only to a writer that follows one killed just after its rename.
        let ambush_at =
            (sabotage == Sabotage::Skip("names before a new log")).then_some("index's name");
        let settings = Settings { sabotage: Some(sabotage), ambush_at, image_odds: 2, ..life() };
        let caught = (0..300)
            .find_map(|seed| Some((seed, run(Dice::seeded(seed), settings.clone()).failure?)));
        println!("{sabotage:?}: {caught:?}");
        assert!(caught.is_some(), "{sabotage:?} went unnoticed");
    }
}

/// The driver checks that the caller gets the error, that a failed sync stops the handle, and that
/// reopening finds every acknowledged commit.
#[test]
fn each_operation_may_fail_in_turn() {
    let mut syncs = BTreeSet::new();
    for seed in 0..3 {
        let settings = Settings { steps: 30, ..Settings::default() };
        let undisturbed = run(Dice::seeded(seed), settings.clone());
        syncs.extend(undisturbed.syncs);
        for (event, kind) in undisturbed.events.iter().enumerate() {
            let all = [Mishap::Error(libc::EIO), Mishap::Error(libc::ENOSPC), Mishap::ShortWrite];
            // Only a write can be cut short, and opening, mapping and locking treat both errors alike.
            let mishaps = match kind {
                Event::Write(..) => &all[..],
                Event::Access => &all[event % 2..][..1],
                _ => &all[..2],
            };
            for &mishap in mishaps {
                let outcome = run(
                    Dice::seeded(seed),
                    Settings { planned: Some((event, mishap)), ..settings.clone() },
                );
                assert_eq!(outcome.failure, None, "seed {seed}, {mishap:?} at event {event}");
            }
        }
    }
    assert!(syncs.len() >= SYNCS.len() - 2, "{syncs:?}");
}
