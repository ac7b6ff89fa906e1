//! Encodings and near misses.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::InputError;

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and else Windows-1252. Every line
/// then ends in `\n`.
pub fn decode(bytes: &[u8], max_bytes: usize) -> Result<String, InputError> {
    if bytes.len() > max_bytes {
        let cause = format!("the file is larger than the limit of {} MiB", max_bytes >> 20);
        return Err(InputError::new(
            cause,
            "check that it is the right file; a larger model can be built with the library",
        ));
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    match encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) {
        Some(text) if !text.contains('\0') => Ok(text.replace("\r\n", "\n").replace('\r', "\n")),
        _ => Err(InputError::new("the file is not text", "save it as UTF-8")),
    }
}

/// The candidate that `word` most likely misspells.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let fold = |text: &str| {
        text.chars().take(100).collect::<String>().to_lowercase().replace(['-', ' '], "_")
    };
    let word = fold(word);
    let scored = candidates.into_iter().map(|candidate| {
        let folded = fold(candidate);
        let related = word.len() >= 4 && (folded.starts_with(&word) || folded.ends_with(&word));
        let distance = strsim::damerau_levenshtein(&word, &folded);
        (if related { distance.min(2) } else { distance }, candidate)
    });
    let allowed = word.chars().count().div_ceil(3);
    scored
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, best)| best)
}

/// "Did you mean …?" if a candidate is close to `word`, and else the list of candidates.
pub fn hint<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str> + Clone) -> String {
    const SHOWN: usize = 20;
    if let Some(best) = closest(word, candidates.clone()) {
        return format!("did you mean `{best}`?");
    }
    let quoted: Vec<String> =
        candidates.into_iter().map(|candidate| format!("`{candidate}`")).collect();
    match quoted.len() {
        0 => "none is defined yet; define it first".into(),
        1..=SHOWN => format!("use one of {}", quoted.join(", ")),
        _ => format!("use one of {}, …", quoted[..SHOWN].join(", ")),
    }
}
