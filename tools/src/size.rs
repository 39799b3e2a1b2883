//! Numbers as people write them: `10M`, `1.5k`, `2GiB`.

/// A prefix alone or with `B` counts in thousands, and with `i` or `iB` in 1024s.
pub fn parse(text: &str) -> Result<u64, String> {
    let refusal = || "expected a whole number such as 5000, 10M or 2GiB".to_owned();
    let text = text.trim().replace('_', "").to_ascii_lowercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.strip_suffix('b').unwrap_or(unit);
    let (prefix, base) = unit.strip_suffix('i').map_or((unit, 1000u128), |prefix| (prefix, 1024));
    let power =
        ["", "k", "m", "g", "t"].iter().position(|&known| known == prefix).ok_or_else(refusal)?;
    let (whole, fraction) = number.trim_end().split_once('.').unwrap_or((number.trim_end(), ""));
    let digits = [whole, fraction].concat();
    // `1.000` could mean one or a thousand.
    let is_plain = digits.bytes().all(|b| b.is_ascii_digit())
        && (power > 0 || (fraction.is_empty() && base == 1000));
    if !is_plain || digits.len() > 24 {
        return Err(refusal());
    }
    let scaled = digits.parse::<u128>().map_err(|_| refusal())? * base.pow(power as u32);
    u64::try_from(scaled.div_ceil(10u128.pow(fraction.len() as u32)))
        .map_err(|_| "it is too large".to_owned())
}

#[cfg(test)]
mod tests {
    #[test]
    fn sizes_have_decimal_and_binary_units() {
        let good = [
            ("0", 0),
            ("10M", 10_000_000),
            ("2GiB", 2 << 30),
            ("1.5 kb", 1500),
            ("4Ki", 4096),
            ("1_000", 1000),
            ("7B", 7),
        ];
        for (text, number) in good {
            assert_eq!(super::parse(text), Ok(number), "{text}");
        }
        for text in ["", "M", "-1", "1.000", "1,000", "1e3", "5i", "3X", "1.2.3k", "99999999T", "é"]
        {
            assert!(super::parse(text).is_err(), "{text}");
        }
    }
}
