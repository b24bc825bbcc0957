//! Wording that many messages share.

/// The candidate that a slip of the fingers would most likely turn into `misspelt`.
pub fn closest<'a>(
    misspelt: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let lower = misspelt.to_lowercase();
    let allowed = (misspelt.len() + 1) / 3;
    candidates
        .into_iter()
        .filter(|&candidate| {
            candidate != misspelt && candidate.len().abs_diff(misspelt.len()) <= allowed
        })
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate)
}

/// `a, b and c`, cut short when there are many.
pub fn listing(items: impl IntoIterator<Item = String>, conjunction: &str) -> String {
    const MOST: usize = 12;
    let mut items: Vec<String> = items.into_iter().collect();
    if items.len() > MOST {
        let hidden = items.len() - (MOST - 1);
        items.truncate(MOST - 1);
        items.push(format!("{hidden} more"));
    }
    match items.split_last() {
        Some((last, [])) => last.clone(),
        Some((last, rest)) => format!("{} {conjunction} {last}", rest.join(", ")),
        None => "nothing".to_owned(),
    }
}

/// Like [`listing`], with each item in backticks.
pub fn quoted(
    items: impl IntoIterator<Item = impl std::fmt::Display>,
    conjunction: &str,
) -> String {
    listing(items.into_iter().map(|item| format!("`{item}`")), conjunction)
}
