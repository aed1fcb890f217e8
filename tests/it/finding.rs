//! Finding files, import roots and languages in repositories as people keep them.

use crate::support::Sandbox;
use crate::support::oracle::product;

const EMPTY: &str = "syntax = 'proto3';";
const MONEY: &str = "syntax = 'proto3'; package lib; message Money {}";
/// Needs no feature if `Money` is known to be a message, and file-level `IMPLICIT` if it is not found.
const BILL: &str = "syntax = 'proto3'; package app; import 'lib/money.proto'; message Bill { lib.Money total = 1; }";

#[track_caller]
fn assert_found(sandbox: &Sandbox, arguments: &str, found: bool) -> String {
    let ran = sandbox.ok(&format!("upgrade --to 2023 --diff {arguments}"));
    assert_eq!(
        (!ran.stdout.contains("IMPLICIT"), !ran.stderr.contains("the import lib/money.proto")),
        (found, found),
        "{}",
        ran.stderr
    );
    ran.stderr
}

fn listed(sandbox: &Sandbox, arguments: &str) -> String {
    sandbox.run(&format!("upgrade --to 2023 --check {arguments}")).stdout.replace('\n', " ").trim_end().to_owned()
}

#[test]
fn roots_come_from_flags_path_lists_and_argument_files() {
    let sandbox = Sandbox::new(&[
        ("src/bill.proto", BILL),
        ("deps/lib/money.proto", MONEY),
        ("args", "-I\r\ndeps\r\nsrc/bill.proto\r\n"),
    ]);
    let list = std::env::join_paths(["src", "deps"]).unwrap();
    for arguments in
        ["src -Ideps", "src --proto_path=deps", &format!("src -I '{}'", list.display()), "src -I lib=deps/lib", "@args"]
    {
        assert_found(&sandbox, arguments, true);
    }
    assert_found(&sandbox, "src -I src", false);
    sandbox.refused("upgrade --to 2023 -I nowhere", "the import root nowhere does not exist");
}

#[test]
fn roots_are_inferred_from_ancestors_and_across_a_repository() {
    let above = Sandbox::new(&[("proto/app/v1/bill.proto", BILL), ("proto/lib/money.proto", MONEY)]);
    assert_found(&above, "proto/app/v1/bill.proto", true);
    let apart = Sandbox::new(&[
        (".git/HEAD", ""),
        ("billing/src/main/proto/app/bill.proto", BILL),
        ("common/proto/lib/money.proto", MONEY),
    ]);
    assert_found(&apart, "", true);
    assert_found(&apart, "billing", true);
    apart.ok("upgrade --to 2023 billing");
    assert_eq!(apart.text("common/proto/lib/money.proto"), MONEY);
}

#[test]
fn an_import_that_could_be_two_files_is_not_guessed() {
    let as_enum = "syntax = 'proto3'; package lib; enum Money { NONE = 0; }";
    let sandbox =
        Sandbox::new(&[("x/bill.proto", BILL), ("one/lib/money.proto", MONEY), ("two/lib/money.proto", as_enum)]);
    assert!(assert_found(&sandbox, "", false).contains("could be any of one/lib/money.proto, two/lib/money.proto"));
    sandbox.write("two/lib/money.proto", MONEY);
    assert_found(&sandbox, "", true);
}

#[test]
fn the_folder_given_is_a_root_but_does_not_win_over_a_nearer_one() {
    let as_enum = "syntax = 'proto3'; package lib; enum Money { NONE = 0; }";
    let sandbox = Sandbox::new(&[
        ("app/bill.proto", BILL),
        ("lib/money.proto", as_enum),
        ("app/lib/money.proto", MONEY),
        ("far/bill.proto", BILL),
    ]);
    assert_found(&sandbox, "app", true);
    assert_found(&sandbox, "--exclude far", false);
    // Nor does the order of several folders decide.
    sandbox.write("other/lib/money.proto", as_enum);
    assert_found(&sandbox, "far app other --exclude app/bill.proto", false);
}

#[test]
fn a_bare_name_is_not_matched_with_an_unrelated_file() {
    let user = "syntax = 'proto3'; import 'common.proto'; message M { dep.T t = 1; }";
    let sandbox = Sandbox::new(&[("app/user.proto", user), ("unrelated/common.proto", EMPTY)]);
    assert!(sandbox.ok("upgrade --to 2023 --diff").stderr.contains("common.proto was not found"));
    sandbox.write("dep/proto/common.proto", "package dep; message T {}");
    assert!(!sandbox.ok("upgrade --to 2023 --diff").stderr.contains("warning"));
}

#[test]
fn buf_workspaces_give_roots_and_excludes() {
    let files = [
        ("api/bill.proto", BILL),
        ("api/old/x.proto", "not proto"),
        ("stray/y.proto", "not proto"),
        ("shared/lib/money.proto", MONEY),
    ];
    let v2 = [(
        "buf.yaml",
        "version: v2\nmodules:\n  - path: api\n    excludes: [api/old]\n  - path: shared\nlint:\n  use: [STANDARD]\n",
    )];
    let v1 = [
        ("buf.work.yaml", "version: v1\ndirectories: [api, shared]\n"),
        ("api/buf.yaml", "version: v1\nbuild:\n  excludes:\n    - old\n"),
    ];
    for config in [&v2[..], &v1[..]] {
        let sandbox = Sandbox::new(&[&files[..], config].concat());
        assert_found(&sandbox, "api", true);
        assert!(assert_found(&sandbox, "", true).contains("leaving out 2 files that buf excludes"));
        sandbox.refused("janitor stray", "syntax error");
        assert_eq!(listed(&sandbox, ""), "api/bill.proto shared/lib/money.proto");
    }
    Sandbox::new(&[("a.proto", EMPTY), ("buf.yaml", "modules: [")])
        .refused("janitor", "cannot read this buf configuration");
}

#[test]
fn a_descriptor_set_stands_in_for_files_that_are_not_on_disk() {
    let closed = "edition = '2023'; package lib; message Money { map<int32, Money> parts = 1; } enum Coin { option features.enum_type = CLOSED; PENNY = 1; }";
    let elsewhere = Sandbox::new(&[("lib/money.proto", closed)]);
    let sandbox = Sandbox::new(&[
        ("bill.proto", BILL),
        ("purse.proto", "import 'lib/money.proto'; message Purse { optional lib.Coin coin = 1; }"),
    ]);
    sandbox.write(
        "deps.binpb",
        product(elsewhere.root(), "--descriptor_set_out", &[], &["lib/money.proto".into()]).unwrap(),
    );
    assert_found(&sandbox, "--descriptor_set_in deps.binpb", true);
    sandbox.ok("upgrade --to 2023 --descriptor_set_in deps.binpb");
    assert!(!sandbox.text("purse.proto").contains("legacy_closed_enum"));
    sandbox.refused("janitor --descriptor_set_in bill.proto", "not a descriptor set");
}

#[test]
fn ignored_and_excluded_files_are_left_out_but_can_be_imported() {
    let sandbox = Sandbox::new(&[
        (".gitignore", "lib/\n"),
        ("bill.proto", BILL),
        ("lib/money.proto", MONEY),
        ("v1/a_test.proto", EMPTY),
        ("v1/b.proto", EMPTY),
    ]);
    assert_found(&sandbox, "", true);
    assert_eq!(listed(&sandbox, ""), "bill.proto v1/a_test.proto v1/b.proto");
    assert_eq!(listed(&sandbox, "--exclude '*_test.proto'"), "bill.proto v1/b.proto");
    assert_eq!(listed(&sandbox, "--exclude v1"), "bill.proto");
    assert_eq!(listed(&sandbox, "v1 --exclude v1/b.proto"), "v1/a_test.proto");
    for path in ["./v1", "../x/../v1/", &sandbox.path("v1").to_string_lossy()] {
        let path = path.replace("../x/..", &format!("../{}", sandbox.root().file_name().unwrap().display()));
        assert_eq!(listed(&sandbox, &format!("--exclude '{path}'")), "bill.proto", "{path}");
    }
    assert_eq!(listed(&sandbox, "lib/money.proto"), "lib/money.proto");
    sandbox.write(".git/HEAD", "");
    sandbox.write("v1/.git", "gitdir: a submodule");
    assert_eq!(listed(&sandbox, ""), "bill.proto");
    Sandbox::new(&[("notes.txt", "")]).refused("janitor", "no .proto files");
}

#[test]
fn an_import_that_does_not_parse_refuses_its_importer() {
    let sandbox = Sandbox::new(&[("bill.proto", BILL), ("lib/money.proto", "message {")]);
    sandbox.refused("upgrade --to 2023 bill.proto", "the import lib/money.proto cannot be read: lib/money.proto:1:9");
}

#[test]
fn languages_come_from_buf_gen_unless_given() {
    let template = "version: v2\nmanaged:\n  enabled: true\nplugins:\n  - remote: buf.build/protocolbuffers/go:v1.34.2\n    opt: [default_api_level=API_HYBRID]\n  \
        - local: protoc-gen-prost\n  - protoc_builtin: python\n  - local: [tools/protoc-gen-docs]\n";
    let sandbox = Sandbox::new(&[
        ("buf.gen.yaml", template),
        ("proto/a.proto", "syntax = 'proto3'; message M { string s = 1; }"),
    ]);
    let ran = sandbox.ok("upgrade --to 2024 --diff");
    assert!(
        ran.stdout.contains("API_HYBRID") && !ran.stdout.contains("pb.cpp") && !ran.stdout.contains("java"),
        "{}",
        ran.stdout
    );
    for expected in [
        "assuming the languages go, python, rust from buf.gen.yaml, and none for tools/protoc-gen-docs",
        "raise protoc-gen-go from 1.34.2 to 1.36.9 in buf.gen.yaml:5",
        "prost in buf.gen.yaml:7: no release is known to accept edition 2024",
    ] {
        assert!(ran.stderr.contains(expected), "{expected}\n{}", ran.stderr);
    }
    assert!(!sandbox.ok("upgrade --to 2023 --diff").stderr.contains("raise protoc-gen-go"));
    let named = sandbox.ok("upgrade --to 2024 --diff --lang cpp");
    assert!(named.stdout.contains("pb.cpp") && !named.stdout.contains("pb.go") && !named.stderr.contains("assuming"));
}

#[test]
fn a_template_elsewhere_counts_unless_it_has_files_of_its_own() {
    let template =
        |plugin: &str| format!("version: v2\nplugins:\n  - local: [go, run, tools/protoc-gen-{plugin}, --flag, x]\n");
    let sandbox =
        Sandbox::new(&[("buf.gen.yaml", &template("gogofast")), ("proto/a.proto", EMPTY), ("other/b.proto", EMPTY)]);
    sandbox.write("android/buf.gen.yaml", template("java"));
    sandbox.write("other/buf.gen.yaml", template("cpp"));
    let assumed = || sandbox.ok("upgrade --to 2024 --diff --exclude other").stderr;
    assert!(
        assumed().contains("assuming the languages java, go from") && assumed().contains("gogo in buf.gen.yaml:3"),
        "{}",
        assumed()
    );
    sandbox.write("android/buf.gen.yaml", "plugins: [");
    assert!(
        assumed().contains("assuming that any language") && assumed().contains("cannot read android/buf.gen.yaml:1")
    );
}

#[test]
fn tighten_counts_users_in_other_roots_and_behind_unresolved_imports() {
    let types = "edition = '2024'; package lib; message Money {} message Guess {} message Unused {}";
    let lost = "syntax = 'proto3'; import 'renamed.proto'; message Lost { lib.Guess guess = 1; }";
    let sandbox =
        Sandbox::new(&[("api/lib/money.proto", types), ("clients/bill.proto", BILL), ("clients/lost.proto", lost)]);
    sandbox.ok("visibility tighten --all api -I api -I clients");
    assert_eq!(sandbox.text("api/lib/money.proto"), types.replace("message Unused", "local message Unused"));
}

#[test]
fn an_import_that_rests_on_a_guess_is_told() {
    let searched = Sandbox::new(&[(".git/HEAD", ""), ("app/bill.proto", BILL), ("tests/old/lib/money.proto", MONEY)]);
    assert!(assert_found(&searched, "app", true).contains(
        "assuming that an import means this file, which a search of the repository found\n--> tests/old/lib/money.proto"
    ));
    assert!(!assert_found(&searched, "app -I app -I tests/old", true).contains("assuming that an import"));
    let above = Sandbox::new(&[("proto/app/bill.proto", BILL), ("proto/lib/money.proto", MONEY)]);
    assert!(assert_found(&above, "", true).contains("assuming that imports start from proto"));
}

#[test]
fn an_import_never_means_a_file_that_its_module_leaves_out() {
    let as_enum = "syntax = 'proto3'; package lib; enum Money { NONE = 0; }";
    let files = [("api/bill.proto", BILL), ("api/lib/money.proto", as_enum), ("base/lib/money.proto", MONEY)];
    let configs: [&[(&str, &str)]; 3] = [
        &[("buf.yaml", "version: v2\nmodules:\n- {path: api, excludes: [api/lib]}\n- {path: base}\n")],
        &[(
            "buf.yaml",
            "version: v2\nmodules:\n- {path: ., excludes: [api, base]}\n- {path: base}\n- {path: api, excludes: [api/lib]}\n---\n",
        )],
        &[
            ("buf.work", "version: v1\ndirectories: [api, base]\n"),
            ("api/buf.mod", "version: v1\nbuild: {excludes: [lib]}\n"),
        ],
    ];
    for config in configs {
        let sandbox = Sandbox::new(&[&files[..], config].concat());
        assert_found(&sandbox, "", true);
        assert_eq!(listed(&sandbox, ""), "api/bill.proto base/lib/money.proto", "{config:?}");
    }
    let alone = Sandbox::new(&[
        ("bill.proto", BILL),
        ("lib/money.proto", MONEY),
        ("buf.yaml", "version: v1\nbuild: {excludes: [lib]}"),
    ]);
    assert_found(&alone, "", false);
}

#[test]
fn buf_s_files_open_in_any_encoding_and_name_the_line_of_a_fault() {
    let config = "version: v2\r\nmodules:\r\n  - path: own\r\n";
    let wide: Vec<u8> = "\u{feff}".encode_utf16().chain(config.encode_utf16()).flat_map(u16::to_be_bytes).collect();
    for (name, bytes) in [("buf.yaml", wide), ("buf.YAML", format!("\u{feff}{config}").into_bytes())] {
        let sandbox = Sandbox::new(&[("own/a.proto", EMPTY), ("other/b.proto", EMPTY)]);
        sandbox.write(name, bytes);
        assert_eq!(listed(&sandbox, ""), "own/a.proto", "{name}");
    }
    Sandbox::new(&[("a.proto", EMPTY), ("buf.yaml", "version: v2\n\nmodules: 3\n")]).refused("janitor", "buf.yaml:3");
}

#[test]
fn force_exclude_leaves_out_what_the_project_excludes_even_by_name() {
    let files = [("own/a.proto", EMPTY), ("lent/b.proto", EMPTY)];
    for config in [("buf.yaml", "version: v1\nbuild: {excludes: [lent]}"), ("protolift.toml", "exclude = ['lent']")] {
        let sandbox = Sandbox::new(&[&files[..], &[config]].concat());
        assert_eq!(listed(&sandbox, ""), "own/a.proto");
        assert_eq!(listed(&sandbox, "own/a.proto lent/b.proto"), "lent/b.proto own/a.proto");
        assert_eq!(listed(&sandbox, "lent"), "lent/b.proto");
        assert_eq!(listed(&sandbox, "--force-exclude own/a.proto lent/b.proto"), "own/a.proto");
        assert!(sandbox.ok("upgrade --to 2024 --force-exclude lent/b.proto").stderr.contains("0 files changed"));
    }
    let hooks = std::fs::read_to_string(crate::support::project(".pre-commit-hooks.yaml")).unwrap();
    assert_eq!(hooks.matches("entry: ").count(), hooks.matches("--force-exclude").count());
}

#[test]
fn missing_imports_are_one_warning_as_text_and_each_its_own_in_json() {
    let imports: String = (1..=9).map(|number| format!("import 'gone{number}.proto';\n")).collect();
    let sandbox = Sandbox::new(&[("a.proto", &format!("syntax = 'proto3';\n{imports}"))]);
    let text = sandbox.ok("upgrade --to 2023 --diff").stderr;
    assert!(text.matches("warning").count() == 1 && text.contains("9 imports were not found: gone1.proto"), "{text}");
    assert_eq!(sandbox.ok("upgrade --to 2023 --format json").stdout.matches("missing-import").count(), 9);
}

#[cfg(unix)]
#[test]
fn a_second_name_for_a_file_is_warned_of_where_java_would_notice() {
    let sandbox =
        Sandbox::new(&[("kept/first.proto", EMPTY), ("kept/named.proto", "option java_outer_classname = 'N';")]);
    for (target, link) in [
        ("kept/first.proto", "second.proto"),
        ("kept/named.proto", "renamed.proto"),
        ("kept/first.proto", "first.proto"),
    ] {
        std::os::unix::fs::symlink(target, sandbox.path(link)).unwrap();
    }
    let warnings =
        |arguments: &str| sandbox.ok(&format!("upgrade --diff {arguments}")).stderr.matches("second name").count();
    assert_eq!(["--to 2024", "--to 2024 second.proto", "--to 2023", "--to 2024 --lang go"].map(warnings), [1, 1, 0, 0]);
}
