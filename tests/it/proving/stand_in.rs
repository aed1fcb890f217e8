//! A program for the tests, which they compile themselves. It is a plugin that writes a line for each field and
//! misbehaves as its option says. Given arguments, it stands in for buf, or with `$PREPARED` for protoc.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs, process, thread};

fn main() {
    let arguments: Vec<String> = env::args().skip(1).collect();
    match arguments.first().map(String::as_str) {
        None => plugin(),
        Some(_) if env::var_os("PREPARED").is_some() => protoc(&arguments),
        Some("--version") => println!("1.70.0"),
        Some("generate") => buf(&arguments),
        // A plugin's child, which holds a lock for as long as it lives.
        Some(path) => {
            let file = fs::File::create(path).unwrap();
            file.lock().unwrap();
            fs::write(format!("{path}.taken"), "").unwrap();
            thread::sleep(Duration::from_secs(120));
        }
    }
}

/// Has the generators in `$BUILT_IN`. Each generator writes what is in `$PREPARED/before/NAME`, or in `after/NAME`.
fn protoc(arguments: &[String]) {
    match arguments[0].as_str() {
        "--version" => println!("libprotoc 36.2"),
        "--help" => env::var("BUILT_IN").unwrap().split(' ').for_each(|name| println!("--{name}_out=OUT_DIR")),
        _ => {}
    }
    for (_, value) in arguments.iter().filter_map(|argument| argument.split_once("_out=")) {
        let out = Path::new(value.split_once(':').unwrap().1);
        let place = out.strip_prefix(out.ancestors().nth(2).unwrap()).unwrap();
        copy(&Path::new(&env::var_os("PREPARED").unwrap()).join(place), out);
    }
}

fn copy(from: &Path, to: &Path) {
    if from.is_file() {
        fs::create_dir_all(to.with_file_name("")).unwrap();
        fs::copy(from, to).unwrap();
    }
    for entry in fs::read_dir(from).into_iter().flatten().flatten() {
        copy(&entry.path(), &to.join(entry.file_name()));
    }
}

/// Notes how it was started in the folder `$RECORD`, and lists the files of its input in each `out`.
fn buf(arguments: &[String]) {
    let (input, template) = (Path::new(&arguments[1]), fs::read_to_string(&arguments[3]).unwrap());
    let record = PathBuf::from(env::var_os("RECORD").unwrap());
    fs::write(record.join("template.json"), &template).unwrap();
    fs::write(record.join("folder"), env::current_dir().unwrap().to_str().unwrap()).unwrap();
    fs::write(record.join("arguments"), arguments.join("\n")).unwrap();
    let mut files: Vec<String> = Vec::new();
    let mut pending = vec![input.to_owned()];
    while let Some(path) = pending.pop() {
        match fs::read_dir(&path) {
            Ok(entries) => pending.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => files.push(path.strip_prefix(input).unwrap().to_str().unwrap().replace('\\', "/")),
        }
    }
    files.sort();
    fs::write(record.join("files"), files.join(" ")).unwrap();
    for out in template.split("\"out\": \"").skip(1).map(|rest| rest.split('"').next().unwrap()) {
        fs::write(Path::new(&out.replace("\\\\", "\\")).join("files.txt"), files.join("\n")).unwrap();
    }
}

fn plugin() {
    let mut request: Vec<u8> = Vec::new();
    std::io::stdin().read_to_end(&mut request).unwrap();
    let (wanted, mode) = (fields(&request, 1), text(&request, 2));
    if mode == "hangs" {
        process::Command::new(env::current_exe().unwrap()).arg(env::var("LOCK").unwrap()).status().unwrap();
    }
    // The features that it supports, and its first and last edition.
    let mut response: Vec<u8> = if mode == "no-editions" { vec![16, 1] } else { vec![16, 3, 24, 0xE6, 7, 32, 0xEA, 7] };
    let mut everything = String::new();
    for file in fields(&request, 15).into_iter().filter(|file| wanted.contains(&fields(file, 1)[0])) {
        let name = text(file, 1);
        let is_new = text(file, 12) == "editions";
        if mode == "crashes" || (name.contains("rug") && (mode == "hates-rugs" || mode == "hates-new-rugs" && is_new)) {
            eprintln!("{}", if mode == "crashes" { "out of order".to_owned() } else { format!("{name} is too woolly") });
            process::exit(1);
        }
        let imports = [fields(file, 3), fields(file, 15)].concat();
        if mode.ends_with("hates-features") && imports.iter().any(|path| path.ends_with(b"_features.proto")) {
            eprintln!("{name} has features");
            process::exit(1);
        }
        let line = |field: &[u8]| {
            let is_optional = mode.starts_with("reads-labels") && !fields(field, 17).is_empty();
            format!("{}{}\n", text(field, 1), if is_optional { " or nothing" } else { "" })
        };
        let lines: String = fields(file, 4).into_iter().flat_map(|message| fields(message, 2)).map(line).collect();
        match mode.ends_with("into-one") {
            true => everything += &lines,
            false => response.extend(output(&format!("{name}.txt"), &lines)),
        }
    }
    if !everything.is_empty() {
        response.extend(output("everything.txt", &everything));
    }
    std::io::stdout().write_all(&response).unwrap();
}

fn output(name: &str, content: &str) -> Vec<u8> {
    delimited(15, &[delimited(1, name.as_bytes()), delimited(15, content.as_bytes())].concat())
}

fn delimited(number: u8, value: &[u8]) -> Vec<u8> {
    [&[number << 3 | 2, value.len() as u8 | 0x80, (value.len() >> 7) as u8], value].concat()
}

fn text(message: &[u8], number: usize) -> String {
    String::from_utf8(fields(message, number).concat()).unwrap()
}

/// The values of one field of a message. Those of a varint field are empty.
fn fields(mut message: &[u8], number: usize) -> Vec<&[u8]> {
    let mut found: Vec<&[u8]> = Vec::new();
    while !message.is_empty() {
        let (tag, size) = (varint(&mut message), varint(&mut message));
        let (value, rest) = message.split_at(if tag & 7 == 2 { size } else { 0 });
        found.extend((tag >> 3 == number).then_some(value));
        message = rest;
    }
    found
}

fn varint(bytes: &mut &[u8]) -> usize {
    let (digits, rest) = bytes.split_at(1 + bytes.iter().position(|byte| byte & 0x80 == 0).unwrap());
    *bytes = rest;
    digits.iter().rev().fold(0, |value, digit| value << 7 | usize::from(digit & 0x7F))
}
