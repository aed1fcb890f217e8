//! Generated inputs, each of a shape that could make time or memory grow faster than its size.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::Result;

const HEADER: &str = "syntax = \"proto3\";\n\npackage bench;\n\n";

/// `importers` files that import one file, which has `exported` public imports. Returns the names of all.
pub fn reexports(folder: &Path, importers: usize, exported: usize) -> Result<Vec<String>> {
    let part = |n: usize| (format!("part{n}.proto"), format!("message Part{n} {{\n  int32 id = 1;\n}}\n"));
    let user = |n: usize| {
        let text = format!("import \"all.proto\";\n\nmessage User{n} {{\n  Part{} part = 1;\n}}\n", n % exported);
        (format!("user{n}.proto"), text)
    };
    let all: String = (0..exported).map(|n| format!("import public \"part{n}.proto\";\n")).collect();
    let mut names: Vec<String> = Vec::new();
    for (name, text) in (0..exported).map(part).chain([("all.proto".to_owned(), all)]).chain((0..importers).map(user)) {
        fs::write(folder.join(&name), [HEADER, &text].concat())?;
        names.push(name);
    }
    Ok(names)
}

/// Messages that each have a field of the next.
pub fn chain(messages: usize) -> String {
    let link = |n: usize| format!("message Link{n} {{\n  Link{} next = 1;\n}}\n", n + 1);
    format!("{HEADER}{}message Link{messages} {{}}\n", (1..messages).map(link).collect::<String>())
}

/// Messages that each have fields of three later ones, picked so that what they reach has no simple shape.
pub fn web(messages: usize) -> String {
    let knot = |n: usize| {
        let field = |number: usize| {
            let later = n + 1 + (n * number).wrapping_mul(2_654_435_761) % (messages - n);
            format!("  Knot{later} to{number} = {number};\n")
        };
        format!("message Knot{n} {{\n{}}}\n", (1..=3).map(field).collect::<String>())
    };
    format!("{HEADER}{}message Knot{messages} {{}}\n", (1..messages).map(knot).collect::<String>())
}

/// Messages of about 100 bytes. They are in proto2, so that the line of every field changes.
pub fn small_messages(messages: usize) -> String {
    let fields = "  optional int32 id = 1;\n  optional string name = 2;\n  repeated int64 tags = 3;\n";
    let message = |n: usize| format!("message Item{n} {{\n{fields}}}\n");
    HEADER.replace("proto3", "proto2") + &(0..messages).map(message).collect::<String>()
}

/// Makes `tree` a repository that Bazel builds: each folder of `files` gets a library and rules for three languages.
pub fn add_bazel_files(tree: &Path, files: &[String]) -> Result<()> {
    let mut by_folder: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for (folder, name) in files.iter().map(|file| file.rsplit_once('/').unwrap_or(("", file))) {
        by_folder.entry(folder).or_default().push(name);
    }
    for (folder, names) in by_folder {
        let sources: String = names.iter().map(|name| format!("        {name:?},\n")).collect();
        let library = format!("proto_library(\n    name = \"api_proto\",\n    srcs = [\n{sources}    ],\n)\n");
        let rules = ["cc", "java", "py"].map(|language| {
            format!("\n{language}_proto_library(\n    name = \"api_{language}\",\n    deps = [\":api_proto\"],\n)\n")
        });
        fs::write(tree.join(folder).join("BUILD.bazel"), library + &rules.concat())?;
    }
    fs::write(tree.join("MODULE.bazel"), "bazel_dep(name = \"protobuf\", version = \"33.0\")\n")?;
    Ok(fs::create_dir_all(tree.join(".git"))?)
}

/// Makes `tree` a repository of packages. Each has a schema, and the manifests of Go, of npm or of Maven, in turn.
pub fn packages(tree: &Path, count: usize) -> Result<()> {
    let template = |plugin: &str| format!("version: v2\nplugins:\n  - local: protoc-gen-{plugin}\n    out: gen\n");
    for n in 0..count {
        let (folder, minor) = (tree.join(format!("packages/part{n}")), n % 7);
        let module = format!("module bench.test/part{n}\n\nrequire google.golang.org/protobuf v1.3{minor}.0\n");
        let make = "generate:\n\tgo install github.com/bufbuild/buf/cmd/buf@v1.50.0\n\tbuf generate\n".to_owned();
        let package = format!(
            r#"{{"scripts": {{"generate": "buf generate"}},
            "devDependencies": {{"@bufbuild/buf": "1.50.0", "@bufbuild/protoc-gen-es": "^2.{minor}.0"}}}}"#
        );
        let pom = format!(
            "<project><build><plugins><plugin><artifactId>protobuf-maven-plugin</artifactId><configuration>\n\
             <protocArtifact>com.google.protobuf:protoc:3.2{minor}.0</protocArtifact>\n\
             </configuration></plugin></plugins></build></project>"
        );
        let manifests: Vec<(&str, String)> = match n % 3 {
            0 => vec![("go.mod", module), ("Makefile", make), ("buf.gen.yaml", template("go"))],
            1 => vec![("package.json", package), ("buf.gen.yaml", template("es"))],
            _ => vec![("pom.xml", pom)],
        };
        fs::create_dir_all(folder.join("src/main/proto"))?;
        let schema = format!("{HEADER}message Part{n} {{\n  int32 id = 1;\n}}\n");
        fs::write(folder.join(format!("src/main/proto/part{n}.proto")), schema)?;
        manifests.iter().try_for_each(|(name, text)| fs::write(folder.join(name), text))?;
    }
    Ok(fs::create_dir_all(tree.join(".git"))?)
}

/// Makes `tree` a repository with programs of 4 kB in five languages beside its schemas, 25 to a folder.
pub fn add_source_files(tree: &Path, count: usize) -> Result<()> {
    let text = "    total = weigh(basket, \"apples\") + 1;\n".repeat(100);
    for n in 0..count {
        let folder = tree.join(format!("programs/area{}/part{}", n / 1_000, n / 25));
        let extension = ["go", "py", "java", "ts", "cc"][n / 25 % 5];
        fs::create_dir_all(&folder)?;
        fs::write(folder.join(format!("unit{n}.{extension}")), &text)?;
    }
    Ok(fs::create_dir_all(tree.join(".git"))?)
}
