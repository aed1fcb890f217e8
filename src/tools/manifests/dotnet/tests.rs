use crate::tools::inventory::testing::assert_finds;

#[test]
fn msbuild_takes_central_versions_and_imported_properties() {
    let central = r#"<Project><Import Project="$(MSBuildThisFileDirectory)eng\Versions.props" /><ItemGroup>
<PackageVersion Include="Google.Protobuf" Version="$(Runtime)" />
<PackageVersion Include="Grpc.Tools" Version="2.60.0" /></ItemGroup></Project>"#;
    let project = r#"<Project><ItemGroup><PackageReference Include="google.protobuf" />
<Protobuf Include="..\proto\*.proto" /></ItemGroup></Project>"#;
    assert_finds(
        &[
            ("Directory.Packages.props", central),
            ("eng/Versions.props", "<Project><PropertyGroup><Runtime>3.25.0</Runtime></PropertyGroup></Project>"),
            ("Loom/Loom.csproj", project),
        ],
        &["Google.Protobuf 3.25.0 eng/Versions.props:1", "Grpc.Tools 2.60.0 Directory.Packages.props:3"],
    );
}

#[test]
fn a_file_is_imported_once_and_a_condition_keeps_the_older_version() {
    let project = r#"<Project><Import Project="Loom.csproj"/><Import Project="Loom.csproj"/>
<PropertyGroup><Rpc>2.81.0</Rpc><Rpc Condition="'$(Rpc)' == ''">2.40.0</Rpc></PropertyGroup>
<PropertyGroup Condition="'$(TargetFramework)' == 'net48'"><Rpc>2.46.6</Rpc></PropertyGroup>
<ItemGroup><PackageReference Include="Grpc.Tools" Version="$(Rpc)"/></ItemGroup></Project>"#;
    assert_finds(&[("Loom.csproj", project)], &["Grpc.Tools 2.46.6 Loom.csproj:3"]);
}

#[test]
fn a_reference_in_shared_settings_counts_for_the_projects_with_schemas() {
    let shared =
        r#"<Project><ItemGroup><PackageReference Include="Grpc.Tools" Version="2.60.0"/></ItemGroup></Project>"#;
    assert_finds(&[("Directory.Build.props", shared), ("app/App.csproj", "<Project/>")], &[]);
    assert_finds(
        &[("Directory.Build.props", shared), ("proto/Api.csproj", "<Project/>")],
        &["Grpc.Tools 2.60.0 Directory.Build.props:1"],
    );
}
