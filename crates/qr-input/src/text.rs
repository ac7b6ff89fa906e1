//! Encodings, quoting and near misses.

use super::InputError;

/// The characters from 0x80 to 0x9f in Windows-1252. Every other byte is its own code point.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// The text as a TOML string.
pub fn quoted(text: &str) -> String {
    let escape = |letter: char| match letter {
        '"' | '\\' => format!("\\{letter}"),
        _ if letter.is_control() => format!("\\u{:04x}", u32::from(letter)),
        _ => letter.into(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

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
    let text = match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => str::from_utf8(rest).ok().map(String::from),
        [0xff, 0xfe, rest @ ..] => utf_16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf_16(rest, u16::from_be_bytes),
        [1..=255, 0, ..] => utf_16(bytes, u16::from_le_bytes),
        [0, 1..=255, ..] => utf_16(bytes, u16::from_be_bytes),
        _ => Some(str::from_utf8(bytes).map_or_else(|_| windows_1252(bytes), String::from)),
    };
    match text {
        Some(text) if !text.contains('\0') => Ok(text.replace("\r\n", "\n").replace('\r', "\n")),
        _ => Err(InputError::new("the file is not text", "save it as UTF-8")),
    }
}

fn utf_16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, []) = bytes.as_chunks() else { return None };
    char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>().ok()
}

fn windows_1252(bytes: &[u8]) -> String {
    let special = |byte: u8| WINDOWS_1252.chars().nth(byte.checked_sub(0x80)?.into());
    bytes.iter().map(|&byte| special(byte).unwrap_or(byte.into())).collect()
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

#[cfg(all(test, feature = "tables"))]
mod tests {
    use super::decode;

    #[test]
    fn windows_1252_is_decoded_as_encoding_rs_does() {
        let bytes: Vec<u8> = (b' '..=255).collect();
        let (expected, _) = encoding_rs::WINDOWS_1252.decode_without_bom_handling(&bytes);
        assert_eq!(decode(&bytes, 1000).unwrap(), expected);
    }

    #[test]
    fn utf_16_is_decoded_in_either_order_unless_it_is_broken() {
        for (mark, order) in ["", "\u{feff}"]
            .into_iter()
            .flat_map(|mark| [u16::to_le_bytes, u16::to_be_bytes].map(move |order| (mark, order)))
        {
            let bytes: Vec<u8> = format!("{mark}aé𝄞").encode_utf16().flat_map(order).collect();
            assert_eq!(decode(&bytes, 1000).unwrap(), "aé𝄞");
            assert!((1..=3).all(|cut| decode(&bytes[..bytes.len() - cut], 1000).is_err()));
        }
    }
}
