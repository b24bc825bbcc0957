//! Numbers packed states in the order in which they are first seen.
//!
//! This is its own open-addressing table, not `hashbrown`, because it lets a batch of look-ups
//! prefetch their slots and grows by one pass in memory order, without reading the states.

pub struct Store {
    /// The entries, one after another.
    pub entries: Vec<u64>,
    pub count: usize,
    /// A hash in the upper half and a number from 1 in the lower, or zero.
    slots: Vec<u64>,
    /// The slot of a hash is its upper bits.
    shift: u32,
}

impl Store {
    pub fn new() -> Self {
        Store { entries: Vec::new(), count: 0, slots: vec![0; 1 << 8], shift: 24 }
    }

    /// Must precede the insertion of up to `additional` entries.
    pub fn reserve(&mut self, additional: usize) {
        let needed = ((self.count + additional) * 8 / 5).next_power_of_two().min(1 << 32);
        if needed <= self.slots.len() {
            return;
        }
        self.shift = 32 - needed.trailing_zeros();
        for slot in std::mem::replace(&mut self.slots, vec![0; needed])
            .into_iter()
            .filter(|&slot| slot != 0)
        {
            let mut position = (slot >> 32 >> self.shift) as usize;
            while self.slots[position] != 0 {
                position = (position + 1) & (needed - 1);
            }
            self.slots[position] = slot;
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: u32) {
        prefetch(self.slots.as_ptr().wrapping_add((hash >> self.shift) as usize));
    }

    /// For a store whose entries have no tail.
    #[inline(always)]
    pub fn find(&self, words: &[u64], hash: u32) -> Option<u32> {
        let mut position = (hash >> self.shift) as usize;
        loop {
            let slot = self.slots[position];
            let number = (slot as u32).checked_sub(1)?;
            if (slot >> 32) as u32 == hash {
                let entry = &self.entries[number as usize * words.len()..][..words.len()];
                if words.iter().zip(entry).all(|(a, b)| a == b) {
                    return Some(number);
                }
            }
            position = (position + 1) & (self.slots.len() - 1);
        }
    }

    /// The entry is `words`, followed by `tail` if there is one. All entries of a store have the
    /// same length.
    #[inline(always)]
    pub fn insert(&mut self, words: &[u64], tail: Option<u64>, hash: u32) -> u32 {
        let length = words.len() + usize::from(tail.is_some());
        let mut position = (hash >> self.shift) as usize;
        loop {
            let slot = self.slots[position];
            if slot == 0 {
                self.count += 1;
                self.slots[position] = u64::from(hash) << 32 | self.count as u64;
                self.entries.extend_from_slice(words);
                self.entries.extend(tail);
                return self.count as u32 - 1;
            }
            if (slot >> 32) as u32 == hash {
                let entry = &self.entries[(slot as u32 - 1) as usize * length..][..length];
                if words.iter().zip(entry).all(|(a, b)| a == b)
                    && tail.is_none_or(|tail| tail == entry[length - 1])
                {
                    return slot as u32 - 1;
                }
            }
            position = (position + 1) & (self.slots.len() - 1);
        }
    }
}

#[inline(always)]
#[allow(unsafe_code, unused_unsafe, unused_variables)]
fn prefetch(address: *const u64) {
    // SAFETY: a prefetch is only a hint. It reads nothing, and faults on no address.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
}
