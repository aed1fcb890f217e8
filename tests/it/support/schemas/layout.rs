//! Turns tokens into text, with any spacing and with comments of every style in any gap.

use super::Dice;

/// `#` becomes a mark of the form `c12.`, which no other comment in the file has.
const COMMENTS: [&str; 9] = [
    "// #\n",
    "// #\n",
    "/* # */",
    "/* # */",
    "/* #\n * more\n */",
    "/** # **/",
    "// #\n  // \u{e9}\n",
    "/// # /* \"\n",
    "/*# // ' */",
];

pub fn lay_out(tokens: Vec<String>, dice: &mut Dice) -> Vec<u8> {
    let (comment_odds, inner_odds) = (dice.pick(&[2, 4, 1000]), dice.pick(&[8, 40, 1000]));
    let (indent, is_one_line, is_tight) = (dice.pick(&["  ", "    ", "\t"]), dice.one_in(6), dice.one_in(4));
    let (mut text, mut depth, mut comments, mut previous) = (String::new(), 0usize, 0, ";".to_owned());
    for token in tokens.into_iter().chain([String::new()]) {
        depth = depth.saturating_sub(usize::from(token == "}"));
        let new_line = format!("\n{}", indent.repeat(depth));
        let is_word = |c: char| c.is_alphanumeric() || c == '_';
        let needs_space = previous.ends_with(is_word) && token.starts_with(is_word);
        let space =
            if needs_space || !(is_tight || token == ";" || token == "." || previous == ".") { " " } else { "" };
        let (usual, odds) = match previous.as_str() {
            ";" | "{" | "}" => (if is_one_line { space } else { &new_line }, comment_odds),
            _ => (space, inner_odds),
        };
        while dice.one_in(odds) {
            text += dice.pick(&["", " ", &new_line, &new_line, &format!("\n{new_line}")]);
            if !dice.one_in(4) {
                comments += 1;
                text += &dice.pick(&COMMENTS).replace('#', &format!("c{comments}."));
            }
        }
        text += if text.ends_with('\n') && !dice.one_in(3) { &new_line[1..] } else { usual };
        text += &token;
        depth += usize::from(token == "{");
        previous = token;
    }
    let text = if dice.one_in(5) { format!("\u{feff}{}", text.replace('\n', "\r\n")) } else { text };
    text.into_bytes()
}
