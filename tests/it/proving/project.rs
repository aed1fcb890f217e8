//! A proof runs what the project runs, finds it where the project would, and accounts for the rest.

use super::*;

fn with(manifest: (&str, &str)) -> Sandbox {
    committed(&[("lamp.proto", LAMP), manifest])
}

/// Puts the stand-in at `path`, as a program.
fn install(sandbox: &Sandbox, path: &str) {
    let place = sandbox.path(&format!("{path}{}", std::env::consts::EXE_SUFFIX));
    std::fs::create_dir_all(place.with_file_name("")).unwrap();
    std::fs::copy(&*STAND_IN, place).unwrap();
}

fn last_line(ran: &Ran) -> &str {
    ran.stderr.lines().last().unwrap_or_default()
}

fn upgrade() -> String {
    format!("upgrade --to 2024 {}", prove())
}

#[test]
fn a_script_s_plugin_is_run_from_its_path_and_with_its_options() {
    for path in ["bin/count", "$ROOT/bin/count", "$(pwd)/bin/count"] {
        let script = format!("protoc --plugin=protoc-gen-tally={path} --tally_out=reads-labels:out lamp.proto\n");
        let sandbox = with(("scripts/generate.sh", &script));
        let ran = sandbox.refused(&upgrade(), "none of the project's generators could be run");
        assert_says(&ran, &["there is no program at", "bin/count", "`--plugin tally=PATH`"]);
        assert_eq!(last_line(&ran), "Nothing was written: nothing was proven.");
        install(&sandbox, "bin/count");
        let ran = sandbox.refused(&upgrade(), "watts or nothing");
        assert_eq!(last_line(&ran), "Nothing was written: the proof failed.");
        assert!(!ran.stderr.contains("--keep-going"), "{ran:?}");
    }
}

#[test]
fn a_plugin_is_found_among_the_project_s_packages() {
    let script = "protoc --tally_out=out --tally_opt=reads-labels lamp.proto\n";
    let environment = if cfg!(windows) { ".venv/Scripts" } else { ".venv/bin" };
    for (sign, folder) in [("package.json", "node_modules/.bin"), (".venv/pyvenv.cfg", environment)] {
        let sandbox = with(("generate.sh", script));
        sandbox.write(sign, "{}");
        install(&sandbox, &format!("{folder}/protoc-gen-tally"));
        sandbox.refused(&upgrade(), "watts or nothing");
    }
}

#[test]
fn each_run_of_a_generator_is_proven_with_its_own_options() {
    let script = "protoc --java_out=full lamp.proto\nprotoc --java_out=lite:small --java_opt=$MORE lamp.proto\n";
    let (status, proof) = proof_of(&with(("generate.sh", script)), &upgrade());
    let verdicts: Vec<&Value> = proof["generators"].as_array().unwrap().iter().map(|it| &it["verdict"]).collect();
    assert_eq!((status, verdicts), (0, vec![&Value::from("same"); 2]), "{proof:#}");
    assert_says(&with(("generate.sh", script)).ok(&upgrade()), &["without the option", "MORE"]);
}

#[test]
fn the_usual_generators_carry_a_proof_only_where_the_project_has_none() {
    let sandbox = with(("generate.sh", "protoc --absent_out=out lamp.proto\n"));
    let (status, proof) = proof_of(&sandbox, &format!("{} --lang java", upgrade()));
    let (java, absent) = (generator(&proof, "java"), generator(&proof, "absent"));
    assert_eq!((status, &java["role"], &java["verdict"]), (2, &"extra".into(), &"same".into()));
    assert_eq!(absent["left_out"][0]["remedy"], "install it, or pass `--plugin absent=PATH`");
    sandbox.ok(&format!("{} --plugin absent={}", upgrade(), quoted(&STAND_IN)));

    let ran = Sandbox::new(&[("lamp.proto", LAMP)]).ok(&upgrade());
    assert_says(&ran, &["the usual ones stood in: cpp, java, csharp, python, pyi."]);
}

#[test]
fn a_generator_that_writes_nothing_proves_nothing() {
    let sandbox = Sandbox::new(&[("empty.proto", "syntax = \"proto3\";\n")]);
    sandbox.refused(&format!("upgrade --to 2024 {}", prove_with_tally("plain-into-one")), "wrote a file");
}

#[test]
fn a_bundled_generator_leads_to_its_compiler() {
    let sandbox = with(("generate.sh", "python -m grpc_tools.protoc --python_out=. --grpc_python_out=. lamp.proto\n"));
    let ran = Ran::of(sandbox.command(&format!("{} --check", upgrade())).env("PATH", ""));
    assert_says(&ran, &["built into the compiler of grpcio-tools", "the path of its python-grpc-tools-protoc"]);

    sandbox.write(".venv/pyvenv.cfg", "");
    install(
        &sandbox,
        if cfg!(windows) { ".venv/Scripts/python-grpc-tools-protoc" } else { ".venv/bin/python-grpc-tools-protoc" },
    );
    let prepared = Sandbox::new(&[("before/grpc_python/stubs.py", "old"), ("after/grpc_python/stubs.py", "new")]);
    let mut command = sandbox.command("upgrade --to 2024 --prove");
    let ran = Ran::of(command.env("PATH", "").env("PREPARED", prepared.root()).env("BUILT_IN", "python grpc_python"));
    let started = format!("python-grpc-tools-protoc{}) with", std::env::consts::EXE_SUFFIX);
    assert_says(&ran, &[&started, "grpc_python writes other code"]);
}

#[test]
fn the_settings_accept_and_skip_generators() {
    let sandbox = with((
        "generate.sh",
        "protoc --plugin=bin/protoc-gen-tally --tally_out=reads-labels:a --cpp_out=b lamp.proto\n",
    ));
    install(&sandbox, "bin/protoc-gen-tally");
    sandbox.ok("upgrade --to 2024");
    let verify = format!("verify --against HEAD {}", prove());
    let ran = sandbox.run(&verify);
    assert_eq!((ran.status, last_line(&ran)), (1, "1 file compared, 0 differences, and the proof failed."));

    sandbox.write("protolift.toml", "version = 1\naccept_generators = [\"tally\"]\n");
    assert_says(&sandbox.ok(&verify), &["which is accepted"]);
    sandbox.write("protolift.toml", "version = 1\nskip_generators = [\"protoc-gen-tally\"]\n");
    assert_says(&sandbox.ok(&verify), &["`skip_generators` in the settings names it", "`--plugin tally` runs it"]);
    assert_eq!(sandbox.run(&format!("{verify} --plugin tally")).status, 1);
    let ran = sandbox.run(&format!("{verify} --skip-generator cpp"));
    assert_eq!((ran.status, last_line(&ran)), (2, "1 file compared, 0 differences, and nothing was proven."));
}

#[test]
fn skipping_is_suggested_only_where_a_proof_would_remain() {
    let command = format!("upgrade --to 2024 {}", prove_with_tally("no-editions"));
    let sandbox = Sandbox::new(&[("lamp.proto", LAMP)]);
    assert!(!sandbox.refused(&command, "rejects the edition").stderr.contains("--skip-generator"));
    sandbox.refused(&format!("{command} --plugin ruby"), "`--skip-generator tally` proves the rest");
}

#[test]
fn a_difference_counts_if_the_repeat_without_the_request_fails() {
    let command = format!("upgrade --to 2024 --accept string_type {}", prove_with_tally("reads-labels-hates-features"));
    let ran = Sandbox::new(&[("lamp.proto", LAMP)]).refused(&command.replace("dart", "cpp"), "watts or nothing");
    assert_says(&ran, &["cannot be traced to what was asked for"]);
}

#[test]
fn an_accepted_feature_in_a_spec_excuses_only_its_own_differences() {
    let sandbox = Sandbox::new(&[("lamp.proto", LAMP)]);
    sandbox.ok("upgrade --to 2024 --lang cpp --accept string_type --emit-spec plan.txtpb");
    let apply = |mode: &str| format!("apply plan.txtpb {}", prove_with_tally(mode).replace("dart", "cpp"));
    sandbox.refused(&apply("reads-labels"), "watts or nothing");
    assert_says(&sandbox.ok(&apply("plain")), &["as was asked for"]);
}

#[test]
fn the_doctor_says_why_a_proof_could_run_nothing() {
    let advice = |sandbox: &Sandbox| Ran::of(sandbox.command("doctor --to 2023").env("PATH", "")).stdout;
    let text =
        advice(&with(("buf.gen.yaml", "version: v2\nplugins:\n  - remote: buf.build/bufbuild/es\n    out: gen\n")));
    assert!(text.contains("it is a remote plugin") && text.contains("`--plugin es`"), "{text}");
    assert!(!text.ends_with("--prove\n"), "{text}");

    let sandbox = with(("buf.gen.yaml", "version: v2\nplugins:\n  - local: protoc-gen-tally\n    out: gen\n"));
    sandbox.write("package.json", "{}");
    for (said, program) in [("protoc-gen-tally is not installed", "protoc-gen-tally"), ("buf is not on PATH", "buf")] {
        let text = advice(&sandbox);
        assert!(text.contains("can run no generator") && text.contains(said) && text.ends_with("--prove\n"), "{text}");
        install(&sandbox, &format!("node_modules/.bin/{program}"));
    }
    assert!(!advice(&sandbox).contains("can run no generator"));
}

#[test]
fn a_generator_that_reads_an_export_is_run_on_the_copy() {
    let script = "protoc --plugin=protoc-gen-tally=bin/count --tally_out=reads-labels:out lamp.proto\n";
    let sandbox = with(("generate.sh", script));
    install(&sandbox, "bin/count");
    sandbox.refused(&upgrade(), "watts or nothing");
    sandbox.write("protolift.toml", "[[export]]\nout = 'legacy'\ntools = ['protoc-gen-tally']\n");
    let (status, proof) = proof_of(&sandbox, &upgrade());
    assert_eq!((status, &generator(&proof, "tally")["verdict"]), (0, &"same".into()), "{proof:#}");

    let review = format!("verify --against HEAD {}", prove());
    assert_says(&sandbox.ok(&review), &["tally", "the same in"]);
    sandbox.write("lamp.proto", sandbox.text("lamp.proto").replace("= IMPLICIT", "= EXPLICIT"));
    let (status, proof) = proof_of(&sandbox, &review);
    assert_eq!((status, &generator(&proof, "tally")["verdict"]), (1, &"differs".into()), "{proof:#}");
}
