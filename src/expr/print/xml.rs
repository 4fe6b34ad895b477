//! Making any text safe to put into XML, HTML or SVG.
//!
//! The characters that markup gives a meaning to become entities. The three ways in differ in what they do with control
//! characters, which XML cannot hold.

/// Text for an element or an attribute. Line breaks and tabs are kept, and what XML cannot write becomes �.
pub fn escape(text: &str) -> String {
    escape_with(text, |character| match character {
        '\n' | '\t' => Some(character),
        '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => Some(char::REPLACEMENT_CHARACTER),
        _ => None,
    })
}

/// Text for an element or an attribute, on one line: each control character becomes a space.
pub fn escape_line(text: &str) -> String {
    escape_with(text, |character| character.is_control().then_some(' '))
}

/// As [`escape_line`], for an attribute alone. There `>` can stay, so that an arrow such as `A -> B` is easy to read.
pub fn escape_attribute(text: &str) -> String {
    escape_with(text, |character| match character {
        '>' => Some('>'),
        _ => character.is_control().then_some(' '),
    })
}

/// `exception` gives what to write for each character that does not follow the usual rule.
fn escape_with(text: &str, exception: impl Fn(char) -> Option<char>) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if let Some(written) = exception(character) {
            escaped.push(written);
            continue;
        }
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            _ => escaped.push(character),
        }
    }
    escaped
}
