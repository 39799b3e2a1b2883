//! Longest-prefix routing of IPv4 addresses, with one byte of key for each bit.

use std::error::Error;
use std::net::Ipv4Addr;

fn bits(address: Ipv4Addr) -> [u8; 32] {
    std::array::from_fn(|bit| (address.to_bits() >> (31 - bit)) as u8 & 1)
}

fn main() -> Result<(), Box<dyn Error>> {
    let dir = tempfile::tempdir()?;
    let index = cotrie::Index::create(dir.path().join("routes.cotrie"))?;
    let mut txn = index.write()?;
    for (network, length, hop) in
        [("0.0.0.0", 0, "uplink"), ("192.0.2.0", 24, "office"), ("192.0.2.128", 26, "lab")]
    {
        txn.insert(&bits(network.parse()?)[..length], hop)?;
    }
    txn.commit()?;

    let routes = index.snapshot()?;
    for (address, expected) in
        [("192.0.2.7", "office"), ("192.0.2.130", "lab"), ("198.51.100.1", "uplink")]
    {
        let wanted = bits(address.parse()?);
        let route = routes.longest_prefix(&wanted)?.ok_or("no route")?;
        println!(
            "{address} matches /{} and goes to {}",
            route.key.len(),
            String::from_utf8_lossy(route.value)
        );
        assert_eq!(route.value, expected.as_bytes());
    }
    Ok(())
}
