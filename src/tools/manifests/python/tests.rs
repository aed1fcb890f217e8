use crate::tools::inventory::testing::assert_finds;

#[test]
fn python_projects_and_requirements() {
    let project = "[project]\ndependencies = [\"Protobuf>=4.21,<6; python_version > '3'\"]\n[dependency-groups]\ndev = [\n\"grpcio_tools[extra]==1.62.0\",\n]\n";
    let tools = "grpcio-tools 1.62.0 pyproject.toml:5";
    assert_finds(&[("pyproject.toml", project)], &[tools, "protobuf for Python 4.21+ pyproject.toml:2"]);
    let lock = "[[package]]\nname = \"protobuf\"\nversion = \"5.26.1\"\n";
    assert_finds(&[("pyproject.toml", project), ("uv.lock", lock)], &[tools, "protobuf for Python 5.26.1 uv.lock:3"]);
    let poetry = "[tool.poetry.group.dev.dependencies]\nbetterproto = { version = \"^1.2.5\" }\n";
    assert_finds(&[("pyproject.toml", poetry)], &["betterproto 1.2.5+ pyproject.toml:2"]);
    assert_finds(&[("requirements/base.txt", "protobuf>=5,<7")], &["protobuf for Python 5+ requirements/base.txt:1"]);
    let pinned = "# Compiled.\nmypy-protobuf==3.5.0 \\\n    --hash=sha256:00\n    # via -r dev.in\n";
    assert_finds(&[("requirements/dev.txt", pinned)], &["mypy-protobuf 3.5.0 requirements/dev.txt:2"]);
}

#[test]
fn requirements_are_included_and_constrained_whatever_the_files_are_called() {
    let base = ("deps/base.list", "-r ../requirements.txt\ngrpcio-tools==1.60.0\n");
    for flag in ["-r ", "--requirement=", "-r"] {
        assert_finds(
            &[("requirements.txt", &format!("{flag}deps/base.list")), base],
            &["grpcio-tools 1.60.0 deps/base.list:2"],
        );
    }
    assert_finds(
        &[("requirements.txt", "-c deps/base.list\ngrpcio-tools\n"), base],
        &["grpcio-tools 1.60.0 deps/base.list:2"],
    );
    assert_finds(&[("requirements.txt", "-c deps/base.list\n"), base], &[]);
    assert_finds(&[("requirements.txt", "-r gone.txt\n")], &["unread requirements.txt:1"]);
}

#[test]
fn a_compiled_file_locks_its_source() {
    let files = [("requirements.in", "grpcio-tools>=1.50\n"), ("requirements.txt", "grpcio-tools==1.81.0\n")];
    assert_finds(&files, &["grpcio-tools 1.81.0 requirements.txt:1"]);
}

#[test]
fn each_machine_s_version_counts() {
    let markers = "grpcio-tools==1.48.2; python_version < '3.8'\ngrpcio-tools==1.81.0; python_version >= '3.8'\n";
    assert_finds(
        &[("requirements.txt", markers)],
        &["grpcio-tools 1.48.2 requirements.txt:1", "grpcio-tools 1.81.0 requirements.txt:2"],
    );
    let poetry = "[tool.poetry.dependencies]\ngrpcio-tools = [\n{ version = '1.48.2', python = '<3.8' },\n{ version = '1.81.0' },\n]\n";
    assert_finds(
        &[("pyproject.toml", poetry)],
        &["grpcio-tools 1.48.2 pyproject.toml:3", "grpcio-tools 1.81.0 pyproject.toml:4"],
    );
    let lock = "\nname = \"grpcio-tools\"\nversion = \"1.48.2\"\n\nname = \"grpcio-tools\"\nversion = \"1.81.0\"\n";
    assert_finds(
        &[("pyproject.toml", "project.dependencies = ['grpcio-tools']"), ("uv.lock", lock)],
        &["grpcio-tools 1.48.2 uv.lock:3"],
    );
}

#[test]
fn uv_overrides_a_range() {
    let project =
        "project.dependencies = ['grpcio-tools>=1.81']\ntool.uv.override-dependencies = ['grpcio-tools==1.62.0']\n";
    assert_finds(&[("pyproject.toml", project)], &["grpcio-tools 1.62.0 pyproject.toml:2"]);
}

#[test]
fn a_runtime_that_another_package_brings_counts_where_python_is_generated() {
    let requirements = ("requirements.txt", "protobuf==4.25.3\n    # via grpcio-status\n");
    assert_finds(&[requirements], &[]);
    assert_finds(
        &[requirements, ("gen.sh", "protoc --python_out=. proto/loom.proto")],
        &["protoc ? gen.sh:1", "protoc --python_out ? gen.sh:1", "protobuf for Python 4.25.3 requirements.txt:1"],
    );
}
