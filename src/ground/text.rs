//! Users' text, made safe to print.

/// The text with an escape such as `\u{1b}` for each character that would steer a terminal, or break or reorder a line.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        if letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            shown.extend(letter.escape_default());
        } else {
            shown.push(letter);
        }
    }
    shown
}

#[test]
fn only_what_steers_a_terminal_is_escaped() {
    assert_eq!(printable("a\x1b[2J\r\n\x07\x7f\u{9b}\u{202e}"), r"a\u{1b}[2J\r\n\u{7}\u{7f}\u{9b}\u{202e}");
    assert_eq!(printable(r#"données "brutes" \n 暗"#), r#"données "brutes" \n 暗"#);
}
