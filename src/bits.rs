//! A set of small numbers, one bit each.

#[derive(Clone, Debug, Default)]
pub(crate) struct BitSet(Vec<u64>);

impl BitSet {
    /// An empty set of numbers below `len`. Memory is taken as members are added.
    pub fn new(len: u64) -> Self {
        // The spare word lets a window start at any member.
        Self(vec![0; len.div_ceil(64) as usize + 1])
    }

    /// Adds a number, and tells whether it is new.
    #[inline]
    pub fn insert(&mut self, number: u64) -> bool {
        let (word, bit) = (&mut self.0[number as usize / 64], 1 << (number % 64));
        let is_new = *word & bit == 0;
        *word |= bit;
        is_new
    }

    #[inline]
    pub fn contains(&self, number: u64) -> bool {
        self.0.get(number as usize / 64).is_some_and(|word| word >> (number % 64) & 1 != 0)
    }

    /// The bits of the 64 numbers from `start` on.
    pub fn window(&self, start: u64) -> u64 {
        let mut absent = [u64::MAX];
        self.remove_from(start, &mut absent);
        !absent[0]
    }

    /// Takes the members out of `others`, whose bits stand for the numbers from `start` on.
    #[inline(always)]
    pub fn remove_from<const N: usize>(&self, start: u64, others: &mut [u64; N]) {
        let (words, shift) = (&self.0[start as usize / 64..][..=N], start % 64);
        for (index, other) in others.iter_mut().enumerate() {
            *other &= !(words[index] >> shift | words[index + 1] << 1 << (63 - shift));
        }
    }

    /// The members, in order.
    pub fn iter(&self) -> impl Iterator<Item = u64> {
        self.0
            .iter()
            .zip((0..).step_by(64))
            .flat_map(|(&word, base)| ones(word).map(move |bit| base + bit))
    }
}

/// The positions of the set bits of `word`, lowest first.
#[inline]
pub(crate) fn ones(mut word: u64) -> impl Iterator<Item = u64> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| u64::from(word.trailing_zeros()))?;
        word &= word - 1;
        Some(bit)
    })
}
