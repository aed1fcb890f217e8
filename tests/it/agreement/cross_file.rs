//! What an added or removed import does to other names and files, and copies of the files that ship with protoc.

use protolift::{Edition, Language, Source};

use crate::support::oracle::product;
use crate::support::{Sandbox, protoc_path};

const DESCRIPTOR: &str = "google/protobuf/descriptor.proto";

fn compile(sandbox: &Sandbox, roots: &[&str], file: &str) -> Result<(), String> {
    // The roots come before the usual ones, as they do when protoc finds its own files.
    let mut protoc = std::process::Command::new(protoc_path());
    protoc
        .current_dir(sandbox.root())
        .args(roots)
        .arg("-I.")
        .arg("-I")
        .arg(protoc_bin_vendored::include_path().unwrap());
    let output = tempfile::NamedTempFile::new().unwrap();
    let ran = crate::support::Ran::of(protoc.arg("-o").arg(output.path()).arg(file));
    if ran.status == 0 { Ok(()) } else { Err(ran.stderr) }
}

fn shipped(path: &str) -> String {
    std::fs::read_to_string(protoc_bin_vendored::include_path().unwrap().join(path)).unwrap()
}

#[test]
fn an_importer_is_checked_however_it_is_excluded() {
    let files = [
        ("a.proto", "syntax = 'proto3'; package shop; message M {}"),
        ("lent/top.proto", "syntax = 'proto3'; import 'a.proto'; message pb {}"),
    ];
    for (settings, flags) in [("", "--exclude lent"), ("exclude = ['lent']", "")] {
        let sandbox = Sandbox::new(&files);
        sandbox.write("protolift.toml", settings);
        sandbox.refused(&format!("upgrade --to 2024 --lang go -I. {flags}"), "lent/top.proto");
        sandbox.ok(&format!("upgrade --to 2024 --lang python -I. {flags}"));
    }
}

#[test]
fn a_name_that_a_feature_import_brings_is_refused_wherever_it_clashes() {
    let (plain, gained) = ("syntax = 'proto3'; package shop;", "import option 'google/protobuf/go_features.proto';");
    for (other, cause) in [
        ("package pb.go.v1;", "has `pb.go` as a package"),
        ("package pb; enum Lang { go = 0; }", "defines `pb.go`"),
        ("package pb; service GoFeatures {}", "defines `pb.GoFeatures`"),
        ("message google {}", "defines a top-level `google`"),
        ("package google; message protobuf {}", "declares the package `google.protobuf`"),
        ("package google.protobuf; message FeatureSet {}", "brings `google.protobuf.FeatureSet`"),
    ] {
        let own = format!("syntax = 'proto3'; {other} message M {{}}");
        let far = format!("{plain} import 'near.proto'; message M {{}}");
        let (near, importer) = ("import 'other.proto';", "import 'a.proto'; import 'other.proto';");
        let alone = format!("{plain} message M {{}}");
        let layouts: [&[(&str, &str)]; 3] = [
            &[("a.proto", &own)],
            &[("a.proto", &far), ("near.proto", near), ("other.proto", other)],
            &[("a.proto", &alone), ("top.proto", importer), ("other.proto", other)],
        ];
        for files in layouts {
            Sandbox::new(files).refused("upgrade --to 2024 --lang go -I. a.proto", cause);
            Sandbox::new(files).ok("upgrade --to 2024 --lang python -I. a.proto");
        }
        for files in &layouts[..2] {
            let source = Source::new("a.proto", files[0].1).languages([Language::Go]);
            let source = files[1..].iter().fold(source, |source, (path, text)| source.import(*path, *text));
            assert!(source.upgrade(Edition::E2024).unwrap_err().to_string().contains(cause), "{other}");
        }
        let by_hand = format!("edition = '2024'; import 'other.proto'; {gained}");
        assert!(compile(&Sandbox::new(&[("a.proto", &by_hand), ("other.proto", other)]), &[], "a.proto").is_err());
    }
}

#[test]
fn a_name_that_is_not_compiled_with_the_import_is_no_obstacle() {
    let sandbox = Sandbox::new(&[
        ("a.proto", "syntax = 'proto3'; package pb.gopher; message pb {} message go {}"),
        ("b.proto", "syntax = 'proto3'; package pb; import 'a.proto'; message java {}"),
        ("apart.proto", "package pb.go;"),
    ]);
    sandbox.ok("upgrade --to 2024 --lang go -I. a.proto b.proto");
    compile(&sandbox, &[], "b.proto").unwrap();
}

#[test]
fn a_reference_that_a_feature_import_would_capture_is_refused() {
    let root = format!(
        "import '{DESCRIPTOR}'; message GoFeatures {{}} extend google.protobuf.FileOptions {{ optional bool go = 5000; }}"
    );
    for (body, to, cause) in [
        ("message M { optional GoFeatures f = 1; }", "2023", "`GoFeatures` would mean `pb.GoFeatures`"),
        ("option (go) = true;", "2024", "`go` would mean `pb.go`"),
    ] {
        let text = format!("package pb.v1; import 'root.proto'; enum E {{ A = 0; }} {body}");
        let sandbox = Sandbox::new(&[("a.proto", &text), ("root.proto", &root)]);
        let command = format!("upgrade --to {to} --lang go a.proto");
        sandbox.refused(&command, cause);
        sandbox.write("a.proto", text.replace("GoFeatures", ".GoFeatures").replace("(go)", "(.go)"));
        sandbox.ok(&command);
        compile(&sandbox, &[], "a.proto").unwrap();
    }
}

#[test]
fn a_feature_import_stays_while_any_literal_needs_it() {
    let header = format!(
        "edition = '2023'; import '{DESCRIPTOR}'; import 'google/protobuf/any.proto';
        import 'google/protobuf/cpp_features.proto';
        message O {{ repeated google.protobuf.FeatureSet f = 1; repeated O o = 2; google.protobuf.Any any = 3; }}
        extend google.protobuf.FileOptions {{ O o = 5000; }}"
    );
    for (option, stays) in [
        ("(o) = { o: [{ f: [<[pb.cpp] {}>] }] }", true),
        ("(o).any = { [type.googleapis.com/pb.CppFeatures] {} }", true),
        ("features = { [pb.cpp] {} }", true),
        ("features.(pb.cpp) = {}", true),
        ("features = { [pb.cpp] { string_type: STRING } }", false),
        ("(o) = { f: [{}] }", false),
    ] {
        let sandbox = Sandbox::new(&[("a.proto", &format!("{header} option {option};"))]);
        sandbox.ok("janitor");
        assert_eq!(sandbox.text("a.proto").contains("cpp_features"), stays, "{option}");
        product(sandbox.root(), "--descriptor_set_out", &[], &["a.proto".into()]).unwrap();
    }
}

#[test]
fn a_result_is_held_against_a_copy_on_the_import_path() {
    let (cpp, old_descriptor) =
        ("google/protobuf/cpp_features.proto", "package google.protobuf; message FileOptions {}");
    let renamed = |path: &str, name: &str| shipped(path).replace(name, "other_name");
    let with_enum = "syntax = 'proto3'; enum E { A = 0; }";
    let importing = format!("syntax = 'proto3'; import '{DESCRIPTOR}'; message M {{ int32 line_1 = 1; }}");
    for (path, copy, text, languages, lacking) in [
        (DESCRIPTOR, old_descriptor.to_owned(), "message M {}", "go", Some("FileOptions.features")),
        (DESCRIPTOR, old_descriptor.to_owned(), &importing, "python", Some("FileOptions.features")),
        (DESCRIPTOR, old_descriptor.to_owned(), with_enum, "python", None),
        (DESCRIPTOR, renamed(DESCRIPTOR, "STYLE_LEGACY"), &importing, "python", Some("STYLE_LEGACY")),
        (DESCRIPTOR, shipped(DESCRIPTOR), &importing, "go", None),
        (cpp, renamed(cpp, "enum_name_uses_string_view"), with_enum, "cpp", Some("enum_name_uses_string_view")),
        (cpp, renamed(cpp, "legacy_closed_enum"), with_enum, "cpp", None),
    ] {
        let command = format!("upgrade --to 2024 --lang {languages} -Iapi api");
        let sandbox = Sandbox::new(&[("api/a.proto", text), (&format!("vendor/{path}"), &copy)]);
        let library = Source::new("a.proto", text).import(path, copy).languages([match languages {
            "go" => Language::Go,
            "cpp" => Language::Cpp,
            _ => Language::Python,
        }]);
        assert_eq!(library.upgrade(Edition::E2024).is_err(), lacking.is_some(), "{text}");
        if let Some(lacking) = lacking {
            assert!(
                sandbox.refused(&format!("{command} -Ivendor"), lacking).stderr.contains(&format!("vendor/{path}"))
            );
            sandbox.ok(&command);
        } else {
            sandbox.ok(&format!("{command} -Ivendor"));
        }
        assert_eq!(compile(&sandbox, &["-Iapi", "-Ivendor"], "api/a.proto").is_err(), lacking.is_some(), "{text}");
    }
}

#[test]
fn a_copy_that_was_only_found_by_searching_refuses_nothing() {
    let copy = "package google.protobuf; message FileOptions {} message FeatureSetDefaults {}";
    let sandbox = Sandbox::new(&[("a.proto", "message M {}"), (DESCRIPTOR, copy)]);
    sandbox.refused("upgrade --to 2024 --lang go -I.", DESCRIPTOR);
    sandbox.ok("upgrade --to 2024 --lang go");
}

#[test]
fn names_resolve_through_many_public_imports() {
    let sandbox = Sandbox::new(&[(
        "first.proto",
        "syntax = 'proto3'; package a.b; import 'hub.proto'; message M { p7.E e = 1; }",
    )]);
    sandbox.write("hub.proto", (0..100).map(|n| format!("import public 'part{n}.proto';")).collect::<String>());
    for n in 0..100 {
        sandbox.write(&format!("part{n}.proto"), format!("syntax = 'proto3'; package a.p{n}; enum E {{ ZERO = 0; }}"));
    }
    sandbox.ok("upgrade --to 2023");
    let close = "set enum_type=CLOSED --allow-unsafe-wire --allow-unsafe-text --allow-unsafe-json --match";
    sandbox.refused(&format!("{close} a.p7.E"), "needs an open enum");
    sandbox.ok(&format!("{close} a.p8.E"));
    sandbox.write("second.proto", "package a.p9; import 'hub.proto'; message ZERO {}");
    sandbox.refused("upgrade --to 2023", "already defined in part9.proto");
}
