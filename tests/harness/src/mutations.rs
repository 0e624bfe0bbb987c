//! Seeded arbitrary input for the tests of decoders.

/// Returns thousands of damaged copies of `valid`, and some pure noise. The copies reach deeper into a decoder than
/// noise does.
pub fn mutations(valid: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let mut rng = fastrand::Rng::with_seed(crate::setting("SEED", 1));
    (0..3000).map(move |round| {
        if round % 10 == 0 {
            return (0..rng.usize(..64)).map(|_| rng.u8(..)).collect();
        }
        let mut input = valid.to_vec();
        for _ in 0..rng.usize(1..5) {
            let at = rng.usize(..=input.len());
            match rng.u8(..8) {
                0 => input.truncate(at),
                1 | 2 => input.insert(at, rng.u8(..)),
                3 => drop(input.splice(at..at, "é🔑\"\\\0".bytes())),
                4 if at < input.len() => drop(input.remove(at)),
                _ if at < input.len() => input[at] = rng.u8(..128),
                _ => {}
            }
        }
        input
    })
}
