//! The values of string and number tokens, as protoc reads them.

pub fn is_identifier(text: &[u8]) -> bool {
    text.first().is_some_and(|first| !first.is_ascii_digit())
        && text.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// Parses a decimal, octal or hexadecimal integer with an optional `-`: `31`, `037`, `-0x1F`.
/// `i128` holds the values of every protobuf integer type, from `i64::MIN` to `u64::MAX`.
pub fn parse_integer(token: &str) -> Option<i128> {
    let (sign, unsigned) = token.strip_prefix('-').map_or((1, token), |unsigned| (-1, unsigned));
    let (digits, radix) = match unsigned.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&unsigned[2..], 16),
        [b'0', ..] => (unsigned, 8),
        _ => (unsigned, 10),
    };
    let magnitude = u128::from_str_radix(digits, radix).ok()?;
    Some(sign * i128::try_from(magnitude).ok()?)
}

/// Parses an integer token with [`parse_integer`]. Returns `None` also if the value does not fit in an `i64`.
pub fn parse_i64(token: &str) -> Option<i64> {
    parse_integer(token)?.try_into().ok()
}

/// Whether `token`, which starts like a number, is a valid integer or float. Octal and hexadecimal integers have to fit
/// in 64 bits.
pub fn is_number(token: &str) -> bool {
    let not_decimal = matches!(token.as_bytes(), [b'0', b'0'..=b'9' | b'x' | b'X', ..]);
    if not_decimal {
        parse_integer(token).is_some_and(|value| u64::try_from(value).is_ok())
    } else {
        token.parse::<f64>().is_ok()
    }
}

/// Appends to `value` the bytes of a string literal whose text between the quotes is `body`. The error is the offset in
/// `body` of an invalid escape.
pub fn unescape(body: &[u8], value: &mut Vec<u8>) -> Result<(), usize> {
    let mut at = 0;
    while let Some(plain) = memchr::memchr(b'\\', &body[at..]) {
        value.extend_from_slice(&body[at..at + plain]);
        at += plain + 1;
        at += escape(&body[at..], value).ok_or(at - 1)?;
    }
    value.extend_from_slice(&body[at..]);
    Ok(())
}

/// Decodes the escape sequence at the start of `text`, which follows a backslash, and appends its bytes to `value`.
/// Returns the length of the sequence.
fn escape(text: &[u8], value: &mut Vec<u8>) -> Option<usize> {
    let digits = |from: usize, most: usize, radix: u32| -> (u32, usize) {
        let found = text[from..].iter().take(most).map_while(|&byte| char::from(byte).to_digit(radix));
        found.fold((0, from), |(number, end), digit| (number * radix + digit, end + 1))
    };
    let (byte, length) = match *text.first()? {
        b'0'..=b'7' => digits(0, 3, 8),
        b'x' | b'X' if text.get(1).is_some_and(u8::is_ascii_hexdigit) => digits(1, 2, 16),
        letter @ (b'u' | b'U') => {
            let width = if letter == b'u' { 4 } else { 8 };
            let (point, end) = digits(1, width, 16);
            if end <= width || point >= 0x20_0000 {
                return None;
            }
            match char::from_u32(point) {
                Some(character) => value.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
                // Surrogates only need to compare equal to themselves.
                None => value.extend_from_slice(&point.to_be_bytes()),
            }
            return Some(end);
        }
        letter => {
            let index = memchr::memchr(letter, b"abfnrtv\\?'\"")?;
            (b"\x07\x08\x0c\n\r\t\x0b\\?'\""[index].into(), 1)
        }
    };
    value.push(byte as u8);
    Some(length)
}
