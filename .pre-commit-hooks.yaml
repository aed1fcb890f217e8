- id: protolift-upgrade
  name: protolift upgrade
  description: Move .proto files to an edition without changing what they mean.
  entry: protolift upgrade --force-exclude
  args: [--to=2024]
  language: rust
  files: \.proto$
  require_serial: true
- id: protolift-janitor
  name: protolift janitor
  description: Say the same in .proto files with the fewest features.
  entry: protolift janitor --force-exclude --quiet
  language: rust
  files: \.proto$
  require_serial: true
- id: protolift-export
  name: protolift export
  description: Bring the copies that protolift.toml asks for up to date.
  entry: protolift export --force-exclude
  language: rust
  # A schema that is deleted makes the copy stale too, and pre-commit passes no such file.
  always_run: true
  pass_filenames: false
